"""All that a release's worker leaves in Kafka when it is stopped in the middle of a shift.

`python -m tests.compat.cluster tests/compat/releases/NAME` records it.
"""

import asyncio
import json
import sys
import tempfile
import time
from bisect import bisect_left
from pathlib import Path

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from opp_stream import Site
from opp_stream.demo.broker import embedded_broker
from opp_stream.stream.settings import Settings
from tests.compat.shift import START, as_text, order, site_file
from tests.kafka.client import Client
from tests.kafka.worker import Worker, wait_until

SPEED = 50
ORDERS = [order(str(number), f"A{number} C1") for number in range(1, 13)]


def confirmation(pick):
    fields = {name: pick[name] for name in ("instruction_id", "quantity")}
    return {"type": "pick_confirmed", **fields}


def half_a_shift(settings, site, folder):
    """Leaves orders finished, on the belt, in the backlog, behind it, and not yet taken in."""
    Path(folder, "site.json").write_text(json.dumps(site))
    # This origin sets the worker's clock to START, which is in the past wherever the test runs.
    clock = {
        "speed": SPEED,
        "clock_origin": (SPEED * time.time() - START.timestamp()) / (SPEED - 1),
    }
    place = settings.model_dump(include={"brokers", "topic_prefix"})
    with Client(settings, [Site.model_validate(site)]) as client:
        worker = Worker([Path(folder, "site.json")], folder, max_backlog=2, **place, **clock)
        try:
            worker.wait_ready()
            client.send(*ORDERS[:10])
            first = client.wait_for("pick")[0]["order_id"]
            client.send_floor(*map(confirmation, client.wait_for("pick", 2, order_id=first)))
            wait_until(lambda: "completed" in client.states().values())
        finally:
            worker.stop()
        client.send(*ORDERS[10:])
        client.catch_up()
        others = [pick for pick in client.messages("pick") if pick["order_id"] != first]
        client.send_floor(confirmation(others[0]))


async def committed_records(settings):
    admin = AIOKafkaAdminClient(bootstrap_servers=settings.brokers)
    consumer = AIOKafkaConsumer(
        bootstrap_servers=settings.brokers, isolation_level="read_committed"
    )
    await admin.start()
    await consumer.start()
    try:
        names = [n for n in await admin.list_topics() if n.startswith(settings.topic_prefix)]
        consumer.assign(
            [
                TopicPartition(topic["topic"], partition["partition"])
                for topic in await admin.describe_topics(names)
                for partition in topic["partitions"]
            ]
        )
        await consumer.seek_to_beginning()
        records = []
        while fetched := await consumer.getmany(timeout_ms=3000):
            records += [record for batch in fetched.values() for record in batch]
        return sorted(records, key=lambda record: (record.topic, record.partition, record.offset))
    finally:
        await consumer.stop()
        await admin.close()


def as_row(record, records):
    """A replay has no transaction markers and new timestamps.

    So stored offsets must not count the markers, and marks, which hash timestamps, are left out.
    """
    key, value = (text and text.decode() for text in (record.key, record.value))
    if key and key.startswith("offsets/") and not key.endswith(("/step", "/barrier")):
        stored = json.loads(value)
        stored["marks"] = [[] for _ in stored["offsets"]]
        for row in stored["offsets"]:
            offsets = [r.offset for r in records if [r.topic, r.partition] == row[:2]]
            row[2] = bisect_left(offsets, row[2])
        value = json.dumps(stored)
    headers = [[name, text.decode()] for name, text in record.headers]
    return [record.topic, record.partition, key, value, headers]


if __name__ == "__main__":
    release, site = Path(sys.argv[1]), site_file("confirm")
    site["conveyor"]["max_containers"] = 3
    with tempfile.TemporaryDirectory() as folder, embedded_broker() as brokers:
        settings = Settings(brokers=brokers, topic_prefix=f"from-{release.name}")
        half_a_shift(settings, site, folder)
        records = asyncio.run(committed_records(settings))
    rows = [as_row(record, records) for record in records]
    sample = {"prefix": settings.topic_prefix, "site": site, "orders": ORDERS, "records": rows}
    (release / "topics.json").write_text(as_text(sample))
