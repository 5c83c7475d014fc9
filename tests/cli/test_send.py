import asyncio
import json
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import NewTopic

from opp_stream.cli import send_delivery
from opp_stream.demo.broker import embedded_broker
from opp_stream.processes import free_port
from opp_stream.stream.kafka.admin import connect_admin
from opp_stream.stream.kafka.clients import Reader
from opp_stream.stream.settings import Settings
from tests.kafka.apache import PASSWORD
from tests.kafka.worker import wait_until


def create_topic(settings, config=None):
    async def create():
        async with connect_admin(settings) as admin:
            topic = NewTopic(settings.topics.orders, 1, 1, topic_configs=config or {})
            await admin.create_topics([topic])

    asyncio.run(create())


def records(settings):
    async def read():
        partition = TopicPartition(settings.topics.orders, 0)
        async with Reader(settings) as reader, asyncio.timeout(60):
            reader.assign([partition])
            end = (await reader.end_offsets([partition]))[partition]
            return [await reader.getone() for _ in range(end)]

    return asyncio.run(read())


def write_orders(*sizes):
    lines = [{"sku": "X" * 200, "quantity": 1}]
    orders = [{"order_id": f"A{n}", "lines": lines * size} for n, size in enumerate(sizes, 1)]
    Path("orders.jsonl").write_text("\n".join(map(json.dumps, orders)))


@pytest.fixture
def send(cli, settings):
    place = {"OPP_BROKERS": settings.brokers, "OPP_TOPIC_PREFIX": settings.topic_prefix}
    return lambda line, **more: cli(f"send {line}", env=place | more)


def test_a_table_becomes_one_message_an_order(send, settings):
    create_topic(settings)
    Path("o.csv").write_text("order,sku,qty,due\n007,Ż,2,2026-03-02 09:00\n8,Ż,-1,\n007,b,1,\n")
    result = send("o.csv --site dc1")
    [record] = records(settings)
    assert result.stdout == f"sent 1 order to {settings.topics.orders}\n"
    assert "row 3: left out" in result.stderr
    assert record.key == b"007"
    assert json.loads(record.value) == {
        "type": "order",
        "site": "dc1",
        "order_id": "007",
        "lines": [{"sku": "Ż", "quantity": 2}, {"sku": "b", "quantity": 1}],
        "due_at": "2026-03-02T09:00:00",
    }


def test_the_site_file_gives_the_site_its_barcodes_and_its_cases(cli, send, settings):
    create_topic(settings)
    cli("generate --orders 1")
    with Path("site.yaml").open("a") as site:
        site.write("products: [{sku: S000, units_per_case: 6, barcodes: [4001]}]\n")
    Path("o.csv").write_text("Order,EAN,Qty,UOM,Status\n1,4001,2,CS,Open\n2,4001,1,EA,Cancelled\n")
    send("o.csv --site-file site.yaml")
    order, cancel = (json.loads(r.value) for r in sorted(records(settings), key=lambda r: r.key))
    assert (order["site"], order["lines"]) == ("demo", [{"sku": "S000", "quantity": 12}])
    assert cancel == {"type": "cancel", "site": "demo", "order_id": "2", "if_unfinished": True}


def test_repeats_and_cancellations_are_left_for_the_service(send, settings):
    create_topic(settings)
    order = '{"order_id": 1, "lines": [{"sku": "a", "quantity": 1}]}\n'
    Path("o.jsonl").write_text(order * 2 + '{"type": "cancel", "order_id": 1}')
    assert "sent 2 orders and 1 cancellation" in send("o.jsonl").stdout
    assert [json.loads(r.value)["type"] for r in records(settings)] == ["order", "order", "cancel"]


def test_speed_paces_orders_by_created_at(cli, send, settings):
    create_topic(settings)
    rows = ["order,sku,qty,created", "late,a,1,2026-03-03 00:01", "early,a,1,2026-03-02 23:59"]
    Path("o.csv").write_text("\n".join(rows))
    send("o.csv --speed 120")
    early, late = records(settings)
    assert (early.key, late.key) == (b"early", b"late")
    assert late.timestamp - early.timestamp >= 500


@pytest.mark.usefixtures("apache_kafka")
def test_an_order_that_the_broker_refuses_is_named(send, settings):
    create_topic(settings, {"max.message.bytes": "50000"})
    write_orders(1000)
    result = send("orders.jsonl")
    assert result.exit_code == 1
    assert "line 1: order 'A1' was not sent: MessageSizeTooLargeError" in result.stderr


@pytest.mark.usefixtures("apache_kafka")
def test_a_missing_topic_gets_one_line(send, settings):
    write_orders(1)
    result = send("orders.jsonl")
    [line] = result.stderr.splitlines()
    assert result.exit_code == 1
    assert f"the topic {settings.topics.orders} does not exist" in line


@pytest.mark.parametrize(("password", "sent"), [(PASSWORD, 1), ("wrong-password", 0)])
def test_tls_and_sasl_come_from_the_environment(send, settings, apache_kafka, password, sent):
    create_topic(settings)
    write_orders(1)
    result = send(
        f"orders.jsonl --brokers {apache_kafka.listener('SASL_SSL')}",
        OPP_SECURITY_PROTOCOL="SASL_SSL",
        OPP_SASL_USERNAME="admin",
        OPP_SASL_PASSWORD=password,
        OPP_SSL_CA_FILE=str(apache_kafka.certificate),
    )
    assert (result.exit_code, len(records(settings))) == (1 - sent, sent)
    assert ("authentication" in result.stderr.lower()) == (not sent)
    assert password not in result.stderr


def test_a_broker_that_goes_away_ends_the_sending_with_a_count(cli, monkeypatch):
    monkeypatch.setattr(send_delivery, "_ANSWER_SECONDS", 2)
    rows = [f"A{n},a,1,{1772439300 + n}" for n in range(600)]
    Path("o.csv").write_text("\n".join(["order,sku,qty,created", *rows]))
    with ThreadPoolExecutor() as pool:
        with embedded_broker() as address:
            settings = Settings(brokers=address)
            create_topic(settings)
            sending = pool.submit(cli, f"send o.csv --speed 5 --brokers {address}")
            wait_until(lambda: len(records(settings)) > 1)
        result = sending.result()
    assert result.exit_code == 1
    assert re.search(r"stopped answering; the broker has acknowledged \d+ of 600", result.stderr)


def test_a_dry_run_prints_the_messages_and_needs_no_broker(cli):
    Path("o.csv").write_text("Order,SKU,Qty,Status\n1,Ä,2,\n2,B,1,Cancelled\n3,C,1,On hold\n")
    result = cli("send o.csv --dry-run --site dc1")
    first, second, third = map(json.loads, result.stdout.splitlines())
    assert result.exit_code == 0
    assert (first["site"], first["lines"]) == ("dc1", [{"sku": "Ä", "quantity": 2}])
    assert (second["type"], third["statuses"][0]["meaning"]) == ("cancel", "held")


def test_an_unreachable_broker_gets_one_line(cli):
    write_orders(1)
    address = f"127.0.0.1:{free_port()}"
    result = cli(f"send orders.jsonl --brokers {address}")
    [line] = result.stderr.splitlines()
    assert result.exit_code == 1
    assert line.startswith(f"error: cannot reach Kafka at {address}")


def test_an_order_too_large_for_a_message_stops_the_file_before_any_is_sent(cli):
    write_orders(1, 5000)
    result = cli(f"send orders.jsonl --brokers 127.0.0.1:{free_port()}")
    assert result.exit_code == 2
    assert "line 2: order 'A2' takes 1,1" in result.stderr
