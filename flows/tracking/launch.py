"""A run, started from the command line or from Python. Prefect is imported only when a tracked one begins."""

import contextlib
import gc
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

from almflow.flows.config import load
from almflow.flows.job import Request, execute, resolve_date
from almflow.flows.steps.progress import Progress
from almflow.flows.steps.run import Run
from almflow.flows.steps.runner import PlainRunner
from almflow.flows.tracking.environment import prepare


def start(
    config_path: Path,
    valuation_date: date | None,
    tracked: bool,
    progress: Progress,
    accept: Sequence[str] = (),
    deadline: datetime | None = None,
) -> Run:
    """The main job: as a Prefect flow, or with the same steps and without importing Prefect."""
    request = Request(valuation_date, accept, deadline)
    if tracked:
        return _run_tracked(config_path, request, progress)
    return execute(config_path, request, lambda run: PlainRunner(run, progress), progress)


def _run_tracked(config_path: Path, request: Request, progress: Progress) -> Run:
    """Run the nightly flow in this process and return the published run. A failing step raises its own error."""
    config = load(config_path)
    config.dask.check_installed()
    request = replace(request, valuation_date=resolve_date(config, request.valuation_date))
    prepare()
    with _uncollected():
        from almflow.flows.tracking.flows import run_here

    return run_here(config_path.absolute(), request, progress)


@contextlib.contextmanager
def _uncollected() -> Iterator[None]:
    """Prefect's import makes many objects that live to the end. Searching them for garbage only costs time."""
    if "prefect" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
