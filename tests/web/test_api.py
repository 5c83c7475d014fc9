import gzip
import json
from contextlib import AsyncExitStack
from urllib.parse import quote

import pytest
from aiohttp.test_utils import TestClient, TestServer
from yarl import URL

from opp_stream.decoding.messages import MAX_MESSAGE_BYTES
from opp_stream.domain.inputs import Cancel, ContainerSeen, PickConfirmed
from opp_stream.web.api.openapi import description
from opp_stream.web.api.submissions import MAX_BODY_BYTES, MAX_MESSAGES
from tests.monitor.samples import small_site
from tests.monitor.shift import order
from tests.web.rig import TOKENS, Floor, bearer

ORDER = {"order_id": "A", "lines": [{"sku": "S000", "quantity": 2}]}
BREAK = {"type": "picker_status", "picker": "P1", "available": False}
CALLS = [
    (method, path.format(site="demo", order_id="A", picker="P1"))
    for path, methods in description()["paths"].items()
    for method in methods
]


@pytest.fixture
def floor():
    return Floor(small_site())


@pytest.fixture
async def connect():
    async with AsyncExitStack() as stack:
        yield lambda app: stack.enter_async_context(TestClient(TestServer(app)))


@pytest.fixture
async def client(connect, floor):
    return await connect(floor.app())


async def post(client, body, headers=None, path="messages"):
    data = body if isinstance(body, bytes) else json.dumps(body).encode()
    response = await client.post(f"/api/v1/{path}", data=data, headers=bearer() | (headers or {}))
    return response.status, await response.json()


async def get(client, *segments, headers=None, query=""):
    path = "/".join(quote(segment, safe="") for segment in segments)
    url = URL(f"/api/v1/{path}{query}", encoded=True)
    response = await client.get(url, headers=headers or bearer())
    return response.status, await response.json()


@pytest.mark.parametrize("api_token", [None, ""])
async def test_the_api_is_off_without_a_token(connect, floor, api_token):
    client = await connect(floor.app(api_token))
    status, problem = await post(client, ORDER, bearer(""))
    assert (status, floor.stored) == (404, [])
    assert "OPP_API_TOKEN" in problem["detail"]


@pytest.mark.parametrize("header", [None, "Bearer", "Bearer wrong", "Basic YTpi"])
async def test_every_call_needs_the_token(client, header):
    headers = {"Authorization": header} if header else {}
    for method, path in [*CALLS, ("get", "/api/v1/openapi.json"), ("get", "/api/v1/nothing")]:
        response = await client.request(method, path, headers=headers)
        assert (response.status, response.headers["WWW-Authenticate"]) == (401, "Bearer"), path


async def test_the_pages_and_metrics_need_none(client):
    for path in ("/", "/board/data", "/metrics", "/healthz", "/readyz"):
        assert (await client.get(path)).status == 200


async def test_the_description_has_every_route(client):
    routes = {r.resource.canonical for r in client.app.router.routes()}
    described = {
        p.replace("{order_id}", "{id}").replace("{picker}", "{id}") for p in description()["paths"]
    }
    assert {r for r in routes if r.startswith("/api/")} == described | {"/api/v1/openapi.json"}


async def test_a_list_is_stored_in_order_each_on_its_topic(client, floor):
    messages = [ORDER, BREAK, {"type": "cancel", "order_id": "A"}]
    assert await post(client, messages) == (202, {"accepted": 3})
    assert floor.sent == messages
    assert [record.from_floor for record in floor.stored] == [False, True, False]


@pytest.mark.parametrize(
    ("body", "headers"),
    [
        (json.dumps([ORDER]).encode("utf-16"), {}),
        (json.dumps([ORDER]).encode("utf-8-sig"), {"Content-Type": "text/plain"}),
        (gzip.compress(json.dumps(ORDER).encode(), mtime=0), {"Content-Encoding": "gzip"}),
        ({"specversion": "1.0", "type": "order.created", "data": ORDER}, {}),
        ({"op": "c", "before": None, "after": ORDER, "source": {"table": "orders"}}, {}),
    ],
)
async def test_an_order_is_taken_as_tools_write_it(client, floor, body, headers):
    assert await post(client, body, headers) == (202, {"accepted": 1})
    assert floor.planner("demo").find("A")


