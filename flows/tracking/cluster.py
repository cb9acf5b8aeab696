"""Batches on Dask. Workers share the run's folder; only its path, a batch's bounds and a count travel."""

import asyncio
import contextlib
import contextvars
import logging
import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError
from importlib.metadata import version
from itertools import islice
from typing import Any, TypeVar, cast

import dask
import distributed
from prefect import get_run_logger
from prefect.client.schemas.objects import State
from prefect_dask.client import PrefectDaskClient

from almflow.flows.config.schedule import DaskSettings
from almflow.flows.steps.run import Run
from almflow.flows.tracking.environment import LOOPBACK, prepare
from almflow.flows.tracking.server import send_records
from almflow.flows.tracking.tasks import as_task
from almflow.warehouse.errors import InputError

B = TypeVar("B")

CONNECT_SECONDS = 20
WORKER_SECONDS = 300
"""How long a run waits while its cluster has no worker."""
BATCHES_PER_THREAD = 3
"""Handed out at a time: enough to keep workers busy, and few enough to wait for after a failure."""

NO_WEB_PAGES: dict[str, Any] = {"distributed.scheduler.http.routes": [], "distributed.worker.http.routes": []}


class Cluster(contextlib.ExitStack):
    """A scheduler and its workers. It is started, or connected to, when the first batch needs it."""

    def __init__(self, settings: DaskSettings) -> None:
        super().__init__()
        self._settings = settings
        self._client: Any = None
        # Tasks are submitted as the flow's own: from within a step, Prefect would pickle that step too.
        self._flow = contextvars.copy_context()

    def map(
        self,
        function: Callable[[Run, B], int],
        run: Run,
        batches: dict[int, B],
        plan: State[Any],
        stopped: threading.Event,
    ) -> Generator[tuple[int, int], None, None]:
        """Each batch's number and its contracts, as it ends. Dask gives a lost worker's batches to another."""
        self._client = self._client or self._connect()
        waiting = iter(batches.items())
        running: dict[Any, int] = {}
        try:
            while True:
                room = BATCHES_PER_THREAD * self._threads(stopped) - len(running)
                for number, batch in islice(waiting, max(room, 0)):
                    running[self._submit(function, run, number, batch, plan)] = number
                if not running:
                    return
                for future in _any_done(list(running)):
                    yield running.pop(future), future.result()
        finally:
            while running and self._client.status == "running" and self._client.nthreads():
                for future in _any_done(list(running)):
                    del running[future]

    def _submit(self, function: Callable[[Run, B], int], run: Run, number: int, batch: B, plan: State[Any]) -> Any:
        release = version("almflow")

        def on_worker() -> int:
            # A folder that is not there would read as empty tables.
            if not run.folder.path.is_dir():
                raise InputError(f"A Dask worker does not see {run.folder.path}. Workers need it under the same path.")
            if version("almflow") != release:
                raise InputError(f"A Dask worker has almflow {version('almflow')}, and this run has {release}.")
            return function(run, batch)

        task = as_task(on_worker, function.__name__, f"{function.__name__} {number}")
        return self._flow.run(self._client.submit, task, pure=False, wait_for=[plan])

    def _threads(self, stopped: threading.Event) -> int:
        deadline = time.monotonic() + WORKER_SECONDS
        while not stopped.is_set():
            if threads := sum(self._client.nthreads().values()):
                return int(threads)
            if time.monotonic() > deadline:
                raise RuntimeError(f"The Dask cluster has had no worker for {WORKER_SECONDS} seconds.")
            time.sleep(0.5)
        raise CancelledError

    def _connect(self) -> Any:
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # Failures reach us as exceptions.
        address = self._settings.scheduler or self._start_workers()
        try:
            client: Any = cast(Any, PrefectDaskClient)(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError as error:
            raise InputError(f"dask.scheduler: no Dask scheduler answers at {address} ({error}).") from None
        self.enter_context(client)
        client.run_on_scheduler(prepare)  # Both import Prefect when they unpack a task.
        client.run(prepare, on_error="ignore")
        self.callback(_collect_records, client)
        get_run_logger().info(f"Batches run on the Dask cluster at {address}")
        return client

    def _start_workers(self) -> str:
        self.enter_context(dask.config.set(NO_WEB_PAGES | {"distributed.worker.multiprocessing-method": "spawn"}))
        cluster = distributed.LocalCluster(  # type: ignore[no-untyped-call]
            n_workers=self._settings.workers,
            threads_per_worker=1,
            processes=True,
            memory_limit=0,  # Batches bound the memory, and a paused worker would have nothing to spill.
            host=LOOPBACK,
            dashboard_address=f"{LOOPBACK}:0",
            worker_dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
        return str(self.enter_context(cluster).scheduler_address)


def _any_done(futures: list[Any]) -> list[Any]:
    """Wait a moment for the first of the futures."""
    for _ in range(50):
        if done := [future for future in futures if future.done()]:
            return done
        time.sleep(0.02)
    return []


def _collect_records(client: Any) -> None:
    """Workers report to Prefect in the background; let them finish before the server or they themselves stop."""
    with contextlib.suppress(OSError):
        client.run(_send_records_from_worker, on_error="ignore")


async def _send_records_from_worker() -> None:
    await asyncio.to_thread(send_records)  # On the worker's event loop it would not wait.
