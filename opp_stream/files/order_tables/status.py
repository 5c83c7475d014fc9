"""What a row's statuses, flags and types say, by the rules that messages are read by."""

import re
from functools import cache
from typing import NamedTuple

from opp_stream.decoding.statuses import SIGNAL_FIELDS, Signal, StatusRules, evidence, read_kind
from opp_stream.domain.site import Site
from opp_stream.files.formats.grids import Cell
from opp_stream.files.tables.table import Table


class RowStatus(NamedTuple):
    signals: tuple[Signal, ...]
    kind: str | None
    """`refund`, `variant_parent`, `bundle`, or `goods` for any other type."""
    has_own_status: bool
    """It is the order that is partly shipped, and the line's own status says what is left."""


class StatusReader:
    def __init__(self, table: Table, site: Site | None) -> None:
        self._table = table
        self._given = StatusRules(table.options.statuses)
        self._rules = StatusRules.of(site, table.system)
        self._columns = [(f, column) for f in SIGNAL_FIELDS for column in table.all_of(f)]
        self._paid = [column for column in table.all_of("paid_at") if not column.is_empty]
        self._inbound = re.compile(table.system.inbound_ids) if table.system.inbound_ids else None
        self._ids = table.fields["order_id"][0]
        self._status = cache(self._read)

    def __call__(self, row: int) -> RowStatus:
        others = [
            Signal("held", evidence(c.heading, ""), field="payment_status")
            for c in self._paid
            if c.cells[row] == ""
        ]
        if self._inbound and self._inbound.search(number := str(self._ids.cells[row])):
            others.append(Signal("not_an_order", evidence(self._ids.heading, number)))
        return self._status(tuple(column.cells[row] for _, column in self._columns), *others)

    def _read(self, cells: tuple[Cell, ...], *others: Signal) -> RowStatus:
        signals, kinds, partial = list(others), set(), set()
        for (field, column), cell in zip(self._columns, cells, strict=True):
            if field in ("kind", "order_kind") and cell != "":
                kind = read_kind(str(cell), self._table.system)
                kinds.add(kind or "goods" if field == "kind" or kind == "refund" else None)
            text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
            if signal := self._rules.signal(field, column.heading, text):
                if self._given.knows(word := signal.word or text * (field == "payment_status")):
                    signal = self._given.applied(signal._replace(word=word))._replace(word=None)
                signals.append(signal)
                partial |= {field} if signal.meaning == "partial" else set()
        if "line_status" in self._table.fields:
            has_own = "line_status" not in partial
        else:
            has_own = partial == {"order_status"} and "status" in self._table.fields
        found = (kind for kind in ("refund", "variant_parent", "bundle", "goods") if kind in kinds)
        return RowStatus(tuple(signals), next(found, None), has_own)
