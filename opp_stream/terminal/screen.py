"""The picker's full screen. Text is given as plain fragments, so an id is never read as markup."""

import asyncio
import re
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeAlias

from prompt_toolkit import Application
from prompt_toolkit.application import get_app
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.keys import Keys
from prompt_toolkit.layout import Dimension, FormattedTextControl, HSplit, Layout, Window
from prompt_toolkit.utils import get_cwidth

from opp_stream.domain.barcodes import GROUP_SEPARATOR
from opp_stream.domain.outputs import PickInstruction
from opp_stream.monitor.text import printable
from opp_stream.terminal import wording
from opp_stream.terminal.desk import Desk
from opp_stream.terminal.keyboard import Keyboard
from opp_stream.terminal.keys import KeyCommands
from opp_stream.terminal.link import WRONG_CLOCK, Link
from opp_stream.terminal.pick_list import is_void, wanted

Line: TypeAlias = tuple[str, str]
"""A style and its text."""

_KEY_NAMES: dict[str, str] = {
    Keys.Up: "up",
    Keys.Down: "down",
    Keys.SIGINT: "quit",
    Keys.F8: GROUP_SEPARATOR,  # Many scanners send it so.
}
_HEADINGS = ("Start", "Location", "Qty", "Product", "Container", "Order")
_WIDEST_CELL = 24
_ALARM = "bold ansiwhite bg:ansired"
_NOTICE = "bold ansiblack bg:ansiyellow"
_FEEDBACK_STYLES = {
    "next": "",
    "pending": "ansicyan",
    "good": "ansigreen",
    "warning": "ansiyellow",
    "alarm": _ALARM,
}


async def run_screen(link: Link) -> None:
    """Show the list and take keys and scans until the picker quits."""
    desk = Desk(link)
    commands = KeyCommands(desk)
    keyboard = Keyboard(commands)

    def window(lines: Callable[[], Iterator[Line]], fill: bool = False) -> Window:
        def text() -> StyleAndTextTuples:
            width = get_app().output.get_size().columns - 2
            return _fragments(list(lines() if fill else wrapped(lines(), width)))

        control = FormattedTextControl(text, show_cursor=False)
        if fill:  # On a small screen the list gives way to the chosen pick.
            return Window(control, height=Dimension(preferred=0))
        return Window(control, wrap_lines=True, dont_extend_height=True)

    parts = [
        window(lambda: _heading(link, desk)),
        window(lambda: _chosen(desk, keyboard)),
        window(lambda: _table(link.picks.to_do(), desk.chosen), fill=True),
        window(lambda: _footer(desk)),
    ]
    application: Application[None] = Application(
        Layout(HSplit(parts)),
        key_bindings=_bindings(keyboard),
        full_screen=True,
        before_render=lambda _: commands.look(),
    )
    application.ttimeoutlen = 0.1
    link.on_change = application.invalidate
    desk.on_alarm = application.output.bell
    commands.on_quit = lambda: None if application.is_done else application.exit()
    other_topics = asyncio.create_task(link.other_topics.follow(application.invalidate))
    try:
        await application.run_async(set_exception_handler=False)
    finally:
        other_topics.cancel()
        await asyncio.wait([other_topics])


def _bindings(keyboard: Keyboard) -> KeyBindings:
    """Hand every key to `keyboard`, and wake it when it asks."""
    bindings = KeyBindings()
    timer: asyncio.TimerHandle | None = None

    def wake() -> None:
        keyboard.wake()
        get_app().invalidate()

    def on_key(event: KeyPressEvent) -> None:
        nonlocal timer
        key, now = event.key_sequence[0].key, time.monotonic()
        if key == Keys.BracketedPaste:
            keyboard.paste(event.data)
        elif key in _KEY_NAMES:
            keyboard.feed(_KEY_NAMES[key], now)
        else:
            keyboard.feed(event.data if len(event.data) == 1 else "other", now)
        if timer:
            timer.cancel()
        if (wake_at := keyboard.wake_at) is not None:
            timer = asyncio.get_running_loop().call_later(wake_at - now, wake)

    # Named keys have default bindings, which would win over <any>.
    for key in Keys:
        if key not in (Keys.CPRResponse, Keys.Vt100MouseEvent, Keys.WindowsMouseEvent):
            bindings.add(key, eager=key != Keys.Any)(on_key)
    return bindings


def wrapped(lines: Iterable[Line], width: int) -> Iterator[Line]:
    """Break lines between words, so that a handheld's screen does not split a code."""
    for style, text in lines:
        shown = printable(text)
        if "   " in shown:  # A row of keys: each stays with its meaning.
            shown = re.sub(r"(?<=\S) (?=\S)", "\xa0", shown)
        parts = textwrap.wrap(shown, max(width, 1), break_on_hyphens=False)
        yield from ((style, part.replace("\xa0", " ")) for part in parts or [""])


def _fragments(lines: Sequence[Line]) -> StyleAndTextTuples:
    fragments: StyleAndTextTuples = []
    for style, text in lines:
        fragments += [(style, f" {printable(text)} " if text else ""), ("", "\n")]
    return fragments[:-1]


