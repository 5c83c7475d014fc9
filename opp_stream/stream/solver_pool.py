"""Solving in other processes, which hold no lock of the worker's and can be killed."""

import asyncio
import logging
import pickle
import time
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, replace
from typing import NoReturn

from opp_stream.horizon.effects import WaveRequest
from opp_stream.solver.solve import construct_wave
from opp_stream.solver.solver_process import COMMAND, LENGTH_BYTES, Job, frame
from opp_stream.solver.wave import Schedule, Wave

log = logging.getLogger(__name__)

GRACE_SECONDS = 1.0
GRACE_SECONDS_A_LINE = 0.001
"""A solver that is this far past its time limit is taken to hang. A huge wave gets longer,
because even its first plan takes time, and making that again here would only slow the worker."""

_START_SECONDS = 60
_AWAIT_START_SECONDS = 10
_LEAST_SHARE = 0.25
_LOOKAHEAD_SECONDS = 1
"""At most, whatever a wave may take: the site's next wave waits for the answer."""


@dataclass(frozen=True, slots=True)
class _Job:
    request: WaveRequest
    queued: float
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
        self._jobs: asyncio.Queue[_Job] = asyncio.Queue()

    async def run(self) -> None:
        """Keep the processes going, until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            for _ in range(self._processes):
                tasks.create_task(self._keep_one_going())

    async def solve(self, request: WaveRequest, site: str) -> Schedule:
        """The solver's schedule or, if it fails or hangs, the constructive one."""
        if request.wave.is_lookahead:
            return await self._look_ahead(request, site)
        queued = time.monotonic()
        answer = await self._answer(request)
        if isinstance(answer, Schedule):
            return answer
        log.warning("wave %s is not optimised: %s", request.wave_id, answer, extra={"site": site})
        schedule = await asyncio.to_thread(_construct, request.wave)
        return replace(schedule, fallback=True, solve_seconds=time.monotonic() - queued)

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
        job = _Job(request, time.monotonic(), asyncio.get_running_loop().create_future())
        self._jobs.put_nowait(job)
        try:
            while not job.answer.done():
                await asyncio.wait([job.answer], timeout=request.time_limit + _AWAIT_START_SECONDS)
                if not (job.answer.done() or self._started):
                    return "the solver is still starting"
            return job.answer.result()
        finally:
            job.answer.cancel()

    async def _keep_one_going(self) -> NoReturn:
        while True:
            try:
                async with _solver_process() as process:
                    self.is_warm = True
                    self._started += 1
                    try:
                        await self._work(process)
                    finally:
                        self._started -= 1
            except (OSError, EOFError) as error:
                self.is_warm = True
                _settle(await self._jobs.get(), f"the solver does not start: {error!r}")

    async def _work(self, process: asyncio.subprocess.Process) -> None:
        """Take jobs until the process is of no more use."""
        while True:
            job = await self._jobs.get()
            if job.answer.cancelled():
                continue
            # Time in the queue counts against the wave's limit.
            limit, waited = job.request.time_limit, time.monotonic() - job.queued
            request = replace(job.request, time_limit=max(_LEAST_SHARE * limit, limit - waited))
            try:
                async with asyncio.timeout(request.time_limit + _grace_seconds(request.wave)):
                    _settle(job, await _ask(process, request))
            except TimeoutError:
                return _settle(job, "the solver did not answer in time, and is started again")
            except (OSError, EOFError):
                return _settle(job, "the solver's process ended, and is started again")


def _grace_seconds(wave: Wave) -> float:
    return GRACE_SECONDS + GRACE_SECONDS_A_LINE * wave.line_count


def _settle(job: _Job, answer: Schedule | str) -> None:
    if not job.answer.cancelled():
        job.answer.set_result(answer)


@asynccontextmanager
async def _solver_process() -> AsyncIterator[asyncio.subprocess.Process]:
    process = await asyncio.create_subprocess_exec(
        *COMMAND,
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        limit=2**22,
        # Ctrl-C is for the worker, which ends its solvers itself. In a session of its own,
        # Linux would give the solver an equal share whatever its niceness.
        process_group=0,
    )
    try:
        await asyncio.wait_for(_receive(process), _START_SECONDS)
        yield process
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        try:
            await process.communicate()
        except asyncio.CancelledError:  # The worker stops just now; its pipes must still close.
            await process.communicate()
            raise


async def _ask(process: asyncio.subprocess.Process, request: WaveRequest) -> Schedule | str:
    assert process.stdin is not None
    process.stdin.write(frame(Job(request.wave, request.method, request.time_limit)))
    await process.stdin.drain()
    return await _receive(process)


async def _receive(process: asyncio.subprocess.Process) -> Schedule | str:
    assert process.stdout is not None
    length = int.from_bytes(await process.stdout.readexactly(LENGTH_BYTES))
    answer: Schedule | str = pickle.loads(await process.stdout.readexactly(length))
    return answer


def _construct(wave: Wave) -> Schedule:
    """An order that breaks even the constructive plan waits, and the others go ahead."""
    try:
        return construct_wave(wave)
    except Exception:
        log.exception("a wave cannot be planned whole; orders that fail alone are left waiting")
    bare = replace(wave, previous=())
    sound = []
    for demand in wave.demands:
        with suppress(Exception):
            construct_wave(replace(bare, demands=[demand]))
            sound.append(demand)
    return construct_wave(replace(bare, demands=sound))
