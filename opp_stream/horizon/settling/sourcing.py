"""Chooses locations for the units that a line misses, outside any wave."""

from collections import Counter
from collections.abc import Callable
from typing import TypeAlias

from opp_stream.domain.site import Location
from opp_stream.horizon.settling.instructions import is_movable
from opp_stream.horizon.state.account import LineAccount
from opp_stream.horizon.state.obstacles import obstacle, places_for
from opp_stream.horizon.state.records import OrderRecord
from opp_stream.horizon.state.site_state import SiteState

Found: TypeAlias = list[tuple[Location, int]]


def locations_used(account: LineAccount) -> set[str]:
    reserved = (location for location, units in account.reserved.items() if units)
    issued = (pick.location for pick in account.open_picks)
    return {entry.location for entry in account.picked}.union(issued, reserved)


def is_committed(state: SiteState, account: LineAccount) -> bool:
    """Whether some of the line is in a container or in a picker's hand."""
    return bool(account.picked) or not all(is_movable(state, p) for p in account.open_picks)


def is_better_elsewhere(state: SiteState, account: LineAccount) -> bool:
    """Whether a line that may not be split would get more if it moved to another location."""
    if account.line.allow_split or not account.coming or is_committed(state, account):
        return False
    used, here, elsewhere = locations_used(account), 0.0, 0.0
    for place in places_for(state, account.line):
        if place.id in used:
            here = max(here, state.inventory.available(place.id))
        else:
            elsewhere = max(elsewhere, state.inventory.available(place.id))
    return min(elsewhere, account.wanted) > account.coming + here


class StockSearch:
    """Looks for an order's units line by line. It reserves nothing, but finds no unit twice."""

    def __init__(
        self,
        state: SiteState,
        order: OrderRecord,
        detour: Callable[[LineAccount, Location], int] = lambda *_: 0,
    ) -> None:
        self._state, self._order, self._detour = state, order, detour
        self._found: Counter[str] = Counter()

    def find(self, account: LineAccount, units: int) -> Found:
        """One location with enough if there is one; else what is there, from several if allowed."""
        state, line = self._state, account.line
        if units <= 0 or obstacle(state, self._order, line):
            return []
        places = [place for place in places_for(state, line) if self._left(place) > 0]
        if not line.allow_split and (used := locations_used(account)):
            places = [place for place in places if place.id in used]
        last = account.instructions[-1].location if account.instructions else None
        places.sort(
            key=lambda place: (
                -min(self._left(place), units),
                place.buffer in state.crew.paused,
                place.id != last,
                self._detour(account, place),
            )
        )
        found = []
        for place in places if line.allow_split else places[:1]:
            if quantity := int(min(self._left(place), units)):
                found.append((place, quantity))
                self._found[place.id] += quantity
                units -= quantity
        return found

    def _left(self, place: Location) -> float:
        return self._state.inventory.available(place.id) - self._found[place.id]


def total(found: Found) -> int:
    return sum(units for _, units in found)
