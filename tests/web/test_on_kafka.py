"""The API of real workers, on a real broker."""

import json
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import quote

import pytest

from opp_stream.stream.kafka.clients import Reader
from tests.kafka.client import Client
from tests.kafka.worker import PATIENCE_SECONDS, wait_until
from tests.stream.shop import make_site, save
from tests.web.rig import API_TOKEN, TOKENS, bearer

ORDER_ID = "2026/7 100%?#Łódź"
ORDER = {"order_id": ORDER_ID, "lines": [{"sku": "nut", "quantity": 3}]}
SITE = make_site(feedback="confirm", pickers=[{"id": "j.smith", "buffers": ["B1", "B2"]}])
ORDER_PATH = f"sites/dc1/orders/{quote(ORDER_ID, safe='')}"


def call(worker, path, body=None, token=API_TOKEN):
    address = worker.url.removeprefix("http://")
    method, data = ("GET", None) if body is None else ("POST", json.dumps(body))
    with closing(HTTPConnection(address, timeout=PATIENCE_SECONDS)) as connection:
        connection.request(method, f"/api/v1/{path}", data, bearer(token))
        response = connection.getresponse()
        return response.status, json.load(response)


def read(worker, path, condition, token=API_TOKEN):
    def answer():
        status, body = call(worker, path, token=token)
        return status == 200 and condition(body) and body

    return wait_until(answer, explain=lambda: f"{call(worker, path)}\n{worker.log}")


def store(worker, message, token=API_TOKEN):
    wait_until(lambda: call(worker, "messages", message, token)[0] == 202)


def test_an_order_is_sent_picked_and_read_through_a_worker_that_does_not_own_its_site(
    settings, start_worker, tmp_path
):
    owner = start_worker(save(SITE, tmp_path), api_token=API_TOKEN, partitions=1)
    other = start_worker(save(make_site("dc2"), tmp_path), api_token=API_TOKEN, partitions=1)
    with Client(settings.model_copy(update={"partitions": 1}), [SITE]) as client:
        owner.wait_ready()
        other.wait_ready()
        for _ in range(2):
            store(other, ORDER | {"site": "dc1"})
        wanted = {"role": "picker", "site": "dc1", "picker": "j.smith"}
        handheld = call(owner, "tokens", wanted)[1]["token"]
        path = "sites/dc1/pickers/j.smith/picks"
        [pick] = read(other, path, lambda answer: answer["picks"], handheld)["picks"]

        confirmation = {"type": "pick_confirmed", "site": "dc1", "quantity": 3}
        store(other, confirmation | {"instruction_id": pick["instruction_id"]}, handheld)
        found = read(other, ORDER_PATH, lambda answer: answer["status"]["state"] == "completed")
        assert [each["picked_quantity"] for each in found["picks"]] == [3]
        client.catch_up()
        assert found["status"] == client.messages("order_status")[-1]
        assert {each["instruction_id"] for each in client.messages("pick")} == {
            pick["instruction_id"]
        }

        for site in (None, "dc3", "a/b", "x" * 200):
            assert call(other, "messages", ORDER | {"site": site})[0] == 404
        store(other, confirmation | {"instruction_id": "I-none"})
        wait_until(lambda: "I-none" in owner.get("/board/data")[1])
        assert len(client.wait_for("rejected")) == 1
    assert API_TOKEN not in owner.log + other.log


@pytest.mark.long
def test_while_the_broker_is_away_the_answer_is_503_and_a_retry_then_counts_once(
    apache_kafka, start_worker, tmp_path
):
    worker = start_worker(save(SITE, tmp_path), api_token=API_TOKEN, partitions=1).wait_ready()
    store(worker, {"type": "conveyor_status", "running": True})
    apache_kafka.kill()
    try:
        status, problem = call(worker, "messages", ORDER)
    finally:
        apache_kafka.start()
    assert (status, problem["error"]) == (503, "unavailable")
    store(worker, ORDER)
    found = read(worker, ORDER_PATH, lambda answer: answer["picks"])
    assert [each["quantity"] for each in found["picks"]] == [3]


