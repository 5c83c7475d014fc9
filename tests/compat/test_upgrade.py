"""Today's worker takes over the topics that an earlier release's worker left in mid-shift."""

import asyncio
import json
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest
from aiokafka import AIOKafkaProducer

from opp_stream import Site
from opp_stream.stream.kafka.offsets import Mark
from opp_stream.stream.settings import Settings
from tests.compat.cluster import SPEED, confirmation
from tests.kafka.client import Client
from tests.kafka.worker import wait_until

SAMPLES = sorted(Path(__file__).parent.glob("releases/*/topics.json"))


async def replay(records, brokers):
    async with AIOKafkaProducer(bootstrap_servers=brokers, enable_idempotence=True) as producer:
        for topic, partition, key, value, headers in records:
            headers = [(name, text.encode()) for name, text in headers]
            key, value = (text and text.encode() for text in (key, value))
            await producer.send_and_wait(topic, value, key, partition, headers=headers)


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.parent.name)
def test_every_line_is_picked_once_across_an_upgrade(path, brokers, start_worker, tmp_path):
    sample = json.loads(path.read_text())
    (tmp_path / "site.json").write_text(json.dumps(sample["site"]))
    settings = Settings(brokers=brokers, topic_prefix=sample["prefix"])
    with Client(settings, [Site.model_validate(sample["site"])]) as client:
        asyncio.run(replay(sample["records"], brokers))
        worker = start_worker(tmp_path / "site.json", topic_prefix=sample["prefix"], speed=SPEED)
        worker.wait_ready()
        sent = (value for topic, _, _, value, _ in sample["records"] if topic.endswith(".floor"))
        confirmed = {json.loads(value)["instruction_id"] for value in sent}

        def is_all_picked():
            for pick in client.messages("pick"):
                if pick["instruction_id"] not in confirmed:
                    confirmed.add(pick["instruction_id"])
                    client.send_floor(confirmation(pick))
            return list(client.states().values()) == ["completed"] * len(sample["orders"])

        wait_until(is_all_picked, explain=lambda: f"{client.states()}\n{worker.log}")
        client.catch_up()

    picks = {pick["instruction_id"]: pick for pick in client.messages("pick")}.values()
    lines = [(o["order_id"], *line.values()) for o in sample["orders"] for line in o["lines"]]
    assert Counter((p["order_id"], p["sku"], p["quantity"]) for p in picks) == Counter(lines)
    assert client.messages("rejected") == []
    assert worker.metric("opp_orders_total", outcome="duplicate") == 0


def test_a_stored_mark_still_matches_its_record():
    """Otherwise an upgrade would take every input topic for recreated, and read it again."""
    record = SimpleNamespace(offset=7, timestamp=1772452800000, key=b"A", value=b"{}")
    assert Mark.of(record) == (7, 2241980166)
