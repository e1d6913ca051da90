"""The one place where text is decoded, and where files are replaced safely."""

import codecs
import errno
import os
import tempfile
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from femegm.errors import InputError, choices, quoted

PathLike = str | os.PathLike[str]
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".svg", ".pdf")
MAX_TEXT_BYTES = 20_000_000
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SCRATCH_LETTERS = 50  # At up to four bytes each, a scratch name stays within the usual 255.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def _as_text(path: object) -> str:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"{quoted(path)} is not the name of a file. Give a path, as text or as a Path.")
    return os.fsdecode(path)


def existing(path: PathLike) -> Path:
    """The file that `path` means, though written with backslashes or with accents composed another way."""
    text = _as_text(path)
    slashed = text.replace("\\", "/")
    try:
        for spelling in (text, slashed, unicodedata.normalize("NFC", slashed), unicodedata.normalize("NFD", slashed)):
            if Path(spelling).is_file():
                return Path(spelling)
        file = Path(text)
        if file.exists():
            raise InputError(f"{file}: this is not a file. Name a file, not a folder or a device.")
        alike = sorted(p.name for p in file.parent.glob("*") if p.suffix.lower() == file.suffix.lower())
    except OSError as error:
        raise InputError(f"{text}: cannot look for the file ({error.strerror}). Check the path.") from None
    hint = choices(file.name, alike, "That folder has") if alike else "Check the name and the folder."
    raise InputError(f"{file}: there is no such file. {hint}")


def read_bytes(path: PathLike, limit: int = MAX_TEXT_BYTES) -> bytes:
    file = existing(path)
    try:
        if file.stat().st_size > limit:
            raise InputError(f"{file}: the file is larger than the limit of {limit / 1e6:g} MB. Is it the right one?")
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"{file}: cannot read the file ({error.strerror}). Check its permissions.") from None


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:64]
    for zeros, letters, encoding in ((head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and 0 not in letters:
            return encoding
    return None


def decode(data: bytes) -> str:
    """Text with plain line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    try:
        text = data.decode(marked_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("this is not a text file. Save it as plain text.")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return tidied(text)


def tidied(text: str) -> str:
    """With accents composed, and plain spaces and minus signs."""
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ").replace("\u2212", "-")


def read_text(path: PathLike) -> str:
    data = read_bytes(path)
    try:
        return decode(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _cannot_write(path: PathLike, error: OSError) -> InputError:
    if error.errno in NO_ROOM:
        fix = "Make room on the disk, raise the limit on file size, or choose another folder."
    else:
        fix = "Check its name, that it is not open elsewhere, and that you may write in that folder."
    return InputError(f"{path}: cannot write the file ({error.strerror}). {fix}")


def writable(path: PathLike, *suffixes: str) -> Path:
    """Check an output path before the work that fills it is done."""
    file = Path(_as_text(path))
    if suffixes and file.suffix.lower() not in suffixes:
        raise InputError(f"{file}: cannot write that kind of file. End the name in {' or '.join(suffixes)}.")
    try:
        if not file.parent.is_dir():
            raise InputError(f"{file}: the folder {file.parent} does not exist. Create it, or choose another.")
        if file.exists() and not file.is_file():
            raise InputError(f"{file}: this is not a file. Name a file, not a folder or a device.")
    except OSError as error:
        raise _cannot_write(file, error) from None
    return file


@contextmanager
def replacing(path: PathLike, *suffixes: str) -> Iterator[Path]:
    """A scratch path that becomes `path` only if the block succeeds."""
    file = writable(path, *suffixes).resolve()
    scratch = file.with_name(f".{file.stem[:_SCRATCH_LETTERS]}.{os.getpid()}{file.suffix.lower()}")
    try:
        yield scratch
        os.replace(scratch, file)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        with suppress(OSError):  # It was renamed, or could never be made.
            scratch.unlink()


def scratch_folder(beside: Path) -> Path:
    """A new, hidden folder from which files can be moved to where `beside` is. The caller removes it."""
    try:
        return Path(tempfile.mkdtemp(prefix=f".{beside.stem[:_SCRATCH_LETTERS]}.", dir=beside.parent))
    except OSError as error:
        raise _cannot_write(beside, error) from None


def move(finished: Path, path: PathLike) -> None:
    with replacing(path) as scratch:
        os.replace(finished, scratch)


def write_bytes(path: PathLike, data: bytes, *suffixes: str) -> None:
    """Libraries encode into memory, and this writes. On a full disk, VTK aborts and Pillow can cut a file short."""
    with replacing(path, *suffixes) as scratch:
        scratch.write_bytes(data)


def write_text(path: PathLike, text: str, *suffixes: str) -> None:
    with replacing(path, *suffixes) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def append_text(path: PathLike, text: str) -> None:
    """Add all of `text` to a file, or raise OSError and add none of it."""
    size = os.path.getsize(path)
    try:
        with open(path, "a", encoding="utf-8", newline="") as file:
            file.write(text)
    except OSError:
        with suppress(OSError):
            os.truncate(path, size)
        raise