@pytest.mark.long
def test_a_result_is_read_on_any_worker_though_the_sites_was_down_when_it_was_sent(
    start_worker, tmp_path
):
    def start(site):
        return start_worker(save(site, tmp_path), api_token=API_TOKEN, partitions=1)

    def states(answer):
        return [each["state"] for each in answer["results"].values()]

    path = "sites/dc1/results?key=before&key=meanwhile"
    stop = {"type": "conveyor_status", "running": False, "idempotency_key": "before"}
    wrong = {"type": "pick_started", "instruction_id": "I-none", "idempotency_key": "meanwhile"}
    owner, other = start(SITE), start(make_site("dc2"))
    owner.wait_ready()
    store(other.wait_ready(), stop | {"site": "dc1"})
    read(other, path, lambda answer: states(answer) == ["taken", "pending"])
    owner.kill()
    store(other, wrong | {"site": "dc1"})
    start(SITE)
    found = read(other, path, lambda answer: states(answer) == ["taken", "rejected"])
    assert "I-none" in found["results"]["meanwhile"]["detail"]


def test_a_list_that_mixes_orders_and_floor_events_takes_effect_in_its_order(
    settings, start_worker, tmp_path
):
    site, messages = make_site(), []
    for n in range(8):
        place = {"location": f"N{n}", "sku": f"new{n}", "buffer": "B1", "quantity": 1}
        order = {"order_id": f"A{n}", "lines": [{"sku": f"new{n}", "quantity": 1}]}
        rush = {"type": "rush", "order_id": f"A{n}"}
        messages += [{"type": "location_defined", **place}, order, rush]
    with Client(settings, [site]) as client:
        worker = start_worker(save(site, tmp_path), api_token=API_TOKEN).wait_ready()
        assert call(worker, "messages", messages) == (202, {"accepted": 24})
        client.wait_for("order_status", 8, revision=1)
        assert client.call(routed_messages(settings, "dc1", 24)) == messages
        assert client.messages("rejected") == []


async def routed_messages(settings, site, count):
    async with Reader(settings, settings.topics.site_events(site)) as reader:
        return [json.loads((await reader.getone()).value) for _ in range(count)]


def test_withdrawals_refused_orders_and_waves_outlast_a_restart(start_worker, tmp_path):
    def start():
        return start_worker(save(SITE, tmp_path), api_token=API_TOKEN, partitions=1)

    def status_on(worker, token):
        return call(worker, "session", token=token)[0]

    def waves_on(worker):
        picture = json.loads(worker.get("/board/data")[1])["picture"]
        return picture and picture["waves"]

    holder = {"role": "picker", "site": "dc1", "picker": "j.smith"}
    lost = TOKENS.issue(*holder.values())
    first, second = start(), start()
    for worker in (first, second):
        worker.wait_ready()
    wait_until(lambda: status_on(first, lost) == status_on(second, lost) == 200)
    assert call(first, "withdrawals", holder)[0] == 200
    assert status_on(first, lost) == 401
    wait_until(lambda: status_on(second, lost) == 401)
    new = call(second, "tokens", holder)[1]["token"]
    assert call(second, "messages", [ORDER, {"order_id": "no-lines"}])[0] == 422
    store(first, ORDER | {"order_id": "planned"})
    read(first, "sites/dc1/orders/planned", lambda answer: answer["picks"])
    [wave, *_] = wait_until(lambda: waves_on(first) or waves_on(second))
    assert (first.stop(), second.stop()) == (0, 0)

    restarted = start().wait_ready()
    assert status_on(restarted, lost) in (401, 503)
    wait_until(lambda: status_on(restarted, new) == 200)
    assert status_on(restarted, lost) == 401
    listed = json.loads(restarted.get("/board/orders?site=dc1&filter=rejected")[1])["items"]
    assert {each["order_id"] for each in listed} == {ORDER_ID, "no-lines"}
    assert waves_on(restarted)[0] == wave
