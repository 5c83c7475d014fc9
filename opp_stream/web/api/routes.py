"""The API's routes. Writes go to Kafka; reads come from the memory of the site's owner."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeAlias

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from pydantic import BaseModel

from opp_stream.domain.inputs import Refusal
from opp_stream.monitor.worker import PlannerViews, Worker
from opp_stream.web.access import Grant
from opp_stream.web.api import reads, sign_in
from opp_stream.web.api.batching import BatchingSender
from opp_stream.web.api.errors import ApiError, require
from opp_stream.web.api.gate import Gate
from opp_stream.web.api.openapi import description
from opp_stream.web.api.refusals import refused_letters
from opp_stream.web.api.relay import Relay
from opp_stream.web.api.resources import Receipt
from opp_stream.web.api.submissions import MAX_BODY_BYTES, read_submission
from opp_stream.web.gateway import Gateway, Result, Unavailable

PREFIX = "/api/v1"
_MAX_TOKEN_REQUEST_BYTES = 64 * 2**10

Read: TypeAlias = Callable[[PlannerViews], BaseModel]

# aiohttp's own pattern takes no braces, and some proxies turn %2F back into a slash.
_ID = r"{id:[\s\S]+}"


def add_api(app: web.Application, worker: Worker, gateway: Gateway, gate: Gate) -> None:
    relay = Relay()
    api = _Api(worker, gateway, gate, relay)
    app.add_routes(
        [
            web.get(f"{PREFIX}/openapi.json", api.describe),
            web.post(f"{PREFIX}/messages", api.submit),
            web.get(f"{PREFIX}/sites/{{site}}/orders/{_ID}", api.order),
            web.get(f"{PREFIX}/sites/{{site}}/pickers/{_ID}/picks", api.picks),
            web.get(f"{PREFIX}/sites/{{site}}/releases", api.releases),
            web.get(f"{PREFIX}/sites/{{site}}/results", api.results),
            web.get(f"{PREFIX}/sites/{{site}}/outlook", api.outlook),
            web.post(f"{PREFIX}/tokens", api.issue_token),
            web.post(f"{PREFIX}/withdrawals", api.withdraw_tokens),
            web.get(f"{PREFIX}/session", api.session),
        ]
    )
    app.middlewares.append(_guard(gate))
    app.cleanup_ctx.append(relay.running)


@web.middleware
async def api_off(request: web.Request, handler: Handler) -> web.StreamResponse:
    if not _is_for_api(request):
        return await handler(request)
    return ApiError("api_off", "The HTTP API is off. Set OPP_API_TOKEN to turn it on.").response()


def _is_for_api(request: web.Request) -> bool:
    return request.path.startswith(f"{PREFIX}/")


def _guard(gate: Gate) -> Middleware:
    """Checks an API call's token before anything else is read, and answers errors as JSON."""

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            if _is_for_api(request):
                gate.admit(request)
                return await _with_json_errors(request, handler)
            return await handler(request)
        except ApiError as error:
            return error.response()
        except Unavailable as cause:
            return ApiError("unavailable", f"Try again: {cause}.").response()

    return guard


async def _with_json_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except Refusal as refusal:
        return ApiError(refusal.reason, refusal.detail).response()
    except web.HTTPNotFound:
        return ApiError("not_found", f"No such path; see {PREFIX}/openapi.json.").response()
    except web.HTTPMethodNotAllowed as error:
        allowed = error.headers["Allow"]
        response = ApiError("method_not_allowed", f"This path takes {allowed}.").response()
        response.headers["Allow"] = allowed
        return response


