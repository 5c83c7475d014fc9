"""Solving in a child process, so that a crash in native code costs only some optimisation."""

import logging
import signal
import subprocess
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from time import perf_counter
from typing import Self

from opp_stream.domain.site import Method
from opp_stream.solver.fallback import fallback_plan
from opp_stream.solver.solve import construct_wave
from opp_stream.solver.solver_process import (
    COMMAND,
    OFFLINE,
    Job,
    Prepare,
    Progress,
    frame,
    read_frames,
)
from opp_stream.solver.wave import Schedule, Wave

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 60.0
"""A child that is silent for this long beyond its time limit is taken to hang."""
_PATIENCE_SECONDS_A_LINE = 0.002
_COPYING_SECONDS_A_LINE = 8e-6
"""To the child and back."""


class SolverFailure(Exception):
    """Why the child gave no schedule."""


class SolverProcess:
    """A solver for `LivePlanner` or `plan_orders`. Use it in a `with` block.

    If the child crashes, hangs or fails, a warning is logged and the best plan so far is returned
    with `fallback` set. The next wave gets a new child.
    """

    def __init__(self, workers: int | None = None, *, offline: bool = False) -> None:
        """`workers` are the search's threads. An `offline` solver leaves out the lookahead."""
        self._workers = workers
        self._offline = offline
        self._preparation = Prepare(0, wait=False) if offline else Prepare(None, wait=True)
        self._child: SolverChild | None = None

    def __enter__(self) -> Self:
        with suppress(OSError):  # The first wave tries again, and warns.
            self._started()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def pid(self) -> int | None:
        return self._child.process.pid if self._child else None

    def wait_until_ready(self, lines: int | None = None, *, wait: bool = True) -> bool:
        """Let the child load its libraries now, and not within a wave's time.

        The first time on a machine the search has to be compiled; `wait` waits for that too.
        Says whether a wave of so many lines gets the whole search.
        """
        self._preparation = Prepare(lines, wait)
        try:
            return self._started().prepare(self._preparation)
        except (SolverFailure, OSError):  # The first wave tries again, and warns.
            self.close()
            return True

    def __call__(self, wave: Wave, method: Method, time_limit: float) -> Schedule:
        began, lines = perf_counter(), wave.line_count
        reported: deque[Schedule] = deque(maxlen=1)
        patience = time_limit + _PATIENCE_SECONDS + _PATIENCE_SECONDS_A_LINE * lines
        seconds = max(0.1 * time_limit, time_limit - _COPYING_SECONDS_A_LINE * lines)
        try:
            child = self._started()
            child.prepare(self._preparation)
            job = Job(wave, method, seconds, self._workers, reports_progress=True)
            return child.solve(job, None if wave.max_iterations else patience, reported.append)
        except (SolverFailure, OSError) as failure:
            self.close()
            log.warning("the solver %s; going on with the best plan so far", failure)
        if reported:
            schedule = reported[0]
        else:  # Only in a running shift is there a next wave to leave orders to.
            schedule = construct_wave(wave) if self._offline else fallback_plan(wave, patience)
        return replace(schedule, method=method, fallback=True, solve_seconds=perf_counter() - began)

    def close(self) -> None:
        if self._child:
            self._child.close()
            self._child = None

    def _started(self) -> "SolverChild":
        self._child = self._child or SolverChild(offline=self._offline)
        return self._child


class SolverChild:
    """One child process. Its calls block, and raise SolverFailure. `close` interrupts them.

    On Linux it dies with the thread that made it.
    """

    def __init__(self, *, offline: bool = False) -> None:
        command = (*COMMAND, OFFLINE) if offline else COMMAND
        # In a group of its own: Ctrl-C is for the parent, which then ends the child. In a session
        # of its own, Linux would give it an equal share whatever its niceness.
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, process_group=0)
        self._jobs: SimpleQueue[bytes] = SimpleQueue()
        self._answers: SimpleQueue[object] = SimpleQueue()
        self._has_started = False
        self._prepared: dict[Prepare, bool] = {}
        self._threads = [
            threading.Thread(target=self._write, name="solver-jobs", daemon=True),
            threading.Thread(target=self._read, name="solver-answers", daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def wait_until_started(self) -> None:
        if not self._has_started:
            self._receive(_PATIENCE_SECONDS)
            self._has_started = True

    def prepare(self, preparation: Prepare) -> bool:
        """Have it load what waves will need, and say whether that is compiled yet."""
        self.wait_until_started()
        if preparation not in self._prepared:
            self._jobs.put(frame(preparation))
            patience = None if preparation.wait else _PATIENCE_SECONDS
            self._prepared[preparation] = bool(self._receive(patience))
        return self._prepared[preparation]

    def solve(
        self,
        job: Job,
        patience: float | None,
        on_progress: Callable[[Schedule], object] = lambda _: None,
    ) -> Schedule:
        """The job's schedule. The child may be silent for `patience` seconds at a time."""
        self.wait_until_started()
        self._jobs.put(frame(job))
        while isinstance(answer := self._receive(patience), Progress):
            on_progress(answer.schedule)
        if not isinstance(answer, Schedule):
            raise SolverFailure(f"failed with {answer}")
        return answer

    def close(self) -> None:
        """Kill the child, and wait until it is gone."""
        self.process.kill()
        self._jobs.put(b"")
        for thread in self._threads:
            thread.join()
        with suppress(BrokenPipeError), self.process:  # Closes the pipes, and waits.
            pass

    def _receive(self, seconds: float | None) -> object:
        try:
            answer = self._answers.get(timeout=seconds)
        except Empty:
            raise SolverFailure("did not answer in time") from None
        if answer is None:
            self._answers.put(None)
            code = self.process.wait()
            cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
            raise SolverFailure(f"crashed ({cause})")
        return answer

    def _write(self) -> None:
        """On its own thread, as a child that hangs takes no more than the pipe holds."""
        assert self.process.stdin
        with suppress(BrokenPipeError):  # `_receive` says how it ended.
            while job := self._jobs.get():
                self.process.stdin.write(job)
                self.process.stdin.flush()

    def _read(self) -> None:
        assert self.process.stdout
        try:
            for answer in read_frames(self.process.stdout):
                self._answers.put(answer)
        finally:
            self._answers.put(None)
