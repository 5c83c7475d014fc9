"""A small SVG canvas. ElementTree does the escaping, so every string stays text."""

from bisect import bisect_right
from itertools import accumulate
from unicodedata import east_asian_width
from xml.etree.ElementTree import Element, SubElement, tostring

from opp_stream.monitor.text import printable

INK = "#1b2230"
MUTED = "#626c7e"
FONTS = "Inter, 'Segoe UI', Roboto, Helvetica, Arial, 'Liberation Sans', 'DejaVu Sans', sans-serif"
_CHARACTER_WIDTH = 0.62
"""Of the font size, on the wide side of usual."""


class Canvas:
    """Shapes take presentation attributes as keywords, with `_` for `-`."""

    def __init__(self, title: str) -> None:
        self._root = Element("svg", {"xmlns": "http://www.w3.org/2000/svg", "font-family": FONTS})
        SubElement(self._root, "title").text = printable(title)
        self._add("rect", width="100%", height="100%", fill="#fff")

    def box(
        self, x: float, y: float, width: float, height: float, tip: str = "", **style: object
    ) -> None:
        box = self._add("rect", x=x, y=y, width=width, height=height, **style)
        if tip:
            SubElement(box, "title").text = printable(tip)

    def line(self, x1: float, y1: float, x2: float, y2: float, **style: object) -> None:
        self._add("line", x1=x1, y1=y1, x2=x2, y2=y2, **style)

    def text(self, x: float, y: float, words: str, size: float = 12, **style: object) -> None:
        style = {"fill": MUTED, "font_size": size} | style
        self._add("text", x=x, y=y, **style).text = printable(words)

    def markup(self, width: int, height: int) -> str:
        self._root.attrib |= {
            "width": str(width),
            "height": str(height),
            "viewBox": f"0 0 {width} {height}",
        }
        return tostring(self._root, encoding="unicode")

    def _add(self, tag: str, **attributes: object) -> Element:
        spelled = {name.replace("_", "-"): _spelled(value) for name, value in attributes.items()}
        return SubElement(self._root, tag, spelled)


def fitted(text: str, width: float, size: float = 12) -> str:
    """As much of an id as fits a width. Ids differ at their ends, so the start goes."""
    text = printable(text)
    room = bisect_right(list(accumulate(map(_width, reversed(text)))), width / size)
    if len(text) <= room:
        return text
    return "" if room < 4 else "…" + text[1 - room :]


def _width(character: str) -> float:
    """Of the font size."""
    if character in "MWmw@%ЖШЩЮ" or east_asian_width(character) in "WF":
        return 1
    return 0.7 if character.isupper() else _CHARACTER_WIDTH


def _spelled(value: object) -> str:
    return f"{round(value, 2):g}" if isinstance(value, float) else str(value)
