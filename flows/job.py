"""One run from start to end: the lock, the steps, and publishing or the record of a failure."""

import contextlib
import json
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from importlib.metadata import version
from pathlib import Path

import polars as pl

from almflow.flows import pipeline
from almflow.flows.config import Config, load
from almflow.flows.steps.failures import describe
from almflow.flows.steps.progress import Progress
from almflow.flows.steps.run import Run
from almflow.flows.steps.runner import Pending, PlainRunner, Runner
from almflow.flows.steps.stored import store_config, stored_run
from almflow.warehouse import publish as publishing
from almflow.warehouse.catalog import schema_hash
from almflow.warehouse.errors import InputError
from almflow.warehouse.folder import RunFolder
from almflow.warehouse.output import FORMAT_VERSION, Output, output_of
from almflow.warehouse.schema import INPUTS
from almflow.warehouse.schema.ingest import INPUT_FILES
from almflow.warehouse.schema.runs import RUNS


def resolve_date(config: Config, valuation_date: date | None) -> date:
    """The date asked for, else the configuration's, else yesterday."""
    return valuation_date or config.valuation_date or date.today() - timedelta(days=1)


def execute(
    config_path: Path, valuation_date: date | None, make_runner: Callable[[Run], Runner], progress: Progress
) -> Run:
    """Value a book and return its published run. A failure is recorded and raised again."""
    config, base, output = _load(config_path)
    day = resolve_date(config, valuation_date)
    with publishing.writing(output, progress.say):
        attempt = _Attempt(output, config, day)
        try:
            run = Run(config, base, day, publishing.stage(output, attempt.record("running")))
            run = replace(run, previous=_previous(output, day, base))
            store_config(run)
            with contextlib.closing(make_runner(run)) as runner:
                attempt.seconds = runner.seconds
                _await(pipeline.nightly(runner, attempt.publish), progress)
        except BaseException as error:
            if attempt.run_id not in output.published():
                with contextlib.suppress(OSError, pl.exceptions.PolarsError):  # the first error is the one to tell
                    publishing.record_failure(output, attempt.record("failed", cause=describe(error)))
            raise
        finally:
            progress.clear()
        try:
            publishing.prune(output, attempt.expired)
        except OSError as error:
            progress.say(f"The run is published, but old runs could not be pruned: {error}")
    return replace(run, folder=RunFolder(output.runs / attempt.run_id))


@contextlib.contextmanager
def checked(config_path: Path, valuation_date: date | None, progress: Progress) -> Iterator[Run]:
    """Read and judge the inputs in a temporary folder. The output folder is only read."""
    config, base, output = _load(config_path)
    day = resolve_date(config, valuation_date)
    output.check_format()
    with tempfile.TemporaryDirectory(prefix="almflow-") as folder:
        run = Run(config, base, day, RunFolder(Path(folder)), _previous(output, day, base))
        try:
            with contextlib.closing(PlainRunner(run, progress)) as runner:
                _await(pipeline.checks(runner), progress)
        finally:
            progress.clear()
        yield run


def open_run(config_path: Path, run_id: str | None = None) -> Run:
    """A published run, by default the current one, with the run that it was compared with if that is still there."""
    _, base, output = _load(config_path)
    published = output.require_runs()
    output.check_format()
    if run_id is not None and run_id not in published:
        raise InputError(f"{output.path} holds no published run {run_id!r}. `almflow runs` lists them.")
    run = stored_run(output, run_id or published[-1], base)
    earlier = run.folder.read(RUNS)["previous_run_id"].item()
    return replace(run, previous=stored_run(output, earlier, base)) if earlier in published else run


def input_rows(run: Run) -> dict[str, int]:
    """The number of accepted rows of each input that is configured."""
    return {name: run.folder.scan(INPUTS[name]).select(pl.len()).collect().item() for name in run.config.inputs}


class _Attempt:
    """What becomes the run's row in ``runs``, whichever way the run ends."""

    def __init__(self, output: Output, config: Config, day: date) -> None:
        self.run_id = output.next_id(day)
        self.seconds: dict[str, float] = {}
        self.expired: set[str] = set()
        self._output, self._start = output, time.perf_counter()
        self._fixed = {
            "run_id": self.run_id,
            "valuation_date": day,
            "started_at": datetime.now(UTC),
            "currency": config.currency,
            "previous_run_id": output.previous(day),
            "version": version("almflow"),
            "format_version": FORMAT_VERSION,
            "schema_hash": schema_hash(),
        }

    def record(self, status: str, **more: str) -> dict[str, object]:
        seconds = None if status == "running" else round(time.perf_counter() - self._start, 3)
        steps = json.dumps({step: round(taken, 3) for step, taken in self.seconds.items()})
        return {**self._fixed, "status": status, "seconds": seconds, "step_seconds": steps, **more}

    def publish(self, run: Run) -> None:
        """Make the run visible, whole."""
        runs = [*self._output.published(), self.run_id]
        self.expired = run.config.retention.expired(runs, self._output.failures(), self.run_id, date.today())
        inputs = {"input_hashes": json.dumps(_input_hashes(run)), "input_rows": json.dumps(input_rows(run))}
        publishing.publish(self._output, run.folder, self.record("published", **inputs), self.expired)


def _await(last: Pending[None], progress: Progress) -> None:
    try:
        last.result()
    except KeyboardInterrupt:
        progress.say("Stopping after the steps in progress. A second Ctrl-C stops at once.")
        raise


def _input_hashes(run: Run) -> dict[str, dict[str, str]]:
    hashes: dict[str, dict[str, str]] = {}
    for name, file, sha256 in run.folder.read(INPUT_FILES).select("input", "file", "sha256").iter_rows():
        hashes.setdefault(name, {})[file] = sha256
    return hashes


def _load(config_path: Path) -> tuple[Config, Path, Output]:
    config = load(config_path)
    return config, config_path.absolute().parent, output_of(config_path, config.output)


def _previous(output: Output, day: date, base: Path) -> Run | None:
    run_id = output.previous(day)
    return stored_run(output, run_id, base) if run_id else None
