"""Where the lookahead may move a planned pick.

Only a whole line moves, and only to a shelf that could serve all the wave's lines of that product,
so that no choice here can leave another line short.
"""

from collections import Counter

from opp_stream.solver.floor_state import FloorState, LineKey
from opp_stream.solver.wave import Pick, Source, Trip, Wave


class LocationOptions:
    def __init__(self, wave: Wave, state: FloorState) -> None:
        self._open = set().union(*wave.layout.pickers.values()) - state.silent_buffers
        self._free_lines: dict[LineKey, int] = {}
        wanted: Counter[str] = Counter()
        for demand in wave.demands:
            for line in demand.lines:
                wanted[line.sku] += line.quantity
                if line.reserved_at is None and line.from_location is None:
                    self._free_lines[demand.order_id, line.number] = line.quantity
        self._ample = {
            sku: {
                s.buffer: s
                for s in sources
                if s.buffer in self._open and (s.available is None or s.available >= wanted[sku])
            }
            for sku, sources in wave.sources.items()
        }

    def options(self, order_id: str, pick: Pick) -> list[Source]:
        """The pick's own location, and then one in each other buffer that will do."""
        options = [Source(pick.location, pick.buffer, None)]
        if self._free_lines.get((order_id, pick.line)) == pick.quantity:
            options += (s for at, s in self._ample.get(pick.sku, {}).items() if at != pick.buffer)
        return options

    def at_open_buffers(self, trip: Trip) -> Trip | None:
        """The trip with no stop where nobody picks; None if it cannot do without one."""
        picks = []
        for pick in trip.picks:
            if pick.buffer not in self._open:
                source = self.options(trip.order_id, pick)[-1]
                if source.buffer not in self._open:
                    return None
                pick = pick._replace(location=source.location, buffer=source.buffer)
            picks.append(pick)
        return trip._replace(picks=tuple(picks))
