"""Orders of a few bytes that fill very many containers."""

import json

import pytest

from opp_stream import plan_orders
from opp_stream.domain.layout import Layout
from opp_stream.domain.packing import Item, least_containers
from opp_stream.domain.rules import broken_rules
from opp_stream.horizon.planner import Planner
from opp_stream.solver.fallback import fallback_plan
from opp_stream.solver.offline import wave_of
from tests.cli.conftest import cli  # noqa: F401
from tests.stream.shop import make_order, make_site, save

FULL_CONTAINERS = {"containers": {"max_litres": 10}, "products": [{"sku": "bolt", "litres": 10}]}


def bulky(order_id, lines, quantity, **fields):
    return make_order(order_id, lines=[{"sku": "bolt", "quantity": quantity}] * lines, **fields)


def test_an_order_over_the_limit_is_unplanned_whole_and_the_others_are_planned():
    site, orders = make_site(**FULL_CONTAINERS), [bulky("huge", 100, 10_000), bulky("A", 1, 2)]
    plan = plan_orders(site, orders, time_limit=0)
    assert [container.order_id for container in plan.containers] == ["A", "A"]
    detail = "needs at least 1,000,000 containers; the limit is 1,000 (limits.order_containers)"
    assert [(u.reason, detail in u.detail) for u in plan.unplanned] == [("too_large", True)] * 100
    assert list(broken_rules(site, orders, plan)) == []


def test_the_limit_is_the_sites_own_and_an_order_may_reach_it():
    site = make_site(**FULL_CONTAINERS, limits={"order_containers": 6})
    plan = plan_orders(site, [bulky("at", 2, 3), bulky("over", 1, 7)], time_limit=0)
    assert (len(plan.containers), [rest.order_id for rest in plan.unplanned]) == (6, ["over"])


def test_containers_are_counted_for_any_quantity_and_size():
    layout = Layout.of(make_site(**FULL_CONTAINERS))
    assert least_containers(layout, [Item(10**9, 10)] * 5000) == 5 * 10**12
    assert least_containers(layout, [Item(0, 1), Item(5, 11), Item(3, 10)]) == 3


def test_a_fallback_without_time_plans_the_most_urgent_orders_and_postpones_the_rest():
    site = make_site(**FULL_CONTAINERS)
    orders = [bulky(f"A{n}", 6, 100) for n in range(500)] + [bulky("rush", 1, 3, priority=1)]
    schedule = fallback_plan(wave_of(site, orders), seconds=0)
    assert {trip.order_id for trip in schedule.trips} == {"rush", "A0"}
    assert schedule.postponed == {f"A{n}" for n in range(1, 500)}


def test_a_fallback_with_time_plans_the_whole_wave():
    site = make_site(**FULL_CONTAINERS)
    schedule = fallback_plan(wave_of(site, [bulky(name, 6, 100) for name in "AB"]), seconds=3600)
    assert (len(schedule.trips), schedule.postponed) == (1200, frozenset())


@pytest.mark.parametrize("command", ["plan", "simulate --policy first-come"])
def test_the_commands_name_the_limit_and_go_on_with_the_other_orders(command, cli, tmp_path):  # noqa: F811
    save(make_site(**FULL_CONTAINERS), tmp_path)
    orders = [bulky("huge", 100, 10_000), bulky("A", 1, 2)]
    (tmp_path / "orders.jsonl").write_text("\n".join(json.dumps(o.as_message()) for o in orders))
    result = cli(f"{command} dc1.json orders.jsonl")
    assert result.exit_code == 0
    assert "limits.order_containers" in result.stdout + result.stderr


def test_large_orders_are_planned_a_few_at_a_time_and_small_ones_beside_them():
    site = make_site(**FULL_CONTAINERS, waves={"window_seconds": 1, "horizon_orders": 10})
    planner = Planner(site)
    for order in [*(bulky(f"large{n}", 6, 100) for n in range(5)), bulky("small", 1, 2)]:
        planner.handle(order, 0)
    planner.advance(10)
    demands = planner.take_request().wave.demands
    assert [demand.order_id for demand in demands] == ["large0", "large1", "small"]
