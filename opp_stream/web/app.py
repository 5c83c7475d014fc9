"""The worker's HTTP side: the pages, metrics and probes, which change nothing, and the API."""

from importlib.resources import files
from pathlib import PurePath

from aiohttp import web
from prometheus_client import disable_created_metrics, generate_latest

from opp_stream.monitor.metrics import Metrics
from opp_stream.monitor.worker import Worker
from opp_stream.web.access import Tokens
from opp_stream.web.api.gate import Gate
from opp_stream.web.api.routes import add_api, api_off
from opp_stream.web.board.routes import add_board
from opp_stream.web.gateway import Gateway

_PAGES = {"/": "index.html", "/picker": "picker.html", "/depot": "depot.html"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "Server": "opp-stream",
    "Service-Worker-Allowed": "../../",  # The station pages can then reload with no connection.
}
# The version of the text format that every Prometheus reads.
_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"
# Not from `mimetypes`, which trusts the machine's own tables and is often wrong on Windows.
_CONTENT_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


def make_app(
    worker: Worker,
    metrics: Metrics,
    gateway: Gateway | None = None,
    api_token: str | None = None,
    board_login: bool = False,
) -> web.Application:
    """The routes, to be served on the worker's event loop. The API needs a gateway and a token.

    With `board_login`, which needs the API, only a supervisor can read the board.
    """
    disable_created_metrics()  # type: ignore[no-untyped-call]
    metrics.watch(worker)
    pages = _Pages(worker, metrics)
    app = web.Application()
    app.add_routes(
        [
            *(web.get(path, pages.asset) for path in _PAGES),
            web.get("/board/static/{name}", pages.asset),
            web.get("/metrics", pages.metrics),
            web.get("/healthz", pages.health),
            web.get("/readyz", pages.readiness),
        ]
    )
    if gateway and api_token:
        gate = Gate(Tokens(api_token), gateway)
        add_board(app, worker, gateway, has_api=True, login=gate if board_login else None)
        add_api(app, worker, gateway, gate)
    else:
        add_board(app, worker, gateway, has_api=False, login=None)
        app.middlewares.append(api_off)
    app.on_response_prepare.append(_add_headers)
    return app


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


class _Pages:
    def __init__(self, worker: Worker, metrics: Metrics) -> None:
        self._worker = worker
        self._metrics = metrics
        self._assets = {
            asset.name: asset.read_bytes()
            for asset in (files("opp_stream.web") / "static").iterdir()
            if PurePath(asset.name).suffix in _CONTENT_TYPES
        }

    async def asset(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name") or _PAGES[request.path]
        if name not in self._assets:
            raise web.HTTPNotFound
        content_type = _CONTENT_TYPES[PurePath(name).suffix]
        return web.Response(body=self._assets[name], content_type=content_type, charset="utf-8")

    async def metrics(self, _: web.Request) -> web.Response:
        body = generate_latest(self._metrics.registry)
        return web.Response(body=body, headers={"Content-Type": _METRICS_TYPE})

    async def health(self, _: web.Request) -> web.Response:
        return _probe(self._worker.why_unhealthy())

    async def readiness(self, _: web.Request) -> web.Response:
        return _probe(self._worker.why_not_ready())


def _probe(problem: str | None) -> web.Response:
    return web.Response(status=200 if problem is None else 503, text=f"{problem or 'ok'}\n")
