"""The program that solves waves for another process: pickled jobs in, pickled answers out.

It first says "ready". For each job it sends any number of `Progress` reports, and then either a
`Schedule` or a sentence that says what went wrong. It answers `Prepare` with True or False.
"""

import gc
import os
import pickle
import sys
import threading
from collections.abc import Iterator
from queue import SimpleQueue
from typing import IO, Any, NamedTuple

from opp_stream.domain.site import Method
from opp_stream.processes import die_with_parent
from opp_stream.solver.rolling import solve_rolling, warm_up
from opp_stream.solver.solve import load_optimiser, solve_wave
from opp_stream.solver.wave import Schedule, Wave

COMMAND = sys.executable, "-P", "-m", "opp_stream.solver.solver_process"
OFFLINE = "--offline"
"""With this argument, waves are not those of a running shift, and the process is not niced."""
_LENGTH_BYTES = 8
_NICENESS = 5
_OBJECTS_BETWEEN_COLLECTIONS = 500_000
"""With Python's own 700, reading a large wave takes three times as long."""


class Job(NamedTuple):
    wave: Wave
    method: Method
    time_limit: float
    workers: int | None = None
    reports_progress: bool = False


class Prepare(NamedTuple):
    """Load what waves will need, and say whether that is compiled yet."""

    lines: int | None
    """In the wave. None: those of a running shift, of any size."""
    wait: bool
    """For compiling, which happens once on a machine."""


class Progress(NamedTuple):
    """The best plan so far, which stands if the process dies."""

    schedule: Schedule


def frame(value: object) -> bytes:
    body = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    return len(body).to_bytes(_LENGTH_BYTES) + body


def read_frames(source: IO[bytes]) -> Iterator[Any]:
    """Until the pipe closes. A frame that its writer did not live to finish is dropped."""
    while length := int.from_bytes(source.read(_LENGTH_BYTES)):
        if len(body := source.read(length)) < length:
            return
        yield pickle.loads(body)


def _read_jobs(jobs: SimpleQueue[Job | Prepare]) -> None:
    """The pipe closes when the parent ends, however it ends; so does a solve under way."""
    try:
        for job in read_frames(sys.stdin.buffer):
            jobs.put(job)
    finally:
        os._exit(0)


def main(*, offline: bool) -> None:
    die_with_parent()
    # Whatever a library prints must not get in between the answers.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def send(answer: object) -> None:
        try:
            answers.write(frame(answer))
            answers.flush()
        except BrokenPipeError:  # The parent was killed while this process started.
            os._exit(0)

    if offline:
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        load_optimiser(0)
    else:
        warm_up(wait=False)
        if os.name == "posix":
            os.nice(_NICENESS)
    jobs: SimpleQueue[Job | Prepare] = SimpleQueue()
    threading.Thread(target=_read_jobs, args=(jobs,), daemon=True).start()
    send("ready")
    while True:
        job = jobs.get()
        if isinstance(job, Prepare):
            send(load_optimiser(job.lines, wait=job.wait) if offline else warm_up(wait=job.wait))
            continue
        wave, method, time_limit, workers, reports_progress = job
        report = (lambda schedule: send(Progress(schedule))) if reports_progress else None
        try:
            if offline:
                send(solve_wave(wave, method, time_limit, workers, on_progress=report))
            else:
                send(solve_rolling(wave, method, time_limit, workers, report))
        except Exception as error:
            send(repr(error))


if __name__ == "__main__":
    # Under its real name, so that the parent can unpickle the classes above.
    from opp_stream.solver import solver_process

    solver_process.main(offline=OFFLINE in sys.argv)
