"""Opening a DXF file, and the unit that it states."""

import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ezdxf.document import Drawing
from ezdxf.lldxf import repair, tagger
from ezdxf.tools.codepage import toencoding

from femegm import files
from femegm.errors import InputError, Notice, quoted
from femegm.io.meshes.others import refusal

MAX_BYTES = 100_000_000
EXPORT_AGAIN = "Export it again as DXF."
_BINARY = b"AutoCAD Binary DXF"
_SURVEY_FOOT = 1200 / 3937
# In metres. A section outside this range is more often in another unit than its file states.
_PLAUSIBLE = (1e-3, 20.0)


@dataclass(frozen=True)
class StatedUnit:
    name: str
    metres: float


# By the value of $INSUNITS
_UNITS = {
    1: StatedUnit("in", 0.0254),
    2: StatedUnit("ft", 0.3048),
    3: StatedUnit("mile", 1609.344),
    4: StatedUnit("mm", 1e-3),
    5: StatedUnit("cm", 1e-2),
    6: StatedUnit("m", 1.0),
    7: StatedUnit("km", 1e3),
    8: StatedUnit("microinch", 2.54e-8),
    9: StatedUnit("thou", 2.54e-5),
    10: StatedUnit("yard", 0.9144),
    11: StatedUnit("angstrom", 1e-10),
    12: StatedUnit("nm", 1e-9),
    13: StatedUnit("um", 1e-6),
    14: StatedUnit("dm", 0.1),
    15: StatedUnit("decameter", 10.0),
    16: StatedUnit("hectometer", 100.0),
    21: StatedUnit("survey_foot", _SURVEY_FOOT),
    22: StatedUnit("in", _SURVEY_FOOT / 12),
    23: StatedUnit("yard", _SURVEY_FOOT * 3),
    24: StatedUnit("survey_mile", _SURVEY_FOOT * 5280),
}


def open_drawing(path: Path) -> tuple[Drawing, StatedUnit | None]:
    """A damaged file is refused, because mending it could lose an entity unseen."""
    data = files.read_bytes(path, MAX_BYTES)
    if not data.strip():
        raise InputError(f"the file is empty. {EXPORT_AGAIN}")
    if re.match(rb"AC10\d\d", data):
        raise InputError("this is a DWG drawing, which femegm does not read. Save it as DXF from your CAD program.")
    if known := refusal(path, data):
        raise known
    text = None if data.startswith(_BINARY) else _as_text(data)
    try:
        with _nothing_ignored():
            if text is None:
                document = Drawing.load(tagger.binary_tags_loader(data))
            else:  # Some programs write both x of a line before both y.
                document = Drawing.load(repair.tag_reorder_layer(tagger.ascii_tags_loader(io.StringIO(text))))
            document.modelspace()
    except Exception as error:  # On a damaged file ezdxf fails in every way there is.
        cause = quoted(str(error).removeprefix("DXFStructureError: ").strip() or type(error).__name__)
        raise InputError(f"the file is cut short, damaged, or no DXF drawing ({cause}). {EXPORT_AGAIN}") from None
    # To a file with no header, ezdxf gives one that says metres.
    states_unit = b"$INSUNITS" in data if text is None else "$INSUNITS" in text
    return document, _UNITS.get(document.header.get("$INSUNITS", 0)) if states_unit else None


def _as_text(data: bytes) -> str:
    page = re.search(rb"\$DWGCODEPAGE\s+3\s+(\w+)", data)
    if page and not files.marked_encoding(data):
        try:
            data.decode()
        except UnicodeDecodeError:  # Before 2007, text is in the code page that the header names.
            data = data.decode(toencoding(page[1].decode()), errors="replace").encode()
    return files.decode(data).strip() + "\n"


@contextmanager
def _nothing_ignored() -> Iterator[None]:
    """ezdxf only logs that it has passed over a part of a file. Its other remarks are of no use to our users."""

    class Listener(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if "outside a SECTION" in record.getMessage():
                raise ValueError("there are entities outside any section")

    logger, listener = logging.getLogger("ezdxf"), Listener()
    logger.addHandler(listener)
    try:
        yield
    finally:
        logger.removeHandler(listener)


def unit_notices(stated: StatedUnit | None, across: float) -> Iterator[Notice]:
    """Doubts about the unit of a drawing that is `across` of them wide, for a user who has given none."""
    if stated is None:
        doubt = ", which is implausible" * (not _PLAUSIBLE[0] <= across <= _PLAUSIBLE[1])
        message = (
            f"the file states no unit, so it is read in metres. That makes the drawing {across:.6g} m across{doubt}. "
            'Give its unit, as in unit = "mm" under [mesh].'
        )
        yield Notice("dxf-unit", message)
        return
    size, (smallest, largest) = across * stated.metres, _PLAUSIBLE
    if size > largest or size < smallest <= stated.metres:
        message = (
            f"the file states its unit as {stated.name}, which makes the drawing {size:.6g} m across. That is "
            f'implausible. Give the true unit, as in unit = "{"mm" if size > largest else "m"}" under [mesh], or '
            f'confirm this one with unit = "{stated.name}".'
        )
        yield Notice("dxf-unit", message)