async def test_a_binary_cloud_event_that_cancels_is_not_picked(client, floor):
    await post(client, ORDER)
    await post(client, ORDER, {"ce-type": "com.shop.order.cancelled"})
    assert floor.planner("demo").find("A").status.state == "cancelled"


BAD_BODIES = {
    "empty": (b"", 400, "is empty"),
    "cut off": (b'{"order_id": ', 400, "not JSON"),
    "list cut off": (b'[{"order_id": "A"},', 400, "not JSON"),
    "not text": (b"[\xff]", 400, "not JSON"),
    "deep": (b"[" * 5000, 400, "not JSON"),
    "number": (b"7", 400, "must be a JSON object"),
    "null in a list": ([ORDER, None], 400, "Message 2 of 2"),
    "no lines": ({"order_id": "A"}, 422, "lines"),
    "lines": ({"order_id": "A", "lines": "S000"}, 422, "lines: it must be a list"),
    "buffers": ({"type": "picker_defined", "picker": "P", "buffers": 5}, 422, "must be a list"),
    "type": ({"type": "teleport"}, 422, "teleport"),
    "misspelled floor event": ({"type": "pick_confirm"}, 422, "pick_confirmed"),
    "quantity": ({"type": "pick_confirmed", "instruction_id": "I", "quantity": -1}, 422, "-1"),
    "site": (ORDER | {"site": "dc9"}, 404, "dc9"),
    "large message": (ORDER | {"note": "x" * MAX_MESSAGE_BYTES}, 413, "1,048,576"),
    "large body": (b" " * (MAX_BODY_BYTES + 1), 413, "8,388,608"),
    "millions, and then no JSON": (b"[" + b"{}," * 2_700_000 + b"?", 413, "10,000"),
    "millions in one item": (b"[[" + b"{}," * 2_700_000 + b"{}]]", 413, "1,048,576"),
    "long text in a list": (b'["' + b"x" * 2**21 + b'"]', 413, "1,048,576"),
    "early fault in a long list": (b'[{"a": ?}' + b" " * 2**21 + b"]", 400, "character 8"),
    "text after a list": (b"[{}] x", 400, "not JSON"),
    "long list": ([{}] * (MAX_MESSAGES + 1), 413, "10,000"),
}


@pytest.mark.filterwarnings("ignore:Sending a large body")
@pytest.mark.parametrize("case", BAD_BODIES)
async def test_a_bad_body_is_refused_with_the_cause(client, floor, case):
    body, expected, cause = BAD_BODIES[case]
    status, problem = await post(client, body)
    assert (status, floor.stored) == (expected, [])
    assert cause in problem["detail"]


async def test_one_bad_message_refuses_its_whole_list(client, floor):
    status, problem = await post(client, [ORDER, BREAK, {"type": "cancel"}])
    assert (status, problem["index"], floor.stored) == (422, 2, [])


async def test_a_broker_that_is_away_is_a_reason_to_retry(client, floor):
    floor.away = "Kafka takes nothing"
    response = await client.post("/api/v1/messages", json=ORDER, headers=bearer())
    assert (response.status, response.headers["Retry-After"]) == (503, "1")
    assert "Kafka takes nothing" in (await response.json())["detail"]


async def test_a_late_retry_of_a_count_does_not_undo_a_pick(client, floor):
    count = {"type": "stock_changed", "location": "L0", "quantity": 40}
    await post(client, [count, ORDER], {"Idempotency-Key": "one"})
    floor.wait(30)
    [pick] = floor.planner("demo").find("A").instructions
    floor.send(PickConfirmed(instruction_id=pick.instruction_id, quantity=2), then_wait=5)
    await post(client, [count, ORDER], {"Idempotency-Key": "one"})
    assert (floor.planner("demo").stock(), floor.letters) == ({("L0", "S000"): 38}, [])
    await post(client, count, {"Idempotency-Key": "two"})
    assert floor.planner("demo").stock() == {("L0", "S000"): 40}


async def test_equal_messages_in_one_list_are_no_retries(client):
    await post(client, [BREAK, BREAK | {"available": True}, BREAK], {"Idempotency-Key": "one"})
    _, found = await get(client, "sites", "demo", "pickers", "P1", "picks")
    assert found["available"] is False


