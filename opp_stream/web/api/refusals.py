"""What the board is told of a call that was refused, so that none of its orders goes unseen."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from opp_stream.decoding.dead_letters import MAX_DETAIL_LENGTH
from opp_stream.decoding.messages import read_ids
from opp_stream.decoding.records import unpack
from opp_stream.domain.ticks import Ticks
from opp_stream.web.access import Grant
from opp_stream.web.api.errors import ApiError
from opp_stream.web.api.json_list import list_items
from opp_stream.web.api.resources import Problem
from opp_stream.web.api.submissions import MAX_MESSAGES
from opp_stream.web.gateway import DeadLetter

_SOURCE = "the HTTP API"


async def refused_letters(
    body: bytes, problem: Problem, grant: Grant, now: Ticks
) -> list[DeadLetter]:
    """One for each order that the call names, and one for a bad message that names none."""
    detail = problem.detail[:MAX_DETAIL_LENGTH]
    own_cause = problem.error, detail
    others_cause = "list_refused", f"It was sent in one list with a bad message. {detail}"
    letters = []
    for index, value in islice(_readable_values(body), MAX_MESSAGES):
        site, order_id = read_ids(value)
        cause = own_cause if problem.index in (None, index) else others_cause
        if order_id is not None or problem.index == index:
            letters.append(DeadLetter(now, grant.site or site, order_id, *cause, _SOURCE))
        await asyncio.sleep(0)  # The planner shares this event loop.
    return letters or [DeadLetter(now, grant.site, None, *own_cause, _SOURCE)]


def _readable_values(body: bytes) -> Iterator[tuple[int, bytes]]:
    """Each message with its item's index, as far as the list can be read."""
    with suppress(ApiError):
        for index, item in enumerate(islice(list_items(body) or [body], MAX_MESSAGES)):
            for value in unpack(item):
                yield index, value
