"""One worker and a healthy broker."""

import base64
import json
import subprocess
import sys
from datetime import datetime

import pytest
from aiokafka import AIOKafkaProducer, TopicPartition

from opp_stream.decoding.messages import MAX_MESSAGE_BYTES
from opp_stream.demo.broker import embedded_broker
from opp_stream.stream.kafka.clients import Reader
from opp_stream.stream.settings import Settings
from tests.kafka import audit
from tests.kafka.client import Client, as_bytes
from tests.kafka.worker import wait_until
from tests.stream import faulty
from tests.stream.shop import make_order, make_orders, make_site, save

CONFIRMATION = '{"type": "pick_confirmed", "instruction_id": "nothing", "quantity": 1}'


def test_orders_become_instructions_that_obey_the_rules_and_in_the_end_tombstones(connect, serve):
    site, orders = make_site(tracking={"finished_seconds": 10}), make_orders("A", 30)
    client = connect(site)
    serve(site)
    client.send(*(order.model_copy(update={"site": None}) for order in orders))
    client.wait_until_finished(orders)
    assert audit.faults(client, site, orders) == []

    topics = client.topics
    addresses = {
        *((topics.picks("dc1", m["picker"]), m["instruction_id"]) for m in client.messages("pick")),
        *((topics.releases("dc1"), m["container_id"]) for m in client.messages("release")),
        *((topics.status, f"dc1/{order.order_id}") for order in orders),
    }

    def about_orders():
        others = topics.waves, topics.stock, topics.outlook
        return [seen for seen in client.seen if seen.topic not in others]

    assert {(seen.topic, seen.key) for seen in about_orders()} == addresses
    wait_until(lambda: {(s.topic, s.key) for s in about_orders() if not s.message} == addresses)
    wait_until(lambda: client.call(group_offset(client.settings, topics.orders)) == len(orders))


async def group_offset(settings, topic):
    """What a lag monitor sees, summed over the partitions."""
    partitions = [TopicPartition(topic, number) for number in range(settings.partitions)]
    async with Reader(settings, group_id=settings.topics.group) as reader:
        reader.assign(partitions)
        return sum([await reader.committed(partition) or 0 for partition in partitions])


def test_a_wave_closes_on_its_timer_and_at_max_orders(connect, serve):
    site = make_site(waves={"window_seconds": 200, "max_orders": 4, "solve_seconds": 0.1})
    client = connect(site)
    serve(site)
    client.send(*make_orders("A", 10), partition=0)
    wait_until(lambda: sum(wave["orders"] for wave in client.messages("wave")) == 10)
    assert [wave["orders"] for wave in client.messages("wave") if wave["orders"]] == [4, 4, 2]


def test_bad_messages_are_rejected_with_their_place_and_bytes_and_the_stream_goes_on(
    connect, serve
):
    site = make_site()
    client, worker = connect(site), serve(site)
    topics = client.topics
    cases = [
        (topics.orders, b'{"order_id": "cut', "malformed"),
        (topics.orders, b'{"order_id": "A", "lines": 1}', "invalid"),
        (topics.orders, as_bytes(make_order("A", "dc2")), "unknown_site"),
        (topics.orders, b"\xff" * (MAX_MESSAGE_BYTES + 1), "too_large"),
        # These two pass the intake. The site's planner refuses them wherever `first` is by then.
        (topics.floor, CONFIRMATION.encode("utf-16"), "unknown_reference"),
        (topics.orders, as_bytes(make_order("first", nuts=1, version=1)), "version_conflict"),
    ]
    client.send(None, key=b"a tombstone")
    client.send(make_order("first", version=1))
    client.wait_for("pick")
    expected = {}
    for topic, value, reason in cases:
        [place] = client.send(value, topic=topic)
        expected[topic, place.partition, place.offset] = reason, value
    client.send(make_order("last"))
    client.wait_for("pick", order_id="last")

    for rejection in client.wait_for("rejected", len(cases)):
        reason, value = expected.pop(tuple(rejection[k] for k in ("topic", "partition", "offset")))
        quoted = base64.b64decode(rejection["value_base64"])
        assert (rejection["reason"], quoted) == (reason, value[:700_000])
        assert rejection["value_truncated"] == (quoted != value)
    assert max(seen.size for seen in client.seen) < 1_000_000
    assert client.messages("rejected", reason="unknown_site", site="dc2", order_id="A")
    wait_until(lambda: worker.metric("opp_rejected_total") == len(cases))


