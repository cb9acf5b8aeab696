"""The Prefect flows: one valuation, and a range of them."""

import contextlib
import time
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Literal
from uuid import UUID

from prefect import flow, get_run_logger
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import TaskRunFilter, TaskRunFilterId
from prefect.context import FlowRunContext
from prefect.runtime import flow_run

from almflow.flows.config import load
from almflow.flows.config.schedule import ScheduleSettings
from almflow.flows.job import Request, execute
from almflow.flows.steps.progress import Progress
from almflow.flows.steps.run import Run
from almflow.flows.tracking import events, liveness, server
from almflow.flows.tracking.artifacts import publish_artifacts
from almflow.flows.tracking.runner import TrackedRunner
from almflow.warehouse.errors import InputError

Days = Literal["all", "weekdays", "month_ends"]

MAX_BACKFILL = 3660
RECORDING_SECONDS = 60


@dataclass
class Caller:
    """What passes between a flow run and whoever started it in the same process, unseen by the server."""

    progress: Progress = field(default_factory=Progress)
    deadline: datetime | None = None
    runner: TrackedRunner | None = None
    published: Run | None = None


_caller: ContextVar[Caller] = ContextVar("caller")


def _date_of_run(config: str, valuation_date: date | None) -> date:
    return valuation_date or load(Path(config)).schedule.valuation_date(flow_run.scheduled_start_time)


def _name_of_run() -> str:
    parameters = flow_run.parameters
    given = parameters.get("valuation_date")
    try:
        return str(_date_of_run(parameters["config"], given))
    except InputError:  # The flow meets it again, and fails with it.
        return "undated"


@flow(name="almflow", flow_run_name=_name_of_run, persist_result=False)
def nightly(config: str, valuation_date: date | None = None, accept: list[str] | None = None) -> None:
    """Value the book on one day and publish the results.

    Args:
        config: The path of almflow.toml.
        valuation_date: The day to value. Left empty, it follows from the time that the run is scheduled for.
        accept: Codes of findings that shall not keep this run from being published, such as input_jump.
    """
    _value(config, valuation_date, accept or [])


def _value(config: str, valuation_date: date | None, accept: list[str]) -> None:
    """Apart from the flow, whose own body is pickled with its globals for every task that goes to Dask."""
    caller = _caller.get(Caller())
    settings = load(Path(config))
    request = Request(_date_of_run(config, valuation_date), accept, caller.deadline or _deadline(settings.schedule))
    with contextlib.ExitStack() as stack:
        stack.enter_context(liveness.living(UUID(flow_run.id)))
        stack.enter_context(caller.progress.copied_to(get_run_logger().warning))
        cluster = None
        if settings.dask.enabled:
            settings.dask.check_installed()
            from almflow.flows.tracking.cluster import Cluster

            cluster = stack.enter_context(Cluster(settings.dask))

        def make_runner(run: Run) -> TrackedRunner:
            caller.runner = TrackedRunner(run, caller.progress, cluster)
            return caller.runner

        caller.published = execute(Path(config), request, make_runner, caller.progress, events.emit)
    get_run_logger().info(f"Published {caller.published.folder.path}")
    publish_artifacts(caller.published)


def _deadline(schedule: ScheduleSettings) -> datetime | None:
    """Only a deployment's own run waits for files: not a day of a backfill, nor `almflow run`."""
    context = FlowRunContext.get()
    if context and context.flow_run and context.flow_run.deployment_id and schedule.waits:
        deadline: datetime = flow_run.scheduled_start_time + timedelta(minutes=schedule.wait_minutes)
        return deadline
    return None


@flow(name="almflow-backfill", flow_run_name="{first_date} to {last_date}", persist_result=False)
def backfill(config: str, first_date: date, last_date: date, days: Days = "all") -> None:
    """Value a range of days, the oldest first, so that each explains its movements from the one before.

    Args:
        config: The path of almflow.toml.
        first_date: The first day of the range.
        last_date: The last day of the range; it is included.
        days: Which days of the range to value.
    """
    dates = backfill_dates(first_date, last_date, days)
    with liveness.living(UUID(flow_run.id)):
        failed = [str(day) for day in dates if not nightly(config, day, return_state=True).is_completed()]
    if failed:
        raise RuntimeError(f"{len(failed)} of {len(dates)} days failed; their runs say why: {', '.join(failed)}")


def backfill_dates(first: date, last: date, days: Days) -> list[date]:
    """The days that a backfill values."""
    if (last - first).days >= MAX_BACKFILL:
        raise InputError(f"A backfill spans at most {MAX_BACKFILL} days; {first} to {last} is longer.")
    dates = [first + timedelta(offset) for offset in range((last - first).days + 1)]
    if days == "weekdays":
        dates = [day for day in dates if day.isoweekday() <= 5]
    elif days == "month_ends":
        dates = [day for day in dates if (day + timedelta(1)).day == 1]
    if not dates:
        raise InputError(f"There is no day to value from {first} to {last} with days = {days}.")
    return dates


def run_here(config_path: Path, request: Request, progress: Progress) -> Run:
    """Run the nightly flow against the configured server, that of ``almflow serve``, or a temporary one."""
    caller = Caller(progress, request.deadline)
    with contextlib.ExitStack() as stack:
        stack.callback(_caller.reset, _caller.set(caller))
        url = server.configured_api() or server.served_api()
        if url is None:
            progress.say("Starting a temporary Prefect server. `almflow serve` or --untracked saves this wait.")
            url = stack.enter_context(server.temporary_server())
            stack.callback(_await_recording, url, caller)
        stack.enter_context(server.reporting_to(url))
        nightly(str(config_path), request.valuation_date, list(request.accept) or None)
    assert caller.published is not None
    return caller.published


def _await_recording(url: str, caller: Caller) -> None:
    """A server stores task runs some time after it hears of them. Stopped before, it shows them running for ever."""
    if caller.runner is None:
        return
    ids = [id_ for state in caller.runner.states.values() if (id_ := state.state_details.task_run_id)]
    deadline = time.monotonic() + RECORDING_SECONDS
    with server.reporting_to(url), get_client(sync_client=True) as client:
        while ids and time.monotonic() < deadline:
            stored = client.read_task_runs(task_run_filter=TaskRunFilter(id=TaskRunFilterId(any_=ids)))
            if sum(task.state is not None and task.state.is_final() for task in stored) == len(ids):
                return
            time.sleep(0.2)
