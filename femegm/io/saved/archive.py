"""JSON with arrays in it, as a ZIP archive. Nothing in it is ever run or unpickled."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from femegm import files
from femegm.arrays import Array
from femegm.errors import InputError, quoted

FORMAT = 1
SUFFIX = ".femegm"
MAX_BYTES = 8_000_000_000  # Unpacked
MAX_JSON_BYTES = 1_000_000_000
_INDEX, _KIND, _ARRAY = "result.json", "femegm result", "$array"
_DAMAGED = "the file is damaged or cut short ({}). Copy it again, or solve and save again."
_NOT_OURS = "this is not a saved result. Give a .femegm file, as written by --output x.femegm or by save."
_QUICKLY = 1  # The level of compression. Higher ones gain a tenth, in several times as long.


def write(path: files.PathLike, document: dict[str, object]) -> None:
    """Each array in `document` becomes a member of its own."""
    with (
        files.replacing(path, SUFFIX) as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=_QUICKLY) as archive,
    ):

        def stored(item: object) -> object:
            if not isinstance(item, np.ndarray):
                return item.item() if isinstance(item, np.generic) else dict(item)  # type: ignore[call-overload]
            name = f"{len(archive.filelist)}.npy"
            with archive.open(name, "w", force_zip64=True) as member:
                npy.write_array(member, np.ascontiguousarray(item), allow_pickle=False)
            return {_ARRAY: name}

        archive.writestr(_INDEX, json.dumps({"kind": _KIND, "format": FORMAT, **document}, default=stored))


@contextmanager
def opened(path: Path) -> Iterator[dict[str, Any]]:
    """The document. Anything that proves to be missing or misshapen inside the block is reported as damage."""
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                raise InputError(_NOT_OURS)
        with zipfile.ZipFile(path) as archive:
            yield _document(archive)
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"cannot read the file ({error.strerror}). Check its permissions.") from None
    except (
        zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError,
        ArithmeticError, AttributeError, LookupError, TypeError, ValueError,
    ) as error:  # fmt: skip
        raise InputError(_DAMAGED.format(quoted(error))) from None


def _document(archive: zipfile.ZipFile) -> dict[str, Any]:
    if _INDEX not in archive.namelist():
        raise InputError(_NOT_OURS)
    if (
        sum(each.file_size for each in archive.infolist()) > MAX_BYTES
        or archive.getinfo(_INDEX).file_size > MAX_JSON_BYTES
    ):
        raise InputError(f"unpacked, it is larger than the limit of {MAX_BYTES / 1e9:g} GB. Save a smaller model.")
    text = archive.read(_INDEX)
    _check_format(json.loads(text))
    unread = set(archive.namelist())

    def with_arrays(item: dict[str, Any]) -> object:
        if list(item) != [_ARRAY] or not isinstance(item[_ARRAY], str):
            return item
        unread.remove(item[_ARRAY])  # Each is read once, so the limit on size holds.
        return _array(archive.read(item[_ARRAY]))

    return dict(json.loads(text, object_hook=with_arrays))


def _check_format(document: object) -> None:
    if not isinstance(document, dict) or document.get("kind") != _KIND:
        raise InputError(_NOT_OURS)
    if document["format"] != FORMAT:
        raise InputError(
            f"it has format {quoted(document['format'])}, and this femegm reads format {FORMAT}. Upgrade it."
        )


def _array(data: bytes) -> Array:
    """NumPy's own reader would allot whatever memory a header asks for."""
    stream = io.BytesIO(data)
    npy.read_magic(stream)
    shape, is_by_column, dtype = npy.read_array_header_1_0(stream)
    if dtype.kind not in "biufc" or is_by_column or math.prod(shape) * dtype.itemsize != len(data) - stream.tell():
        raise ValueError("an array is not plain numbers of its stated size")
    return np.frombuffer(data, dtype, offset=stream.tell()).reshape(shape)
