"""Topics that a running site comes to need, on Apache Kafka."""

import pytest

from opp_stream.stream.kafka.admin import connect_admin
from tests.kafka.topics import delete_topics, wait_for_topics
from tests.kafka.worker import wait_until
from tests.stream.shop import make_order, make_site


@pytest.mark.usefixtures("apache_kafka")
def test_messages_for_a_missing_topic_wait_in_the_state_until_a_worker_may_create_it(
    settings, connect, serve
):
    site, newcomer = make_site(feedback="confirm"), {"id": "j.smith", "buffers": ["B2"]}
    client, topics = connect(site), settings.topics
    client.catch_up()  # A reader that has not found its start yet would wait for the topic.
    client.call(delete_topics(settings, topics.stock))
    worker = serve(site, create_topics=False, speed=1)
    client.send_floor(
        {"type": "picker_defined", "picker": "j.smith", "buffers": ["B2"]},
        {"type": "picker_status", "picker": "P2", "available": False},
        {"type": "stock_changed", "location": "L2", "quantity": 0},
        partition=0,
    )
    wait_until(lambda: worker.metric("opp_missing_topics") == 2, explain=lambda: worker.log)
    client.send(make_order("A", nuts=1))
    client.wait_for("pick", picker="P1")
    assert worker.stop() == 0

    serve(site, speed=1)
    client.call(wait_for_topics(settings, topics.picks("dc1", "j.smith"), topics.stock))
    client = connect(make_site(pickers=[*site.pickers, newcomer]))
    assert client.wait_for("pick", picker="j.smith", sku="nut", revision=1)
    assert client.wait_for("stock_alert", location="L2", state="empty")


def test_a_picker_past_the_limit_is_rejected_and_gets_no_topic(settings, connect, serve):
    site, names = make_site(limits={"added_pickers": 2}), [f"N{n}" for n in range(20)]
    client, topics = connect(site), [settings.topics.picks("dc1", name) for name in names]
    serve(site)
    definitions = ({"type": "picker_defined", "picker": n, "buffers": ["B1"]} for n in names)
    client.send_floor(*definitions, partition=0)
    assert "limits.added_pickers" in client.wait_for("rejected", 18)[-1]["detail"]

    async def existing():
        async with connect_admin(settings) as admin:
            return sorted(await admin.partitions(topics))

    assert client.call(existing()) == topics[:2]
