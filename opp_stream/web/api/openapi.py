"""The API's OpenAPI description, built from the models that it reads and writes."""

from functools import cache
from importlib.metadata import version
from typing import Any, TypeAlias, get_args

from pydantic import BaseModel
from pydantic.json_schema import JsonSchemaMode

from opp_stream.decoding.json_schema import json_schema
from opp_stream.domain.inputs import Input
from opp_stream.domain.outputs import Outlook
from opp_stream.web.api import resources
from opp_stream.web.api.exact_schemas import exact
from opp_stream.web.api.submissions import MAX_BODY_BYTES, MAX_MESSAGES

Json: TypeAlias = dict[str, Any]

_SCHEMAS = "#/components/schemas/"
_PROBLEMS = {
    400: "The body is not JSON, or not an object or a list of objects.",
    401: "The token is missing, wrong, expired or withdrawn.",
    403: "The token does not allow this.",
    404: "No such site, order, picker or token.",
    413: f"A message, or the body, is too large. The body may have {MAX_BODY_BYTES:,} bytes.",
    422: "A field is missing, of the wrong type or out of range.",
    503: "The broker is away, or no worker has loaded the site. Send the same call again.",
}
_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "Any text that is new for each call, and the same when the call is retried.",
    "schema": {"type": "string"},
}
_EXAMPLE_IDS = {"site": "demo", "order_id": "A-1001", "picker": "P1"}
_ID_IN_QUERY = {
    "name": "id",
    "in": "query",
    "description": "Takes the place of the id in the path. For the ids `.` and `..`.",
    "schema": {"type": "string"},
}

_KEYS_IN_QUERY = {
    "name": "key",
    "in": "query",
    "description": "The `idempotency_key` of a message that the caller sent. It may be repeated.",
    "schema": {"type": "array", "items": {"type": "string"}},
}


@cache
def description() -> Json:
    schemas = _Schemas()
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "opp-stream",
            "version": version("opp-stream"),
            "description": "Send orders and floor events to the planner, and read what it plans.",
        },
        "security": [{"bearer": []}],
        "paths": _writes(schemas) | _reads(schemas),
        "components": {
            "securitySchemes": {
                "bearer": {
                    "type": "http",
                    "scheme": "bearer",
                    "description": "OPP_API_TOKEN, or a token from /api/v1/tokens.",
                }
            },
            "schemas": schemas.by_name,
        },
    }


class _Schemas:
    """Collects the models that the operations refer to."""

    def __init__(self) -> None:
        self.by_name: Json = {}

    def reference(self, model: type[BaseModel], mode: JsonSchemaMode) -> Json:
        schema = _relinked(json_schema(model, mode))
        schema.pop("$schema", None)
        if model in get_args(Input):
            schema = exact(model.__name__, schema)
        self.by_name |= schema.pop("$defs", {}) | {model.__name__: schema}
        return {"$ref": _SCHEMAS + model.__name__}

    def any_of(self, union: Any) -> Json:
        return {"anyOf": [self.reference(model, "validation") for model in get_args(union)]}

    def responses(self, status: int, model: type[BaseModel], *problems: int) -> Json:
        answers = {status: (model, model.__doc__)}
        answers |= {each: (resources.Problem, _PROBLEMS[each]) for each in sorted([401, *problems])}
        return {
            str(each): {"description": text} | _content(self.reference(body, "serialization"))
            for each, (body, text) in answers.items()
        }


def _writes(schemas: _Schemas) -> Json:
    schemas.by_name["Message"] = schemas.any_of(Input)
    message = {"$ref": _SCHEMAS + "Message"}
    messages = {"anyOf": [message, {"type": "array", "items": message, "maxItems": MAX_MESSAGES}]}
    token_request = schemas.any_of(get_args(resources.TokenRequest)[0])
    withdrawal = schemas.any_of(resources.OneToken | resources.Holder)
    return {
        "/api/v1/messages": {
            "post": {
                "operationId": "sendMessages",
                "summary": "Send an input message, or a list of them",
                "description": (
                    "The schemas give each message's plain form. The envelopes and looser "
                    "spellings that the input topics take are taken here too. "
                    "If one message of a list is bad, none is stored."
                ),
                "parameters": [_IDEMPOTENCY_KEY],
                "requestBody": {"required": True} | _content(messages),
                "responses": schemas.responses(202, resources.Receipt, *_PROBLEMS),
            }
        },
        "/api/v1/tokens": {
            "post": {
                "operationId": "issueToken",
                "summary": "Issue a narrow token for a handheld, the depot or a supervisor",
                "requestBody": {"required": True} | _content(token_request),
                "responses": schemas.responses(201, resources.IssuedToken, 400, 403, 413, 422, 503),
            }
        },
        "/api/v1/withdrawals": {
            "post": {
                "operationId": "withdrawTokens",
                "summary": "End one token, or all that were issued so far for one holder",
                "requestBody": {"required": True} | _content(withdrawal),
                "responses": schemas.responses(200, resources.Withdrawal, *_PROBLEMS),
            }
        },
    }


def _reads(schemas: _Schemas) -> Json:
    def of_site(name: str, summary: str, model: type[BaseModel], *more: Json) -> Json:
        parameters = [_in_path("site"), *more]
        operation = {"operationId": name, "summary": summary, "parameters": parameters}
        return {"get": operation | {"responses": schemas.responses(200, model, 403, 404, 503)}}

    return {
        "/api/v1/sites/{site}/orders/{order_id}": of_site(
            "getOrder",
            "Read an order's status and picks",
            resources.OrderDetails,
            _in_path("order_id"),
            _ID_IN_QUERY,
        ),
        "/api/v1/sites/{site}/pickers/{picker}/picks": of_site(
            "getPicks",
            "Read a picker's open picks",
            resources.PickerList,
            _in_path("picker"),
            _ID_IN_QUERY,
        ),
        "/api/v1/sites/{site}/releases": of_site(
            "getReleases", "Read which containers the depot launches next", resources.DepotList
        ),
        "/api/v1/sites/{site}/outlook": of_site(
            "getOutlook", "Read which due times will be met, and the work left by buffer", Outlook
        ),
        "/api/v1/sites/{site}/results": of_site(
            "getResults",
            "Read whether the planner took the caller's messages",
            resources.MessageResults,
            _KEYS_IN_QUERY,
        ),
        "/api/v1/session": {
            "get": {
                "operationId": "getSession",
                "summary": "Read what the token stands for",
                "responses": schemas.responses(200, resources.Session, 503),
            }
        },
    }


def _in_path(name: str) -> Json:
    schema = {"type": "string", "minLength": 1, "examples": [_EXAMPLE_IDS[name]]}
    text = "Percent-encoded as UTF-8."
    return {"name": name, "in": "path", "required": True, "description": text, "schema": schema}


def _content(schema: Json) -> Json:
    return {"content": {"application/json": {"schema": schema}}}


def _relinked(schema: Any) -> Any:
    """A schema whose references point into the description's components."""
    if isinstance(schema, dict):
        return {key: _relinked(value) for key, value in schema.items()}
    if isinstance(schema, list):
        return [_relinked(value) for value in schema]
    return schema.replace("#/$defs/", _SCHEMAS) if isinstance(schema, str) else schema
