"""Withdrawing tokens, and a board that needs a login, over HTTP."""

import time

import pytest
from aiohttp.test_utils import TestClient, TestServer

from opp_stream.stream.settings import Settings, SettingsError
from opp_stream.web.access import sign_in_link
from tests.monitor.samples import small_site
from tests.web.rig import API_TOKEN, TOKENS, Floor, bearer

P1 = {"role": "picker", "site": "demo", "picker": "P1"}
# For P1 until 2100, as releases issued it when a token did not say when it was made.
EARLIER_TOKEN = (
    "WyJwaWNrZXIiLCJkZW1vIiwiUDEiLDQxMDI0NDQ4MDBd.tjBiOCMo11ijS2mSagjXPIl3nm5QWoAiRx0B0qimw_U"
)


@pytest.fixture
def floor():
    floor = Floor(small_site(), small_site(site="dc2"))
    floor.board_login = True
    return floor


@pytest.fixture
async def client(floor):
    async with TestClient(TestServer(floor.app())) as client:
        yield client


async def withdraw(client, body, token=API_TOKEN):
    return (await client.post("/api/v1/withdrawals", json=body, headers=bearer(token))).status


async def works(client, *tokens):
    answers = [await client.get("/api/v1/session", headers=bearer(token)) for token in tokens]
    return [answer.status == 200 for answer in answers]


async def test_one_token_is_withdrawn_alone_by_its_link(client):
    lost, spare = (TOKENS.issue("picker", "demo", "P1") for _ in range(2))
    assert await withdraw(client, {"token": sign_in_link("picker", lost)}) == 200
    assert await works(client, lost, spare, EARLIER_TOKEN) == [False, True, True]
    report = {"type": "picker_status", "picker": "P1", "available": False}
    assert (await client.post("/api/v1/messages", json=report, headers=bearer(lost))).status == 401


async def test_a_pickers_tokens_so_far_are_withdrawn_and_nobody_elses(client):
    others = [("picker", "demo", "P2"), ("picker", "dc2", "P1"), ("depot", "demo")]
    kept = [TOKENS.issue(*holder) for holder in others]
    lost = TOKENS.issue("picker", "demo", "P1")
    assert await withdraw(client, P1) == 200
    assert await works(client, lost, EARLIER_TOKEN, *kept) == [False, False, True, True, True]


async def test_a_new_token_works_though_the_withdrawing_workers_clock_was_ahead(client, floor):
    await withdraw(client, P1)
    floor.withdrawn = dict.fromkeys(floor.withdrawn, time.time() + 600)
    issued = await (await client.post("/api/v1/tokens", json=P1, headers=bearer())).json()
    assert await works(client, issued["token"]) == [True]
    await withdraw(client, P1)
    assert await works(client, issued["token"]) == [False]


@pytest.mark.parametrize(
    ("caller", "body", "expected"),
    [
        (("supervisor", "demo"), P1, 200),
        (("supervisor", "dc2"), P1, 403),
        (("supervisor", None), {"role": "supervisor"}, 403),
        (("picker", "demo", "P2"), P1, 403),
        (("picker", "demo", "P2"), {"token": EARLIER_TOKEN}, 403),
        (("supervisor", None), P1 | {"site": "dmeo"}, 404),
        (("supervisor", None), {"token": EARLIER_TOKEN[:-1]}, 404),
        (("supervisor", None), {"role": "picker", "site": "demo"}, 422),
    ],
)
async def test_a_withdrawal_needs_the_right_and_a_holder(client, caller, body, expected):
    assert await withdraw(client, body, TOKENS.issue(*caller)) == expected


async def test_with_a_login_only_the_sites_supervisor_reads_any_of_the_board(client):
    paths = [route.resource.canonical for route in client.app.router.routes()]
    holders = [("picker", "demo", "P1"), ("supervisor", "dc2"), ("supervisor", "demo")]
    callers = [{}, *(bearer(TOKENS.issue(*holder)) for holder in holders)]
    for path in {each for each in paths if each.startswith("/board/") and "static" not in each}:
        answers = [await client.get(f"{path}?site=demo", headers=each) for each in callers]
        assert [answer.status for answer in answers] == [401, 403, 403, 200], path
    for path in ("/", "/picker", "/metrics", "/readyz"):
        assert (await client.get(path)).status == 200


def test_a_login_needs_the_api_token():
    with pytest.raises(SettingsError, match="OPP_BOARD_LOGIN needs OPP_API_TOKEN"):
        Settings.load(board_login=True)
