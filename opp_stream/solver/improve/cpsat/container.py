"""One container's variables, and the rules that concern it alone (R2, R5).

Times are in the belt's moving frame: a pick's start less its buffer's travel time. There, going
forward takes no time and going back takes one lap.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise, permutations, product
from typing import NamedTuple

from ortools.sat.python.cp_model import CpSolver, IntervalVar, IntVar, LinearExpr
from ortools.sat.python.cp_model_helper import Literal

from opp_stream.solver.improve.cpsat.engine import HintedModel, Term
from opp_stream.solver.improve.cpsat.window import Freedom, Window
from opp_stream.solver.model.route import Leg, Route, Run
from opp_stream.solver.stock.allocation import Option

_MOST_STEPS = 8
"""Ordering takes a variable a pair. Past this many picks, a visit to a buffer counts as one."""


@dataclass(slots=True, eq=False)
class Step:
    """A pick, or a leg whose picks stay together."""

    leg: Leg
    duration: int
    start: IntVar
    start_now: int
    options: dict[Option, IntVar | None]
    """Each with the flag that chooses it; None if it is the only one."""
    buffers: dict[str, IntVar | None]
    travel: Term
    size: Term
    """The duration, with the visit if this step opens a stop."""
    end: LinearExpr
    end_now: int
    opens_stop: IntVar | None = None
    """Only where that is a choice and a visit takes time."""


class Post(NamedTuple):
    """A step as one picker would make it at one buffer, in real time."""

    step: Step
    picker: str
    buffer: str
    interval: IntervalVar
    flags: list[IntVar]
    start: LinearExpr
    end: LinearExpr
    start_now: int


class ContainerModel:
    def __init__(self, model: HintedModel, window: Window, run: Run, freedom: Freedom) -> None:
        self._model, self.run, self._freedom = model, run, freedom
        self._problem, self._grain = window.problem, window.grain
        layout = self._problem.layout
        self._travel = {buffer: ticks // self._grain for buffer, ticks in layout.travel.items()}
        self._loop = layout.loop // self._grain
        self._opens, self._closes = window.opens // self._grain, window.closes // self._grain
        self._opens = max(self._opens, self._problem.earliest(run.route.order) // self._grain)
        self._visit = layout.visit // self._grain
        self._turns_back = cache(self._new_turn_flag)
        self._lap_causes: list[list[Literal]] = []
        self.posts = cache(self._make_posts)

        chained = bool(self._problem.frozen.buffers or self._visit)
        pairs_needed = bool(self._loop) or chained
        picks = sum(len(leg.picks) for leg in run.route.legs)
        by_pick = freedom is not Freedom.TIMES and (picks <= _MOST_STEPS or not pairs_needed)
        self.steps = list(self._make_steps(by_pick))
        any_order = freedom is not Freedom.TIMES and (
            by_pick or (len(self.steps) <= _MOST_STEPS and not self._visit)
        )
        self.is_exact = by_pick and freedom is Freedom.ALL
        """Every way in which the rules let this container be filled is in the model."""

        self.release: IntVar | None = None
        if self._problem.has_limits or chained:
            self.release = model.integer(self._opens, self._closes, run.release // self._grain)
            for step in self.steps:
                model.add(step.start >= self.release)
        self._arrivals = self._make_arrivals() if chained else {}
        if not any_order:
            self._in_given_order()
        elif len(self.steps) > 1 or self._arrivals:
            self._in_any_order()

    def _make_steps(self, by_pick: bool) -> Iterator[Step]:
        run, tasks = self.run, self._problem.tasks
        for leg, start, picker in zip(run.route.legs, run.starts, run.pickers, strict=True):
            if not by_pick:
                pickers = (picker,) if self._freedom is Freedom.ROUTES else leg.pickers
                options = [Option("", leg.buffer, other) for other in pickers]
                yield self._step(leg, start, Option("", leg.buffer, picker), options)
                continue
            visit = leg.duration - sum(tasks[index].duration for index, _ in leg.picks)
            for index, location in leg.picks:
                task, now = tasks[index], Option(location, leg.buffer, picker)
                alone = Leg(leg.buffer, (picker,), task.duration, ((index, location),))
                options = list(task.options) if self._freedom is Freedom.ALL else [now]
                step = self._step(alone, start, now, options)
                if self._visit:
                    self._add_visit(step, opens_stop=visit > 0)
                yield step
                start, visit = start + visit + task.duration, 0

    def _add_visit(self, step: Step, *, opens_stop: bool) -> None:
        step.opens_stop = self._model.flag(opens_stop)
        step.size = step.duration + self._visit * step.opens_stop
        step.end_now += self._visit * opens_stop
        step.end = self._model.integer(self._opens, self._closes, step.end_now)
        self._model.add(step.end == step.start + step.size)

    def _step(self, leg: Leg, start: int, now: Option, options: list[Option]) -> Step:
        model, duration = self._model, leg.duration // self._grain
        start_now = start // self._grain - self._travel[leg.buffer]
        latest = self._closes - duration - min(self._travel[o.buffer] for o in options)
        variable = model.integer(self._opens, latest, start_now)
        span = duration, variable + duration, start_now + duration
        if len(options) == 1:
            ride = self._travel[leg.buffer]
            where: dict[str, IntVar | None] = {leg.buffer: None}
            return Step(leg, duration, variable, start_now, {now: None}, where, ride, *span)
        flags = {option: model.flag(option == now) for option in options}
        model.add_exactly_one(flags.values())
        buffers: dict[str, IntVar | None] = {}
        for buffer in dict.fromkeys(option.buffer for option in options):
            here = [flag for option, flag in flags.items() if option.buffer == buffer]
            if len(here) == len(flags):
                buffers[buffer] = None
            elif len(here) == 1:
                buffers[buffer] = here[0]
            else:
                buffers[buffer] = either = model.flag(buffer == leg.buffer)
                model.add(sum(here) == either)
        travel = sum(self._travel[b] * (1 if flag is None else flag) for b, flag in buffers.items())
        return Step(leg, duration, variable, start_now, dict(flags), buffers, travel, *span)

    def _make_arrivals(self) -> dict[Step, tuple[IntVar, int]]:
        """When the container starts to hold a place for each step, and that time now."""
        times = [self.run.release // self._grain]
        times += [a.end_now + self._loop * self._back_now(a, b) for a, b in pairwise(self.steps)]
        return {
            step: (self._model.integer(self._opens, self._closes, now), now)
            for step, now in zip(self.steps, times, strict=True)
        }

    def _back_now(self, first: Step, then: Step) -> bool:
        return self._travel[then.leg.buffer] < self._travel[first.leg.buffer]

    def _new_turn_flag(self, first: Step, then: Step) -> IntVar | int:
        """Whether going from one step to the other takes a lap: 0, 1, or a flag that tells."""
        cases = [
            (self._travel[there] < self._travel[here], _flags(at_here, at_there))
            for (here, at_here), (there, at_there) in product(
                first.buffers.items(), then.buffers.items()
            )
        ]
        if len({back for back, _ in cases}) == 1:
            return int(cases[0][0])
        flag = self._model.flag(self._back_now(first, then))
        for back, chosen in cases:
            self._model.add_bool_or([flag if back else ~flag, *(~each for each in chosen)])
        return flag

    def _reaches(self, first: Step, then: Step) -> LinearExpr:
        return first.end + self._loop * self._turns_back(first, then)

    def _in_given_order(self) -> None:
        for first, then in pairwise(self.steps):
            self._model.add(then.start >= self._reaches(first, then))
            if self._arrivals:
                self._model.add(self._arrivals[then][0] == self._reaches(first, then))
        if self._arrivals:
            self._model.add(self._arrivals[self.steps[0]][0] == self.release)

    def _in_any_order(self) -> None:
        model = self._model
        model.add_no_overlap(self._interval(step, 0, None) for step in self.steps)
        if self._arrivals:
            self._arrive_from_the_step_before()
        elif self._loop:
            self._lap_when_turning_back()

    def _lap_when_turning_back(self) -> None:
        for a, b in combinations(self.steps, 2):
            if len({self._travel[buffer] for buffer in (*a.buffers, *b.buffers)}) > 1:
                # CP-SAT tries false first, which then keeps the route that has no lap.
                swapped = self._model.flag(False)
                for first, then, chosen in ((a, b, ~swapped), (b, a, swapped)):
                    rule = self._model.add(then.start >= self._reaches(first, then))
                    rule.only_enforce_if(chosen)
                    self._note_lap(first, then, chosen)

    def _arrive_from_the_step_before(self) -> None:
        """R6 needs to know which step comes just before which, so the steps form a circuit."""
        model, arcs = self._model, []
        for node, step in enumerate(self.steps, 1):
            opens, ends = model.flag(node == 1), model.flag(node == len(self.steps))
            model.add(self._arrivals[step][0] == self.release).only_enforce_if(opens)
            model.add(step.start >= self._arrivals[step][0])
            if step.opens_stop is not None:
                model.add_implication(opens, step.opens_stop)
            arcs += [(0, node, opens), (node, 0, ends)]
        for (tail, first), (head, then) in permutations(enumerate(self.steps, 1), 2):
            follows = model.flag(head == tail + 1)
            model.add(self._arrivals[then][0] == self._reaches(first, then)).only_enforce_if(
                follows
            )
            arcs.append((tail, head, follows))
            self._note_lap(first, then, follows)
            self._note_stop(first, then, follows)
        model.add_circuit(arcs)

    def _note_stop(self, first: Step, then: Step, follows: IntVar) -> None:
        """A step opens a stop just when the one before it is at another buffer."""
        if then.opens_stop is not None:
            pairs = product(first.buffers.items(), then.buffers.items())
            for (here, at_here), (there, at_there) in pairs:
                outcome = ~then.opens_stop if here == there else then.opens_stop
                causes = follows, *_flags(at_here, at_there)
                self._model.add_bool_or([outcome, *(~each for each in causes)])

    def _note_lap(self, first: Step, then: Step, chosen: Literal) -> None:
        back = self._turns_back(first, then)
        if not isinstance(back, int):
            self._lap_causes.append([chosen, back])
        elif back:
            self._lap_causes.append([chosen])

    def laps(self) -> IntVar | None:
        """A flag that is set if the container goes round again; None if that is not a choice."""
        if not (self._loop and self._lap_causes):
            return None
        flag = self._model.flag(any(self._back_now(a, b) for a, b in pairwise(self.steps)))
        for cause in self._lap_causes:
            self._model.add_bool_or([flag, *(~each for each in cause)])
        return flag

    def _interval(self, step: Step, ride: int, chosen: IntVar | None) -> IntervalVar:
        span = step.start + ride, step.size, step.end + ride
        if chosen is None:
            return self._model.new_interval_var(*span, "")
        return self._model.new_optional_interval_var(*span, chosen, "")

    def _make_posts(self) -> list[Post]:
        posts = []
        for step in self.steps:
            now = step.start_now + self._travel[step.leg.buffer]
            for (_, buffer, picker), flag in step.options.items():
                ride = self._travel[buffer]
                interval, times = (
                    self._interval(step, ride, flag),
                    (step.start + ride, step.end + ride),
                )
                posts.append(Post(step, picker, buffer, interval, _flags(flag), *times, now))
        return posts

    def stays(self) -> Iterator[tuple[str, IntervalVar]]:
        """By limited buffer, in real time. A visit is the stays of its steps, end to end."""
        model = self._model
        for step, (arrival, now) in self._arrivals.items() if self._problem.frozen.buffers else ():
            size = model.integer(step.duration, self._closes - self._opens, step.end_now - now)
            model.add(arrival + size == step.end)
            for buffer, flag in step.buffers.items():
                if buffer in self._problem.frozen.buffers:
                    span = arrival + self._travel[buffer], size, step.end + self._travel[buffer]
                    if flag is None:
                        yield buffer, model.new_interval_var(*span, "")
                    else:
                        yield buffer, model.new_optional_interval_var(*span, flag, "")

    def ride(self) -> IntervalVar:
        assert self.release is not None
        model, to_exit = self._model, self._problem.layout.exit // self._grain
        now, work = self.steps[-1].end_now + to_exit, sum(step.duration for step in self.steps)
        out = model.integer(self._opens, self._closes + to_exit, now)
        for step in self.steps:
            model.add(out >= step.end + to_exit)
        most = self._closes + to_exit - self._opens
        size = model.integer(work + to_exit, most, now - self.run.release // self._grain)
        return model.new_interval_var(self.release, size, out, "")

    def read(self, values: CpSolver) -> Run:
        legs, starts, pickers = [], [], []
        for step in sorted(self.steps, key=lambda step: values.value(step.start)):
            location, buffer, picker = next(
                option
                for option, flag in step.options.items()
                if flag is None or values.value(flag)
            )
            leg = step.leg
            if location:
                crew = self._problem.crews[buffer] if self._freedom is Freedom.ALL else (picker,)
                leg = Leg(
                    buffer,
                    crew,
                    values.value(step.size) * self._grain,
                    ((leg.picks[0][0], location),),
                )
            legs.append(leg)
            starts.append((values.value(step.start) + self._travel[buffer]) * self._grain)
            pickers.append(picker)
        release = self._opens if self.release is None else values.value(self.release)
        route = Route(self.run.route.order, tuple(legs))
        return Run(route, release * self._grain, tuple(starts), tuple(pickers))


def _flags(*flags: IntVar | None) -> list[IntVar]:
    return [flag for flag in flags if flag is not None]
