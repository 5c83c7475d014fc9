"""Starting and stopping a worker, in the order that loses nothing and leaves nothing behind."""

import asyncio
import logging
import os
from collections.abc import Sequence
from contextlib import AsyncExitStack, suppress
from typing import Any

from opp_stream.domain.site import Site
from opp_stream.stream.kafka.app import App, WebServer
from opp_stream.stream.kafka.clients import is_from_failed_producer
from opp_stream.stream.kafka.errors import describe
from opp_stream.stream.settings import Settings
from opp_stream.stream.worker import ServiceWorker
from opp_stream.web.app import make_app

log = logging.getLogger(__name__)

_STOP_SECONDS = 5


class ServiceError(Exception):
    """The worker cannot go on. Nothing is lost: another start takes over where it ended."""


async def serve(sites: Sequence[Site], settings: Settings, stop: asyncio.Event) -> None:
    """Run a worker until `stop` is set.

    Raises StateError if a site's stored state cannot be used, UnsafeTopic or ServiceError.
    """
    asyncio.get_running_loop().set_exception_handler(_unless_already_reported)
    worker = ServiceWorker(sites, settings)
    async with AsyncExitStack() as undo:
        await _start_web_server(worker, settings, undo)
        solvers = asyncio.create_task(worker.solvers.run())
        gateway = asyncio.create_task(worker.gateway.run())
        consuming = asyncio.create_task(_consume(worker))
        stopped = asyncio.create_task(stop.wait())
        # Undone from the last: stream tasks finish their step before the group hands them on.
        undo.push_async_callback(_cancel, solvers, gateway, consuming, stopped)
        undo.push_async_callback(_leave_group, worker.app)
        undo.push_async_callback(worker.stop_tasks)

        endings: list[asyncio.Future[Any]] = [solvers, gateway, consuming, stopped, worker.refusal]
        done, _ = await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
        if worker.refusal in done:
            raise worker.refusal.result()
        for task in done:
            task.result()
    log.info("stopped")


def _unless_already_reported(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A task reports a failed transaction once; asyncio would do so again for every record."""
    if not is_from_failed_producer(context.get("exception")):
        loop.default_exception_handler(context)


async def _start_web_server(
    worker: ServiceWorker, settings: Settings, undo: AsyncExitStack
) -> None:
    api_token = settings.api_token.get_secret_value() if settings.api_token else None
    routes = make_app(worker, worker.metrics, worker.gateway, api_token, settings.board_login)
    server = WebServer(worker.app, routes)
    undo.push_async_callback(server.stop)
    try:
        await server.start()
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise ServiceError(
            f"cannot serve HTTP on {settings.http}: {cause}; choose another address with --http"
        ) from None
    log.info("the board is at http://%s/", settings.http)


async def _consume(worker: ServiceWorker) -> None:
    await worker.prepare()
    if crash := await worker.app.run():
        raise ServiceError(f"the Kafka consumer failed: {describe(crash)}") from crash


async def _leave_group(app: App) -> None:
    if app.started:
        with suppress(TimeoutError):
            await asyncio.wait_for(app.stop(), _STOP_SECONDS)


async def _cancel(*tasks: asyncio.Task[Any]) -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
