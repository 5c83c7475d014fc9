"""Plan files, whichever tool wrote them."""

import logging
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, ValidationError

from opp_stream.domain.fields import Code, Lenient
from opp_stream.domain.plan import Plan, PlannedContainer, PlannedPick, Unplanned
from opp_stream.files.errors import InputFile, Report, explain
from opp_stream.files.formats.json_values import json_value
from opp_stream.files.formats.text import decode, read_bytes

_log = logging.getLogger(__name__)

_Id = Code | str
"""A number is taken as its digits. An id that no order could have is for the rules to judge."""


class _Foreign(Lenient):
    """Only the fields that the rules need, so that another tool's own fields do no harm."""

    model_config = ConfigDict(allow_inf_nan=False)


class _Units(_Foreign):
    line: int
    sku: _Id = ""
    quantity: int


class _Pick(_Units):
    location: _Id
    buffer: _Id
    picker: _Id
    start: float
    end: float


class _Rest(_Units):
    order_id: _Id
    reason: str = "nothing"


class _Container(_Foreign):
    container_id: _Id
    order_id: _Id
    release: float
    picks: list[_Pick]


class _Plan(_Foreign):
    containers: list[_Container]
    unplanned: tuple[_Rest, ...] = ()
    makespan_seconds: float
    lower_bound_seconds: float
    optimal: bool
    start: Any = None


def read_plan(path: Path | str, report: Report = _log.warning) -> Plan:
    """A plan to be checked: what is wrong with it as a plan is kept for the rules to find."""
    source = InputFile(Path(path), report, option_form="")
    data = json_value(decode(read_bytes(source), source), source)
    try:
        plan = _Plan.model_validate(data)
    except ValidationError as failure:
        raise source.error(f"not a plan: {explain(failure.errors()[0])}") from None
    containers = tuple(
        PlannedContainer(**dict(c) | {"picks": [PlannedPick(**dict(pick)) for pick in c.picks]})
        for c in plan.containers
    )
    unplanned = tuple(Unplanned.model_construct(**dict(rest)) for rest in plan.unplanned)
    parts = dict(plan) | {"containers": containers, "unplanned": unplanned}
    try:
        return Plan(**parts)
    except ValidationError:  # Another tool's `start` may mean something else.
        return Plan(**parts | {"start": None})
