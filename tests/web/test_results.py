"""A sender learns what became of its own messages."""

import pytest
from aiohttp.test_utils import TestClient, TestServer

from opp_stream.stream.stages import results
from tests.monitor.samples import small_site
from tests.web.rig import TOKENS, Floor, bearer

BREAK = {"type": "picker_status", "picker": "P1", "available": False, "idempotency_key": "a"}
UNKNOWN = {"type": "pick_started", "instruction_id": "I-none", "idempotency_key": "b"}
P1, P2 = (TOKENS.issue("picker", "demo", picker) for picker in ("P1", "P2"))


@pytest.fixture
def floor():
    return Floor(small_site())


@pytest.fixture
async def client(floor):
    async with TestClient(TestServer(floor.app())) as client:
        yield client


async def results_of(client, token):
    response = await client.get("/api/v1/sites/demo/results?key=a&key=b", headers=bearer(token))
    return list((await response.json())["results"].values())


async def test_a_message_is_pending_until_the_planner_has_taken_or_rejected_it(client, floor):
    floor.unread = []
    await client.post("/api/v1/messages", json=[BREAK, UNKNOWN], headers=bearer(P1))
    assert [each["state"] for each in await results_of(client, P1)] == ["pending", "pending"]
    floor.catch_up()
    taken, rejected = await results_of(client, P1)
    assert (taken["state"], rejected["state"]) == ("taken", "rejected")
    assert "I-none" in rejected["detail"]


async def test_another_senders_result_is_not_given_for_the_same_key(client):
    await client.post("/api/v1/messages", json=[BREAK, UNKNOWN], headers=bearer(P1))
    assert [each["state"] for each in await results_of(client, P2)] == ["pending", "pending"]


async def test_a_result_that_is_not_committed_is_not_given(client, floor):
    await client.post("/api/v1/messages", json=BREAK, headers=bearer(P1))
    floor.commits = False
    assert (await client.get("/api/v1/sites/demo/results?key=a", headers=bearer(P1))).status == 503


def test_the_oldest_results_are_deleted_from_the_state(monkeypatch):
    monkeypatch.setattr(results, "KEPT", 2)
    records = {"result/stale": b"[0, null, null]"}
    for name in "abc":
        records |= results.Results(records).add(name, None)
        records = {key: value for key, value in records.items() if value is not None}
    assert list(records) == ["result/b", "result/c"]
