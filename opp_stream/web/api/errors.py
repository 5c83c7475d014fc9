"""The API's errors. Each is answered as JSON, with a code for programs and a sentence."""

from aiohttp import web

from opp_stream.web.api.resources import Problem

_STATUSES = {
    "malformed": 400,
    "unauthorized": 401,
    "forbidden": 403,
    "api_off": 404,
    "not_found": 404,
    "unknown_site": 404,
    "method_not_allowed": 405,
    "too_large": 413,
    "invalid": 422,
    "unavailable": 503,
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}


class ApiError(Exception):
    def __init__(self, error: str, detail: str, index: int | None = None) -> None:
        super().__init__(detail)
        # A path or a header may hold bytes that are not text.
        detail = detail.encode(errors="replace").decode()
        self.problem = Problem(error=error, detail=detail, index=index)

    def response(self) -> web.Response:
        status = _STATUSES.get(self.problem.error, 422)
        text = self.problem.model_dump_json(exclude_none=True)
        return web.json_response(text=text, status=status, headers=_HEADERS.get(status))


def require(allowed: bool, action: str) -> None:
    if not allowed:
        raise ApiError("forbidden", f"The token does not allow its bearer to {action}.")
