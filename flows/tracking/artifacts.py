"""What the Prefect UI shows beside a run's logs."""

import contextlib
import time
from collections.abc import Iterator
from typing import cast
from uuid import UUID

import httpx
from prefect import get_run_logger
from prefect.artifacts import create_progress_artifact, create_table_artifact, update_progress_artifact

from almflow.flows.report import balance, findings
from almflow.flows.steps.run import Run

FINDINGS_PER_CODE = 10
UPDATE_SECONDS = 2.0


class ProgressBar:
    """The share of a step's batches that is done. It calls the server at most every few seconds."""

    def __init__(self, step: str, batches: int) -> None:
        self._batches, self._shown = batches, time.monotonic()
        self._id: UUID | None = None
        with _optional("progress"):
            key, description = step.replace("_", "-"), f"Share of the batches that is done, of {batches:,}"
            self._id = cast(UUID, create_progress_artifact(0.0, key, description))

    def show(self, done: int) -> None:
        if self._id and (done == self._batches or time.monotonic() - self._shown >= UPDATE_SECONDS):
            with _optional("progress"):
                update_progress_artifact(self._id, 100 * done / self._batches)
            self._shown = time.monotonic()


def publish_artifacts(run: Run) -> None:
    """The balance, the movements and the findings, as tables: the UI reads no markup in their cells."""
    sides, found = balance.sides_shown(run), findings.ordered_findings(run)
    tables = {
        "balance": (balance.balance_grid(run, sides), "There is no position to value."),
        "movements": (balance.movements_grid(run, sides), "There is nothing to compare."),
        "findings": (findings.findings_grid(found, FINDINGS_PER_CODE), "There are no findings."),
    }
    for key, (grids, otherwise) in tables.items():
        title, rows = (grids[0].title, grids[0].records()) if grids else (key.capitalize(), [{"Note": otherwise}])
        with _optional(key):
            create_table_artifact(rows, key, f"{run.valuation_date}: {title}")


@contextlib.contextmanager
def _optional(what: str) -> Iterator[None]:
    """The figures do not depend on the UI, so a server that does not take an artifact fails no run."""
    try:
        yield
    except httpx.HTTPError as error:
        get_run_logger().warning(f"The {what} artifact was not stored: {error}")
