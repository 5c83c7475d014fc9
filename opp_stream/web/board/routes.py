"""The read-only paths behind the board."""

import time
from collections.abc import Callable
from typing import Generic, TypeVar

from aiohttp import web
from pydantic_core import to_json

from opp_stream.domain.fields import read_code
from opp_stream.horizon.output.views import OrderRow
from opp_stream.monitor.worker import PlannerViews, Worker
from opp_stream.web.api.errors import require
from opp_stream.web.api.gate import Gate
from opp_stream.web.board import orders, trouble
from opp_stream.web.board.orders import Json
from opp_stream.web.board.picture import site_picture
from opp_stream.web.gateway import DeadLetter, Gateway

REUSE_SECONDS = 0.5
"""How long a site's picture is reused, so that many open boards cost little more than one."""
TIME_SHARE = 0.05
"""A picture that is slow to make is reused for longer: pictures take this share of time at most."""

Value = TypeVar("Value")


def add_board(
    app: web.Application, worker: Worker, gateway: Gateway | None, has_api: bool, login: Gate | None
) -> None:
    """With `login`, only a supervisor of a site can read it."""
    board = _Board(worker, gateway, has_api, login)
    app.add_routes(
        [
            web.get("/board/data", board.data),
            web.get("/board/orders", board.orders),
            web.get("/board/order", board.order),
            web.get("/board/search", board.search),
        ]
    )


class _SiteCache(Generic[Value]):
    def __init__(self) -> None:
        self._entries: dict[str, tuple[float, Value]] = {}

    def get(self, site_id: str, make: Callable[[], Value]) -> Value:
        started = time.monotonic()
        if site_id not in self._entries or started >= self._entries[site_id][0]:
            value = make()
            keep = max(REUSE_SECONDS, (time.monotonic() - started) / TIME_SHARE)
            self._entries[site_id] = (started + keep, value)
        return self._entries[site_id][1]


class _Board:
    def __init__(
        self, worker: Worker, gateway: Gateway | None, has_api: bool, login: Gate | None
    ) -> None:
        self._worker = worker
        self._gateway = gateway
        self._has_api = has_api
        self._login = login
        self._pictures = _SiteCache[bytes]()
        self._rows = _SiteCache[list[OrderRow]]()
        self._letters = _SiteCache[list[DeadLetter]]()

    async def data(self, request: web.Request) -> web.Response:
        """The sites, and a picture of the chosen one if it is served here."""
        site_id = self._readable_site(request)
        planner = self._planner(site_id)
        if planner is None:
            return web.json_response(self._page(site_id, None))
        body = self._pictures.get(
            site_id, lambda: to_json(self._page(site_id, self._picture(site_id, planner)))
        )
        return web.Response(body=body, content_type="application/json")

    async def orders(self, request: web.Request) -> web.Response:
        site_id, planner = self._served(request)
        rows, rejected_ids = self._order_rows(site_id, planner), self._rejected_ids(site_id)
        found = orders.order_list(rows, rejected_ids, _order_query(request), self._worker.now())
        return web.json_response(found)

    async def search(self, request: web.Request) -> web.Response:
        """The id of the order that a typed text means, or null."""
        site_id, planner = self._served(request)
        known = [row.status.order_id for row in self._order_rows(site_id, planner)]
        text = request.query.get("text", "")
        return web.json_response(orders.meant_by(text, known + self._rejected_ids(site_id)))

    async def order(self, request: web.Request) -> web.Response:
        (site_id, planner), wanted = self._served(request), request.query.get("id", "")
        order = planner.find(wanted) or planner.find(read_code(wanted) or wanted)
        order_id = order.status.order_id if order else wanted
        rejections = trouble.rejections_of(order_id, self._letters_for(site_id))
        if order:
            rows = self._order_rows(site_id, planner)
            details = orders.order_details(order, rows, self._worker.now())
        elif rejections:
            details = orders.rejected_order(order_id)
        else:
            return web.json_response(None)
        return web.json_response(details | {"rejections": rejections})

    def _letters_for(self, site_id: str) -> list[DeadLetter]:
        def read() -> list[DeadLetter]:
            letters = self._gateway.dead_letters() if self._gateway else []
            return [letter for letter in letters if letter.may_be_for(site_id)]

        return self._letters.get(site_id, read)

    def _rejected_ids(self, site_id: str) -> list[str]:
        return trouble.named_orders(self._letters_for(site_id))

    def _order_rows(self, site_id: str, planner: PlannerViews) -> list[OrderRow]:
        return self._rows.get(site_id, lambda: list(planner.order_rows()))

    def _page(self, site_id: str, picture: Json | None) -> Json:
        worker = self._worker
        sites = [
            {
                "id": each,
                "served_here": worker.planner(each) is not None,
                "owner_url": worker.owner_url(each),
            }
            for each in worker.sites
        ]
        return {
            "sites": sites,
            "site": site_id,
            "api": self._has_api,
            "problem": worker.why_unhealthy() or worker.why_not_ready(),
            "warnings": list(self._gateway.warnings()) if self._gateway else [],
            "picture": picture,
        }

    def _picture(self, site_id: str, planner: PlannerViews) -> Json:
        worker, now = self._worker, self._worker.now()
        view, rows = planner.view(now), list(planner.order_rows())
        picture = site_picture(worker.sites[site_id], view, rows, planner.outlook(), worker.speed)
        return picture | {"rejected": trouble.rejected(self._letters_for(site_id), now)}

    def _served(self, request: web.Request) -> tuple[str, PlannerViews]:
        site_id = self._readable_site(request)
        planner = self._planner(site_id)
        if planner is None:
            raise web.HTTPNotFound(text="this worker does not serve that site\n")
        return site_id, planner

    def _readable_site(self, request: web.Request) -> str:
        """The site that is asked for. Raises ApiError if that takes a login which is not given."""
        site_id = request.query.get("site")
        if self._login is None:
            return site_id or self._default_site()
        grant = self._login.admit(request)
        site_id = site_id or grant.site or self._default_site()
        require(grant.oversees(site_id), f"read the board of {site_id}")
        return site_id

    def _planner(self, site_id: str) -> PlannerViews | None:
        return self._worker.planner(site_id) if site_id in self._worker.sites else None

    def _default_site(self) -> str:
        return min(self._worker.sites, key=lambda site_id: self._planner(site_id) is None)


def _order_query(request: web.Request) -> orders.OrderQuery:
    query, due = request.query, None
    chosen = query.get("filter", "open")
    if chosen not in orders.FILTERS:
        raise web.HTTPBadRequest(text=f"filter is one of {', '.join(orders.FILTERS)}\n")
    if "due_from" in query:
        try:
            due = float(query["due_from"]), float(query.get("due_to", "inf"))
        except ValueError:
            raise web.HTTPBadRequest(text="due_from and due_to are numbers of seconds\n") from None
    return orders.OrderQuery(chosen, query.get("contains", ""), due)
