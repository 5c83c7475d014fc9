"""What a picker's scans and answers do.

The list moves while they are at the shelf, so the chosen pick is held by its id.
web/static/picker-desk.js is its twin, and both pass the same scenarios.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from opp_stream.domain.barcodes import bare, matches
from opp_stream.domain.outputs import PickInstruction
from opp_stream.terminal import wording
from opp_stream.terminal.codes import is_tote_of, product_codes, shelf_codes
from opp_stream.terminal.pick_list import DonePick, PickList, is_same_stop, is_void, wanted

UNNOTICED_SECONDS = 60.0
"""For this long a picker at the shelf may not have seen that their pick went to another."""


class Floor(Protocol):
    picks: PickList
    colleagues: PickList

    def start(self, instruction_id: str) -> None: ...

    def confirm(self, instruction_id: str, quantity: int, **scanned: str) -> None: ...

    def set_available(self, available: bool) -> None: ...


class Feedback(NamedTuple):
    kind: Literal["next", "pending", "good", "warning", "alarm"]
    """The next step, a report, the same once it is booked, news, or what must not be missed."""
    text: str
    refused_code: str | None = None
    """The alarm holds only until this is a tote for the picker."""


@dataclass(slots=True)
class QuantityPrompt:
    """The question how many units of a pick went into its container."""

    pick: PickInstruction
    reported: int | None = None
    """The quantity that is being corrected, if any."""
    digits: str = ""

    @property
    def most(self) -> int:
        """A correction may own up to an over-pick; twice what was asked stops a typing error."""
        return self.pick.quantity * (1 if self.reported is None else 2)


class _Awaited(NamedTuple):
    instruction_id: str
    pending: Feedback
    booked: Feedback


class Desk:
    def __init__(self, floor: Floor, clock: Callable[[], float] = time.monotonic) -> None:
        self.picks = floor.picks
        self.chosen: PickInstruction | None = None
        self.prompt: QuantityPrompt | None = None
        self.feedback: Feedback | None = None
        self.on_break = False
        self.on_alarm: Callable[[], None] = lambda: None
        self._floor = floor
        self._clock = clock
        self._started_id: str | None = None
        """The pick whose tote the picker has in front of them."""
        self._spent: set[str] = set()
        """Shelf codes of the picks before, which book nothing until a tote is scanned."""
        self._unnoticed = False
        """The chosen pick's quantity has changed, and nothing has been refused for it yet."""
        self._awaited: list[_Awaited] = []
        self._news: list[str] = []
        self._handed_over: PickInstruction | None = None
        self._moved_at = 0.0

    @property
    def withdrawn(self) -> bool:
        """The chosen pick is void. It stays until the picker says what became of it."""
        return self.chosen is not None and is_void(self.chosen)

    @property
    def in_hand(self) -> bool:
        return self.chosen is not None and self.chosen.instruction_id == self._started_id

    @property
    def at_depot(self) -> bool:
        return self.chosen is not None and not self.chosen.launched and not self.in_hand

    @property
    def sooner(self) -> PickInstruction | None:
        """The first on the list, if the planner has put it ahead of the chosen pick's container."""
        first, chosen = next(iter(self.picks.to_do()), None), self.chosen
        if first is None or chosen is None or self.in_hand or self.withdrawn:
            return None
        return None if first.container_id == chosen.container_id else first

    @property
    def just_handed_over(self) -> PickInstruction | None:
        """The pick that was chosen when it went to a colleague, a moment ago."""
        return self._handed_over if self._clock() < self._moved_at + UNNOTICED_SECONDS else None

    def update(self) -> None:
        """Catch up with the list."""
        was_idle = self.chosen is None
        self._announce_bookings()
        self._lift_refusal()
        if self.chosen:
            self._follow(self.chosen)
        if self._news:  # After a lost connection much comes at once, and none may hide the rest.
            self.alarm(" ".join(self._news))
            self._news.clear()
        first = next(iter(self.picks.to_do()), None)
        if first and (self.chosen is None or (self.at_depot and first.launched)):
            is_old = was_idle and not self.just_handed_over
            if is_old and self.feedback and self.feedback.kind == "warning":
                self.feedback = None  # "Leave it" would read as a word on the new pick.
            self.chosen = first

    def scan(self, code: str, *, entered: bool = True) -> None:
        """Take a barcode. Only one that was `entered`, by its scanner or by hand, confirms."""
        pick, handed_over = self.chosen, self.just_handed_over
        is_shelf = pick is not None and matches(code, shelf_codes(pick))
        choices = (each for each in (pick, *self.picks.to_do()) if each and not is_void(each))
        for_tote = next((each for each in choices if is_tote_of(code, each)), None)
        is_own_tote = pick is not None and not for_tote and is_tote_of(code, pick)
        if link := wording.sign_in_link_notice(bare(code)):
            self.alarm(link)
        elif self.prompt:
            self.alarm(f"Give a number from 0 to {self.prompt.most}. A scan is no answer.")
        elif handed_over and matches(code, shelf_codes(handed_over)):
            self.choose(handed_over)
            self.alarm(f"{wording.cause_of(handed_over)} Nothing was booked.")
        elif pick and self.withdrawn and (self.in_hand or is_shelf or is_own_tote):
            self.alarm(f"{wording.withdrawal(pick)} Answer the question first.")
        elif for_tote:
            self.choose(for_tote)
            self._take_in_hand(for_tote)
        elif pick and is_shelf:
            self._scan_shelf(pick, code, entered)
        else:
            self.alarm(self._what_it_is(code), code)

    def choose(self, pick: PickInstruction) -> None:
        has_its_tote = self.chosen is not None and self.in_hand and is_same_stop(pick, self.chosen)
        if self.chosen is None or pick.instruction_id != self.chosen.instruction_id:
            self._unnoticed = False
        self.chosen, self.feedback, self._handed_over = pick, None, None
        if has_its_tote:
            self._report_start(pick)

    def start(self, pick: PickInstruction) -> None:
        """The picker says that the chosen pick's tote is in front of them."""
        if not self._refuse_if_at_depot(pick):
            self._take_in_hand(pick)

    def confirm(self, pick: PickInstruction) -> None:
        if not self._refuse_if_at_depot(pick):
            self._finish(pick, pick.quantity if self.withdrawn else wanted(pick))

    def dismiss(self, pick: PickInstruction) -> None:
        """Nothing of the void pick is in its tote."""
        if pick.state == "open":
            self._finish(pick, 0)
            return
        was_in_hand = self.in_hand
        advice = self._tote_advice(pick) if was_in_hand else ""
        self.feedback = Feedback("next", f"Nothing was booked. {wording.put_back(pick)} {advice}")
        self._move_on(pick)
        if self._continue_at_stop(pick, was_in_hand):
            self._spent.clear()

    def ask_for_short(self, pick: PickInstruction) -> None:
        if not self._refuse_if_at_depot(pick):
            self._report_start(pick)
            self.prompt, self.feedback = QuantityPrompt(pick), None

    def ask_for_correction(self, done: DonePick) -> None:
        self.prompt, self.feedback = QuantityPrompt(done.pick, done.quantity), None

    def answer(self, prompt: QuantityPrompt, quantity: int) -> None:
        if quantity > prompt.most:
            prompt.digits = ""
            self.alarm(f"Give a number from 0 to {prompt.most}.")
            return
        self.prompt = None
        if prompt.reported is None:
            self._finish(prompt.pick, quantity)
        else:
            self._floor.confirm(prompt.pick.instruction_id, quantity)
            self._await(prompt.pick, quantity, "Corrected to")

    def set_break(self, on_break: bool) -> None:
        """A break puts the pick in hand down, so that a colleague can take it at once."""
        if on_break and self.on_break:
            return
        self._floor.set_available(not on_break)
        self.on_break, self.prompt = on_break, None
        if on_break:
            self._started_id = self.feedback = None

    def refuse_if_unnoticed(self, pick: PickInstruction) -> bool:
        """A scan or key needs no look at the screen, so the first after a change is refused."""
        was_unnoticed, self._unnoticed = self._unnoticed, False
        if was_unnoticed:
            self.alarm(f"{wording.change_of(pick)} Then confirm again.")
        return was_unnoticed

    def alarm(self, text: str, refused_code: str | None = None) -> None:
        self.feedback = Feedback("alarm", text, refused_code)
        self.on_alarm()

    def _follow(self, shown: PickInstruction) -> None:
        latest = self.picks.get(shown.instruction_id)
        latest = latest or shown.model_copy(update={"state": "withdrawn"})
        if latest.state == "done":
            text = f"{wording.goods_of(shown)} is booked already."
            self.feedback = Feedback("warning", text)
            self._move_on(shown)
            return
        self.chosen = latest
        if is_void(latest):
            if not is_void(shown):
                self._note_withdrawal(latest)
        elif wanted(latest) != wanted(shown) or is_void(shown):
            self._unnoticed = True
            self._interrupt(wording.change_of(latest))
        elif shown.launched and not latest.launched:
            self._started_id = None
            self._interrupt(f"{wording.not_launched(latest)} {wording.put_back(latest)}")
        elif latest.launched and self._says(wording.not_launched(shown)):
            self.feedback = Feedback("next", wording.now_to_pick(latest))

    def _says(self, text: str) -> bool:
        return self.feedback is not None and self.feedback.text.startswith(text)

    def _note_withdrawal(self, pick: PickInstruction) -> None:
        may_hold_goods = self.in_hand or not (self.on_break or self.at_depot or pick.handed_to)
        if may_hold_goods or pick.state == "open":
            self._interrupt(wording.withdrawal(pick))
            return
        self.feedback = Feedback("warning", wording.gone(pick))
        self._move_on(pick)
        if pick.handed_to and pick.launched and not self.on_break:
            self._handed_over = pick

    def _interrupt(self, text: str) -> None:
        """Tell of a change to the chosen pick, which voids a quantity that is half typed for it."""
        self._close_short_prompt()
        self._news.append(text)

    def _announce_bookings(self) -> None:
        answered = [a for a in self._awaited if not self.picks.is_pending(a.instruction_id)]
        self._awaited = [each for each in self._awaited if each not in answered]
        for instruction_id, pending, booked in answered:
            if (pick := self.picks.get(instruction_id)) is None:
                continue
            if cause := self.picks.rejections.get(instruction_id):
                self._news.append(wording.rejection(pick, cause))
            elif pick.wanted_quantity is not None and (pick.picked_quantity or 0) > wanted(pick):
                self._news.append(f"{wording.surplus(pick)} {self._tote_advice(pick)}")
            elif self.feedback is pending:
                self.feedback = booked

    def _scan_shelf(self, pick: PickInstruction, code: str, entered: bool) -> None:
        tote = wording.tote_of(pick)
        if self._refuse_if_at_depot(pick):
            return
        if matches(code, self._spent):
            remedy = f"If it is for the one shown, scan {tote} and then this code again."
            self.alarm(f"{wording.for_the_pick_before(bare(code))} {remedy}")
        elif pick.tote_id and not self.in_hand:
            self.alarm(f"Nothing was booked. Scan {tote} first, and then this code again.")
        elif self.refuse_if_unnoticed(pick):
            return
        elif not entered:
            self._report_start(pick)
            self.feedback = Feedback("next", f"{bare(code)} is right. Press Enter to confirm.")
        elif matches(code, product_codes(pick)):
            self._finish(pick, wanted(pick), sku=pick.sku)
        else:
            self._finish(pick, wanted(pick), location=pick.location)

    def _what_it_is(self, code: str) -> str:
        """The words for a code that is nothing to pick."""
        name = bare(code)[:60]
        if tote := wording.other_tote(code, name, self.picks, self._floor.colleagues):
            return tote
        if matches(code, self._spent):
            return wording.for_the_pick_before(name)
        return f"WRONG CODE: {name}. Nothing was booked."

    def _refuse_if_at_depot(self, pick: PickInstruction) -> bool:
        if self.at_depot:
            self.alarm(f"{wording.not_launched(pick)} Nothing was booked.", pick.container_id)
        return self.at_depot

    def _lift_refusal(self) -> None:
        if self.feedback and (code := self.feedback.refused_code):
            coming = (each for each in self.picks.to_do() if each.launched and not is_void(each))
            if pick := next((each for each in coming if is_tote_of(code, each)), None):
                self.feedback = Feedback("next", wording.now_to_pick(pick))

    def _take_in_hand(self, pick: PickInstruction) -> None:
        self._report_start(pick)
        self._handed_over = None
        self._spent.clear()
        self.feedback = Feedback(
            "next", wording.next_step(pick, self.picks, self._floor.colleagues)
        )

    def _report_start(self, pick: PickInstruction) -> None:
        if not (self.in_hand or self.withdrawn):
            self._started_id = pick.instruction_id
            self._floor.start(pick.instruction_id)

    def _finish(self, pick: PickInstruction, quantity: int, **scanned: str) -> None:
        was_in_hand = self.in_hand
        self._floor.confirm(pick.instruction_id, quantity, **scanned)
        verb = "Short pick:" if quantity < wanted(pick) and not is_void(pick) else "Confirmed"
        self._await(pick, quantity, verb, self._tote_advice(pick))
        self._spent.clear()
        self._move_on(pick)
        self._continue_at_stop(pick, was_in_hand)

    def _await(self, pick: PickInstruction, quantity: int, verb: str, advice: str = "") -> None:
        units = wording.units_of(pick, quantity)
        self.feedback = Feedback("pending", f"Reporting {units}. {advice}")
        booked = Feedback("good", f"{verb} {units}. {advice}")
        self._awaited.append(_Awaited(pick.instruction_id, self.feedback, booked))

    def _continue_at_stop(self, pick: PickInstruction, was_in_hand: bool) -> bool:
        """The tote is still in front of the picker, so its other picks come first."""
        self.chosen = self.picks.next_at_stop(pick)
        if self.chosen and was_in_hand:
            self._report_start(self.chosen)
        return self.chosen is not None

    def _move_on(self, pick: PickInstruction) -> None:
        if not self.at_depot:
            self._spent.update(shelf_codes(pick))
        self.chosen = self._started_id = self._handed_over = None
        self._unnoticed, self._moved_at = False, self._clock()
        self._close_short_prompt()

    def _close_short_prompt(self) -> None:
        if self.prompt and self.prompt.reported is None:
            self.prompt = None

    def _tote_advice(self, pick: PickInstruction) -> str:
        return wording.tote_advice(pick, self.picks, self._floor.colleagues)
