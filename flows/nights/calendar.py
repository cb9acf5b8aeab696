"""The nights of a schedule, as Prefect's server counts them, without that server."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError

from almflow.flows.config.schedule import ScheduleSettings
from almflow.warehouse.errors import InputError

CLOCK_CHANGE = timedelta(hours=2)
"""No clock is put back by more, so a time that it shows later than this is still to come."""


@dataclass(frozen=True)
class Night:
    """One start of the nightly run."""

    scheduled: datetime
    valuation_date: date
    deadline: datetime
    """From then on the night is late."""


def past_nights(schedule: ScheduleSettings, now: datetime) -> Iterator[Night]:
    """The nights that have begun by ``now``, the latest first.

    Cron counts by the wall clock. A time that occurs twice is the first of the two, and one that is skipped comes an
    hour later.
    """
    zone = ZoneInfo(schedule.timezone)
    allowed = timedelta(minutes=schedule.wait_minutes + schedule.late_after_minutes)
    try:
        times = CronSim(_spelt_out(schedule.cron), now.astimezone(zone).replace(tzinfo=None) + CLOCK_CHANGE, True)
    except CronSimError as error:
        raise InputError(f"schedule.cron: {error} in {schedule.cron!r}.") from None
    for wall_time in times:
        if (scheduled := wall_time.replace(tzinfo=zone).astimezone(UTC)) <= now:
            yield Night(scheduled, schedule.valuation_date(scheduled), scheduled + allowed)


def _spelt_out(cron: str) -> str:
    """If both day and weekday are restricted, either suffices. cronsim asks for both where one starts with a star."""
    minute, hour, day, month, weekday = cron.replace("?", "*").split()
    return " ".join([minute, hour, re.sub(r"^\*/", "1-31/", day), month, re.sub(r"^\*/", "0-6/", weekday)])