@pytest.mark.usefixtures("apache_kafka")
def test_any_compression_and_committed_transactions_are_taken_and_aborted_ones_never(
    connect, serve
):
    site = make_site()
    client = connect(site)

    async def produce(codec):
        options = client.settings.client_options()
        options |= {"compression_type": codec, "transactional_id": f"{client.topics.prefix}.shop"}
        async with AIOKafkaProducer(**options) as producer:
            for name, end in [("aborted", "abort"), (codec, "commit")]:
                await producer.begin_transaction()
                value = as_bytes(make_order(name)).ljust(2000)
                await producer.send_and_wait(client.topics.orders, value, partition=0)
                await getattr(producer, f"{end}_transaction")()

    serve(site)
    codecs = ["gzip", "snappy", "lz4", "zstd"]
    for codec in codecs:
        client.call(produce(codec))
    client.wait_until_finished([make_order(codec) for codec in codecs])
    assert {order_id for _, order_id in client.states()} == set(codecs)


def test_a_cloud_events_headers_and_a_sites_time_zone_reach_the_planner(connect, serve):
    site = make_site(timezone="Pacific/Kiritimati", waves={"window_seconds": 3600})
    client = connect(site)
    serve(site, speed=1)
    local = datetime.now(site.zone).replace(tzinfo=None)
    client.send(make_order("A"))
    client.send({"order_id": "A"}, headers=[("ce_type", b"com.example.order.cancelled")])
    # Fourteen hours ahead if it were read as UTC, and then it would not be late.
    client.send(*[make_order(f"B{n}", due_at=local) for n in range(200)])
    assert client.wait_for("order_status", order_id="A", state="cancelled")
    assert client.wait_for("order_status", order_id="B0", late=True)


def test_a_change_data_batch_is_its_rows_a_heartbeat_nothing_and_a_rows_tombstone_a_cancel(
    connect, serve
):
    site = make_site(waves={"window_seconds": 3600})
    client = connect(site)
    serve(site, speed=1)
    rows = [{"order_id": name, "lines": [{"sku": "bolt", "quantity": 1}]} for name in "AB"]
    batch = {"database": "shop", "table": "orders", "type": "INSERT", "isDdl": False, "data": rows}
    client.send({"ts_ms": 1772452800000}, batch, headers=[("idempotency_key", b"1")], partition=0)
    client.wait_for("order_status", 2, state="accepted")
    client.send(None, key=b'{"order_id": "A"}', partition=0)
    client.wait_for("order_status", order_id="A", state="cancelled")
    assert client.states()["dc1", "B"] == "accepted"
    assert client.messages("rejected") == []


@pytest.mark.long
def test_the_largest_order_is_planned(connect, serve):
    site = make_site(waves={"window_seconds": 0, "solve_seconds": 0.5})
    lines = [{"sku": "bolt", "quantity": 1}] + [{"sku": "§" * 85, "quantity": 1}] * 4999
    order = make_order("注" * 200, lines=lines)
    client = connect(site)
    serve(site)
    client.send(order.model_dump_json(exclude_defaults=True).encode())
    client.wait_until_finished([order])
    assert len(client.messages("order_status")[-1]["unplanned"]) == 4999


