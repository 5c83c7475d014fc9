"""The terminal for pipes and scripts: the list as lines of text, and one command a line.

A script cannot see the list move, so each command names its instruction.
"""

import asyncio
import sys
import threading
from contextlib import suppress

from opp_stream.domain.outputs import PickInstruction
from opp_stream.monitor.text import printable
from opp_stream.terminal.link import Link
from opp_stream.terminal.pick_list import wanted

COMMANDS = "start ID, confirm ID, short ID QUANTITY, break, return, quit"


async def run_lines(link: Link) -> bool:
    """Print the list whenever it changes, until the input ends. True if all commands were good."""
    printed: str | None = None

    def print_list() -> None:
        nonlocal printed
        picks = link.picks.to_do()
        heading = f"{link.picker} at {link.site_id}: {len(picks)} to pick"
        text = "\n".join([heading + ("" if link.online else " (no connection)"), *map(_row, picks)])
        if text != printed:
            print(printed := text, flush=True)

    link.on_change = print_list
    print_list()
    lines, all_good = _input_lines(), True
    while (line := await lines.get()) is not None and line.strip() not in ("quit", "q"):
        try:
            _run_command(link, line.split())
        except ValueError as error:
            print(printable(f"{line.strip()}: {error}"), file=sys.stderr)
            all_good = False
    return all_good


def _row(pick: PickInstruction) -> str:
    start = pick.start_at.isoformat(timespec="seconds")
    container = pick.tote_id or pick.container_id
    cells = (pick.instruction_id, start, pick.location, wanted(pick), pick.sku, container)
    return "\t".join(printable(str(cell)) for cell in (*cells, pick.order_id))


def _run_command(link: Link, words: list[str]) -> None:
    match words:
        case []:
            pass
        case ["break" | "return" as word]:
            link.set_available(word == "return")
        case ["start", instruction_id]:
            link.start(_known(link, instruction_id).instruction_id)
        case ["confirm", instruction_id]:
            pick = _known(link, instruction_id)
            link.confirm(instruction_id, wanted(pick) if pick.state == "open" else pick.quantity)
        case ["short", instruction_id, quantity]:
            asked = _known(link, instruction_id).quantity
            if not quantity.isdecimal() or int(quantity) > asked:
                raise ValueError(f"the quantity must be from 0 to {asked}")
            link.confirm(instruction_id, int(quantity))
        case _:
            raise ValueError(f"the commands are {COMMANDS}")


def _known(link: Link, instruction_id: str) -> PickInstruction:
    if (pick := link.picks.get(instruction_id)) is None:
        raise ValueError(f"{link.picker} has no such instruction")
    return pick


def _input_lines() -> asyncio.Queue[str | None]:
    """Standard input, then None. A thread reads it, as an event loop cannot wait on a file."""
    lines: asyncio.Queue[str | None] = asyncio.Queue()
    loop = asyncio.get_running_loop()

    def read() -> None:
        with suppress(RuntimeError):  # The loop has ended.
            # Unbuffered, since a buffer's lock held by this thread would abort Python's exit.
            with suppress(OSError), open(0, "rb", buffering=0, closefd=False) as source:
                for line in source:
                    loop.call_soon_threadsafe(lines.put_nowait, line.decode("utf-8-sig", "replace"))
            loop.call_soon_threadsafe(lines.put_nowait, None)

    threading.Thread(target=read, daemon=True).start()
    return lines
