"""Solving in other processes, which hold no lock of the worker's and can be killed."""

import asyncio
import logging
import time
from collections import Counter
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from typing import NoReturn

from opp_stream.horizon.effects import WaveRequest
from opp_stream.solver.fallback import fallback_plan, least_picks
from opp_stream.solver.process import SolverChild, SolverFailure
from opp_stream.solver.solver_process import Job
from opp_stream.solver.wave import Schedule, Wave

log = logging.getLogger(__name__)

GRACE_SECONDS = 1.0
GRACE_SECONDS_A_PICK = 0.001
"""A solver that is this far past its time limit is taken to hang. A huge wave gets longer,
because even its first plan takes time, and making that again here would only slow the worker."""

_FALLBACK_SECONDS = 2
_AWAIT_START_SECONDS = 10
_LEAST_SHARE = 0.25
_LOOKAHEAD_SECONDS = 1
"""At most, whatever a wave may take: the site's next wave waits for the answer."""


@dataclass(frozen=True, slots=True)
class _QueuedRequest:
    request: WaveRequest
    since: float
    answer: asyncio.Future[Schedule | str]
    """A schedule, or why there is none."""


class SolverPool:
    """Processes that take requests in turn. A site has one at most waiting, so none starves."""

    def __init__(self, processes: int) -> None:
        self.is_warm = False
        self.lookaheads: Counter[tuple[str, str]] = Counter()
        """By site, and `answered` or `failed`."""
        self._processes = processes
        self._started = 0
        self._requests: asyncio.Queue[_QueuedRequest] = asyncio.Queue()

    async def run(self) -> None:
        """Keep the processes going, until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            for _ in range(self._processes):
                tasks.create_task(self._keep_one_going())

    async def solve(self, request: WaveRequest, site: str) -> Schedule:
        """The solver's schedule or, if it fails or hangs, the fallback plan."""
        if request.wave.is_lookahead:
            return await self._look_ahead(request, site)
        began = time.monotonic()
        answer = await self._answer(request)
        if isinstance(answer, Schedule):
            return answer
        log.warning("wave %s is not optimised: %s", request.wave_id, answer, extra={"site": site})
        schedule = await asyncio.to_thread(fallback_plan, request.wave, _FALLBACK_SECONDS)
        return replace(schedule, fallback=True, solve_seconds=time.monotonic() - began)

    async def _look_ahead(self, request: WaveRequest, site: str) -> Schedule:
        """Without an answer there is no advice, and the last wave's plan stands."""
        limit = min(request.time_limit, _LOOKAHEAD_SECONDS)
        answer = await self._answer(replace(request, time_limit=limit))
        if isinstance(answer, Schedule):
            self.lookaheads[site, "answered" if answer.advice else "failed"] += 1
            return answer
        self.lookaheads[site, "failed"] += 1
        log.warning("a lookahead failed, and the plan stands: %s", answer, extra={"site": site})
        return Schedule((), (), makespan=0, lower_bound=0, method=request.method, solve_seconds=0)

    async def _answer(self, request: WaveRequest) -> Schedule | str:
        queued = _QueuedRequest(
            request, time.monotonic(), asyncio.get_running_loop().create_future()
        )
        patience = request.time_limit + _AWAIT_START_SECONDS
        self._requests.put_nowait(queued)
        try:
            while not queued.answer.done():
                await asyncio.wait([queued.answer], timeout=patience)
                if not (queued.answer.done() or self._started):
                    return "the solver is still starting"
            return queued.answer.result()
        finally:
            queued.answer.cancel()

    async def _keep_one_going(self) -> NoReturn:
        loop = asyncio.get_running_loop()
        with ThreadPoolExecutor(1, "solver") as thread:
            while True:
                try:
                    with closing(SolverChild()) as child:
                        await loop.run_in_executor(thread, child.wait_until_started)
                        await self._work(child, thread)
                except (OSError, SolverFailure) as error:
                    self.is_warm = True
                    _settle(await self._requests.get(), f"the solver does not start: {error}")

    async def _work(self, child: SolverChild, thread: Executor) -> None:
        """Take requests until one fails."""
        self.is_warm = True
        self._started += 1
        try:
            while True:
                queued = await self._requests.get()
                if not queued.answer.cancelled():
                    loop = asyncio.get_running_loop()
                    _settle(queued, await loop.run_in_executor(thread, _solve, child, queued))
        except SolverFailure as failure:
            _settle(queued, f"the solver {failure}, and is started again")
        finally:
            self._started -= 1


def longest_seconds(request: WaveRequest) -> float:
    """How long a request takes if the solver is slow to start, hangs, and the fallback is made."""
    patience = request.time_limit + _grace_seconds(request.wave)
    return _AWAIT_START_SECONDS + patience + _FALLBACK_SECONDS


def _solve(child: SolverChild, queued: _QueuedRequest) -> Schedule:
    """Time in the queue counts against the wave's limit."""
    request, waited = queued.request, time.monotonic() - queued.since
    seconds = max(_LEAST_SHARE * request.time_limit, request.time_limit - waited)
    job = Job(request.wave, request.method, seconds)
    return child.solve(job, patience=seconds + _grace_seconds(request.wave))


def _grace_seconds(wave: Wave) -> float:
    picks = sum(least_picks(wave.layout, demand) for demand in wave.demands)
    return GRACE_SECONDS + GRACE_SECONDS_A_PICK * picks


def _settle(queued: _QueuedRequest, answer: Schedule | str) -> None:
    if not queued.answer.cancelled():
        queued.answer.set_result(answer)