@pytest.mark.parametrize(
    "order_id",
    [
        "a/b",
        "/",
        "a/picks",
        "50%",
        "%2F",
        "a?b#c",
        "{x}",
        "a b+c",
        "注文📦",
        "a\nb",
        "a\\b;c",
        "../x",
    ],
)
async def test_an_order_is_read_by_any_id(client, floor, order_id):
    floor.send(order(order_id, "S000", "S002"), then_wait=5)
    status, found = await get(client, "sites", "demo", "orders", order_id)
    assert (status, found["status"]["order_id"]) == (200, order_id)
    published = {m.instruction_id: m for m in floor.messages if m.type == "pick"}.values()
    assert found["picks"] == [pick.model_dump(mode="json") for pick in published]
    assert len(found["picks"]) == 2


@pytest.mark.parametrize("dots", [".", ".."])
async def test_an_id_of_dots_is_read_from_the_path_or_the_query(client, floor, dots):
    floor.send(order(dots, "S000"))
    _, found = await get(client, "sites", "demo", "orders", "-", query=f"?id={dots}")
    assert found["status"]["order_id"] == dots


@pytest.mark.parametrize(
    "path", ["demo/orders/B", "demo/pickers/P9/picks", "dc9/orders/A", "dc9/releases", "demo"]
)
async def test_what_is_not_there_is_not_found(client, path):
    assert (await get(client, "sites", *path.split("/")))[0] == 404


async def test_a_pickers_list_has_the_open_picks_in_order_and_the_others_apart(client, floor):
    floor.send(*(order(name, "S000") for name in "ABCD"), order("E", "S002"), then_wait=15)
    _, before = await get(client, "sites", "demo", "pickers", "P1", "picks")
    first, second, *rest = before["picks"]
    assert first["start_at"] < second["start_at"]
    confirmation = PickConfirmed(instruction_id=first["instruction_id"], quantity=1)
    floor.send(confirmation, Cancel(order_id=second["order_id"]))
    _, after = await get(client, "sites", "demo", "pickers", "P1", "picks")
    orders = {name: [p["order_id"] for p in after[name]] for name in ("picks", "done", "withdrawn")}
    assert (orders["done"], orders["withdrawn"]) == ([first["order_id"]], [second["order_id"]])
    assert {pick["order_id"] for pick in rest} <= set(orders["picks"])
    assert {first["order_id"], second["order_id"], "E"}.isdisjoint(orders["picks"])


async def test_the_depots_list_drops_a_container_once_it_is_scanned(client, floor):
    floor.send(order("A", "S000"), order("B", "S002"), then_wait=5)
    _, before = await get(client, "sites", "demo", "releases")
    first, second = before["releases"]
    floor.send(ContainerSeen(at="depot", container_id=first["container_id"], tote_id="T1"))
    _, after = await get(client, "sites", "demo", "releases")
    assert [each["container_id"] for each in after["releases"]] == [second["container_id"]]


async def test_picks_that_fail_to_commit_are_never_shown(client, floor):
    floor.send(order("A", "S000"), then_wait=5)
    floor.commits = False
    assert (await get(client, "sites", "demo", "pickers", "P1", "picks"))[0] == 503


@pytest.fixture
def other():
    """A worker that has not got the site."""
    other = Floor(small_site())
    other.planners.clear()
    return other


async def test_any_worker_answers_for_the_owner(connect, client, floor, other):
    floor.send(order("a/b%2F?", "S000"), then_wait=5)
    other.owners["demo"] = str(client.make_url("/"))
    relaying = await connect(other.app())
    for path in (["orders", "a/b%2F?"], ["orders", "B"], ["pickers", "P1", "picks"]):
        assert await get(relaying, "sites", "demo", *path) == await get(
            client, "sites", "demo", *path
        )


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("no owner", "no worker has loaded"),
        ("owner stopped", "does not answer"),
        ("itself", "OPP_ADVERTISED_URL"),
        ("other token", "another OPP_API_TOKEN"),
        ("no token", "another OPP_API_TOKEN"),
    ],
)
async def test_an_owner_that_cannot_answer_is_a_reason_to_retry(
    connect, floor, other, fault, cause
):
    relaying = await connect(other.app())
    owner = await connect(floor.app(None if fault == "no token" else "another"))
    if fault != "no owner":
        other.owners["demo"] = str((relaying if fault == "itself" else owner).make_url("/"))
    if fault == "owner stopped":
        await owner.close()
    status, problem = await get(relaying, "sites", "demo", "releases")
    assert status == 503
    assert cause in problem["detail"]


