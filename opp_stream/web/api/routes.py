"""The API's routes. Writes go to Kafka; reads come from the memory of the site's owner."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from pydantic import BaseModel

from opp_stream.domain.inputs import Refusal
from opp_stream.monitor.worker import PlannerViews, Worker
from opp_stream.web.access import Grant, Tokens
from opp_stream.web.api import reads
from opp_stream.web.api.batching import BatchingSender
from opp_stream.web.api.errors import ApiError
from opp_stream.web.api.openapi import description
from opp_stream.web.api.relay import Relay
from opp_stream.web.api.resources import Receipt
from opp_stream.web.api.sign_in import issue, read_token_request, session_of
from opp_stream.web.api.submissions import MAX_BODY_BYTES, read_submission
from opp_stream.web.gateway import Gateway, Result, Unavailable

PREFIX = "/api/v1"

Read: TypeAlias = Callable[[PlannerViews], BaseModel]

# aiohttp's own pattern takes no braces, and some proxies turn %2F back into a slash.
_ID = r"{id:[\s\S]+}"


def add_api(app: web.Application, worker: Worker, gateway: Gateway, api_token: str) -> None:
    tokens, relay = Tokens(api_token), Relay()
    api = _Api(worker, gateway, tokens, relay)
    app.add_routes(
        [
            web.get(f"{PREFIX}/openapi.json", api.describe),
            web.post(f"{PREFIX}/messages", api.submit),
            web.get(f"{PREFIX}/sites/{{site}}/orders/{_ID}", api.order),
            web.get(f"{PREFIX}/sites/{{site}}/pickers/{_ID}/picks", api.picks),
            web.get(f"{PREFIX}/sites/{{site}}/releases", api.releases),
            web.get(f"{PREFIX}/sites/{{site}}/results", api.results),
            web.post(f"{PREFIX}/tokens", api.issue_token),
            web.get(f"{PREFIX}/session", api.session),
        ]
    )
    app.middlewares.append(_guard(tokens))
    app.cleanup_ctx.append(relay.running)


@web.middleware
async def api_off(request: web.Request, handler: Handler) -> web.StreamResponse:
    if not _is_for_api(request):
        return await handler(request)
    return ApiError("api_off", "The HTTP API is off. Set OPP_API_TOKEN to turn it on.").response()


def _is_for_api(request: web.Request) -> bool:
    return request.path.startswith(f"{PREFIX}/")


def _guard(tokens: Tokens) -> Middleware:
    """Checks the token before anything else is read, and answers every error as JSON."""

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if not _is_for_api(request):
            return await handler(request)
        try:
            _authenticate(request, tokens)
            return await handler(request)
        except ApiError as error:
            return error.response()
        except Refusal as refusal:
            return ApiError(refusal.reason, refusal.detail).response()
        except Unavailable as cause:
            return ApiError("unavailable", f"Try again: {cause}.").response()
        except web.HTTPNotFound:
            return ApiError("not_found", f"No such path; see {PREFIX}/openapi.json.").response()
        except web.HTTPMethodNotAllowed as error:
            allowed = error.headers["Allow"]
            response = ApiError("method_not_allowed", f"This path takes {allowed}.").response()
            response.headers["Allow"] = allowed
            return response

    return guard


def _authenticate(request: web.Request, tokens: Tokens) -> Grant:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        raise ApiError("unauthorized", "Send the header `Authorization: Bearer <token>`.")
    if grant := tokens.check(token.strip()):
        return grant
    raise ApiError("unauthorized", "The token is wrong, or has expired.")


class _Api:
    def __init__(self, worker: Worker, gateway: Gateway, tokens: Tokens, relay: Relay) -> None:
        self._worker = worker
        self._gateway = gateway
        self._sender = BatchingSender(gateway)
        self._tokens = tokens
        self._relay = relay

    async def describe(self, _: web.Request) -> web.Response:
        return web.json_response(description())

    async def submit(self, request: web.Request) -> web.Response:
        body, grant = await _body(request), self._grant(request)
        messages = await read_submission(
            body, request.headers, grant, self._gateway, self._worker.sites
        )
        if messages:
            await self._sender.send(messages)
        return _json(Receipt(accepted=len(messages)), 202)

    async def order(self, request: web.Request) -> web.Response:
        site = request.match_info["site"]
        _require(self._grant(request).oversees(site), "read the orders of this site")
        return await self._read(request, partial(reads.order, order_id=_id(request)))

    async def picks(self, request: web.Request) -> web.Response:
        picker, site = _id(request), request.match_info["site"]
        _require(self._grant(request).may_read_picks(site, picker), "read this picker's list")
        return await self._read(request, partial(reads.picks, self._worker, site, picker=picker))

    async def releases(self, request: web.Request) -> web.Response:
        site = request.match_info["site"]
        _require(self._grant(request).may_read_releases(site), "read the releases of this site")
        return await self._read(request, partial(reads.releases, self._worker, site))

    async def results(self, request: web.Request) -> web.Response:
        site, grant = request.match_info["site"], self._grant(request)
        _require(grant.covers(site), "read the results of this site")

        def result_of(key: str) -> Result | None:
            return self._gateway.result(site, grant.result_id(key))

        keys = request.query.getall("key", [])
        return await self._read(request, lambda _: reads.results(keys, result_of))

    async def issue_token(self, request: web.Request) -> web.Response:
        wanted = read_token_request(await _body(request))
        allowed = self._grant(request).may_issue(wanted.role, wanted.site)
        _require(allowed, f"issue this {wanted.role}'s token")
        return _json(issue(wanted, self._tokens), 201)

    async def session(self, request: web.Request) -> web.Response:
        return _json(session_of(self._grant(request)))

    def _grant(self, request: web.Request) -> Grant:
        return _authenticate(request, self._tokens)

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


async def _body(request: web.Request) -> bytes:
    try:
        return await request.clone(client_max_size=MAX_BODY_BYTES).read()
    except web.HTTPRequestEntityTooLarge:
        detail = f"The request is larger than the limit of {MAX_BODY_BYTES:,} bytes."
        raise ApiError("too_large", detail) from None
    except (web.RequestPayloadError, ConnectionError):
        detail = "The body is cut off, or is not compressed as Content-Encoding says."
        raise ApiError("malformed", detail) from None


def _require(allowed: bool, action: str) -> None:
    if not allowed:
        raise ApiError("forbidden", f"The token does not allow its bearer to {action}.")


def _json(body: BaseModel, status: int = 200) -> web.Response:
    return web.json_response(text=body.model_dump_json(), status=status)
