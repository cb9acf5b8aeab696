"""Wait for input files that are late."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from itertools import islice
from pathlib import Path
from zoneinfo import ZoneInfo

from almflow.flows.config import Config
from almflow.flows.config.schedule import ScheduleSettings
from almflow.flows.nights.calendar import past_nights
from almflow.warehouse.attempts import attempts
from almflow.warehouse.errors import InputError
from almflow.warehouse.output import Output
from almflow.warehouse.sources import find_files

POLL_SECONDS = 5.0
SETTLE_SECONDS = 15.0
"""A file that has changed within this time may still be on its way."""


@dataclass
class _Files:
    """One look at the inputs."""

    late: dict[str, str] = field(default_factory=dict)
    """For each pattern that is not met, what is wrong."""
    changed: dict[str, float] = field(default_factory=dict)
    """When each file was last written."""


def await_inputs(
    config: Config, base: Path, day: date, deadline: datetime, last_read: datetime | None, say: Callable[[str], None]
) -> InputError | None:
    """Return when all files are there and at rest, or at the deadline with an error that names the others.

    The inputs in ``wait_for_new`` must also have been written since ``last_read``, the start of the previous run.
    """
    shown = f"{deadline.astimezone(ZoneInfo(config.schedule.timezone)):%Y-%m-%d %H:%M %Z}"
    awaited: list[str] = []
    while True:
        files = _look(config, base, day, last_read)
        # The clock of a file server may be ahead of this one.
        busy = [file for file, changed in files.changed.items() if abs(time.time() - changed) < SETTLE_SECONDS]
        left = (deadline - datetime.now(UTC)).total_seconds()
        if not (files.late or busy):
            return None
        if left <= -SETTLE_SECONDS or (left <= 0 and files.late):
            problems = [*files.late.values(), *(() if files.late else (f"{f} is still being written." for f in busy))]
            return InputError("\n  ".join([f"These inputs had not arrived by {shown}:", *problems]))
        if (names := list(files.late or busy)) != awaited:
            say(f"Waiting until {shown} for {', '.join(names)}{'' if files.late else ' to stop changing'}.")
            awaited = names
        time.sleep(min(POLL_SECONDS, left) if left > 0 else POLL_SECONDS)


def previous_reading(output: Output, schedule: ScheduleSettings, day: date, now: datetime) -> datetime | None:
    """When the files of the date before ``day`` were last read, by a run that was published or that failed.

    A catch-up or a rerun that began after tonight's scheduled time has not used up tonight's files. The previous
    night's scheduled time then stands in for it.
    """
    earlier = [(row["valuation_date"], row["started_at"]) for row in attempts(output) if row["valuation_date"] < day]
    nights = list(islice(past_nights(schedule, now), 2))
    if len(nights) == 2 and nights[0].valuation_date == day:
        earlier = [(each, start if start < nights[0].scheduled else nights[1].scheduled) for each, start in earlier]
    return max(earlier)[1] if earlier else None


def _look(config: Config, base: Path, day: date, last_read: datetime | None) -> _Files:
    files = _Files()
    for name in config.inputs:
        for source, pattern in ((each, pattern) for each in config.sources(name) for pattern in each.patterns):
            try:
                changed = {file: (base / file).stat().st_mtime for file in find_files(pattern, base, day)}
            except (InputError, OSError) as error:
                files.late[f"{name} ({pattern})"] = f"{name}: {error}"
                continue
            if not source.database:  # One that is in use never rests, and its transactions keep it whole.
                files.changed |= changed
            if name in config.schedule.wait_for_new and last_read and max(changed.values()) < last_read.timestamp():
                files.late[f"a new {pattern}"] = f"{name}: {pattern} has not been written since the previous run."
    return files