MESSAGES = {
    "order": ORDER,
    "cancel": {"type": "cancel", "order_id": "A"},
    "cancelled order": ORDER | {"status": "cancelled"},
    "rush": {"type": "rush", "order_id": "A"},
    "start": {"type": "pick_started", "instruction_id": "I"},
    "confirm": {"type": "pick_confirmed", "instruction_id": "I", "quantity": 1},
    "scan": {"type": "container_seen", "at": "depot", "container_id": "C"},
    "clear": {"type": "container_cleared", "container_id": "C"},
    "own break": BREAK,
    "other's break": BREAK | {"picker": "P2"},
    "move": BREAK | {"buffers": ["B2"]},
    "count": {"type": "stock_changed", "location": "L0", "quantity": 0},
    "belt": {"type": "conveyor_status", "running": False},
    "location": {"type": "location_defined", "location": "L0", "retired": True},
    "picker": {"type": "picker_defined", "picker": "P1", "buffers": ["B2"]},
}
READS = {
    "order": "orders/A",
    "P1": "pickers/P1/picks",
    "P2": "pickers/P2/picks",
    "depot": "releases",
}


@pytest.mark.parametrize(
    ("grant", "sends", "reads"),
    [
        (("picker", "demo", "P1"), {"start", "confirm", "scan", "own break"}, {"P1"}),
        (("depot", "demo"), {"scan"}, {"depot"}),
        (("supervisor", "demo"), set(MESSAGES) - {"order"}, set(READS)),
        (("picker", "dc2", "P1"), set(), set()),
        (("depot", "dc2"), set(), set()),
        (("supervisor", "dc2"), set(), set()),
    ],
)
async def test_a_narrow_token_does_its_own_job_only(client, floor, grant, sends, reads):
    floor.send(order("A", "S000"))
    headers = bearer(TOKENS.issue(*grant))
    for name, path in READS.items():
        status, _ = await get(client, "sites", "demo", *path.split("/"), headers=headers)
        assert status == (200 if name in reads else 403), name
    for name, message in MESSAGES.items():
        assert (await post(client, message, headers))[0] == (202 if name in sends else 403), name
    assert len(floor.stored) == len(sends)


async def test_a_handhelds_message_is_stored_as_it_was_checked(client, floor):
    event = {"specversion": "1.0", "type": "pick-started", "data": {"instruction_id": "I", "x": 1}}
    headers = bearer(TOKENS.issue("picker", "demo", "P1")) | {"Idempotency-Key": "k"}
    await post(client, event, headers)
    [stored] = floor.sent
    assert stored.pop("idempotency_key")
    assert stored == {"type": "pick_started", "site": "demo", "instruction_id": "I"}


async def test_an_issued_token_says_what_it_stands_for(client):
    wanted = {"role": "picker", "site": "demo", "picker": "j.smith"}
    status, issued = await post(client, wanted | {"hours": 8}, path="tokens")
    assert (status, issued["link"]) == (201, f"/picker#token={issued['token']}")
    _, session = await get(client, "session", headers=bearer(issued["token"]))
    assert session == wanted | {"expires_at": issued["expires_at"]}


@pytest.mark.parametrize(
    ("issuer", "wanted", "expected"),
    [
        (("supervisor", "demo"), {"role": "depot", "site": "demo"}, 201),
        (("supervisor", "demo"), {"role": "depot", "site": "dc2"}, 403),
        (("supervisor", None), {"role": "supervisor"}, 403),
        (("supervisor", None), {"role": "admin"}, 422),
        (("depot", "demo"), {"role": "depot", "site": "demo"}, 403),
        (("picker", "demo", "P1"), {"role": "picker", "site": "demo", "picker": "P1"}, 403),
    ],
)
async def test_no_token_issues_one_as_strong_as_itself(client, issuer, wanted, expected):
    assert (await post(client, wanted, bearer(TOKENS.issue(*issuer)), "tokens"))[0] == expected
