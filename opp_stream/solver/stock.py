"""Sharing out one product's stock among the lines that ask for it (R1, R3)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

_PACKING_STEPS = 2000
"""Backtracking allowed in one search for a packing, which is NP-hard in general."""


@dataclass(slots=True, eq=False)
class Claim:
    """One line's call on stock, and what it has been given."""

    quantity: int
    may_split: bool = False
    taken: dict[str, int] = field(default_factory=dict)
    """Units by location."""

    @property
    def missing(self) -> int:
        return self.quantity - sum(self.taken.values())


class Shelves:
    """The locations of one product. Claims are served in turn, the most urgent first.

    A claim that has been served never loses a unit, but it moves to another location if that
    lets a later one be filled.
    """

    def __init__(self, stock: Mapping[str, float], paused: Iterable[str] = ()) -> None:
        self.spare = dict(stock)
        self._paused = list(paused)
        self._open = [location for location in stock if location not in self._paused]
        self._movable: list[Claim] = []

    def serve(self, claim: Claim) -> None:
        """Fill a claim if that can be done, else give it what there is."""
        if self._take_whole(claim, self._open) or self._repack(claim):
            self._movable.append(claim)
        elif not self._take_whole(claim, self._paused):
            self._take_rest(claim)

    def _take_whole(self, claim: Claim, locations: Sequence[str]) -> bool:
        fitting = [place for place in locations if self.spare[place] >= claim.quantity]
        if fitting:
            self._take(claim, min(fitting, key=self.spare.__getitem__))
        return bool(fitting)

    def _take(self, claim: Claim, location: str) -> None:
        if units := int(min(claim.missing, self.spare[location])):
            claim.taken[location] = units
            self.spare[location] -= units

    def _take_rest(self, claim: Claim) -> None:
        places = sorted(self._open + self._paused, key=lambda place: -self.spare[place])
        for place in places if claim.may_split else places[:1]:
            self._take(claim, place)
        # A line is truly short only while its locations stay empty, so nothing may leave them.
        if claim.taken:
            self._open = [place for place in self._open if place not in claim.taken]
            self._movable = [c for c in self._movable if not c.taken.keys() & claim.taken.keys()]

    def _repack(self, claim: Claim) -> bool:
        """Make room for a claim by moving earlier ones, splitting only if nothing else helps."""
        room = {place: self.spare[place] for place in self._open}
        if sum(room.values()) < claim.quantity:
            return False
        for earlier in self._movable:
            for place, units in earlier.taken.items():
                room[place] += units
        claims = [*self._movable, claim]
        rigid = [c for c in claims if not c.may_split]
        for whole in (claims, rigid) if len(rigid) < len(claims) else (claims,):
            largest_first = sorted(whole, key=lambda c: -c.quantity)
            places = _pack([c.quantity for c in largest_first], room)
            if places is not None:
                self._deal(claims, dict(zip(largest_first, places, strict=True)), room)
                return True
        return False

    def _deal(
        self, claims: Sequence[Claim], packed: Mapping[Claim, str], room: Mapping[str, float]
    ) -> None:
        self.spare.update(room)
        for claim in claims:
            claim.taken = {}
        for claim, place in packed.items():
            self._take(claim, place)
        for claim in claims:
            if claim.missing and not self._take_whole(claim, self._open):
                for place in sorted(self._open, key=lambda place: -self.spare[place]):
                    self._take(claim, place)


def _pack(sizes: Sequence[int], room: Mapping[str, float]) -> list[str] | None:
    """A location for each size, by best fit with backtracking; None if none was found."""
    left = dict(room)
    chosen: list[str] = []
    tried: float = -math.inf
    for _ in range(len(sizes) + _PACKING_STEPS):
        if len(chosen) == len(sizes):
            return chosen
        size = sizes[len(chosen)]
        fitting = [place for place, units in left.items() if units >= size and units > tried]
        if fitting:
            chosen.append(min(fitting, key=left.__getitem__))
            left[chosen[-1]] -= size
            tried = -math.inf
        elif chosen:
            place = chosen.pop()
            left[place] += sizes[len(chosen)]
            tried = left[place]
        else:
            break
    return None
