"""A step as a Prefect task."""

import logging
from collections.abc import Callable
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State

from almflow.flows.tracking import retries

# The graph shows that a task has completed. In the log, the line would bury the row counts.
logging.getLogger("prefect.task_runs").addFilter(lambda record: record.getMessage() != "Finished in state Completed()")


def as_task(function: Callable[..., Any], name: str, label: str | None = None) -> Task[..., Any]:
    """Never cached, since the files behind a path change, and tried again only after a transient failure of I/O."""
    return Task(
        function,
        name=name,
        task_run_name=label or name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(retries.RETRY_DELAYS),
        retry_delay_seconds=retries.RETRY_DELAYS,
        retry_condition_fn=_may_pass,
    )


def _may_pass(task: object, task_run: object, state: State[Any]) -> bool:
    return isinstance(state.data, BaseException) and retries.is_transient(state.data)
