"""A day plan for a wave that holds a whole day, as those of `opp-stream plan` may."""

from dataclasses import replace

from opp_stream.solver.day.planning import plan_day
from opp_stream.solver.day_plan import DayLine, DayOrder, DayRequest, Staffing
from opp_stream.solver.model.problem import Problem
from opp_stream.solver.wave import Wave

_LEAST_DUE_TIMES = 100
"""With fewer orders that have one, the search sees all that matters by itself."""
SECONDS_A_PICK = 3e-5


def needs_day_plan(problem: Problem) -> bool:
    return len(problem.dues) > _LEAST_DUE_TIMES and problem.demands[0].turn is None


def with_day_plan(problem: Problem) -> Wave:
    """The wave with a turn for each order and a buffer for each line. No due time is moved."""
    wave, orders = problem.wave, []
    for order, indexes in problem.orders.items():
        lines: list[DayLine] = [
            (t.line.number, t.duration, tuple(dict.fromkeys([o.buffer for o in t.options])))
            for t in map(problem.tasks.__getitem__, indexes)
        ]
        containers, demand = problem.containers_for(order, len(lines)), wave.demands[order]
        priority = problem.priority[order]
        orders.append(DayOrder(demand.order_id, tuple(lines), containers, priority, demand.due))
    request = DayRequest(0, orders, [Staffing(0, wave.layout.pickers)], least_lateness=True)
    day = plan_day(wave.layout, request, use_model=wave.cp_sat)
    turns, demands = {name: turn for turn, name in enumerate(day.finishes)}, []
    for demand in wave.demands:
        name = demand.order_id
        planned = [
            line._replace(planned_buffer=at)
            if (at := day.buffers.get((name, line.number)))
            else line
            for line in demand.lines
        ]
        demands.append(demand._replace(lines=tuple(planned), turn=turns.get(name, len(turns))))
    return replace(wave, demands=demands)
