"""The part of a plan that one CP-SAT model may change."""

import math
from collections.abc import Sequence
from enum import Enum, auto
from functools import cached_property

from opp_stream.domain.ticks import Ticks
from opp_stream.solver.model.problem import Problem
from opp_stream.solver.model.route import Run
from opp_stream.solver.model.solution import Solution, launch_of


class Freedom(Enum):
    TIMES = auto()
    """Containers keep their routes."""
    ROUTES = auto()
    """Step 2: lines keep their locations and pickers, and are picked in any order."""
    ALL = auto()
    """The whole model."""


class Window:
    """Consecutive containers to plan anew. Those before stay; those after may all move up
    together, which carries a gain in the middle of a long plan through to its end."""

    def __init__(
        self,
        problem: Problem,
        solution: Solution,
        bound: Ticks,
        first: int = 0,
        size: int | None = None,
        *,
        shifts: bool = True,
    ) -> None:
        self.problem, self.solution, self.bound = problem, solution, bound
        runs = sorted(
            solution.runs, key=lambda r: r.finish if first else launch_of(problem.layout, r)
        )
        last = len(runs) if size is None else first + size
        self.before, self.free, self.after = runs[:first], runs[first:last], runs[last:]
        self.is_whole = not (self.before or self.after)

        earliest = problem.wave.earliest
        trip = sum(run.route.work for run in self.free) // len(self.free)
        self.most_shift = 0
        # The model knows the walks to and from fixed picks only.
        if self.after and shifts and not problem.frozen.walkers:
            room = min(self._sets_out(r) - problem.earliest(r.route.order) for r in self.after)
            self.most_shift = min(room, trip) // self.grain * self.grain
        self.opens = earliest
        """Nothing in the window sets out before this."""
        if self.before:
            soonest = min(map(self._sets_out, self.free + self.after))
            self.opens = max(earliest, (soonest - trip) // self.grain * self.grain)
        self.closes = max(run.finish for run in self.free)
        """No pick in the window ends after this."""
        if self.after:
            self.closes += trip
        elif solution.cost.lateness or problem.wave.flow_weight:
            # The aims may be better served by a longer makespan.
            self.closes = solution.makespan + (trip + problem.layout.loop) * len(self.free)
        else:
            self.closes = solution.makespan

    @cached_property
    def grain(self) -> Ticks:
        """The model's unit of time."""
        times = (time for run in self.solution.runs for time in (run.release, *run.starts))
        return math.gcd(self.problem.grain, *self.problem.dues.values(), *times)

    def _sets_out(self, run: Run) -> Ticks:
        """Without limits a release takes nothing up, and can always be moved to the launch."""
        return run.release if self.problem.has_limits else launch_of(self.problem.layout, run)

    @property
    def reach(self) -> Ticks:
        """The window's containers take nothing up after this."""
        layout = self.problem.layout
        return self.closes + layout.exit + layout.walk * len(layout.travel) + layout.release_gap

    def neighbours(self) -> tuple[Sequence[Run], Sequence[Run]]:
        """The containers before and after that could come to share time with another group."""
        wave, layout = self.problem.wave, self.problem.layout
        ride = layout.exit + layout.walk * len(layout.travel)
        before = [run for run in self.before if run.finish + ride > self.opens]
        if not self.most_shift:
            return before, [run for run in self.after if self._sets_out(run) < self.reach]
        ends = [self.closes, self.problem.frozen_end, *(run.finish for run in before)]
        ends += [
            end for spans in (wave.frozen.rides, *wave.frozen.stays.values()) for _, end in spans
        ]
        reach = max(ends) + ride + layout.release_gap + self.most_shift
        return before, [run for run in self.after if self._sets_out(run) < reach]
