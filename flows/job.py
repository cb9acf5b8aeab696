"""One run from start to end: the lock, the steps, and publishing or the record of a failure."""

import contextlib
import json
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from importlib.metadata import version
from pathlib import Path

import polars as pl

from almflow.flows import pipeline
from almflow.flows.config import Config, load
from almflow.flows.config.publishing import check_codes
from almflow.flows.nights.outcomes import Outcome
from almflow.flows.nights.waiting import await_inputs, previous_reading
from almflow.flows.nights.webhook import notify
from almflow.flows.steps.failures import describe
from almflow.flows.steps.gate import pass_gate
from almflow.flows.steps.progress import Progress
from almflow.flows.steps.run import Run
from almflow.flows.steps.runner import Pending, PlainRunner, Runner
from almflow.flows.steps.stored import store_config, stored_run
from almflow.warehouse import publish as publishing
from almflow.warehouse.attempts import record_of
from almflow.warehouse.catalog import schema_hash
from almflow.warehouse.errors import InputError
from almflow.warehouse.folder import RunFolder
from almflow.warehouse.output import FORMAT_VERSION, Output, output_of
from almflow.warehouse.schema import INPUTS
from almflow.warehouse.schema.ingest import INPUT_FILES
from almflow.warehouse.schema.runs import FINDINGS, RUNS


def resolve_date(config: Config, valuation_date: date | None) -> date:
    """The date asked for, else the configuration's, else yesterday."""
    return valuation_date or config.valuation_date or date.today() - timedelta(days=1)


@dataclass(frozen=True)
class Request:
    """What is asked of one run, beyond its configuration."""

    valuation_date: date | None = None
    accept: Sequence[str] = ()
    """Codes of findings that do not keep this run from being published."""
    deadline: datetime | None = None
    """Until when to wait for input files."""


def execute(
    config_path: Path,
    request: Request,
    make_runner: Callable[[Run], Runner],
    progress: Progress,
    announce: Callable[[Outcome, Config], None] | None = None,
) -> Run:
    """Value a book and return its published run. A failure is recorded and raised again.

    Either way the webhook and ``announce`` hear of it, once the output folder is free for the next run.
    """
    config, base, output = _load(config_path)
    config = _accepting(config, request.accept)
    day = resolve_date(config, request.valuation_date)
    attempt = _Attempt(output, config, day)
    try:
        late = None
        if request.deadline:
            waits_for_new = config.schedule.wait_for_new
            last_read = previous_reading(output, config.schedule, day, datetime.now(UTC)) if waits_for_new else None
            late = await_inputs(config, base, day, request.deadline, last_read, progress.say)
        with publishing.writing(output, progress.say):
            return attempt.make(base, late, make_runner, progress)
    except BaseException as error:
        attempt.cause = describe(error)
        raise
    finally:
        if announce or config.notify.enabled:
            outcome = attempt.outcome()
            if announce:
                announce(outcome, config)
            notify(outcome, config, progress.say)


@contextlib.contextmanager
def checked(config_path: Path, valuation_date: date | None, progress: Progress) -> Iterator[Run]:
    """Read and judge the inputs in a temporary folder. The output folder is only read.

    The gate comes last, so that the caller can show the findings that it refuses.
    """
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
        pass_gate(run)


def open_run(config_path: Path, run_id: str | None = None) -> Run:
    """A published run by its id or date, by default the current one, with the run that it was compared with."""
    _, base, output = _load(config_path)
    published = output.require_runs()
    output.check_format()
    run = stored_run(output, output.choose(run_id, published), base)
    earlier = run.folder.read(RUNS)["previous_run_id"].item()
    return replace(run, previous=stored_run(output, earlier, base)) if earlier in published else run


def input_rows(run: Run) -> dict[str, int]:
    """The number of accepted rows of each input that is configured."""
    return {name: run.folder.scan(INPUTS[name]).select(pl.len()).collect().item() for name in run.config.inputs}


