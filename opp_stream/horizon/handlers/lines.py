"""A line's identity: which line of a new version it has become, and which cancels go with it."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeAlias

from opp_stream.domain.spelling import loose
from opp_stream.horizon.state.recency import Timing
from opp_stream.horizon.state.records import Cancellation, Edit, LineKey, LineRecord

Successors: TypeAlias = dict[LineKey, LineRecord]
"""For each old line that a new version still has, the line that it has become."""

_LIKENESSES: list[Callable[[LineRecord], Hashable]] = [
    lambda line: (loose(line.sku), line.quantity, line.shipped or 0, line.line),
    lambda line: (loose(line.sku), line.ordered, line.shipped or 0),
    lambda line: (loose(line.sku), line.ordered, line.line),
    lambda line: (loose(line.sku), line.ordered),
    lambda line: (loose(line.sku), line.line),
    lambda line: loose(line.sku),
]


def successors(old: Sequence[LineRecord], new: Sequence[LineRecord]) -> Successors:
    """Lines go by their ids. Where either has none, they go by product, the most alike first.

    An id that now names another product is no id: its sender numbers the lines anew each time.
    """
    by_id = {line.line_id: line for line in new if line.line_id}
    namesakes = [(line, by_id[line.line_id]) for line in old if line.line_id in by_id]
    found = {line.key: later for line, later in namesakes if loose(line.sku) == loose(later.sku)}
    unreliable = {None, *(line.line_id for line, _ in namesakes if line.key not in found)}
    for line, later in zip(old, new, strict=False):
        # A line that is dropped keeps its place, even if one like it is added.
        is_same = (line.sku, line.shipped or 0) == (later.sku, later.shipped or 0)
        if is_same and not (later.quantity or line.line_id or later.line_id):
            found[line.key] = later
    for likeness in _LIKENESSES:
        taken, free = {line.line for line in found.values()}, defaultdict(list)
        for line in reversed(new):
            if line.line not in taken:
                free[likeness(line)].append(line)
        for line in old:
            alike = [] if line.key in found else free.get(likeness(line), [])
            if alike and not unreliable.isdisjoint((line.line_id, alike[-1].line_id)):
                found[line.key] = alike.pop()
    return found


def edit_of(old: Sequence[LineRecord], found: Successors, timing: Timing, *, raises: bool) -> Edit:
    """`raises` says whether the new version has a higher number."""
    moved: dict[int, int | None] = {}
    renamed: dict[str, str | None] = {}
    resized: list[int | str] = []
    for line in old:
        successor = found.get(line.key)
        if successor is None or successor.line != line.line:
            moved[line.line] = successor and successor.line
        if line.line_id and (successor is None or successor.line_id != line.line_id):
            renamed[line.line_id] = successor and successor.line_id
        if successor and successor.ordered != line.ordered:
            resized += [line.line, line.line_id] if line.line_id else [line.line]
    return Edit(timing, raises, moved, renamed, tuple(resized))


def across(cancellation: Cancellation, edit: Edit) -> Cancellation | None:
    """What a cancel means after a later edit. None: the edit has undone it, or taken it in."""
    if edit.raises_version and cancellation.version is None:
        return None
    if cancellation.quantity and (cancellation.line_id or cancellation.line) in edit.resized:
        return None
    if cancellation.line_id:
        line_id = edit.renamed.get(cancellation.line_id, cancellation.line_id)
        return None if line_id is None else cancellation._replace(line_id=line_id)
    if cancellation.line is None:
        return cancellation
    number = edit.moved.get(cancellation.line, cancellation.line)
    return None if number is None else cancellation._replace(line=number)


def names(cancellation: Cancellation, line: LineRecord) -> bool:
    if cancellation.line_id:
        return cancellation.line_id == line.line_id
    return cancellation.line == line.line


def less_cancelled(
    lines: Iterable[LineRecord], cancellations: Iterable[Cancellation]
) -> tuple[LineRecord, ...]:
    """The lines as these cancels leave them. A whole cancel is left to the order."""
    by_line: dict[int | str | None, list[Cancellation]] = defaultdict(list)
    for cancellation in cancellations:
        if cancellation.is_shipment or not cancellation.is_whole:
            by_line[cancellation.line_id or cancellation.line].append(cancellation)
    left = []
    for line in lines:
        for name in {line.line, line.line_id, None} if by_line else ():
            for cancellation in by_line.get(name, ()):
                line = _less(line, cancellation)
        left.append(line)
    return tuple(left)


def _less(line: LineRecord, cancellation: Cancellation) -> LineRecord:
    is_closed = cancellation.is_shipment and bool(line.quantity or line.closed)
    units = min(line.quantity, cancellation.quantity or line.quantity)
    line = line._replace(quantity=line.quantity - units, cancelled=line.cancelled + units)
    return line if cancellation.quantity else line._replace(closed=is_closed, fault=None)
