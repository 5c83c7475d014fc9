"""What one producer sends in order takes effect in that order, with a full backlog too."""

import signal
import time

import pytest

from opp_stream.stream.stages.received import Received
from opp_stream.stream.stages.waiting import WaitingOrders
from opp_stream.stream.transactions.step import TaskStep
from tests.kafka import crashing
from tests.kafka.worker import PATIENCE_SECONDS
from tests.stream.shop import make_order, make_site

NO_WAVES = {"window_seconds": 3600, "max_orders": 1000}


def cancel(order_id, **fields):
    return {"type": "cancel", "order_id": order_id, **fields}


def order_edit_and_cancel(order_id):
    """The cancel is rejected unless it follows the edit that adds its line."""
    first, second = make_order(order_id, version=1), make_order(order_id, nuts=1, version=2)
    return first, second, cancel(order_id, line=2)


def picked_skus(client, order_id):
    return {pick["sku"] for pick in client.messages("pick", order_id=order_id)}


def test_messages_sent_back_to_back_do_not_overtake_each_other(connect, serve):
    site = make_site()
    client, names = connect(site), [f"A{n}" for n in range(10)]
    serve(site).wait_ready()
    for name in names:
        rush = {"type": "rush", "order_id": name}
        pause = [{"type": kind, "order_id": name} for kind in ("hold", "resume")]
        client.send(*order_edit_and_cancel(name), rush, *pause, key=name.encode())
    client.wait_until_finished([make_order(name) for name in names])
    assert client.messages("rejected") == []
    assert [picked_skus(client, name) for name in names] == [{"bolt"}] * 10


def test_an_edit_wins_though_its_producers_clock_was_set_back(connect, serve):
    site, now_ms = make_site(), int(time.time() * 1000)
    client = connect(site)
    client.send(make_order("A"), partition=0, timestamp_ms=now_ms)
    client.send(make_order("A", nuts=1), partition=0, timestamp_ms=now_ms - 500)
    serve(site)
    client.wait_until_finished([make_order("A")])
    assert picked_skus(client, "A") == {"bolt", "nut"}


@pytest.mark.usefixtures("apache_kafka")
def test_a_full_backlog_holds_back_only_new_orders_and_what_follows_them_across_a_kill(
    connect, serve
):
    site = make_site(waves=NO_WAVES)
    client, worker = connect(site), serve(site, max_backlog=2, speed=1)
    waiting = [*order_edit_and_cancel("C"), make_order("D"), make_order("E"), cancel("D")]
    edit_of_b = make_order("B", nuts=1, version=2)
    client.send(make_order("A"), make_order("B"), *waiting, edit_of_b, partition=0)
    client.send(cancel("A"), partition=0)
    client.wait_for("order_status", order_id="C")
    client.catch_up()
    assert {name: state for (_, name), state in client.states().items()} == {
        "A": "cancelled",
        "B": "accepted",
        "C": "accepted",
    }

    worker.kill()
    serve(make_site(), max_backlog=2)
    client.wait_until_finished([make_order(name) for name in "ABCDE"])
    skus = [picked_skus(client, name) for name in "ABCDE"]
    assert skus == [set(), {"bolt", "nut"}, {"bolt"}, set(), {"bolt"}]
    assert client.messages("rejected") == []
    assert len(client.messages("order_status", revision=1)) == 5


@pytest.mark.long
@pytest.mark.usefixtures("apache_kafka")
def test_a_kill_as_orders_are_set_aside_loses_and_doubles_nothing(connect, serve):
    site, names = make_site(), []
    client = connect(site)
    for moment in ("in-waiting-transaction", "after-waiting-commit"):
        names += [f"{moment}-{n}" for n in range(6)]
        client.send(*(m for name in names[-6:] for m in order_edit_and_cancel(name)), partition=0)
        doomed = serve(site, max_backlog=1, program=crashing.program(moment))
        assert doomed.process.wait(PATIENCE_SECONDS) == -signal.SIGKILL, moment
    last = serve(site, max_backlog=1)
    client.wait_until_finished([make_order(name) for name in names])
    picks = client.messages("pick", revision=1)
    assert sorted((p["order_id"], p["sku"]) for p in picks) == [(n, "bolt") for n in sorted(names)]
    assert client.messages("rejected") == []
    assert last.metric("opp_orders_total", outcome="duplicate") == 0


def received(offset, value):
    return Received(value, "opp.orders", 0, offset, 1, {})


def test_waiting_orders_come_back_from_their_records_and_leave_none_behind():
    step, waiting = TaskStep({}, 0), WaitingOrders("queue", {})
    lost, order, edit = received(0, b"lost"), received(2, b"order"), received(3, b"\xff\nedit")
    waiting.add_order("lost", lost, step)
    waiting.add_follower("lost", again := received(1, b"again"), step, is_order=True)
    waiting.add_order("a/b", order, step)
    for _ in range(3):
        waiting.add_follower("a/b", edit, step, is_order=True)

    restored = WaitingOrders("queue", dict(reversed(step.records.items())))
    from_earlier_release = received(9, b"older")
    assert restored.take("a/b", from_earlier_release, step) == [from_earlier_release]
    assert restored.take("a/b", order, step) == [again, order, edit]
    assert (len(restored), set(step.records.values())) == (0, {None})
