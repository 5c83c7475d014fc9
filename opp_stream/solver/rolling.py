"""Solves a wave of a running shift. The service, the simulator and `LivePlanner` all call this."""

import logging
from collections.abc import Callable
from dataclasses import replace

from opp_stream.domain.site import Method
from opp_stream.solver.budget import Budget
from opp_stream.solver.lookahead.advise import KERNELS, look_ahead
from opp_stream.solver.solve import load_optimiser, solve_wave
from opp_stream.solver.wave import Schedule, Wave

logger = logging.getLogger(__name__)

_WAVES_SHARE, _MOST_FOR_THE_STEPS = 0.35, 0.035
"""Of the time limit, and in seconds: more gains nothing. The lookahead gets what they leave."""
_MOST_BETWEEN_WAVES = 0.25
"""Seconds, since a wave that closes meanwhile has to wait."""


def warm_up(*, wait: bool = True) -> bool:
    """Load what the first wave would otherwise do without, and say if the lookahead is ready.

    It is compiled the first time that it is needed on a machine; `wait` waits for that.
    """
    load_optimiser(wait=wait)
    return KERNELS.load(wait=wait)


def seconds_for(wave: Wave, time_limit: float) -> float:
    """How long a request may be searched: a wave gets its whole limit, a lookahead alone less."""
    return min(time_limit, _MOST_BETWEEN_WAVES) if wave.is_lookahead else time_limit


def solve_rolling(
    wave: Wave,
    method: Method,
    time_limit: float,
    workers: int | None = None,
    on_progress: Callable[[Schedule], None] | None = None,
) -> Schedule:
    """The wave's plan, improved by the lookahead where the floor reports back.

    If the lookahead is not compiled yet or fails, the wave's plan stands, without advice.
    """
    state = wave.floor
    if state is None or method == "first-come" or not KERNELS.ready:
        return solve_wave(wave, method, time_limit, workers, on_progress=on_progress)
    budget = Budget(seconds_for(wave, time_limit))
    if state.between_waves:
        known = {demand.order_id for demand in wave.demands}
        trips = [trip for trip in wave.previous if trip.order_id in known]
        schedule = Schedule(trips, (), makespan=0, lower_bound=0, method=method, solve_seconds=0)
    else:
        seconds = _WAVES_SHARE * time_limit
        seconds = min(seconds, _MOST_FOR_THE_STEPS) if method == "auto" else seconds
        schedule = solve_wave(wave, method, seconds, workers, on_progress=on_progress)
    try:
        with budget.step("lookahead"):
            trips, advice = look_ahead(wave, state, schedule.trips, budget)
    except Exception:
        logger.exception("the lookahead failed; the wave's plan stands")
        return schedule
    return replace(
        schedule,
        trips=sorted(trips, key=lambda trip: trip.release),
        advice=advice,
        solve_seconds=budget.spent,
        step_seconds={**schedule.step_seconds, **budget.step_seconds},
    )
