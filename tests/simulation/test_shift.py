from dataclasses import replace

import pytest

from opp_stream.simulation.belt import SimulatedBelt
from opp_stream.simulation.conditions import MESSY, ROUGH, Conditions, TimeAway
from opp_stream.simulation.floors import FLOORS, Scenario
from opp_stream.simulation.generator import generate_orders, generate_site
from opp_stream.simulation.messy import messy_orders, messy_site
from opp_stream.simulation.order_changes import later_messages
from opp_stream.simulation.shift import simulate
from opp_stream.simulation.site_changes import edited
from tests.horizon.floor import moment
from tests.simulation.cases import EXACT, POLICIES, QUICK, order, quick, shift_and_picks, small_site


def published_site(layout=1):
    return quick(generate_site(layout, limits=True))


def test_a_line_takes_the_same_time_under_every_policy():
    site = published_site()
    orders = generate_orders(site, 12)
    runs = [shift_and_picks(site, orders, policy, Conditions(seed=3))[1] for policy in POLICIES]
    planned, ruled = ({p.task[2:4]: round(p.end - p.start, 6) for p in run} for run in runs)
    assert planned == ruled


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(("layout", "scanners"), [(1, False), (2, True), (3, False)])
def test_short_picks_and_breaks_lead_to_no_fault(policy, layout, scanners):
    site = published_site(layout)
    trouble = Conditions(0.6, layout, short_rate=0.1, break_seconds=200, scanners=scanners)
    shift = simulate(site, generate_orders(site, 30, seed=layout), policy, trouble)
    assert shift.faults == ()
    assert shift.most_containers <= 18
    assert shift.revisions_per_pick <= 1
    assert 0 < shift.orders_short < shift.orders_completed


@pytest.mark.parametrize(("seed", "equipped"), [(0, False), (1, True)])
def test_the_planner_gets_through_a_messy_shift_without_a_fault(seed, equipped):
    conditions = replace(MESSY, seed=seed, scanners=equipped, pick_started=equipped)
    shift = simulate(quick(messy_site(seed)), messy_orders(50, seed), "planner", conditions)
    assert shift.faults == ()
    assert shift.orders_completed >= 40


@pytest.mark.parametrize("pick_started", [False, True])
def test_with_late_messages_no_pick_is_taken_from_a_picker_who_has_begun_it(pick_started):
    floor, conditions = FLOORS["neighbours"], replace(ROUGH, pick_started=pick_started)
    shift = simulate(quick(floor.site()), floor.orders(Scenario(40)), "planner", conditions)
    assert (shift.withdrawn_in_hand, shift.faults) == (0, ())
    assert 1 < shift.instructions_per_line <= 1.5


@pytest.mark.parametrize("policy", POLICIES)
def test_all_that_a_lost_container_held_is_picked_again(policy):
    conditions = replace(EXACT, loss_rate=1)
    shift, picks = shift_and_picks(quick(small_site()), [order("1", "A1 C1")], policy, conditions)
    assert [pick.task.sku for pick in picks] == ["A", "A", "C"]
    assert (shift.containers_lost, shift.orders_completed, shift.faults) == (1, 1, ())


@pytest.mark.parametrize("policy", POLICIES)
def test_a_held_order_waits_until_it_is_resumed(policy):
    site, conditions = quick(small_site()), replace(EXACT, hold_rate=1)
    held = order("1", "A1", created_at=moment(0), not_before=moment(100))
    (hold_at, _), (resume_at, _) = later_messages(held, site, conditions)
    assert hold_at < 90 < 120 < resume_at
    shift, [pick] = shift_and_picks(site, [held], policy, conditions)
    assert resume_at < pick.start < resume_at + 30
    assert shift.faults == ()


@pytest.mark.parametrize("policy", POLICIES)
def test_a_short_order_is_retried_after_the_refill(policy):
    conditions = replace(EXACT, short_rate=1, refill_seconds=400, follow_up_seconds=600)
    shift = simulate(quick(small_site()), [order("1", "A5")], policy, conditions)
    assert (shift.orders_completed, shift.faults) == (1, ())
    assert shift.makespan_seconds > 600


def scanning_site():
    site = FLOORS["singles"].site()
    waves, conveyor = QUICK | {"max_iterations": 20}, dict(site.conveyor, launch="scan")
    return edited(site, feedback="confirm", waves=waves, conveyor=conveyor)


def test_a_depot_worker_who_limits_the_floor_is_never_kept_waiting(monkeypatch):
    launches, put_on = [], SimulatedBelt.put_on
    monkeypatch.setattr(
        SimulatedBelt, "put_on", lambda b, c: (launches.append(b._env.now), put_on(b, c))
    )
    conditions = Conditions(launch_seconds=15)
    simulate(scanning_site(), FLOORS["singles"].wave(30), "planner", conditions)
    work = sum(conditions.launch_duration(number) for number in range(1, 30))
    assert launches[-1] - launches[0] == pytest.approx(work, rel=0.02)


def test_a_depot_workers_absence_overfills_no_belt_and_flags_no_order():
    conditions = Conditions(launch_seconds=6, depot_away=(TimeAway(60, 1260),))
    shift = simulate(scanning_site(), FLOORS["singles"].wave(50), "planner", conditions)
    assert (shift.orders_completed, shift.faults) == (50, ())
    assert (shift.held_at_depot, shift.orders_stuck) == (0, 0)


def test_the_planner_beats_the_rule_on_a_backlog():
    site = published_site()
    site = site.model_copy(update={"waves": site.waves.model_copy(update={"max_iterations": 200})})
    planned, ruled = (simulate(site, generate_orders(site, 60), policy) for policy in POLICIES)
    assert planned.orders_completed == ruled.orders_completed == 60
    assert planned.mean_lead_seconds < ruled.mean_lead_seconds
    assert planned.laps < ruled.laps


@pytest.mark.parametrize("policy", POLICIES)
def test_a_shift_with_nothing_to_pick_ends_at_once(policy):
    shift = simulate(small_site(), [order("1", "X1")], policy)
    assert (shift.orders_completed, shift.orders_short, shift.makespan_seconds) == (0, 1, 0)


@pytest.mark.parametrize(("start", "late"), [(-1000, 0), (0, 0), (90, 1)])
def test_orders_that_came_before_the_start_are_there_at_once(start, late):
    orders = [order("1", "A1", created_at=moment(0), due_at=moment(100))]
    shift = simulate(small_site(), orders, "first-come", EXACT, start=moment(start))
    assert (shift.makespan_seconds, shift.mean_lead_seconds, shift.late_orders) == (20, 20, late)
