"""The runner under Prefect: the plain runner's threads and order, with each step a task."""

import contextvars
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import CancelledError, Future, as_completed, wait
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar

import polars as pl
from prefect import get_run_logger
from prefect.client.schemas.objects import State

from almflow.flows.steps.progress import Progress
from almflow.flows.steps.run import Run
from almflow.flows.steps.runner import Pending, PlainRunner
from almflow.flows.tracking.artifacts import ProgressBar
from almflow.flows.tracking.tasks import as_task
from almflow.warehouse.folder import RunFolder
from almflow.warehouse.schema import INPUTS
from almflow.warehouse.schema.table import Table

if TYPE_CHECKING:
    from almflow.flows.tracking.cluster import Cluster

T = TypeVar("T")
B = TypeVar("B")


@dataclass(frozen=True)
class CountingFolder(RunFolder):
    """A run's folder that remembers which tables were written through it."""

    written: dict[tuple[str, str], int] = field(default_factory=dict, compare=False)

    def write(self, table: Table, frame: pl.DataFrame, part: str = "data") -> None:
        super().write(table, frame, part)
        self.written[table.name, part] = frame.height


class TrackedRunner(PlainRunner):
    """Local batches share one task and a progress bar: a task each would slow the run and fill the graph."""

    def __init__(self, run: Run, progress: Progress, cluster: "Cluster | None") -> None:
        super().__init__(run, progress)
        self._cluster = cluster
        self._names: dict[Pending[Any], str] = {}
        self.states: dict[str, State[Any]] = {}
        """How each step that has ended did so."""

    def step(self, function: Callable[[Run], T], *after: Pending[Any]) -> Future[T]:
        def work(run: Run) -> T:
            result = function(run)
            if not after:
                _log_rows(f"{function.__name__} read", count_rows(run, INPUTS.values()))
            return result

        return self._track(function.__name__, work, after)

    def map(self, function: Callable[[Run, B], int], batches: Pending[list[B]]) -> Future[int]:
        name = function.__name__
        finished: dict[int, int] = {}  # A further try leaves these out.

        def work(run: Run) -> int:
            planned = batches.result()
            if planned:
                bar = ProgressBar(name, len(planned))
                remaining = {number: batch for number, batch in enumerate(planned, 1) if number not in finished}
                if self._cluster is None:
                    results = self._locally(function, run, remaining)
                else:
                    plan = self.states[self._names[batches]]
                    results = self._cluster.map(function, self._run, remaining, plan, self._stopped)
                with closing(results):
                    for number, contracts in results:
                        finished[number] = contracts
                        self._progress.advance(name, len(finished), len(planned))
                        bar.show(len(finished))
            get_run_logger().info(f"{name} is done: contracts {sum(finished.values()):,}, batches {len(planned):,}")
            return sum(finished.values())

        return self._track(name, work, [batches])

    def _locally(
        self, function: Callable[[Run, B], int], run: Run, batches: dict[int, B]
    ) -> Generator[tuple[int, int], None, None]:
        started = {self._batches.submit(function, run, batch): number for number, batch in batches.items()}
        try:
            for batch in as_completed(started):
                if self._stopped.is_set():
                    raise CancelledError
                yield started[batch], batch.result()
        finally:
            wait([batch for batch in started if not batch.cancel()])

    def _track(self, name: str, work: Callable[[Run], T], after: Sequence[Pending[Any]]) -> Future[T]:
        results: list[T] = []  # Prefect would walk through a returned value, and keep it.

        def step() -> None:
            folder = CountingFolder(self._run.folder.path)
            try:
                results.append(work(replace(self._run, folder=folder)))
            except CancelledError:
                raise self._errors[0] if self._errors else KeyboardInterrupt() from None
            rows: Counter[str] = Counter()
            for (table, _), height in folder.written.items():
                rows[table] += height
            _log_rows(f"{name} wrote", rows)

        def tracked() -> T:
            earlier = [self.states[self._names[pending]] for pending in after]
            self.states[name] = as_task(step, name)(wait_for=earlier, return_state=True)
            self.states[name].result()
            return results[-1]

        context = contextvars.copy_context()  # Prefect finds the flow run through it.
        pending = self._submit(name, lambda: context.run(tracked), after)
        self._names[pending] = name
        return pending


def count_rows(run: Run, tables: Iterable[Table]) -> dict[str, int]:
    """The rows of each table that has files, from their metadata."""
    return {t.name: run.folder.scan(t).select(pl.len()).collect().item() for t in tables if run.folder.files(t)}


def _log_rows(what: str, rows: dict[str, int]) -> None:
    if listed := ", ".join(f"{table} {count:,}" for table, count in rows.items() if count):
        get_run_logger().info(f"{what} rows: {listed}")
