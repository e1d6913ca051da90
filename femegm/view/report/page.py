"""The report's layout, for a screen, a phone and paper."""

import base64
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from html import escape
from importlib import resources

from femegm.text import Section
from femegm.view.figures import png_bytes
from femegm.view.html import table_html, text_html
from femegm.view.report_figures import ReportFigure

_DPI = 170  # Sharp on paper and on a phone
_CSS_PIXELS_PER_INCH = 115  # A figure's lettering is then a little smaller than the text.


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    remark: str = ""


def document(title: str, opening: str, warnings: str, chapters: Mapping[str, str]) -> str:
    style = (resources.files(__package__) / "style.css").read_text("utf-8")
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
        f"<title>{escape(title)}</title><style>\n{style}</style>"
    )
    body = "\n".join(f"<h2>{escape(heading)}</h2>\n{content}" for heading, content in chapters.items())
    top = f"<h1>{escape(title)}</h1>\n{opening}{warnings}"
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head>\n<body>{top}\n{body}</body></html>\n'


def tiles(shown: Iterable[Tile]) -> str:
    return f'<div class="tiles">{"".join(map(_tile, shown))}</div>'


def _tile(tile: Tile) -> str:
    """A long unit may go on a line of its own."""
    value = " ".join(f"<span>{escape(part)}</span>" for part in tile.value.split(" ", 1))
    return f"<div>{escape(tile.label)}<b>{value}</b><small>{text_html(tile.remark)}</small></div>"


def tables(*sections: Section) -> str:
    return "".join(f'<div class="table">{table_html(section)}</div>' for section in sections if section.rows)


def figures(drawn: Iterable[ReportFigure]) -> str:
    return f'<div class="figures">{"".join(map(_figure, drawn))}</div>'


def _figure(drawn: ReportFigure) -> str:
    data = base64.b64encode(png_bytes(drawn.figure, _DPI)).decode()
    width = round(drawn.figure.get_figwidth() * _CSS_PIXELS_PER_INCH)
    image = f'<img alt="{escape(drawn.caption)}" width="{width}" src="data:image/png;base64,{data}">'
    return f"<figure>{image}<figcaption>{text_html(drawn.caption)}</figcaption></figure>"
