"""The chart of `opp-stream simulate`: each truck's late orders, and how busy each zone was."""

import math
from pathlib import Path

from opp_stream.cli.simulate_day import DaySummary, TruckResult
from opp_stream.monitor.chart_files import write_chart
from opp_stream.monitor.svg import INK, Canvas, fitted
from opp_stream.simulation.comparison import count_text

_WIDTH, _MARGIN = 1200, 28
_LEFT, _BARS_LEFT, _BARS_RIGHT = 190, 290, 880
_ROW, _BAR = 24, 18
_ON_TIME, _LATE, _BUSY = "#9dbcf5", "#c8372d", "#2f66d0"
_MOST_COLUMNS = 16
_WIDEST_COLUMN = 150


def draw_day(heading: str, day: DaySummary, path: Path) -> None:
    """Write the chart in the format that the file's extension names."""
    write_chart(_DayChart(heading, day).draw(), heading, path)


class _DayChart:
    def __init__(self, heading: str, day: DaySummary) -> None:
        self._day = day
        self._canvas = Canvas(heading)
        self._canvas.text(_MARGIN, 42, heading, 20, fill=INK, font_weight=600)
        self._y = 48

    def draw(self) -> str:
        day = self._day
        for sentence in day.late_order_notes():
            self._y += 20
            self._canvas.text(_MARGIN, self._y, sentence, 13)
        if day.trucks:
            self._section("By truck", "a bar is the truck's orders; its red part is late")
            self._trucks()
        self._section("By zone and hour", f"how busy each zone's pickers were, under {day.policy}")
        for first in range(0, len(day.hours), _MOST_COLUMNS):
            self._zones(day.hours[first : first + _MOST_COLUMNS])
        return self._canvas.markup(_WIDTH, self._y + _MARGIN)

    def _section(self, name: str, note: str) -> None:
        self._y += 40
        self._canvas.text(_MARGIN, self._y, name, 14, fill=INK, font_weight=600)
        self._canvas.text(_WIDTH - _MARGIN, self._y, note, text_anchor="end")

    def _trucks(self) -> None:
        trucks = self._day.trucks
        most = max(result.orders for results in trucks.values() for result in results.values())
        for label, results in trucks.items():
            self._y += 12
            self._canvas.text(_MARGIN, self._y + 14, fitted(label, _LEFT - _MARGIN - 8), fill=INK)
            for policy, result in results.items():
                self._canvas.text(_LEFT, self._y + 14, policy)
                self._truck_bar(result, (_BARS_RIGHT - _BARS_LEFT) / most)
                self._y += _ROW

    def _truck_bar(self, result: TruckResult, scale: float) -> None:
        whole = result.orders * scale
        late = math.ceil(result.late_orders * scale)  # One late order of thousands must show.
        self._canvas.box(_BARS_LEFT, self._y, whole, _BAR, fill=_ON_TIME)
        self._canvas.box(_BARS_LEFT + whole - late, self._y, late, _BAR, fill=_LATE)
        counts = f"{count_text(result.late_orders)} of {count_text(result.orders)} late"
        text = f"{counts}; last pick {result.margin}"
        self._canvas.text(_BARS_RIGHT + 12, self._y + 14, text, fill=_LATE if late else INK)

    def _zones(self, hours: list[int]) -> None:
        day, canvas = self._day, self._canvas
        width = min(_WIDEST_COLUMN, (_WIDTH - _MARGIN - _LEFT) / min(len(day.hours), _MOST_COLUMNS))
        self._y += 40
        for column, hour in enumerate(hours):
            for line, words in enumerate(reversed(day.hour_label(hour).split())):
                canvas.text(_LEFT + column * width, self._y - 6 - 12 * line, words, 11)
        for buffer, shares in day.busy_shares.items():
            canvas.text(_MARGIN, self._y + 16, fitted(buffer, _LEFT - _MARGIN - 8), fill=INK)
            for column, hour in enumerate(hours):
                x, share = _LEFT + column * width, shares[hour]
                # What matters lies near 100%, so the shade deepens fastest there.
                shade = 0.04 + 0.96 * share**4
                canvas.box(x, self._y, width - 2, _ROW - 2, fill=_BUSY, fill_opacity=shade)
                style = {"fill": "#fff" if shade > 0.7 else INK, "text_anchor": "middle"}
                canvas.text(x + width / 2, self._y + 15, f"{share:.0%}", 11, **style)
            self._y += _ROW
