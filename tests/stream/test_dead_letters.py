import asyncio

import pytest

from opp_stream.decoding.dead_letters import dead_letter
from opp_stream.domain.inputs import Refusal
from opp_stream.stream import dead_letters
from opp_stream.stream.kafka.publisher import OutgoingRecord, Publisher
from tests.kafka.topics import create_topic
from tests.kafka.worker import PATIENCE_SECONDS


@pytest.mark.usefixtures("apache_kafka")
async def test_the_latest_are_kept_newest_first_from_before_the_start_too(settings, monkeypatch):
    monkeypatch.setattr(dead_letters, "KEPT", 3)
    topic, recent = settings.topics.rejected, dead_letters.RecentDeadLetters(settings)

    def letter(number):
        rejection = dead_letter(Refusal("invalid", str(number)), b"{}", "in", 0, number, "dc1")
        return OutgoingRecord(topic, rejection.model_dump_json().encode())

    async def until_shown(details):
        async with asyncio.timeout(PATIENCE_SECONDS):
            while [each.detail for each in recent.latest] != details:  # noqa: ASYNC110
                await asyncio.sleep(0.05)

    await create_topic(settings, topic)
    async with Publisher(settings) as publisher:
        await publisher.publish(*map(letter, range(5)))
        following = asyncio.create_task(recent.follow())
        await until_shown(["4", "3", "2"])
        await publisher.publish(OutgoingRecord(topic, b"not a rejection"), letter(5))
        await until_shown(["5", "4", "3"])
    following.cancel()
    await asyncio.wait([following])
    assert recent.latest[0].source == "in, partition 0, offset 5"
