"""A picker's list, rebuilt from their topic alone. Every real terminal needs these rules.

web/static/picker-list.js is its twin.
"""

from typing import NamedTuple

from pydantic import ValidationError

from opp_stream.domain.outputs import PickInstruction


class DonePick(NamedTuple):
    pick: PickInstruction
    quantity: int
    """As last reported, or else as booked."""


def wanted(pick: PickInstruction) -> int:
    """The units to take, which are fewer than `quantity` once the order has been lowered."""
    return pick.quantity if pick.wanted_quantity is None else pick.wanted_quantity


def is_void(pick: PickInstruction) -> bool:
    """Withdrawn, or lowered to nothing."""
    return pick.state == "withdrawn" or wanted(pick) == 0


def is_same_stop(a: PickInstruction, b: PickInstruction) -> bool:
    return (a.container_id, a.buffer) == (b.container_id, b.buffer)


class PickList:
    def __init__(self) -> None:
        self.rejections: dict[str, str] = {}
        """Why a confirmation was rejected, by instruction, until it is reported again."""
        self._latest: dict[str, PickInstruction] = {}
        """The one that changed last comes last."""
        self._open: set[str] = set()
        self._pending: dict[str, int] = {}
        """Quantities that were reported here and that the topic does not show yet."""

    def apply(self, key: bytes | None, value: bytes | None) -> None:
        """Take one record of the picker's topic."""
        if value is None:  # A tombstone: the instruction was finished long ago.
            instruction_id = (key or b"").decode(errors="replace")
            self._latest.pop(instruction_id, None)
            self._pending.pop(instruction_id, None)
            self._open.discard(instruction_id)
            return
        try:
            pick = PickInstruction.model_validate_json(value)
        except ValidationError:  # A type that only a later release knows.
            return
        known = self._latest.get(pick.instruction_id)
        if known is not None and known.revision >= pick.revision:
            return
        if known is not None and known.state != pick.state:
            del self._latest[pick.instruction_id]
        self._latest[pick.instruction_id] = pick
        if pick.state == "open":
            self._open.add(pick.instruction_id)
        else:
            self._open.discard(pick.instruction_id)
        self._settle(pick)

    def mark_reported(self, instruction_id: str, quantity: int) -> None:
        """Take a pick off the list. It is pending until it is done with that quantity."""
        was_pending = self._pending.pop(instruction_id, None) is not None
        self._pending[instruction_id] = quantity
        self.rejections.pop(instruction_id, None)
        if not was_pending and (pick := self.get(instruction_id)):
            self._settle(pick)

    def mark_rejected(self, instruction_id: str, quantity: int, cause: str) -> None:
        """Put a pick back on the list, if that quantity is what this terminal reported."""
        if self._pending.get(instruction_id) == quantity:
            del self._pending[instruction_id]
            self.rejections[instruction_id] = cause

    def get(self, instruction_id: str) -> PickInstruction | None:
        return self._latest.get(instruction_id)

    def to_do(self) -> list[PickInstruction]:
        """The open instructions that have not been reported, next first."""
        picks = (self._latest[each] for each in self._open if each not in self._pending)
        return sorted(
            picks, key=lambda p: (not p.launched, p.start_at.timestamp(), p.instruction_id)
        )

    def done(self) -> list[DonePick]:
        """What has been reported or is done, newest first."""
        booked = [
            DonePick(pick, pick.picked_quantity or 0)
            for pick in self._latest.values()
            if pick.state == "done" and pick.instruction_id not in self._pending
        ]
        pending = [DonePick(p, units) for i, units in self._pending.items() if (p := self.get(i))]
        return [*booked, *pending][::-1]

    def closed(self) -> list[PickInstruction]:
        """The instructions that are no longer to do, newest first."""
        picks = reversed(self._latest.values())
        return [p for p in picks if p.state != "open" or p.instruction_id in self._pending]

    def serves(self, buffer: str) -> bool:
        """Whether the picker has had a pick there lately. Their topic says no more than that."""
        return any(pick.buffer == buffer for pick in self._latest.values())

    def is_pending(self, instruction_id: str) -> bool:
        return instruction_id in self._pending

    @property
    def pending_count(self) -> int:
        return len(self._pending)

    def next_at_stop(self, pick: PickInstruction) -> PickInstruction | None:
        """The next pick to do for the same container, at the same buffer."""
        others = (p for p in self.to_do() if p.instruction_id != pick.instruction_id)
        return next((other for other in others if is_same_stop(other, pick)), None)

    def _settle(self, pick: PickInstruction) -> None:
        if pick.state == "done" and self._pending.get(pick.instruction_id) == pick.picked_quantity:
            self._pending.pop(pick.instruction_id, None)
