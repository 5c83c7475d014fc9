import asyncio
import time

import pytest

from opp_stream.stream import api_records
from opp_stream.stream.kafka.publisher import Publisher
from opp_stream.stream.kafka.topic_specs import required_topics
from opp_stream.stream.kafka.watch import ClusterWatch
from opp_stream.web.gateway import DeadLetter, Unavailable
from tests.kafka.worker import PATIENCE_SECONDS


async def until(condition):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.05)


@pytest.mark.usefixtures("apache_kafka")
async def test_what_has_expired_or_is_one_too_many_is_deleted(settings, monkeypatch):
    monkeypatch.setattr(api_records, "KEPT_REFUSALS", 2)
    monkeypatch.setattr(api_records, "_SWEEP_SECONDS", 0.2)
    topics = [t for t in required_topics(settings, []) if t.name == settings.topics.api_state]
    cluster, now = ClusterWatch(settings, topics), time.time()
    tasks = [asyncio.create_task(cluster.run(list))]
    async with Publisher(settings) as publisher:
        writer, reader = (api_records.ApiRecords(settings, cluster, publisher) for _ in range(2))
        await cluster.is_prepared.wait()
        with pytest.raises(Unavailable, match="which tokens are withdrawn"):
            reader.withdrawn_at("lost")
        await writer.withdraw("lost", now, forget_at=now + 3600)
        await writer.withdraw("expired", now, forget_at=now)
        for order_id in "ABCC":
            await writer.keep_refusals([DeadLetter(0, None, order_id, "invalid", "No.", "HTTP")])
        tasks.append(asyncio.create_task(reader.follow()))
        await until(lambda: [each.order_id for each in reader.refusals()] == ["B", "C"])
        assert (reader.withdrawn_at("lost"), reader.withdrawn_at("expired")) == (now, None)
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
