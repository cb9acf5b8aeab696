"""A run, started from the command line or from Python. Prefect is imported only when a tracked one begins."""

import contextlib
import gc
import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from almflow.flows.config import load
from almflow.flows.job import execute, resolve_date
from almflow.flows.steps.progress import Progress
from almflow.flows.steps.run import Run
from almflow.flows.steps.runner import PlainRunner
from almflow.flows.tracking.environment import prepare


def start(config_path: Path, valuation_date: date | None, tracked: bool, progress: Progress) -> Run:
    """The main job: as a Prefect flow, or with the same steps and without importing Prefect."""
    if tracked:
        return _run_tracked(config_path, valuation_date, progress)
    return execute(config_path, valuation_date, lambda run: PlainRunner(run, progress), progress)


def _run_tracked(config_path: Path, valuation_date: date | None, progress: Progress) -> Run:
    """Run the nightly flow in this process and return the published run. A failing step raises its own error."""
    config = load(config_path)
    config.dask.check_installed()
    day = resolve_date(config, valuation_date)
    prepare()
    with _uncollected():
        from almflow.flows.tracking.flows import run_here

    return run_here(config_path.absolute(), day, progress)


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
