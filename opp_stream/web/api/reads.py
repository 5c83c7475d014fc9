"""The API's answers, from the memory of a site's planner."""

from collections.abc import Callable, Iterable
from dataclasses import asdict
from typing import Any, TypeVar

from opp_stream.domain.fields import read_code
from opp_stream.domain.outputs import Outlook, PickInstruction
from opp_stream.domain.ticks import to_datetime
from opp_stream.monitor.worker import PlannerViews, Worker
from opp_stream.web.api.errors import ApiError
from opp_stream.web.api.resources import (
    DepotList,
    DepotRelease,
    LaunchedRelease,
    MessageResult,
    MessageResults,
    OrderDetails,
    OtherStop,
    PickerList,
    UpcomingContainer,
)
from opp_stream.web.gateway import Result, Unavailable

LATEST = 20
"""How many done or withdrawn entries a list keeps, for corrections and warnings."""

Entry = TypeVar("Entry")


def order(planner: PlannerViews, order_id: str) -> OrderDetails:
    found = planner.find(order_id) or planner.find(read_code(order_id) or order_id)
    if found is None:
        raise ApiError("not_found", f"The site has no open or recent order {order_id!r}.")
    return OrderDetails(
        status=found.status, picks=_by_start(found.instructions), releases=list(found.releases)
    )


def picks(worker: Worker, site: str, planner: PlannerViews, picker: str) -> PickerList:
    found = planner.picker_list(picker) or planner.picker_list(read_code(picker) or picker)
    if found is None:
        raise ApiError("not_found", f"The site has no picker {picker!r}.")
    instructions = found.instructions
    return PickerList(
        **_floor(worker, site, planner),
        picker=found.picker.picker,
        available=found.picker.available,
        buffers=found.picker.buffers,
        picks=_by_start(pick for pick in instructions if pick.state == "open"),
        done=_latest([pick for pick in instructions if pick.state == "done"]),
        withdrawn=_latest([pick for pick in instructions if pick.state == "withdrawn"]),
        confirmed=list(found.confirmed),
        other_stops=[OtherStop(**asdict(stop)) for stop in found.other_stops],
    )


def releases(worker: Worker, site: str, planner: PlannerViews) -> DepotList:
    rows = sorted(planner.depot_list(worker.now()), key=lambda row: row.release.release_at)
    to_launch = [row for row in rows if row.release.state == "open"]
    withdrawn = _latest([row for row in rows if row.release.state == "withdrawn"])
    return DepotList(
        **_floor(worker, site, planner),
        releases=[DepotRelease(**dict(row.release), tote_id=row.tote_id) for row in to_launch],
        withdrawn=[DepotRelease(**dict(row.release), tote_id=row.tote_id) for row in withdrawn],
        upcoming=[
            UpcomingContainer(
                order_id=row.order_id,
                expected_at=None if row.release is None else to_datetime(row.release),
                route=row.route,
            )
            for row in planner.upcoming(worker.now())
        ],
        totes_in_use=list(planner.totes_in_use),
        launched=[
            LaunchedRelease(**dict(row.release), tote_id=row.tote_id, can_undo=row.can_undo)
            for row in _latest(list(planner.launched()))
        ],
        launch=worker.sites[site].conveyor.launch,
        tote_pattern=worker.sites[site].containers.tote_pattern,
    )


def outlook(worker: Worker, site: str, planner: PlannerViews) -> Outlook:
    if latest := planner.outlook():
        return latest
    if planner.gauges(worker.now()).open_orders:
        raise Unavailable("the first outlook is still being made")
    now = to_datetime(worker.now())
    return Outlook(site=site, revision=0, as_of=now, orders=0, late_orders=0, expected_at=None)


def results(keys: Iterable[str], result_of: Callable[[str], Result | None]) -> MessageResults:
    return MessageResults(results={key: _result(result_of(read_code(key) or key)) for key in keys})


def _result(result: Result | None) -> MessageResult:
    if result is None:
        return MessageResult(state="pending")
    if result.reason is None:
        return MessageResult(state="taken")
    return MessageResult(state="rejected", reason=result.reason, detail=result.detail)


def _floor(worker: Worker, site: str, planner: PlannerViews) -> dict[str, Any]:
    return {
        "site": site,
        "now": to_datetime(worker.now()),
        "speed": worker.speed,
        "timezone": worker.sites[site].timezone,
        "conveyor_running": planner.conveyor_running,
    }


def _by_start(instructions: Iterable[PickInstruction]) -> list[PickInstruction]:
    return sorted(instructions, key=lambda pick: pick.start_at)


def _latest(oldest_first: list[Entry]) -> list[Entry]:
    return oldest_first[-LATEST:][::-1]
