"""What `almflow serve` tells that no run can tell of itself: that it has died, or that it is late."""

import contextlib
import contextvars
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.objects import FlowRun

from almflow.flows.config import Config, load
from almflow.flows.nights import status
from almflow.flows.nights.calendar import past_nights
from almflow.flows.nights.outcomes import Outcome
from almflow.flows.nights.webhook import notify
from almflow.flows.steps.failures import describe
from almflow.flows.tracking import events, recovery
from almflow.warehouse.errors import InputError, counted
from almflow.warehouse.output import KILLED, Output, output_of

WATCH_SECONDS = 15.0


class Watch:
    """Keeps an eye on one book while it is served."""

    def __init__(self, path: Path, config: Config, nightly: UUID, backfill: UUID, say: Callable[[str], None]) -> None:
        self._path, self._config, self._nightly, self._say = path, config, nightly, say
        self._recovery = recovery.Recovery([nightly, backfill])
        self._served_since = datetime.now(UTC)
        self._judged: date | None = None
        self._catching_up: list[date] = []
        self._problems: set[str] = set()

    def recover(self) -> None:
        """Put right what the last stop has left, before any new run starts."""
        with get_client(sync_client=True) as client:
            self._served_since = client.read_deployment(self._nightly).created or self._served_since
            self._tell_deaths(client, starting=True)
            self._recovery.free_slots(client)
            if nights := status.missed_nights(self._config, self._output, datetime.now(UTC)):
                recovery.queue(client, self._nightly, nights, self._config.schedule)
                self._catching_up = [night.valuation_date for night in nights]
                days = ", ".join(map(str, self._catching_up))
                self._say(f"Catching up {counted(len(nights), 'night')}: {days}.")
                if undated := _undated_inputs(self._config):
                    self._say(f"These inputs have no {{date}}, and are read as they are now: {', '.join(undated)}.")

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Look every few seconds, on a thread, since a webhook may be slow."""
        stopped = threading.Event()

        def watch() -> None:
            self.look()
            while not stopped.wait(WATCH_SECONDS):
                self.look()

        threading.Thread(target=contextvars.copy_context().run, args=(watch,), daemon=True).start()
        try:
            yield
        finally:
            stopped.set()

    def look(self) -> None:
        """Tell what has gone wrong since the last look. What cannot be looked at now is tried again."""
        try:
            self.tell_lateness(datetime.now(UTC))
        except Exception as error:
            self._complain(f"Whether the night is late could not be checked. {describe(error)}")
        try:
            with get_client(sync_client=True) as client:
                self._tell_deaths(client, starting=False)
        except Exception as error:
            self._complain(f"Whether a run has died could not be checked. {describe(error)}")

    @property
    def _output(self) -> Output:
        return output_of(self._path, self._config.output)

    def _tell_deaths(self, client: SyncPrefectClient, *, starting: bool) -> None:
        for run in self._recovery.crashed(client, starting=starting):
            self._say(f"The run {run.name} has died, and is marked as Crashed.")
            if "first_date" not in run.parameters:  # Of a backfill, the day that died is told.
                try:
                    config = load(Path(run.parameters["config"]))
                except InputError:
                    config = self._config
                self._tell(Outcome("failed", _date_of(run, config), cause=KILLED), config)

    def tell_lateness(self, now: datetime) -> None:
        """Each night is judged once, at its deadline. Those before the book was first served are not missed."""
        served = self._config.schedule
        night = next(night for night in past_nights(served, now) if night.deadline <= now)
        if night.valuation_date == self._judged or night.scheduled < self._served_since:
            return
        remark = ""
        try:
            fresh = load(self._path)
            fixed = {"name": served.name, "cron": served.cron, "timezone": served.timezone}
            self._config = fresh.model_copy(update={"schedule": fresh.schedule.model_copy(update=fixed)})
        except InputError as error:
            remark = f"\n{error}"
        outcome = status.last_night(self._config.schedule, self._output, now)
        if outcome.state == "late":
            remark += " It is being caught up." * (outcome.valuation_date in self._catching_up)
            outcome = replace(outcome, cause=f"{outcome.cause}{remark}")
            self._say("\n".join(outcome.lines()))
            self._tell(outcome, self._config)
        if outcome.state not in ("due", "running"):
            self._judged = night.valuation_date

    def _tell(self, outcome: Outcome, config: Config) -> None:
        events.emit(outcome, config)
        notify(outcome, config, self._say)

    def _complain(self, problem: str) -> None:
        if problem not in self._problems:
            self._say(problem)
        self._problems.add(problem)


def _date_of(run: FlowRun, config: Config) -> date | None:
    if given := run.parameters.get("valuation_date"):
        return date.fromisoformat(given[:10])
    return config.schedule.valuation_date(run.expected_start_time) if run.expected_start_time else None


def _undated_inputs(config: Config) -> list[str]:
    patterns = {name: [p for source in config.sources(name) for p in source.patterns] for name in config.inputs}
    return [name for name, paths in patterns.items() if any("{date" not in path for path in paths)]
