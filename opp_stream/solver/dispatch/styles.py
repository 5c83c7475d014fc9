"""Weights for the dispatcher's rule, fitted to generated floors."""

import random

from opp_stream.solver.dispatch.core.tables import Style
from opp_stream.solver.model.problem import Problem

GREEDY = Style()
"""For the makespan, in a single pass."""

ROOMY = Style(
    idling=20.0, waiting=0.34, crowded_here=0.67, waited=0.013, brevity=0.38, helping=1.2,
    feeding=0.51, crowded_there=0.61, early_claim=1.2, supply=0.069, supply_later=0.078,
    backlog=4.2, delay=2.5, fading=0.11, many_stops=0.07, crowded_belt=0.51, turn=0.18,
    softness=0.027, accept_threshold=0.74, foresight=0.32, exploring=1.5, spread=0.44,
    transfer=0.11, depth=0.02, uneven=0.014, reserve=2.6,
)  # fmt: skip
"""For a beam search where buffers and the belt seldom hold a container up."""

TIGHT = Style(
    idling=3.1, waiting=0.55, crowded_here=1.2, waited=0.081, brevity=0.11, helping=0.099,
    feeding=1.1, crowded_there=0.24, early_claim=2.3, supply=0.31, supply_later=0.0081,
    backlog=0.35, delay=0.16, fading=0.041, many_stops=0.11, crowded_belt=0.1, turn=0.49, tail=0.94,
    softness=0.019, accept_threshold=1.7, foresight=0.82, exploring=3.8, spread=0.45, transfer=0.04,
    depth=0.0036, uneven=0.0088, reserve=6.2,
)  # fmt: skip
"""For a beam search where they often do."""

LONG_ROUTES = Style(
    waiting=0.4, crowded_here=1.1, waited=0.008, brevity=1.2, helping=5.0, feeding=6.5,
    crowded_there=0.8, early_claim=12.0, supply_later=0.03, backlog=25.0, oversupply=1.7, delay=0.8,
    fading=0.1, crowded_belt=1.7, turn=0.2, tail=2.0, softness=0.09, deferral_weight=0.35,
    accept_threshold=0.4, foresight=0.06, spread=0.1, transfer=0.25, depth=0.02, uneven=0.006,
    reserve=5.0,
)  # fmt: skip
"""For a wave that takes not much longer than its longest trips."""

URGENT = Style(
    waiting=0.064, crowded_here=2.7, brevity=0.34, helping=2.5, feeding=0.75, crowded_there=0.1,
    early_claim=1.2, supply=0.027, supply_later=0.023, backlog=1.9, delay=0.6, fading=0.27,
    many_stops=0.0063, crowded_belt=1.2, turn=0.37, urgency=12.0, margin=2.9, triage=0.11,
    softness=0.024, deferral_weight=0.54, exploring=2.5, risk=0.8,
)  # fmt: skip
"""For due times."""

PROMPT = Style(
    idling=75.0, waiting=0.079, crowded_here=0.24, waited=0.32, brevity=0.056, helping=1.0,
    crowded_there=1.7, supply_later=0.02, backlog=1.1, oversupply=0.31, delay=1.0, fading=0.075,
    many_stops=0.41, crowded_belt=0.54, turn=1.8, flow=11.0, softness=0.021, deferral_weight=0.94,
    accept_threshold=1.2, foresight=0.2,
)  # fmt: skip
"""For short lead times."""


def for_one_pass(problem: Problem) -> Style:
    if problem.dues:
        return URGENT._replace(flow=PROMPT.flow / 3)
    return PROMPT if problem.wave.flow_weight else GREEDY


def for_beams(problem: Problem) -> list[Style]:
    own = [for_one_pass(problem)] if problem.dues or problem.wave.flow_weight else []
    return [*own, ROOMY, TIGHT, LONG_ROUTES]


def hasty(style: Style) -> Style:
    """No choice is put off and made again, which halves the time of a pass."""
    return style._replace(accept_threshold=-1e3, foresight=0.3)


def varied(style: Style, rng: random.Random, spread: float = 0.3) -> Style:
    """A style near this one. No one style suits every wave, so each try takes another."""
    return Style(*(weight * rng.lognormvariate(0, spread) for weight in style))
