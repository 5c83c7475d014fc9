"""Orders from a table with a row a line. The rows of one order may stand apart."""

from collections.abc import Iterator
from datetime import UTC, datetime, tzinfo

from opp_stream.domain.inputs import MAX_ORDER_LINES, Order, OrderLine
from opp_stream.domain.ticks import in_zone
from opp_stream.files.cells import Cells
from opp_stream.files.errors import Source, quoted
from opp_stream.files.headings import ORDER_FIELDS
from opp_stream.files.options import OrderFileOptions
from opp_stream.files.tables import Record, Table


def table_orders(
    table: Table, options: OrderFileOptions, source: Source, zone: tzinfo = UTC
) -> Iterator[tuple[str, Order]]:
    """Each order with the place of its first row."""
    cells = Cells(table, source, ORDER_FIELDS.required)
    cells.settle_numbers(("quantity", "pick_seconds"), options.decimal)
    cells.settle_dates(("created_at", "created_time", "due_at", "due_time"), options.date_order)
    rows: dict[tuple[object, ...], list[tuple[str, Order]]] = {}
    for record in table.records:
        quantity = cells.number(record, "quantity")
        if quantity is not None and quantity < 1:
            name = record.cells.get("order_id", "")
            source.remark(
                f"left out: quantity {quantity:g} is below 1 (order {name})", record.place
            )
            continue
        part = _one_line_order(record, quantity, cells)
        rows.setdefault((part.site, part.order_id, part.version), []).append((record.place, part))
    for parts in rows.values():
        yield parts[0][0], _joined(parts, source, zone)


def _one_line_order(record: Record, quantity: float | None, cells: Cells) -> Order:
    line = {
        "sku": cells.code(record, "sku"),
        "quantity": quantity,
        "pick_seconds": cells.number(record, "pick_seconds"),
        "allow_split": cells.flag(record, "allow_split"),
    }
    order = {
        "order_id": cells.code(record, "order_id"),
        "site": cells.code(record, "site"),
        "created_at": cells.moment(record, "created_at", "created_time"),
        "due_at": cells.moment(record, "due_at", "due_time"),
        "priority": cells.number(record, "priority"),
        "version": cells.number(record, "version"),
        "lines": [cells.validated(OrderLine, line, record)],
    }
    return cells.validated(Order, order, record)


def _joined(parts: list[tuple[str, Order]], source: Source, zone: tzinfo) -> Order:
    """One order of all its rows' lines, with the earliest times and the highest priority."""
    place, first = parts[0]
    name = f"order {quoted(first.order_id)}"
    if len(parts) > MAX_ORDER_LINES:
        cause = f"{name} has {len(parts):,} lines, and the limit is {MAX_ORDER_LINES:,}"
        raise source.error(cause, place)

    def instant(moment: datetime) -> datetime:
        return in_zone(moment, zone)

    created = {part.created_at for _, part in parts if part.created_at}
    due = {part.due_at for _, part in parts if part.due_at}
    priorities = {part.priority for _, part in parts if "priority" in part.model_fields_set}
    if len(due) > 1:
        source.remark(f"the rows of {name} differ in due time; taking the earliest", place)
    if len(priorities) > 1:
        source.remark(f"the rows of {name} differ in priority; taking the highest", place)
    return first.model_copy(
        update={
            "lines": tuple(part.lines[0] for _, part in parts),
            "created_at": min(created, key=instant, default=None),
            "due_at": min(due, key=instant, default=None),
            "priority": max(priorities, default=0),
        }
    )
