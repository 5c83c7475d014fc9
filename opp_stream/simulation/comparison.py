"""The planner against a rule on the same orders, and a verdict in plain words."""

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
_HOURS_WORTH_SAYING = 0.1
_DECIDING_LATE_ORDERS = 3
"""A smaller difference is only one figure among the others."""

_TIMES = {
    "mean_lead_seconds": "The mean lead time",
    "p95_lead_seconds": "The 95th percentile of the lead times",
    "makespan_seconds": "The makespan",
}
_RULE_NAMES = {"first-come": "first-come", "earliest-due": "release by due time"}
_HEADLINES = {
    (True, False): "the planner beats {rule}",
    (False, True): "the planner loses to {rule}",
    (True, True): "against {rule}, the planner gains in one way and loses in another",
    (False, False): "no clear difference from {rule}",
}


@dataclass(frozen=True)
class Comparison:
    shifts: Mapping[Policy, Sequence[Shift]]
    """The n-th shift of each policy had the same luck."""
    spare_shifts: Mapping[Policy, Sequence[Shift]]
    """The rules' shifts with other luck, to show how much luck matters."""
    baseline: Policy = "first-come"
    """The rule that times are held against. Late orders always go against release by due time."""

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
        """A headline, and a sentence for each figure. A difference in late orders decides."""
        if not any(shift.containers for shifts in self.shifts.values() for shift in shifts):
            return ["No verdict: nothing in these orders can be picked on this site."]
        ours, theirs = (
            self.mean(p, "late_orders") for p in ("planner", self._rival("late_orders"))
        )
        late_decides = self._sign("late_orders") and abs(ours - theirs) >= _DECIDING_LATE_ORDERS
        deciding = ["late_orders"] if late_decides else [*_TIMES, "late_orders"]
        signs, rule = set(map(self._sign, deciding)), _RULE_NAMES[self._rival(deciding[0])]
        if -1 in signs and ours > theirs:
            signs.add(1)  # With more late orders, luck or not, it is no plain win.
        headline = _HEADLINES[-1 in signs, 1 in signs].format(rule=rule)
        return [f"Verdict: {headline} on this site and these orders.", *self._details()]

    def _rival(self, figure: str) -> Policy:
        by_due_time = figure == "late_orders" and "earliest-due" in self.shifts
        return "earliest-due" if by_due_time else self.baseline

    def _sign(self, figure: str) -> int:
        change = self.change(figure)
        if abs(change.value) < _NEGLIGIBLE or not change.differs_from(0):
            return 0
        return 1 if change.value > 0 else -1

    def _details(self) -> Iterator[str]:
        if "earliest-due" in self.shifts:
            yield from self._lateness()
        for figure, name in _TIMES.items():
            value, error, _ = self.change(figure)
            if abs(value) < _NEGLIGIBLE:
                yield f"{name} is the same, to within {_NEGLIGIBLE:.0%}."
            else:
                size = f"{abs(value):.0%} {'longer' if value > 0 else 'shorter'} (± {error:.0%})"
                yield f"{name} is {size}{'' if self._sign(figure) else ', which may be luck'}."
        yield f"Extra laps: {self._counts('laps')}."
        if self.mean("planner", "orders_short") != self.mean(self.baseline, "orders_short"):
            short = self._counts("orders_short")
            yield f"Orders short: {short}, so the policies did not do quite the same work."
        is_unsure = any(
            abs(self.change(figure).value) >= _WORTH_SETTLING and not self._sign(figure)
            for figure in (*_TIMES, "late_orders")
        )
        if is_unsure and len(self.shifts["planner"]) < _LEAST_PAIRED_SHIFTS:
            yield f"To tell a difference from luck, run with --shifts {_SHIFTS_FOR_LUCK}."

    def _lateness(self) -> Iterator[str]:
        is_unsure = self.change("late_orders").value and not self._sign("late_orders")
        doubt = ", which may be luck" if is_unsure else ""
        yield f"Late orders: {self._counts('late_orders')} when released by due time{doubt}."
        ours, theirs = (self.mean(p, "late_seconds") / 3600 for p in ("planner", "earliest-due"))
        if max(ours, theirs) >= _HOURS_WORTH_SAYING:
            yield f"Hours late, over all orders: {count_text(ours)}, against {count_text(theirs)}."

    def _counts(self, figure: str) -> str:
        ours, theirs = (self.mean(policy, figure) for policy in ("planner", self._rival(figure)))
        return f"{count_text(ours)}, against {count_text(theirs)}"


def count_text(mean: float) -> str:
    return f"{mean:,.1f}".removesuffix(".0")


def rule_for(orders: Sequence[Order]) -> Policy:
    """The rule that a warehouse would run these orders by."""
    return "earliest-due" if any(order.due_at for order in orders) else "first-come"


def compare(
    site: Site,
    orders: Sequence[Order],
    conditions: Conditions | None = None,
    progress: Callable[[Picked], None] = lambda _: None,
    *,
    shifts: int = 1,
    solver: Solver = solve_rolling,
    start: datetime | None = None,
    baseline: Policy | None = None,
) -> Comparison:
    """Run `shifts` shifts under each policy, on seeds that count up from that of `conditions`.

    `progress` hears of the planner's picks only, since the rules take next to no time.
    The `baseline` is by default the rule that suits the orders.
    """
    first, start = conditions or Conditions(), start or start_of(site, orders)

    def run(policy: Policy, numbers: range) -> list[Shift]:
        heard = progress if policy == "planner" else lambda _: None
        lucks = [replace(first, seed=first.seed + number) for number in numbers]
        return [simulate(site, orders, policy, c, heard, solver=solver, start=start) for c in lucks]

    suited = rule_for(orders)
    baseline = baseline or suited
    rules: dict[Policy, None] = {baseline: None, suited: None, "first-come": None}
    spare = range(shifts, _SHIFTS_FOR_LUCK if shifts < _LEAST_PAIRED_SHIFTS else 0)
    policies: list[Policy] = ["planner", *rules]
    return Comparison(
        {policy: run(policy, range(shifts)) for policy in policies},
        {rule: run(rule, spare) for rule in {baseline, suited}},
        baseline,
    )


def _column(shifts: Sequence[Shift], figure: str) -> list[float]:
    return [getattr(shift, figure) for shift in shifts]