def _heading(link: Link, desk: Desk) -> Iterator[Line]:
    picks = link.picks
    pending = f", {picks.pending_count} not booked yet" if picks.pending_count else ""
    yield "reverse bold", f"{link.picker} at {link.site_id}: {len(picks.to_do())} to pick{pending}"
    waiting = f" Reports waiting to be sent: {len(link.unsent)}." if link.unsent else ""
    if not link.online:
        yield _ALARM, f"NO CONNECTION. The list may be out of date.{waiting}"
    elif link.obstacle:
        yield _ALARM, f"NOT SENT: {link.obstacle}.{waiting}"
    if link.clock_is_wrong:
        yield "ansiyellow", WRONG_CLOCK
    for pick in filter(None, map(picks.get, picks.rejections)):
        yield _ALARM, f"NOT BOOKED: {wording.goods_of(pick)} in {wording.tote_of(pick)}."
    if desk.on_break:
        state = "Reporting your break." if link.unsent else "ON A BREAK."
        yield _NOTICE, f"{state} Press r when you are back."
        yield "", "Return goods that are not confirmed to their shelf."


def _chosen(desk: Desk, keyboard: Keyboard) -> Iterator[Line]:
    # Warnings and questions come first, because a small screen cuts the last lines off.
    kind, text, *_ = desk.feedback or ("next", "")
    yield _FEEDBACK_STYLES[kind], text
    yield _question(desk, keyboard.pending)
    if (pick := desk.prompt.pick if desk.prompt else desk.chosen) is None:
        yield "", "Nothing to pick."
        return
    style = "strike" if is_void(pick) else "bold"
    goods = wording.goods_of(pick, pick.quantity if is_void(pick) else None)
    yield style, f"From  {pick.location}  (buffer {pick.buffer})"
    yield style, f"Take  {goods}  {pick.name or ''}"
    yield style, f"Into  {wording.tote_of(pick)}  (order {pick.order_id})"
    if not desk.prompt and (first := desk.sooner) and first.launched:
        tote = wording.tote_of(first)
        yield "ansiyellow", f"{tote} is expected first. Scan it or press Up when it comes."
    else:
        yield "", ""


def _question(desk: Desk, pending: str) -> Line:
    pick = desk.chosen
    if prompt := desk.prompt:
        correction = "" if prompt.reported is None else f"You reported {prompt.reported}. "
        digits = prompt.digits + (pending if pending.isdecimal() else "")
        asked = wanted(prompt.pick) or prompt.pick.quantity
        return "bold ansiyellow", f"{correction}How many of the {asked} did you pick? {digits}_"
    if pick and desk.withdrawn:
        question = f"Have you yourself put it into {wording.tote_of(pick)}? (y/n)"
        return _ALARM, f"WITHDRAWN: do not pick this. {question}"
    if len(pending) > 1:
        return "", f"Code: {pending}_"
    if pick and desk.at_depot:
        return _NOTICE, f"WAIT: {wording.not_launched(pick)}"
    if pick and wanted(pick) < pick.quantity:
        return _NOTICE, f"LOWERED from {pick.quantity} to {wanted(pick)}"
    return "ansigreen", "In hand" if desk.in_hand else ""


def _table(picks: Sequence[PickInstruction], chosen: PickInstruction | None) -> Iterator[Line]:
    rows = [_HEADINGS, *map(_cells, picks)]
    widths = [max(map(get_cwidth, column)) for column in zip(*rows, strict=True)]
    for pick, row in zip([None, *picks] if picks else [], rows, strict=False):
        text = "  ".join(c + " " * (w - get_cwidth(c)) for c, w in zip(row, widths, strict=True))
        if pick is None:
            yield "ansibrightblack", f"  {text}"
        elif chosen and pick.instruction_id == chosen.instruction_id:
            yield "[SetCursorPosition] reverse", f"> {text}"  # The window scrolls to its cursor.
        else:
            yield "", f"  {text}"


def _cells(pick: PickInstruction) -> tuple[str, ...]:
    start = f"{pick.start_at.astimezone():%H:%M:%S}" if pick.launched else "at depot"
    tote = wording.tote_of(pick)
    cells = (start, pick.location, str(wanted(pick)), pick.sku, tote, pick.order_id)
    return tuple(
        cell if len(cell) <= _WIDEST_CELL else "~" + cell[1 - _WIDEST_CELL :]
        for cell in map(printable, cells)
    )


def _footer(desk: Desk) -> Iterator[Line]:
    if desk.prompt and desk.prompt.reported is not None:
        yield "reverse", "Enter report   Down/Up an earlier or later pick   Esc go back"
    elif desk.prompt:
        yield "reverse", "Enter report   Esc go back"
    elif desk.withdrawn:
        yield "reverse", "y all of it   s some of it   n none   b break   r return   q quit"
    else:
        yield "reverse", "Scan or Enter confirm   s short   u correct   Space start"
        yield "reverse", "Up/Down or scan a tote to choose   b break   r return   q quit"
