"""Small sites and shifts that the simulator's tests share."""

from opp_stream.domain.inputs import Order
from opp_stream.domain.site import Site
from opp_stream.simulation.conditions import Conditions
from opp_stream.simulation.shift import simulate
from opp_stream.simulation.site_changes import edited
from tests.horizon import floor

POLICIES = ["planner", "first-come"]
QUICK = {"solve_seconds": 0.01, "cp_sat": False}
EXACT = Conditions(noise=0)


def small_site(feedback="none", **changes):
    return Site.model_validate(floor.site_file(feedback, **changes))


def order(order_id, lines, **fields):
    return Order.model_validate(floor.order(order_id, lines, **fields))


def quick(site):
    return edited(site, waves=QUICK)


def shift_and_picks(site, orders, policy="first-come", conditions=EXACT, **options):
    picks = []
    return simulate(site, orders, policy, conditions, picks.append, **options), picks
