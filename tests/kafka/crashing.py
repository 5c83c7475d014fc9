"""`opp-stream`, but it sends itself a signal at an exact moment of a site's work.

python -m tests.kafka.crashing MOMENT OCCURRENCE SIGNAL run ...
In place of a moment, a folder lets `arm` choose one while the worker runs.
"""

import asyncio
import itertools
import os
import signal
import sys
from contextvars import ContextVar
from pathlib import Path

from aiokafka import AIOKafkaProducer

from opp_stream.cli.main import main
from opp_stream.stream.solver_pool import SolverPool
from opp_stream.stream.transactions.checkpoint import Checkpoint

MOMENTS = (
    "in-intake-transaction",
    "after-intake-commit",
    "in-window",
    "in-solve",
    "in-picks-transaction",
    "after-picks-commit",
)


def program(moment, occurrence=1, signal_name="SIGKILL"):
    return "-m", "tests.kafka.crashing", str(moment), str(occurrence), signal_name


def arm(folder, worker, moment):
    Path(folder, f"{worker.process.pid}.{moment}").touch()


def _kind_of_step(writes):
    topics = {write.topic for write in writes}
    if any(".picks." in write.topic and write.value for write in writes):
        return "picks"
    if any(".internal.events." in topic for topic in topics):
        return "intake"
    if any(".internal.orders." in topic for topic in topics):
        return "waiting"
    return "accepted" if any(b'"accepted"' in (write.value or b"") for write in writes) else None


def _install(wanted, occurrence, number):
    occurrences, kind = itertools.count(1), ContextVar("kind", default=None)
    commit, finish, solve = Checkpoint.commit, AIOKafkaProducer.commit_transaction, SolverPool.solve

    def reach(moment):
        is_wanted = moment == wanted or Path(wanted, f"{os.getpid()}.{moment}").exists()
        if is_wanted and next(occurrences) == occurrence:
            os.kill(os.getpid(), number)

    async def watched_commit(self, writes, *rest):
        kind.set(_kind_of_step(writes))
        await commit(self, writes, *rest)
        reach("in-window" if kind.get() == "accepted" else f"after-{kind.get()}-commit")

    async def watched_finish(self):
        reach(f"in-{kind.get()}-transaction")  # The broker has every record by now.
        await finish(self)

    async def watched_solve(self, *arguments):
        asyncio.get_running_loop().call_later(0.002, reach, "in-solve")
        return await solve(self, *arguments)

    Checkpoint.commit, SolverPool.solve = watched_commit, watched_solve
    AIOKafkaProducer.commit_transaction = watched_finish


def run():
    _, moment, occurrence, signal_name, *arguments = sys.argv
    _install(moment, int(occurrence), signal.Signals[signal_name])
    sys.argv[1:] = arguments
    main()


if __name__ == "__main__":
    run()