class _Api:
    def __init__(self, worker: Worker, gateway: Gateway, gate: Gate, relay: Relay) -> None:
        self._worker = worker
        self._gateway = gateway
        self._sender = BatchingSender(gateway)
        self._gate = gate
        self._relay = relay

    async def describe(self, _: web.Request) -> web.Response:
        return web.json_response(description())

    async def submit(self, request: web.Request) -> web.Response:
        body, grant = b"", self._gate.admit(request)
        try:
            body = await _body(request, MAX_BODY_BYTES)
            messages = await read_submission(
                body, request.headers, grant, self._gateway, self._worker.sites
            )
            if messages:
                await self._sender.send(messages)
        except (ApiError, Refusal) as error:
            if grant.oversees(grant.site):  # A station shows its own refusals.
                await self._tell_the_board(body, error, grant)
            raise
        return _json(Receipt(accepted=len(messages)), 202)

    async def order(self, request: web.Request) -> web.Response:
        site = request.match_info["site"]
        require(self._gate.admit(request).oversees(site), "read the orders of this site")
        return await self._read(request, partial(reads.order, order_id=_id(request)))

    async def picks(self, request: web.Request) -> web.Response:
        picker, site = _id(request), request.match_info["site"]
        require(self._gate.admit(request).may_read_picks(site, picker), "read this picker's list")
        return await self._read(request, partial(reads.picks, self._worker, site, picker=picker))

    async def releases(self, request: web.Request) -> web.Response:
        site = request.match_info["site"]
        require(self._gate.admit(request).may_read_releases(site), "read the releases of this site")
        return await self._read(request, partial(reads.releases, self._worker, site))

    async def outlook(self, request: web.Request) -> web.Response:
        site = request.match_info["site"]
        require(self._gate.admit(request).oversees(site), "read the outlook of this site")
        return await self._read(request, partial(reads.outlook, self._worker, site))

    async def results(self, request: web.Request) -> web.Response:
        site, grant = request.match_info["site"], self._gate.admit(request)
        require(grant.covers(site), "read the results of this site")

        def result_of(key: str) -> Result | None:
            return self._gateway.result(site, grant.result_id(key))

        keys = request.query.getall("key", [])
        return await self._read(request, lambda _: reads.results(keys, result_of))

    async def issue_token(self, request: web.Request) -> web.Response:
        return _json(
            sign_in.issue(await _body(request), self._gate.admit(request), self._gate), 201
        )

    async def withdraw_tokens(self, request: web.Request) -> web.Response:
        body, caller = await _body(request), self._gate.admit(request)
        return _json(await sign_in.withdraw(body, caller, self._gate, self._gateway))

    async def session(self, request: web.Request) -> web.Response:
        return _json(sign_in.session_of(self._gate.admit(request)))

    async def _tell_the_board(self, body: bytes, error: ApiError | Refusal, grant: Grant) -> None:
        if isinstance(error, Refusal):
            error = ApiError(error.reason, error.detail)
        letters = await refused_letters(body, error.problem, grant, self._worker.now())
        with suppress(Unavailable):  # The caller is told in any case.
            await self._gateway.keep_refusals(letters)

    async def _read(self, request: web.Request, read: Read) -> web.Response:
        site = request.match_info["site"]
        if planner := self._worker.planner(site):
            response = _json(read(planner))
            # What was read may belong to a step that is still to commit. If that fails, its picks
            # are planned anew, and a picker who had been shown them would pick twice.
            if await self._gateway.committed(site):
                return response
        elif owner_url := self._worker.owner_url(site):
            return await self._relay.ask(owner_url, request)
        await self._gateway.site_for(site)
        raise Unavailable(self._worker.why_not_ready() or f"no worker has loaded {site} yet")


def _id(request: web.Request) -> str:
    """The query is for `.` and `..`, which clients resolve in a path however they are encoded."""
    return request.query.get("id") or request.match_info["id"]


async def _body(request: web.Request, limit: int = _MAX_TOKEN_REQUEST_BYTES) -> bytes:
    try:
        return await request.clone(client_max_size=limit).read()
    except web.HTTPRequestEntityTooLarge:
        detail = f"The request is larger than the limit of {limit:,} bytes."
        raise ApiError("too_large", detail) from None
    except (web.RequestPayloadError, ConnectionError):
        detail = "The body is cut off, or is not compressed as Content-Encoding says."
        raise ApiError("malformed", detail) from None


def _json(body: BaseModel, status: int = 200) -> web.Response:
    return web.json_response(text=body.model_dump_json(), status=status)
