"""How steps are started. The pipeline is written once against ``Runner``; this one is plain, another uses Prefect."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

from almflow.flows.steps.progress import Progress
from almflow.flows.steps.run import Run

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)
B = TypeVar("B")

MAX_THREADS = 4
"""Each thread holds a batch in memory."""
STEPS_AT_ONCE = 3


class Pending(Protocol[T_co]):
    """A step that has been started."""

    def result(self) -> T_co:
        """Wait for the step. Raises the error of this step, or of the earlier one that kept it from running."""


class Runner(Protocol):
    """Runs the steps of one run. A step is named by its function's ``__name__``."""

    seconds: dict[str, float]
    """Wall time of each finished step. A mapped step has one entry for all its batches."""

    def step(self, function: Callable[[Run], T], *after: Pending[Any]) -> Pending[T]:
        """Call ``function(run)`` once all of ``after`` have succeeded."""

    def map(self, function: Callable[[Run, B], int], batches: Pending[list[B]]) -> Pending[Any]:
        """Call ``function(run, batch)`` for each batch. Each call returns its number of contracts."""

    def close(self) -> None:
        """Start nothing more, and return when no step is writing to the run's folder."""


class PlainRunner:
    """Runs steps on threads of this process: numpy, polars and DuckDB release the interpreter while they work."""

    def __init__(self, run: Run, progress: Progress) -> None:
        self.seconds: dict[str, float] = {}
        self._run, self._progress = run, progress
        self._steps = ThreadPoolExecutor(STEPS_AT_ONCE)
        self._batches = ThreadPoolExecutor(min(_cores(), MAX_THREADS))
        self._stopped = threading.Event()
        self._errors: list[BaseException] = []

    def step(self, function: Callable[[Run], T], *after: Pending[Any]) -> Future[T]:
        return self._submit(function.__name__, lambda: function(self._run), after)

    def map(self, function: Callable[[Run, B], int], batches: Pending[list[B]]) -> Future[int]:
        def work() -> int:
            started = [self._batches.submit(self._guarded, function, self._run, batch) for batch in batches.result()]
            contracts = 0
            for done, batch in enumerate(started, 1):
                contracts += batch.result()
                self._progress.advance(function.__name__, done, len(started))
            return contracts

        return self._submit(function.__name__, work, [batches])

    def close(self) -> None:
        self._stopped.set()
        self._steps.shutdown()
        self._batches.shutdown()

    def _submit(self, name: str, work: Callable[[], T], after: Sequence[Pending[Any]]) -> Future[T]:
        """Steps queue in the order of their definition, so a waiting step never holds up one that it waits for."""

        def timed() -> T:
            self._progress.start(name)
            start = time.perf_counter()
            result = work()
            self.seconds[name] = time.perf_counter() - start
            self._progress.finish(name, self.seconds[name])
            return result

        def when_ready() -> T:
            for earlier in after:
                earlier.result()
            return self._guarded(timed)

        return self._steps.submit(when_ready)

    def _guarded(self, work: Callable[..., T], *arguments: object) -> T:
        """The first error stops all work that has not begun, and is the error of that work too."""
        if self._stopped.is_set():
            raise self._errors[0] if self._errors else CancelledError()
        try:
            return work(*arguments)
        except BaseException as error:
            self._errors.append(error)
            self._stopped.set()
            raise


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
