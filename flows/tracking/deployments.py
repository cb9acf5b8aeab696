"""The deployments of a book, and the loop that starts their runs."""

import asyncio
import contextlib
import signal
import subprocess
import sys
from pathlib import Path
from typing import cast
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron, Schedule
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from almflow.flows.config import Config
from almflow.flows.config.schedule import ScheduleSettings
from almflow.flows.steps.progress import Progress
from almflow.flows.tracking import server
from almflow.flows.tracking.flows import backfill, nightly
from almflow.flows.tracking.watch import Watch
from almflow.warehouse.errors import InputError

POLL_SECONDS = 3


def serve_book(config_path: Path, config: Config, port: int) -> None:
    """Register the deployments and run them, on the configured server or on one that lives as long as this call."""
    settings, say = config.schedule, Progress(sys.stderr).say
    schedule = _schedule(config_path, settings)
    with contextlib.ExitStack() as stack:
        process = None
        if url := server.configured_api():
            ui = get_current_settings().ui_url
        else:
            say("Starting the Prefect server ...")
            url, process = stack.enter_context(server.lasting_server(port, config.server.allowed_hosts))
            ui = url.removesuffix("/api")
        stack.enter_context(server.reporting_to(url))
        if process is None:
            _refuse_to_displace(config_path, settings.name)
        # One process at a time, so a backfill and the nightly run take turns too.
        runner = Runner(name="almflow", limit=1, query_seconds=POLL_SECONDS)
        ids = []
        for flow, when in ((nightly, schedule), (backfill, None)):
            deployment = RunnerDeployment.from_flow(
                flow,
                name=settings.name,
                schedule=when,
                parameters={"config": str(config_path)},
                description=(flow.__doc__ or "").partition("\n")[0],
                concurrency_limit=1,
                entrypoint_type=EntrypointType.MODULE_PATH,
            )
            ids.append(cast(UUID, runner.add_deployment(deployment)))
        watch = Watch(config_path, config, ids[0], ids[1], say)
        watch.recover()
        stack.enter_context(watch.watching())
        greeting = (
            f"Prefect UI: {ui}\n"
            f'{nightly.name}/{settings.name} runs at "{settings.cron}" ({settings.timezone}). Ctrl-C stops it.'
        )
        asyncio.run(_until_stopped(runner, process, greeting))


async def _until_stopped(runner: Runner, process: subprocess.Popen[bytes] | None, greeting: str) -> None:
    """Stopping cancels the run in progress and pauses the schedule, for which the server must still be there."""
    polling = asyncio.create_task(runner.start())
    while not (runner.started or polling.done()):
        await asyncio.sleep(0.05)
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))
    if runner.started:
        print(greeting, flush=True)
    while not (signals or polling.done()):
        if process is not None and process.poll() is not None:
            runner.pause_on_shutdown = False
            raise server.ServerError(f"The Prefect server has stopped; see {server.log_file()}.")
        await asyncio.sleep(0.2)
    if not polling.done():
        print("Stopping ...", file=sys.stderr, flush=True)
        await runner.astop()
    try:
        await polling
    except Exception as error:
        async with get_client() as client:
            if await client.api_healthcheck() is None:
                raise
        raise server.ServerError("The Prefect server no longer answers, so no run can start.") from error


def _schedule(config_path: Path, settings: ScheduleSettings) -> Schedule:
    try:
        return Cron(settings.cron, timezone=settings.timezone)
    except ValueError as error:
        raise InputError(f"{config_path}: schedule.cron: {error}") from None


def _refuse_to_displace(config_path: Path, name: str) -> None:
    """On a shared server, a second book under the same name would silently take over the first one's schedule."""
    with get_client(sync_client=True) as client, contextlib.suppress(ObjectNotFound):
        existing = client.read_deployment_by_name(f"{nightly.name}/{name}")
        other = existing.parameters.get("config")
        if other != str(config_path) and not existing.paused:
            raise InputError(
                f"The deployment {nightly.name}/{name} already serves {other}. "
                "Give this book another schedule.name, or pause that deployment."
            )