@pytest.mark.long
def test_a_full_backlog_holds_back_that_sites_orders_and_nothing_else(connect, serve):
    full, other = make_site("full"), make_site("other")
    client = connect(full, other)
    worker = serve(full, other, max_backlog=5, speed=300)
    belt = {"type": "conveyor_status", "site": "full"}
    client.send_floor(belt | {"running": False})
    wait_until(lambda: worker.is_ready() and not worker.metric("opp_conveyor_running", site="full"))
    orders = make_orders("A", 10_000, "full")
    client.send(*orders, partition=0)
    queue = {"topic": client.topics.site_orders("full")}
    wait_until(lambda: worker.metric("opp_consumer_lag_records", **queue) >= 9_995)

    client.send(make_order("B", "other"), partition=0)
    client.wait_for("order_status", site="other", state="completed")
    assert len(client.messages("order_status", site="full", revision=1)) == 5
    client.send({"type": "cancel", "site": "full", "order_id": "A0"})
    client.wait_for("order_status", order_id="A0", state="cancelled")
    client.wait_for("order_status", order_id="A5", state="accepted")
    client.send_floor(belt | {"running": True})
    client.wait_until_finished(orders[:12])


@pytest.mark.usefixtures("apache_kafka")
def test_a_message_that_sets_off_a_bug_is_rejected_and_its_neighbours_are_served(connect, serve):
    site, sound = make_site(), make_orders("A", 6)
    client = connect(site)
    poison = [make_order("fails-at-once", nuts=9), make_order("fails-later", nuts=9)]
    client.send(*sound[:2], poison[0], *sound[2:4], poison[1], *sound[4:], partition=0)
    serve(site, program=faulty.PROGRAM)
    client.wait_until_finished(sound)
    rejected = [(m["order_id"], m["reason"], m["offset"]) for m in client.messages("rejected")]
    assert sorted(rejected) == [
        ("fails-at-once", "internal_error", 2),
        ("fails-later", "internal_error", 5),
    ]
    assert audit.faults(client, site, sound) == []


@pytest.mark.long
def test_a_wave_that_never_ends_fails_both_probes(connect, serve):
    site = make_site()
    client, worker = connect(site), serve(site, program=faulty.PROGRAM, stall_seconds=3)
    client.send(make_order("blocks-the-wave"))
    for probe, seconds in [("/healthz", 3), ("/readyz", 8)]:
        stalled = 503, f"planning a wave of dc1 has made no progress for {seconds} s\n"
        wait_until(lambda probe=probe, stalled=stalled: worker.get(probe) == stalled)


def test_one_replica_is_warned_of_faust_serves_no_page_and_a_taken_port_is_one_line(serve):
    worker = serve(make_site()).wait_ready()
    assert worker.metric("opp_unsafe_topics", cause="replicas") > 10
    assert "fewer than 3 replicas" in worker.log
    assert {worker.get(path)[0] for path in ("/", "/metrics", "/healthz")} == {200}
    assert {worker.get(p)[0] for p in ("/table/", "/router/", "/graph/", "/assignment/")} == {404}

    second = serve(make_site(), http=worker.url.removeprefix("http://"), log_json=True)
    assert second.process.wait(60) == 1
    assert "cannot serve HTTP" in json.loads(second.log)["message"]


def test_it_works_on_the_embedded_broker_and_a_killed_worker_comes_back(serve):
    site, orders = make_site(), make_orders("A", 20)
    with embedded_broker() as address, Client(Settings(brokers=address), [site]) as client:
        place = {"brokers": address, "topic_prefix": "opp", "session_timeout_seconds": 6}
        first = serve(site, **place)
        client.send(*orders[:10])
        client.wait_until_finished(orders[:10])
        first.kill()
        serve(site, **place)
        client.send(*orders[10:])
        client.wait_until_finished(orders)
        assert audit.faults(client, site, orders) == []


def test_a_site_given_twice_is_unusable_input(tmp_path):
    path = save(make_site(), tmp_path)
    command = [sys.executable, "-m", "opp_stream", "topics", path, path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert "'dc1' is already in" in done.stderr
