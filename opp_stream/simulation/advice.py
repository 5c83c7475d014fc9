"""Which one change to a site would gain most on its orders.

Every shift is the whole day. A rule simulates far faster than the planner, so it picks the best
change of each kind. Those are then measured on other seeds, where a lucky pick gains nothing.
"""

import signal
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache, partial
from multiprocessing import get_context
from statistics import fmean
from typing import NamedTuple, TypeAlias

from opp_stream.domain.inputs import Order
from opp_stream.domain.site import Site
from opp_stream.processes import die_with_parent
from opp_stream.simulation.comparison import rule_for
from opp_stream.simulation.conditions import Conditions, Policy
from opp_stream.simulation.estimates import Estimate, relative_change
from opp_stream.simulation.shift import Shift, simulate, start_of
from opp_stream.simulation.site_changes import Kind, SiteChange, candidates, edited
from opp_stream.simulation.warehouse import Picked
from opp_stream.solver.process import SolverProcess

Progress: TypeAlias = Callable[[str, int, int], None]
"""Is told the stage, its shifts that are done, and their number."""

_MOST_SCREENING_SHIFTS = 4
_SCREENING_LINES = 8000
"""For each change; a long day evens out its own luck, and needs fewer shifts."""
_LINES_FOR_EACH_CHANGE = 1200
"""Sets the default number of shifts, so that a small file gets more of them."""
_LEAST_SHIFTS, _MOST_SHIFTS = 3, 6


class Gain(NamedTuple):
    """What a change does. -0.1 is a tenth less than without it."""

    kind: Kind
    description: str
    mean_lead: Estimate
    makespan: Estimate
    late_orders: float
    """A shift, with the change made."""


@dataclass(frozen=True)
class Advice:
    orders: Sequence[Order]
    baseline: Sequence[Shift]
    by_makespan: bool
    """The orders all come at once, so the makespan ranks the changes, not the mean lead time."""
    gains: Sequence[Gain]
    """The best change of each kind, and the best of those first."""

    def aim(self, gain: Gain) -> Estimate:
        return gain.makespan if self.by_makespan else gain.mean_lead


def advise(
    site: Site,
    orders: Sequence[Order],
    policy: Policy = "planner",
    conditions: Conditions | None = None,
    progress: Progress = lambda *_: None,
    *,
    shifts: int | None = None,
    processes: int = 1,
    start: datetime | None = None,
) -> Advice:
    """The gains are measured under `policy`."""
    conditions, start = conditions or Conditions(), start or start_of(site, orders)
    rule = rule_for(orders) if policy == "planner" else policy
    site = _stocking_only(site, orders)
    lines = sum(len(order.lines) for order in orders) or 1
    shifts = shifts or min(_MOST_SHIFTS, max(_LEAST_SHIFTS, _LINES_FOR_EACH_CHANGE // lines))
    by_makespan = len({(order.created_at, order.not_before) for order in orders}) == 1
    figure = "makespan_seconds" if by_makespan else "mean_lead_seconds"
    picks: list[Picked] = []
    simulate(site, orders, rule, Conditions(noise=0), picks.append, start=start)
    changes = candidates(site, orders, picks) if picks else []

    with get_context("spawn").Pool(processes, _join_pool, (orders,)) as pool:

        def run(stage: str, sites: list[Site], policy: Policy, seeds: range) -> list[list[Shift]]:
            jobs = [
                (s, replace(conditions, seed=conditions.seed + n)) for s in sites for n in seeds
            ]
            done: list[Shift] = []
            progress(stage, 0, len(jobs))
            for shift in pool.imap(partial(_run_shift, policy, start), jobs):
                done.append(shift)
                progress(stage, len(done), len(jobs))
            return [done[first : first + len(seeds)] for first in range(0, len(done), len(seeds))]

        screening_shifts = min(_MOST_SCREENING_SHIFTS, max(1, _SCREENING_LINES // lines))
        other_seeds = range(shifts, shifts + screening_shifts)
        trials = run("trying changes", [c.site for c in changes], rule, other_seeds)
        best = _best_of_each_kind(changes, [fmean(getattr(s, figure) for s in t) for t in trials])
        sites = [site, *(change.site for change in best)]
        baseline, *results = run("measuring the best", sites, policy, range(shifts))

    gains = [_gain(change, after, baseline) for change, after in zip(best, results, strict=True)]
    advice = Advice(orders, baseline, by_makespan, gains)
    return replace(advice, gains=sorted(gains, key=lambda gain: advice.aim(gain).value))


def measuring_policy(orders: Sequence[Order], most_lines: int) -> Policy:
    """The planner if it can run these orders dozens of times while someone waits, else a rule."""
    is_small = sum(len(order.lines) for order in orders) <= most_lines
    return "planner" if is_small else rule_for(orders)


def _stocking_only(site: Site, orders: Sequence[Order]) -> Site:
    """Every shift gets its own copy of the site, so what nobody ordered is left out."""
    skus = {site.stocked_sku(line.sku) for order in orders for line in order.lines}
    return edited(
        site,
        locations=tuple(place for place in site.locations if place.sku in skus),
        products=tuple(p for p in site.products if site.stocked_sku(p.sku) in skus),
    )


def _best_of_each_kind(changes: Sequence[SiteChange], costs: Sequence[float]) -> list[SiteChange]:
    best: dict[Kind, SiteChange] = {}
    for _, change in sorted(zip(costs, changes, strict=True), key=lambda pair: pair[0]):
        best.setdefault(change.kind, change)
    return list(best.values())


def _gain(change: SiteChange, after: Sequence[Shift], before: Sequence[Shift]) -> Gain:
    def of(figure: str) -> Estimate:
        return relative_change(*([getattr(s, figure) for s in run] for run in (after, before)))

    late = fmean(shift.late_orders for shift in after)
    return Gain(
        change.kind, change.description, of("mean_lead_seconds"), of("makespan_seconds"), late
    )


_pool_orders: list[Order] = []
"""In a process of the pool, which gets them once and not with every shift."""


def _join_pool(orders: Sequence[Order]) -> None:
    _pool_orders.extend(orders)
    die_with_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends the pool.


@cache
def _solver() -> SolverProcess:
    """One for each process of the pool, with which it ends."""
    return SolverProcess(workers=1)


def _run_shift(policy: Policy, start: datetime, job: tuple[Site, Conditions]) -> Shift:
    site, conditions = job
    return simulate(site, _pool_orders, policy, conditions, solver=_solver(), start=start)
