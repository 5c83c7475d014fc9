"""From the body of a POST to the records for Kafka. One bad message refuses them all."""

import asyncio
import hashlib
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

from pydantic_core import to_json

from opp_stream.decoding.messages import (
    CLOUD_EVENT_HEADERS,
    FLOOR_KINDS,
    decode,
    decode_for_routing,
    kinds_for,
)
from opp_stream.decoding.records import unpack
from opp_stream.domain.inputs import Refusal
from opp_stream.domain.site import Site
from opp_stream.web.access import Grant
from opp_stream.web.api.errors import ApiError
from opp_stream.web.api.json_list import list_items
from opp_stream.web.gateway import Gateway, Outgoing

MAX_BODY_BYTES = 8 * 2**20
MAX_MESSAGES = 10_000


async def read_submission(
    body: bytes,
    http_headers: Mapping[str, str],
    grant: Grant,
    gateway: Gateway,
    described: Mapping[str, Site],
) -> list[Outgoing]:
    """Raises ApiError if any message is bad, or is not the bearer's to send."""
    listed = _items(body)
    sites: dict[str | None, str] = {}
    messages: list[Outgoing] = []
    for index, value in _values([body] if listed is None else listed):
        if len(messages) == MAX_MESSAGES:  # A change event may hold many.
            raise _too_many()
        headers = _record_headers(http_headers, len(messages))
        kinds = kinds_for(value, headers)
        try:
            message = decode_for_routing(value, headers, kinds)
            if message.site not in sites:
                sites[message.site] = await gateway.site_for(message.site)
            site = sites[message.site]
            if kinds is not FLOOR_KINDS and site in described:  # else its own worker reads it
                message = decode(value, headers, kinds, described[site])
        except Refusal as refusal:
            raise _refused(refusal.reason, refusal.detail, index, listed) from None
        if not grant.may_send(message, site):
            detail = f"This {grant.role}'s token may not send that {message.type} to {site}."
            raise _refused("forbidden", detail, index, listed)
        if grant.role != "admin":  # What was checked is stored, and nothing that came with it.
            value, headers = to_json(message.as_message() | {"site": site}), {}
        result_id = message.idempotency_key and grant.result_id(message.idempotency_key)
        messages.append(Outgoing(site, kinds is FLOOR_KINDS, value, headers, result_id))
        await asyncio.sleep(0)  # The planner shares this event loop.
    return messages


def _refused(error: str, detail: str, index: int, listed: list[bytes] | None) -> ApiError:
    if listed is None:
        return ApiError(error, detail)
    place = f"Message {index + 1} of {len(listed)}"
    return ApiError(error, f"{place}: {detail} None was stored.", index)


def _values(items: Iterable[bytes]) -> Iterator[tuple[int, bytes]]:
    """Each message with its item's index. A change-data-capture event may hold none or several."""
    for index, item in enumerate(items):
        for value in unpack(item):
            yield index, value


def _items(body: bytes) -> list[bytes] | None:
    """Each message of a JSON array; None if the body is not an array."""
    if (items := list_items(body)) is None:
        return None
    if len(listed := list(islice(items, MAX_MESSAGES + 1))) > MAX_MESSAGES:
        raise _too_many()
    return listed


def _too_many() -> ApiError:
    return ApiError("too_large", f"The call has more than the limit of {MAX_MESSAGES:,} messages.")


def _record_headers(http_headers: Mapping[str, str], index: int) -> dict[str, str]:
    """A binary CloudEvent's attributes and the idempotency key, as Kafka headers."""
    headers = {
        name: value.encode(errors="replace").decode()
        for name in CLOUD_EVENT_HEADERS
        if (value := http_headers.get(name.replace("_", "-")))
    }
    if key := http_headers.get("Idempotency-Key"):
        # With the index, two equal messages of one list are not taken for a repeat.
        digest = hashlib.sha256(key.encode(errors="surrogateescape")).hexdigest()
        headers["idempotency_key"] = f"{digest[:32]}-{index}"
    return headers
