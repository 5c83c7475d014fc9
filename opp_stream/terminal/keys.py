"""What each key means. A key confirms the pick that the picker is looking at, never another."""

import time
from collections.abc import Callable, Iterator

from opp_stream.domain.barcodes import bare, matches
from opp_stream.domain.outputs import PickInstruction
from opp_stream.terminal import wording
from opp_stream.terminal.codes import container_codes, shelf_codes
from opp_stream.terminal.desk import Desk, Feedback, QuantityPrompt

SETTLE_SECONDS = 1.0
"""After a scan, or a change by the planner, a key may still be meant for the pick before."""
BOUNCE_SECONDS = 0.3
"""After a confirmation, another one this soon is the same press."""


class KeyCommands:
    """The `Listener` of a keyboard, which works a desk."""

    def __init__(self, desk: Desk, clock: Callable[[], float] = time.monotonic) -> None:
        self.on_quit: Callable[[], None] = lambda: None
        self._desk = desk
        self._clock = clock
        self._unentered: str | None = None
        """A scan that came without Enter. The next Enter belongs to it."""
        self._warned_of: PickInstruction | None = None
        self._seen_id: str | None = None
        self._seen_at = 0.0
        self._ignore_until = 0.0

    def look(self) -> None:
        """Catch up with the list. Call it just before drawing: what is chosen counts as seen."""
        self._update()
        if self._chosen_id != self._seen_id:
            self._seen_id, self._seen_at = self._chosen_id, self._clock()

    def press(self, key: str, at: float) -> None:
        """Take a character, or `enter`, `up`, `down`, `backspace`, `escape` or `quit`."""
        desk = self._desk
        code, self._unentered = self._unentered, None
        if key in ("q", "quit"):
            self.on_quit()
        elif key == "enter" and code is not None:
            self.scan(code, entered=True)
        elif desk.prompt:
            self._type(desk.prompt, key)
        elif key in ("b", "r"):
            desk.set_break(key == "b")
        elif key == "u":
            self._correct_last()
        elif key == "y" and not desk.withdrawn and desk.just_handed_over:
            desk.choose(desk.just_handed_over)
        elif desk.chosen:
            self._work_on(desk.chosen, key, at)

    def scan(self, code: str, *, entered: bool) -> None:
        self._update()
        self._unentered = None if entered else code
        self._desk.scan(code, entered=entered)
        self._ignore_keys(SETTLE_SECONDS)  # An Enter out of habit.

    def expects_code(self, code: str) -> bool:
        return matches(code, self._codes())

    def expects_longer_code(self, beginning: str) -> bool:
        start = bare(beginning)
        return bool(start) and any(c != start and c.startswith(start) for c in self._codes())

    def expects_number(self, digits: str) -> bool:
        prompt = self._desk.prompt
        return prompt is not None and len(digits) <= len(str(prompt.most))

    @property
    def _chosen_id(self) -> str | None:
        return self._desk.chosen.instruction_id if self._desk.chosen else None

    def _codes(self) -> Iterator[str]:
        for pick in (*self._desk.picks.to_do(), self._desk.chosen):
            if pick:
                yield from (*shelf_codes(pick), *container_codes(pick))

    def _update(self) -> None:
        shown, had_prompt = self._chosen_id, self._desk.prompt is not None
        self._desk.update()
        if (shown and shown != self._chosen_id) or (had_prompt and not self._desk.prompt):
            self._ignore_keys(SETTLE_SECONDS)

    def _work_on(self, pick: PickInstruction, key: str, at: float) -> None:
        desk = self._desk
        if key == "s" and self._is_meant(at):
            desk.ask_for_short(pick)
        elif desk.withdrawn:
            if key in ("y", "n"):
                (desk.confirm if key == "y" else desk.dismiss)(pick)
                self._ignore_keys(BOUNCE_SECONDS)
        elif key in ("enter", "c") and self._is_meant(at):
            if not desk.refuse_if_unnoticed(pick):
                desk.confirm(pick)
            self._ignore_keys(BOUNCE_SECONDS)
        elif key == " " and self._is_meant(at):
            desk.start(pick)
        elif key in ("up", "k", "down", "j"):
            picks = desk.picks.to_do()
            if (index := _step(picks, pick, key)) is not None:
                desk.choose(picks[index])

    def _is_meant(self, at: float) -> bool:
        desk = self._desk
        if (gone := desk.just_handed_over) and gone is not self._warned_of:
            self._warned_of, self._ignore_until = gone, at + BOUNCE_SECONDS
            advice = "Press y if you picked it, or again for the pick shown."
            desk.alarm(f"{wording.cause_of(gone)} {advice}")
            return False
        if self._chosen_id == self._seen_id and at >= max(self._seen_at, self._ignore_until):
            return True
        self._ignore_until = max(self._ignore_until, at + BOUNCE_SECONDS)  # A held key.
        if desk.feedback is None or desk.feedback.kind == "next":
            text = "Nothing was booked. Check the pick shown, then press again."
            desk.feedback = Feedback("warning", text)
        return False

    def _correct_last(self) -> None:
        if done := self._desk.picks.done():
            self._desk.ask_for_correction(done[0])
        else:
            self._desk.feedback = Feedback("warning", "There is no confirmation to correct.")

    def _type(self, prompt: QuantityPrompt, key: str) -> None:
        desk = self._desk
        if key == "escape":
            desk.prompt = desk.feedback = None
        elif key == "backspace":
            prompt.digits = prompt.digits[:-1]
        elif key.isdecimal() and len(prompt.digits) < 10:
            prompt.digits += key
        elif key == "enter" and prompt.digits:
            desk.answer(prompt, int(prompt.digits))
            self._ignore_keys(BOUNCE_SECONDS)
        elif key in ("up", "k", "down", "j") and prompt.reported is not None:
            done = desk.picks.done()
            if (index := _step([each.pick for each in done], prompt.pick, key)) is not None:
                desk.ask_for_correction(done[index])

    def _ignore_keys(self, seconds: float) -> None:
        self._ignore_until = self._clock() + seconds


def _step(picks: list[PickInstruction], pick: PickInstruction, key: str) -> int | None:
    """The index of the pick above or below; None if `pick` is not among them."""
    ids = [each.instruction_id for each in picks]
    if pick.instruction_id not in ids:
        return None
    index = ids.index(pick.instruction_id) + (1 if key in ("down", "j") else -1)
    return min(max(index, 0), len(ids) - 1)
