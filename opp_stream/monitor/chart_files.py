"""Writes a chart to an SVG, HTML or PNG file."""

import os
from collections.abc import Callable, Mapping
from html import escape
from pathlib import Path

from opp_stream.monitor.svg import INK, Canvas


def check_path(path: str | os.PathLike[str]) -> None:
    """Raise ValueError if a chart cannot go there. It is cheap, so call it before solving."""
    path = Path(path)
    if path.suffix.lower() not in _FORMATS:
        raise ValueError("a chart's file name must end in .svg, .html or .png")
    if path.is_dir():
        raise ValueError("this is a folder; name a file for the chart")
    if not path.parent.is_dir():
        raise ValueError(f"the folder {path.parent} does not exist")


def write_chart(svg: str, title: str, path: str | os.PathLike[str]) -> None:
    """Write it in the format that the file's extension names."""
    check_path(path)
    Path(path).write_bytes(_FORMATS[Path(path).suffix.lower()](svg, title))


def _as_html(svg: str, title: str) -> bytes:
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>body {{ margin: 0 }} "
        "svg { display: block; width: 100%; min-width: 900px; height: auto } "
        f"rect:has(title):hover {{ stroke: {INK} }}</style><body>{svg}</body></html>"
    ).encode()


def _as_png(svg: str, _: str) -> bytes:
    from resvg_py import svg_to_bytes

    # Without a font, as in a slim container image, the renderer leaves all text out in silence.
    blank, lettered = Canvas(""), Canvas("")
    lettered.text(0, 12, "A")
    if len({svg_to_bytes(svg_string=probe.markup(16, 16)) for probe in (blank, lettered)}) == 1:
        raise ValueError("a .png needs a font, such as DejaVu Sans; install one, or use .svg")
    return svg_to_bytes(svg_string=svg)


_FORMATS: Mapping[str, Callable[[str, str], bytes]] = {
    ".svg": lambda svg, _: svg.encode(),
    ".html": _as_html,
    ".htm": _as_html,
    ".png": _as_png,
}
