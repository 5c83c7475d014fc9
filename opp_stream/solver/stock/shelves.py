"""Sharing out one product's stock among the lines that ask for it (R1, R3)."""

import math
from bisect import bisect_left, insort
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

_PACKING_STEPS = 2000
"""Backtracking allowed in one search for a packing, which is NP-hard in general."""


@dataclass(slots=True, eq=False)
class Claim:
    """One line's call on stock, and what it has been given."""

    quantity: int
    may_split: bool = False
    only_from: str | None = None
    taken: dict[str, int] = field(default_factory=dict)
    """Units by location."""

    @property
    def missing(self) -> int:
        return self.quantity - sum(self.taken.values())


class ProductShelves:
    """The locations of one product. Claims are served in turn, the most urgent first.

    A claim that has been served never loses a unit, but it moves to another location if that
    lets a later one be filled.
    """

    def __init__(self, stock: Mapping[str, float], paused: Iterable[str] = ()) -> None:
        self.available = dict(stock)
        self._paused = list(paused)
        self._open = [location for location in stock if location not in self._paused]
        self._movable: list[Claim] = []
        # The least quantity for which each kind of move failed. Stock only gets scarcer, so
        # searching again for as much would cost every later line its time and find nothing.
        self._beyond_moving = self._beyond_splitting = math.inf

    def serve(self, claim: Claim) -> None:
        """Fill a claim if that can be done, else give it what there is."""
        if not self.fill(claim):
            self._take_rest(claim)

    def fill(self, claim: Claim) -> bool:
        """Give a claim all that it asks for, or nothing."""
        if claim.only_from is not None:
            self._clear(claim.only_from, claim.quantity)
            return self._take_whole(claim, [claim.only_from])
        if self._take_whole(claim, self._open) or self._repack(claim):
            self._movable.append(claim)
        elif not self._take_whole(claim, self._paused):
            if (
                not claim.may_split
                or sum(self.available[p] for p in self._serving) < claim.quantity
            ):
                return False
            self._spread(claim, self._serving)
        return True

    def give_back(self, claim: Claim) -> None:
        """Undo `fill`."""
        for place, units in claim.taken.items():
            self.available[place] += units
        claim.taken = {}
        if claim in self._movable:
            self._movable.remove(claim)
        self._beyond_moving = self._beyond_splitting = math.inf

    @property
    def _serving(self) -> list[str]:
        return self._open + self._paused

    def _clear(self, location: str, units: int) -> None:
        """Move earlier claims away from a location, if that leaves it so many units."""
        if location in self._open and self.available[location] < units:
            self.available[location] -= units
            if not self._rearrange(self._movable, splitting=False):
                self._rearrange(self._movable, splitting=True)
            self.available[location] += units

    def _take_whole(self, claim: Claim, locations: Sequence[str]) -> bool:
        fitting = [place for place in locations if self.available[place] >= claim.quantity]
        if fitting:
            self._take(claim, min(fitting, key=self.available.__getitem__))
        return bool(fitting)

    def _take(self, claim: Claim, location: str) -> None:
        if units := int(min(claim.missing, self.available[location])):
            claim.taken[location] = units
            self.available[location] -= units

    def _take_rest(self, claim: Claim) -> None:
        places = self._serving if claim.only_from is None else [claim.only_from]
        places.sort(key=lambda place: -self.available[place])
        for place in places if claim.may_split else places[:1]:
            self._take(claim, place)
        # A line is truly short only while its locations stay empty, so nothing may leave them.
        if claim.taken:
            self._open = [place for place in self._open if place not in claim.taken]
            self._movable = [c for c in self._movable if not c.taken.keys() & claim.taken.keys()]

    def _repack(self, claim: Claim) -> bool:
        """Make room for a claim by moving earlier ones, splitting only if nothing else helps."""
        if sum(self.available[place] for place in self._open) < claim.quantity:
            return False
        if claim.quantity < self._beyond_moving:
            whole = [c for c in self._movable if len(c.taken) == 1]
            if self._rearrange([*whole, claim], splitting=False):
                return True
            self._beyond_moving = claim.quantity
        if claim.may_split:
            self._spread(claim, self._open)
            return True
        if claim.quantity < self._beyond_splitting and any(c.may_split for c in self._movable):
            if self._rearrange([*self._movable, claim], splitting=True):
                self._beyond_moving = math.inf
                return True
            self._beyond_splitting = claim.quantity
        return False

    def _rearrange(self, claims: Sequence[Claim], *, splitting: bool) -> bool:
        room = {place: self.available[place] for place in self._open}
        for claim in claims:
            for place, units in claim.taken.items():
                room[place] += units
        if min(room.values()) < 0 or sum(room.values()) < sum(c.quantity for c in claims):
            return False
        whole = [c for c in claims if not (splitting and c.may_split)]
        whole.sort(key=lambda c: -c.quantity)
        places = _pack([c.quantity for c in whole], room)
        if places is not None:
            self._deal(claims, dict(zip(whole, places, strict=True)), room)
        return places is not None

    def _spread(self, claim: Claim, locations: Sequence[str]) -> None:
        for place in sorted(locations, key=self.available.__getitem__, reverse=True):
            self._take(claim, place)
            if not claim.missing:
                break

    def _deal(
        self, claims: Sequence[Claim], packed: Mapping[Claim, str], room: Mapping[str, float]
    ) -> None:
        self.available.update(room)
        for claim in claims:
            claim.taken = {}
        for claim, place in packed.items():
            self._take(claim, place)
        for claim in claims:
            if claim.missing and not self._take_whole(claim, self._open):
                self._spread(claim, self._open)


def _pack(sizes: Sequence[int], room: Mapping[str, float]) -> list[str] | None:
    """A location for each size, by best fit with backtracking; None if none was found."""
    names = list(room)
    left = sorted((units, place) for place, units in enumerate(room.values()))
    chosen: list[tuple[float, int]] = []
    tried = -math.inf
    for _ in range(len(sizes) + _PACKING_STEPS):
        if len(chosen) == len(sizes):
            return [names[place] for _, place in chosen]
        size = sizes[len(chosen)]
        best = bisect_left(left, max((size, 0), (tried, len(names))))
        if best < len(left):
            units, place = left.pop(best)
            chosen.append((units, place))
            insort(left, (units - size, place))
            tried = -math.inf
        elif chosen:
            tried, place = chosen.pop()
            del left[bisect_left(left, (tried - sizes[len(chosen)], place))]
            insort(left, (tried, place))
        else:
            break
    return None