class _Attempt:
    """A run on its way, and what becomes its row in ``runs``, whichever way it ends."""

    def __init__(self, output: Output, config: Config, day: date) -> None:
        self.cause: str | None = None
        self._output, self._config, self._day = output, config, day
        self._run_id: str | None = None
        self._seconds: dict[str, float] = {}
        self._expired: set[str] = set()

    def make(
        self, base: Path, late: InputError | None, make_runner: Callable[[Run], Runner], progress: Progress
    ) -> Run:
        """Run the steps, as the only writer of the output folder."""
        output = self._output
        run_id = self._begin()
        try:
            if late:
                raise late
            run = Run(self._config, base, self._day, publishing.stage(output, self._record("running")))
            run = replace(run, previous=_previous(output, self._day, base))
            store_config(run)
            with contextlib.closing(make_runner(run)) as runner:
                self._seconds = runner.seconds
                _await(pipeline.nightly(runner, self.publish), progress)
        except BaseException as error:
            if run_id not in output.published():
                self._record_failure(RunFolder(output.staging / run_id), error)
            raise
        finally:
            progress.clear()
        try:
            publishing.prune(output, self._expired)
        except OSError as error:
            progress.say(f"The run is published, but old runs could not be pruned: {error}")
        return replace(run, folder=RunFolder(output.runs / run_id))

    def publish(self, run: Run) -> None:
        """Make the run visible, whole, unless its findings keep it back."""
        pass_gate(run)
        run_id, output = run.folder.path.name, self._output
        runs = [*output.published(), run_id]
        self._expired = run.config.retention.expired(runs, output.failures(), run_id, date.today())
        inputs = {"input_hashes": json.dumps(_input_hashes(run)), "input_rows": json.dumps(input_rows(run))}
        publishing.publish(output, run.folder, self._record("published", **inputs), self._expired)

    def outcome(self) -> Outcome:
        """A full disk, or an output folder that cannot be used, leaves no record but must be told all the same."""
        if self._run_id and self._run_id in (*self._output.published(), *self._output.failures()):
            return Outcome.of_run(self._output, record_of(self._output, self._run_id))
        return Outcome("failed", self._day, cause=self.cause)

    def _begin(self) -> str:
        self._run_id, self._start = self._output.next_id(self._day), time.perf_counter()
        self._fixed = {
            "run_id": self._run_id,
            "valuation_date": self._day,
            "started_at": datetime.now(UTC),
            "currency": self._config.currency,
            "previous_run_id": self._output.previous(self._day),
            "version": version("almflow"),
            "format_version": FORMAT_VERSION,
            "schema_hash": schema_hash(),
        }
        return self._run_id

    def _record(self, status: str, **more: str | None) -> dict[str, object]:
        seconds = None if status == "running" else round(time.perf_counter() - self._start, 3)
        steps = json.dumps({step: round(taken, 3) for step, taken in self._seconds.items()})
        return {**self._fixed, "status": status, "seconds": seconds, "step_seconds": steps, **more}

    def _record_failure(self, folder: RunFolder, error: BaseException) -> None:
        """The first error is the one to tell, so nothing here raises another."""
        findings = None
        with contextlib.suppress(OSError, pl.exceptions.PolarsError):
            findings = folder.read(FINDINGS).write_json()
        with contextlib.suppress(OSError, pl.exceptions.PolarsError):
            publishing.record_failure(self._output, self._record("failed", cause=describe(error), findings=findings))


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


def _accepting(config: Config, codes: Sequence[str]) -> Config:
    """The run stores its configuration, and so shows what was let through."""
    if not codes:
        return config
    try:
        check_codes(codes)
    except ValueError as error:
        raise InputError(f"--accept: {error}") from None
    accept = list(dict.fromkeys([*config.publish.accept, *codes]))
    return config.model_copy(update={"publish": config.publish.model_copy(update={"accept": accept})})


def _previous(output: Output, day: date, base: Path) -> Run | None:
    run_id = output.previous(day)
    return stored_run(output, run_id, base) if run_id else None
