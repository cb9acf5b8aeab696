"""After a crash: mark the dead flow runs as Crashed, free their slots, and queue the nights that were missed."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.events import emit_event
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed, Scheduled

from almflow.flows.config.schedule import ScheduleSettings
from almflow.flows.nights.calendar import Night
from almflow.flows.tracking import liveness
from almflow.warehouse.output import KILLED

UNDER_WAY = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
UNMARKED_SECONDS = 300
"""A process has no mark while it starts, nor while it reports its end. Neither takes this long."""


class Recovery:
    """Finds the dead among the runs of a book's deployments, and among all that share its PREFECT_HOME."""

    def __init__(self, deployments: Sequence[UUID]) -> None:
        self._deployments = deployments
        self._unmarked: dict[UUID, float] = {}

    def crashed(self, client: SyncPrefectClient, *, starting: bool) -> Iterator[FlowRun]:
        """Each run that has died since the last call. At the start no run of the book's own can be starting."""
        for run_id in liveness.deaths():
            with contextlib.suppress(ObjectNotFound):
                run = client.read_flow_run(run_id)
                if run.state_type in (*UNDER_WAY, StateType.CRASHED):  # Cancelling may end in a kill too.
                    yield _crash(client, run)
        now = time.monotonic()
        unmarked = [run for run in _runs(client, self._deployments, UNDER_WAY) if not liveness.is_marked(run.id)]
        self._unmarked = {run.id: self._unmarked.get(run.id, now) for run in unmarked}
        for run in unmarked:
            if starting or now - self._unmarked[run.id] > UNMARKED_SECONDS:
                yield _crash(client, run)

    def free_slots(self, client: SyncPrefectClient) -> None:
        """A slot can outlive both its run and its lease, if the server kept that only in memory."""
        for deployment in self._deployments:
            limit = client.read_deployment(deployment).global_concurrency_limit
            if limit and limit.active_slots and not _runs(client, [deployment], UNDER_WAY):
                client.update_global_concurrency_limit(limit.name, GlobalConcurrencyLimitUpdate(active_slots=0))


def queue(client: SyncPrefectClient, deployment: UUID, nights: Sequence[Night], schedule: ScheduleSettings) -> None:
    """Schedule each night for its own time in the past, which puts them in order. Some may be waiting already."""
    waiting = {
        run.parameters.get("valuation_date") or str(schedule.valuation_date(run.expected_start_time))
        for run in _runs(client, [deployment], [StateType.SCHEDULED, *UNDER_WAY])
        if run.expected_start_time
    }
    for night in nights:
        if (day := str(night.valuation_date)) not in waiting:
            client.create_flow_run_from_deployment(
                deployment,
                parameters={"valuation_date": day},
                state=Scheduled(scheduled_time=night.scheduled),
                name=day,
                tags=["catch-up"],
            )


def _crash(client: SyncPrefectClient, run: FlowRun) -> FlowRun:
    """Leaving a running state frees the deployment's slot. The runner may have seen the death first."""
    if run.state and run.state_type in UNDER_WAY:
        # Automations hold an event back for 15 minutes until they have seen the one before it, which has the id of the
        # run's last state. A server that has restarted has forgotten that one, so another takes its place.
        emit_event("almflow.flow-run.lost", {"prefect.resource.id": f"almflow.flow-run.{run.id}"}, id=run.state.id)
        client.set_flow_run_state(run.id, Crashed(message=KILLED), force=True)
    for task in client.read_task_runs(flow_run_filter=FlowRunFilter.model_validate({"id": {"any_": [run.id]}})):
        if task.state_type in UNDER_WAY:
            client.set_task_run_state(task.id, Crashed(message=KILLED), force=True)
    return run


def _runs(client: SyncPrefectClient, deployments: Sequence[UUID], states: list[StateType]) -> list[FlowRun]:
    wanted = {"deployment_id": {"any_": deployments}, "state": {"type": {"any_": states}}}
    return client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(wanted))
