"""`opp-stream` with bugs that orders of certain ids set off."""

import asyncio
import threading

from opp_stream.cli.main import main
from opp_stream.horizon.planner import Planner
from opp_stream.stream.solver_pool import SolverPool
from opp_stream.stream.stages import site
from opp_stream.stream.transactions.checkpoint import Checkpoint

PROGRAM = "-m", "tests.stream.faulty"


def _install():
    handle, drain, commit = Planner.handle, Planner.drain, Checkpoint.commit

    def faulty_handle(self, message, *times):
        handle(self, message, *times)
        if message.order_id == "fails-at-once":
            raise RuntimeError("a bug that has half changed the state")
        if message.order_id == "blocks-the-loop":
            threading.Event().wait()

    def faulty_drain(self):
        if self.find("fails-later"):
            raise RuntimeError("a bug that does not tell which message set it off")
        return drain(self)

    async def faulty_commit(self, writes, *rest):
        if any(write.key == "dc1/blocks-the-task" for write in writes):
            await asyncio.Event().wait()
        await commit(self, writes, *rest)

    async def faulty_solve(self, request, site_id):
        if any(demand.order_id == "blocks-the-wave" for demand in request.wave.demands):
            await asyncio.Event().wait()
        return await solve(self, request, site_id)

    solve, SolverPool.solve = SolverPool.solve, faulty_solve
    site.longest_seconds = lambda _: 1
    Planner.handle, Planner.drain, Checkpoint.commit = faulty_handle, faulty_drain, faulty_commit


if __name__ == "__main__":
    _install()
    main()
