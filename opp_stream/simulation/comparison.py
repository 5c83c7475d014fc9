"""The planner against the first-come rule on the same orders, and a verdict in plain words."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from statistics import fmean, stdev

from opp_stream.domain.inputs import Order
from opp_stream.domain.site import Site
from opp_stream.horizon.live import Solver
from opp_stream.simulation.conditions import Conditions, Policy
from opp_stream.simulation.estimates import Estimate, relative_change
from opp_stream.simulation.shift import Shift, simulate, start_of
from opp_stream.simulation.warehouse import Picked
from opp_stream.solver.rolling import solve_rolling

_LEAST_PAIRED_SHIFTS = 4
"""Fewer say too little about their own error. Further shifts of the rule, which are cheap, do."""
_SHIFTS_FOR_LUCK = 8
_NEGLIGIBLE, _WORTH_SETTLING = 0.01, 0.02

_TIMES = {
    "mean_lead_seconds": "The mean lead time",
    "p95_lead_seconds": "The 95th percentile of the lead times",
    "makespan_seconds": "The makespan",
}
_HEADLINES = {
    (True, False): "the planner beats first-come on this site and these orders",
    (False, True): "the planner loses to first-come on this site and these orders",
    (True, True): "the planner gains in one way and loses in another on this site and these orders",
    (False, False): "no clear difference from first-come on this site and these orders",
}


@dataclass(frozen=True)
class Comparison:
    shifts: Mapping[Policy, Sequence[Shift]]
    """The n-th shift of each policy had the same luck."""
    spare_shifts: Mapping[Policy, Sequence[Shift]]
    """The rules' shifts with other luck, to show how much luck matters."""

    def mean(self, policy: Policy, figure: str) -> float:
        return fmean(_column(self.shifts[policy], figure))

    def change(self, figure: str) -> Estimate:
        """-0.1 if the planner's figure is a tenth below the rule's."""
        rival = self._rival(figure)
        ours, theirs = _column(self.shifts["planner"], figure), _column(self.shifts[rival], figure)
        change = relative_change(ours, theirs)
        if not self.spare_shifts[rival]:
            return change
        luck = theirs + _column(self.spare_shifts[rival], figure)
        error = stdev(luck) / (fmean(theirs) or 1) / len(ours) ** 0.5
        return Estimate(change.value, error, len(luck))

    def verdict(self) -> list[str]:
        """A headline, and then a sentence for each figure."""
        if not any(shift.containers for shifts in self.shifts.values() for shift in shifts):
            return ["No verdict: nothing in these orders can be picked on this site."]
        signs = {self._sign(figure) for figure in (*_TIMES, "late_orders")}
        return [f"Verdict: {_HEADLINES[-1 in signs, 1 in signs]}.", *self._details()]

    def _rival(self, figure: str) -> Policy:
        by_due_time = figure == "late_orders" and "earliest-due" in self.shifts
        return "earliest-due" if by_due_time else "first-come"

    def _sign(self, figure: str) -> int:
        change = self.change(figure)
        if abs(change.value) < _NEGLIGIBLE or not change.differs_from(0):
            return 0
        return 1 if change.value > 0 else -1

    def _details(self) -> Iterator[str]:
        for figure, name in _TIMES.items():
            value, error, _ = self.change(figure)
            if abs(value) < _NEGLIGIBLE:
                yield f"{name} is the same, to within {_NEGLIGIBLE:.0%}."
            else:
                size = f"{abs(value):.0%} {'longer' if value > 0 else 'shorter'} (± {error:.0%})"
                yield f"{name} is {size}{'' if self._sign(figure) else ', which may be luck'}."
        if "earliest-due" in self.shifts:
            yield f"Late orders: {self._counts('late_orders')} when released by due time."
        yield f"Extra laps: {self._counts('laps')}."
        if self.mean("planner", "orders_short") != self.mean("first-come", "orders_short"):
            short = self._counts("orders_short")
            yield f"Orders short: {short}, so the policies did not do quite the same work."
        is_unsure = any(
            abs(self.change(figure).value) >= _WORTH_SETTLING and not self._sign(figure)
            for figure in _TIMES
        )
        if is_unsure and len(self.shifts["planner"]) < _LEAST_PAIRED_SHIFTS:
            yield f"To tell a difference from luck, run with --shifts {_SHIFTS_FOR_LUCK}."

    def _counts(self, figure: str) -> str:
        ours, theirs = (self.mean(policy, figure) for policy in ("planner", self._rival(figure)))
        return f"{count_text(ours)}, against {count_text(theirs)}"


def count_text(mean: float) -> str:
    return f"{mean:,.1f}".removesuffix(".0")


def compare(
    site: Site,
    orders: Sequence[Order],
    conditions: Conditions | None = None,
    progress: Callable[[Picked], None] = lambda _: None,
    *,
    shifts: int = 1,
    solver: Solver = solve_rolling,
    start: datetime | None = None,
) -> Comparison:
    """Run `shifts` shifts under each policy, on seeds that count up from that of `conditions`.

    `progress` hears of the planner's picks only, since the rules take next to no time.
    """
    first, start = conditions or Conditions(), start or start_of(site, orders)

    def run(policy: Policy, numbers: range) -> list[Shift]:
        heard = progress if policy == "planner" else lambda _: None
        lucks = [replace(first, seed=first.seed + number) for number in numbers]
        return [simulate(site, orders, policy, c, heard, solver=solver, start=start) for c in lucks]

    rules: list[Policy] = ["first-come"]
    if any(order.due_at for order in orders):
        rules.append("earliest-due")
    spare = range(shifts, _SHIFTS_FOR_LUCK if shifts < _LEAST_PAIRED_SHIFTS else 0)
    policies: list[Policy] = ["planner", *rules]
    return Comparison(
        {policy: run(policy, range(shifts)) for policy in policies},
        {rule: run(rule, spare) for rule in rules},
    )


def _column(shifts: Sequence[Shift], figure: str) -> list[float]:
    return [getattr(shift, figure) for shift in shifts]
