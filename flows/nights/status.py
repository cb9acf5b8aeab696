"""Whether last night's run is published, and which nights were missed. Both come from the output folder alone."""

import itertools
from dataclasses import replace
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from almflow.flows.config import Config
from almflow.flows.config.schedule import ScheduleSettings
from almflow.flows.nights.calendar import Night, past_nights
from almflow.flows.nights.outcomes import Outcome
from almflow.flows.steps.failures import INTERRUPTED
from almflow.warehouse.attempts import Row, attempts
from almflow.warehouse.errors import InputError
from almflow.warehouse.output import KILLED, Output

MAX_DEATHS = 3
"""A night that has died so often may be what brings the machine down, and is not caught up again."""


def last_night(schedule: ScheduleSettings, output: Output, now: datetime) -> Outcome:
    """The outcome of the latest night. While that one still has time, a bad night before it is what counts."""
    runs = attempts(output)
    nights = past_nights(schedule, now)
    if (latest := next(nights, None)) is None:
        raise InputError(f"schedule.cron: {schedule.cron!r} names no night.")
    outcome = _of_night(latest, schedule, output, runs, now)
    if outcome.state in ("due", "running") and (before := next((n for n in nights if n.deadline <= now), None)):
        earlier = _of_night(before, schedule, output, runs, now)
        if earlier.state in ("failed", "late"):
            return earlier
    return outcome


def of_date(output: Output, day: date) -> Outcome:
    """The outcome of the last run of one valuation date, whatever the schedule says."""
    runs = [run for run in attempts(output) if run["valuation_date"] == day]
    return Outcome.of_run(output, runs[-1]) if runs else Outcome("late", day, cause="No run has valued that date.")


def missed_nights(config: Config, output: Output, now: datetime) -> list[Night]:
    """The nights to catch up, the oldest first: those since the book's first run that had no run, or none that ended.

    A night that failed on its inputs was not missed. It has been told, and would fail again.
    """
    runs, days = attempts(output), config.schedule.catch_up_days
    if not runs or not days:
        return []
    first = min(run["valuation_date"] for run in runs)
    if (kept := config.retention.keep_days) is not None:  # Earlier nights may have run, and been pruned.
        first = max(first, config.schedule.valuation_date(now) - timedelta(kept))
    recent = itertools.takewhile(
        lambda night: night.scheduled > now - timedelta(days), past_nights(config.schedule, now)
    )
    missed = []
    for day, night in sorted({night.valuation_date: night for night in recent}.items()):
        causes = [run.get("cause") for run in runs if run["valuation_date"] == day]
        if day >= first and set(causes) <= {KILLED, INTERRUPTED} and causes.count(KILLED) < MAX_DEATHS:
            missed.append(night)
    return missed


def _of_night(night: Night, schedule: ScheduleSettings, output: Output, runs: list[Row], now: datetime) -> Outcome:
    """The last run of the night's date counts. Without one, a run of a later date up to today stands in."""
    zone, day = ZoneInfo(schedule.timezone), night.valuation_date
    own = [run for run in runs if run["valuation_date"] == day]
    ended = [run for run in own if run["status"] != "running"]
    later = [run for run in runs if day < run["valuation_date"] <= now.astimezone(zone).date()]
    later = sorted((run for run in later if run["status"] in ("current", "published")), key=lambda run: run["run_id"])
    if ended or later:
        outcome = Outcome.of_run(output, (ended or later)[-1])
        if outcome.state == "published" or own[-1]["status"] != "running":
            return outcome
    scheduled, deadline = (f"{time.astimezone(zone):%Y-%m-%d %H:%M %Z}" for time in (night.scheduled, night.deadline))
    outcome = Outcome.of_run(output, own[-1]) if own else Outcome("due", day)
    if now < night.deadline:
        return replace(outcome, cause=f"It was scheduled for {scheduled}, and is late from {deadline}.")
    so_far = "is still running" if own else "has not begun"
    return replace(outcome, state="late", cause=f"It was scheduled for {scheduled}, and {so_far}.")
