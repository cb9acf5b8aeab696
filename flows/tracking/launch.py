"""A tracked run, started from the command line or from Python. Prefect is imported only when it begins."""

import gc
from datetime import date
from pathlib import Path

from almflow.flows.config import load
from almflow.flows.job import resolve_date
from almflow.flows.progress import Progress
from almflow.flows.run import Run
from almflow.flows.tracking.environment import prepare


def run_tracked(config_path: Path, valuation_date: date | None, progress: Progress) -> Run:
    """Run the nightly flow in this process and return the published run. A failing step raises its own error."""
    config = load(config_path)
    config.dask.check_installed()
    day = resolve_date(config, valuation_date)
    prepare()
    collecting = gc.isenabled()
    gc.disable()  # The import makes many objects and no garbage.
    try:
        from almflow.flows.tracking.flows import run_here
    finally:
        if collecting:
            gc.enable()
    return run_here(config_path.absolute(), day, progress)
