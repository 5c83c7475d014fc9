"""The audit must find each fault, so the planner's messages are falsified on their way out."""

from dataclasses import replace

import pytest

from opp_stream import LivePlanner
from opp_stream.simulation.shift import simulate
from opp_stream.solver.solve import construct_wave
from tests.horizon.floor import moment
from tests.simulation.cases import EXACT, order, small_site

SITE = small_site("confirm", containers={"max_litres": 10}, products=[{"sku": "A", "litres": 4}])


class Falsified(LivePlanner):
    def __init__(self, site, falsify=lambda message: [message], mishear=lambda message: message):
        super().__init__(site, solver=lambda wave, *_: construct_wave(wave))
        self._falsify, self._mishear = falsify, mishear

    def step(self, at, messages=()):
        published = super().step(at, [self._mishear(message) for message in messages])
        return [false for message in published for false in self._falsify(message)]


def audited(orders=None, site=SITE, **falsehoods):
    orders = orders or [order("1", "A2 B1")]
    return simulate(SITE, orders, "planner", EXACT, planner=Falsified(site, **falsehoods))


def faults(*arguments, **falsehoods):
    return "\n".join(audited(*arguments, **falsehoods).faults)


def where(kind, state, change):
    return lambda m: change(m) if (m["type"], m.get("state")) == (kind, state) else [m]


def without(field):
    def mishear(message):
        lines = [{k: v for k, v in line.items() if k != field} for line in message.get("lines", ())]
        return {k: v for k, v in message.items() if k != field} | {"lines": lines}

    return mishear


def test_a_true_planner_has_no_fault():
    assert faults() == ""


def test_a_pick_that_is_issued_twice():
    twice = where("pick", "open", lambda m: [m, m | {"instruction_id": m["instruction_id"] + "x"}])
    assert "order 1, line 1: 4 picked, but never more than 2 wanted" in faults(falsify=twice)


def test_a_line_that_is_lost():
    def one_line(message):
        return message | {"lines": message["lines"][:1]} if "lines" in message else message

    assert "line 2: 0 picked of 1, but the order is completed" in faults(mishear=one_line)


def test_an_order_that_never_ends():
    assert faults(falsify=where("order_status", "completed", lambda _: [])) == "order 1 never ended"


def test_an_instruction_that_stays_open():
    assert "is still open" in faults(falsify=where("pick", "done", lambda _: []))


def test_a_quantity_that_is_booked_wrongly():
    wrong = where("pick", "done", lambda m: [m | {"picked_quantity": 7}])
    assert "2 taken, but 7 booked" in faults(falsify=wrong)


def test_a_message_that_is_published_twice():
    assert "revision 1 came after 1" in faults(falsify=where("release", "open", lambda m: [m, m]))


def test_stock_that_does_not_add_up():
    richer = [place.model_copy(update={"quantity": 105}) for place in SITE.locations]
    found = faults(site=small_site("confirm", locations=richer))
    assert "location B1-A holds 98 of A, but 103 are booked" in found


def test_a_container_that_is_overfull():
    found = faults([order("1", "A3")], site=small_site("confirm"))
    assert "holds 12 litres, but takes only 10" in found


def test_a_release_before_its_time():
    held = order("1", "A1", created_at=moment(0), not_before=moment(600))
    assert "before its order's not_before" in faults([held], mishear=without("not_before"))


def test_part_of_an_order_that_was_to_ship_complete():
    whole = order("1", "B1 X1", ship_complete=True)
    assert faults([whole]) == ""
    assert "1 picked for 1, and 0 to put back" in faults([whole], mishear=without("ship_complete"))


def test_goods_that_are_put_back_and_not_booked():
    def faults_if(mishear):
        whole = order("1", "B1 C50", ship_complete=True)
        conditions = replace(EXACT, seed=1, short_rate=0.5, follow_up_seconds=60)
        planner = Falsified(SITE, mishear=mishear)
        return "\n".join(simulate(SITE, [whole], "planner", conditions, planner=planner).faults)

    assert faults_if(lambda message: message) == ""
    assert "to put back" in faults_if(lambda m: None if m["type"] == "put_back" else m)


@pytest.mark.parametrize(
    ("trouble", "mishear", "fault"),
    [
        ({"hold_rate": 1}, lambda m: None if m["type"] == "hold" else m, "left no trace"),
        ({"loss_rate": 1}, without("lost"), "line 1: 0 picked of 1, but the order is completed"),
    ],
)
def test_a_hold_or_a_loss_that_the_planner_does_not_hear_of(trouble, mishear, fault):
    planner, conditions = Falsified(SITE, mishear=mishear), replace(EXACT, **trouble)
    shift = simulate(SITE, [order("1", "A1 B1")], "planner", conditions, planner=planner)
    assert fault in "\n".join(shift.faults)


def test_a_pick_from_another_location_than_the_chosen_one():
    orders = [order(bin_, f"D1@{bin_}") for bin_ in ("B1-D", "B3-D")]
    assert any("came from" in faults([o], mishear=without("from_location")) for o in orders)


@pytest.mark.parametrize(("seconds", "withdrawn"), [(5, 0), (15, 1)])
def test_a_pick_counts_as_taken_from_a_picker_only_once_it_is_begun(seconds, withdrawn):
    class Withdrawing(Falsified):
        pick = None

        def step(self, at, messages=()):
            published = super().step(at, messages)
            self.pick = self.pick or next((m for m in published if m["type"] == "pick"), None)
            if any(message.get("order_id") == "signal" for message in messages):
                published.append(self.pick | {"state": "withdrawn", "revision": 2})
            return published

    orders = [order("1", "A1", created_at=moment(0))]
    orders.append(order("signal", "X1", created_at=moment(seconds)))
    shift = simulate(SITE, orders, "planner", EXACT, planner=Withdrawing(SITE))
    assert shift.withdrawn_in_hand == withdrawn
