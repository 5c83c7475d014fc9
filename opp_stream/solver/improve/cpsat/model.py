"""The scheduling model of one window, which may be the whole wave."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise

from ortools.sat.python.cp_model import CpSolver, IntervalVar, IntVar, LinearExpr

from opp_stream.domain.ticks import Ticks
from opp_stream.solver.construct.tidy import release_just_in_time
from opp_stream.solver.improve.cpsat.container import ContainerModel, Post
from opp_stream.solver.improve.cpsat.engine import HintedModel, Term
from opp_stream.solver.improve.cpsat.loads import limit_stock
from opp_stream.solver.improve.cpsat.window import Freedom, Window
from opp_stream.solver.model.profile import Profile
from opp_stream.solver.model.route import Run
from opp_stream.solver.model.solution import Solution, finishing_times, options_of
from opp_stream.solver.model.timetable import Timetable

_WEIGHT_STEPS = 20
"""The whole number that stands for the mean order's flow weight."""
_MOST_LATENESS_COST = 2000
"""In units of makespan. A cap keeps the objective well inside 64 bits."""


class WindowModel:
    def __init__(self, window: Window, freedom: Freedom) -> None:
        self._window, self._problem, self._grain = window, window.problem, window.grain
        self.model = HintedModel()
        self._containers = [ContainerModel(self.model, window, run, freedom) for run in window.free]
        self._shift = self.model.integer(0, window.most_shift // self._grain, 0)
        self._staying, self._moving = self._problem.frozen.copy(), Timetable(self._problem.layout)
        for table, runs in zip((self._staying, self._moving), window.neighbours(), strict=True):
            for run in runs:
                table.book(run)
        self._makespan = self._make_makespan()

        self._stock_suffices()
        self._pickers_do_one_pick_at_a_time()
        self._pickers_have_time_to_walk()
        self._loads_fit_in_the_makespan()
        self._buffers_have_room()
        self._belt_has_room()
        self._releases_are_spaced()
        self._priorities_go_first()
        self._minimise()

    def _bounds_the_makespan(self) -> bool:
        """Whether the model admits every plan that obeys the rules, and aims at makespan alone."""
        problem = self._problem
        return (
            self._window.is_whole
            and problem.allocation.complete
            and problem.wave.allow_laps
            and not (problem.frozen.walkers and problem.frozen_end)
            and len(self._containers) == len(problem.orders)
            and all(container.is_exact for container in self._containers)
            and not (problem.has_limits and len(problem.priorities) > 1)
            and not (self._binding_dues() or problem.wave.flow_weight)
        )

    def _make_makespan(self) -> IntVar:
        window, grain = self._window, self._grain
        settled = [self._problem.frozen_end, window.bound, *(r.finish for r in window.before)]
        self._least = max(settled) // grain
        now = window.solution.makespan // grain
        makespan = self.model.integer(self._least, max(now, window.closes // grain), now)
        for container in self._containers:
            for step in container.steps:
                self.model.add(makespan >= step.end + step.travel)
        if window.after:
            self.model.add(makespan >= max(r.finish for r in window.after) // grain - self._shift)
        return makespan

    def _stock_suffices(self) -> None:
        """R3."""
        if self._problem.allocation.scarce:
            chosen = dict(pair for run in self._window.solution.runs for pair in options_of(run))
            choices = {
                step.leg.picks[0][0]: flags
                for container in self._containers
                for step in container.steps
                if (
                    flags := {o: f for o, f in step.options.items() if o.location and f is not None}
                )
            }
            limit_stock(self.model, self._problem, chosen, choices)

    def _pickers_do_one_pick_at_a_time(self) -> None:
        """R4."""
        picks = _grouped((p.picker, p.interval) for c in self._containers for p in c.posts())
        for picker in self._problem.layout.pickers:
            self._share(picks[picker], self._staying.pickers[picker], self._moving.pickers[picker])

    def _pickers_have_time_to_walk(self) -> None:
        """R4. Walks between the window's own picks, and to and from those around it."""
        if not self._staying.walkers:
            return
        posts: dict[str, list[Post]] = defaultdict(list)
        for container in self._containers:
            for post in container.posts():
                if (post.picker, post.buffer) in self._staying.walkers:
                    posts[post.picker].append(post)
        for (picker, buffer), staying in self._staying.walkers.items():
            here = [post.interval for post in posts[picker] if post.buffer == buffer]
            for fixed in (staying, self._moving.walkers[picker, buffer]):
                self._share(list(here), fixed, Profile(1))
        for a, b in (pair for theirs in posts.values() for pair in combinations(theirs, 2)):
            walk = self._problem.layout.walk_ticks(a.buffer, b.buffer) // self._grain
            if walk and a.step is not b.step:
                a_first = self.model.flag(a.start_now < b.start_now)
                for first, then, chosen in ((a, b, a_first), (b, a, ~a_first)):
                    rule = self.model.add(then.start >= first.end + walk)
                    rule.only_enforce_if([chosen, *a.flags, *b.flags])

    def _loads_fit_in_the_makespan(self) -> None:
        """Step 1's sums. They follow from R4, but CP-SAT proves much more with them."""
        loads: dict[str, list[Term]] = defaultdict(list)
        for container in self._containers:
            for step in container.steps:
                for option, flag in step.options.items():
                    loads[option.picker].append(step.duration * (1 if flag is None else flag))
        for picker, load in loads.items():
            head = self._problem.first_arrival[picker] - self._problem.wave.earliest
            head += self._window.opens
            head += self._staying.pickers[picker].taken(head, self._least * self._grain)
            if head // self._grain <= self._least:
                self.model.add(head // self._grain + LinearExpr.sum(load) <= self._makespan)

    def _buffers_have_room(self) -> None:
        """R6."""
        stays = _grouped(stay for container in self._containers for stay in container.stays())
        for buffer, staying in self._staying.buffers.items():
            self._share(stays[buffer], staying, self._moving.buffers[buffer])

    def _belt_has_room(self) -> None:
        """R7."""
        if self._staying.belt and self._moving.belt:
            rides = [container.ride() for container in self._containers]
            self._share(rides, self._staying.belt, self._moving.belt)

    def _releases_are_spaced(self) -> None:
        """R7."""
        if self._staying.depot and self._moving.depot:
            gap = self._problem.layout.release_gap // self._grain
            slots = [
                self.model.new_fixed_size_interval_var(container.release, gap, "")
                for container in self._containers
                if container.release is not None
            ]
            self._share(slots, self._staying.depot, self._moving.depot)

    def _share(self, intervals: list[IntervalVar], staying: Profile, moving: Profile) -> None:
        """The window's containers share a resource with the work before and after them."""
        window, grain, places = self._window, self._grain, [1] * len(intervals)
        if not (intervals or window.most_shift):
            return
        for profile, shift in ((staying, 0), (moving, self._shift)):
            for start, end, taken in profile.steps(window.opens):
                if start >= window.reach and not window.most_shift:
                    break
                span = start // grain - shift, (end - start) // grain
                intervals.append(self.model.new_fixed_size_interval_var(*span, ""))
                places.append(taken)
        # Constant intervals lie as in the plan at hand, and a cumulative of them crashes CP-SAT.
        if sum(places) <= staying.capacity or all(map(self.model.is_constant, intervals)):
            return
        if staying.capacity == 1:
            self.model.add_no_overlap(intervals)
        else:
            self.model.add_cumulative(intervals, places, staying.capacity)

    def _priorities_go_first(self) -> None:
        """Without limits releases are free, and are put in order afterwards."""
        problem, window = self._problem, self._window
        if not problem.has_limits or len(problem.priorities) < 2:
            return
        releases: dict[int, list[tuple[Term, int]]] = defaultdict(list)
        for runs, shift in ((window.before, 0), (window.after, self._shift)):
            for priority, times in self._releases_by_priority(runs).items():
                releases[priority] += [(time - shift, time) for time in (min(times), max(times))]
        for container in self._containers:
            assert container.release is not None
            priority = problem.priority[container.run.route.order]
            releases[priority].append((container.release, container.run.release // self._grain))
        span = problem.wave.earliest // self._grain, max(window.closes, window.solution.makespan)
        for higher, lower in pairwise(problem.priorities):
            border = self.model.integer(*span, max(now for _, now in releases[higher]))
            for release, _ in releases[higher]:
                self.model.add(release <= border)
            for release, _ in releases[lower]:
                self.model.add(release >= border)

    def _releases_by_priority(self, runs: Iterable[Run]) -> dict[int, list[int]]:
        times = defaultdict(list)
        for run in runs:
            priority = self._problem.priority[run.route.order]
            times[priority].append(run.release // self._grain)
        return times

    def _minimise(self) -> None:
        """Lateness; then the makespan, with the finishing times if they have weight; then laps."""
        problem, window = self._problem, self._window
        flow = problem.wave.flow_weight
        finish = self._finishes(problem.orders if flow else self._binding_dues())
        scale = round(_WEIGHT_STEPS * len(problem.orders) / min(max(flow, 0.01), 1)) if flow else 1
        length = scale * self._makespan
        if flow:
            weights = problem.flow_weights
            length += sum(round(scale * weights[order]) * end for order, (end, _) in finish.items())
            behind = {run.route.order for run in window.after} - finish.keys()
            length -= round(scale * sum(weights[order] for order in behind)) * self._shift
        span = min((window.closes - window.opens) // self._grain + 1, _MOST_LATENESS_COST)
        aims = round(scale * (1 + flow) * span) * self._lateness(finish) + length
        laps = [flag for container in self._containers if (flag := container.laps()) is not None]
        if not problem.wave.allow_laps:
            self.model.add_bool_and(~flag for flag in laps)
        self.most_laps = len(laps)
        self.model.minimize((2 * self.most_laps + 1) * aims + LinearExpr.sum(laps))

    def makespan_bound(self, objective_bound: int) -> Ticks:
        """What a bound on the objective says of the makespan of every plan (R8)."""
        if not self._bounds_the_makespan():
            return 0
        return -((self.most_laps - objective_bound) // (2 * self.most_laps + 1)) * self._grain

    def _binding_dues(self) -> set[int]:
        return {order for order, due in self._problem.dues.items() if due < self._window.closes}

    def _finishes(self, orders: Iterable[int]) -> dict[int, tuple[IntVar, int]]:
        """The end of the last pick, and its value now, of those orders that are in the window."""
        window, grain = self._window, self._grain
        wanted = set(orders) & {run.route.order for run in window.free}
        now, before, after = map(
            finishing_times, (window.solution.runs, window.before, window.after)
        )
        finish = {}
        for order in sorted(wanted):
            least, most = before.get(order, window.opens), max(window.closes, now[order])
            end = self.model.integer(least // grain, most // grain, now[order] // grain)
            if order in after:
                self.model.add(end >= after[order] // grain - self._shift)
            finish[order] = end, now[order] // grain
        for container in self._containers:
            if container.run.route.order in finish:
                for step in container.steps:
                    self.model.add(finish[container.run.route.order][0] >= step.end + step.travel)
        return finish

    def _lateness(self, finish: dict[int, tuple[IntVar, int]]) -> Term:
        """The total lateness, which may not grow."""
        problem, grain = self._problem, self._grain
        dues = {order: due // grain for order, due in problem.dues.items() if order in finish}
        now = {order: max(0, finish[order][1] - due) for order, due in dues.items()}
        most = sum(now.values())
        late = [self.model.integer(0, most, now[order]) for order in dues]
        for delay, (order, due) in zip(late, dues.items(), strict=True):
            self.model.add(delay >= finish[order][0] - due)
        self.model.add(LinearExpr.sum(late) <= most)
        behind = sum(
            end > problem.dues.get(order, end)
            for order, end in finishing_times(self._window.after).items()
            if order not in finish
        )
        return LinearExpr.sum(late) - behind * self._shift if most or behind else 0

    def read(self, values: CpSolver) -> Solution:
        window, shift = self._window, values.value(self._shift) * self._grain
        runs: Sequence[Run] = [
            *window.before,
            *sorted((c.read(values) for c in self._containers), key=lambda run: run.starts[0]),
            *(run.shifted(-shift) for run in window.after),
        ]
        if not self._problem.has_limits:
            runs = release_just_in_time(self._problem, runs)
        return Solution.of(self._problem, runs)


def _grouped(named: Iterable[tuple[str, IntervalVar]]) -> dict[str, list[IntervalVar]]:
    groups = defaultdict(list)
    for name, interval in named:
        groups[name].append(interval)
    return groups
