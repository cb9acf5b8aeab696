"""The [schedule], [server] and [dask] sections of the configuration. This module imports neither Prefect nor Dask."""

import re
from datetime import date, datetime, timedelta
from importlib.util import find_spec
from typing import Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from almflow.transforms.settings import Settings
from almflow.warehouse.errors import InputError


class ScheduleSettings(Settings):
    """When ``almflow serve`` starts the nightly run, and which day that run values."""

    name: str = Field(default="nightly", pattern=r"^\w[\w -]*$")
    """The name of the book's deployments. Books on one server need different ones."""
    cron: str = "0 2 * * *"
    timezone: str = "UTC"
    days_back: int = Field(default=1, ge=0, le=366)
    """The valuation date lies this many days before the scheduled day."""
    wait_minutes: float = Field(default=0, ge=0, le=7 * 24 * 60)
    """How long after its scheduled time a run waits for input files."""
    wait_for_new: list[str] = []
    """Inputs whose files keep their names, and count as late until they are newer than the previous run."""
    late_after_minutes: float = Field(default=60, ge=0, le=7 * 24 * 60)
    """How long after that wait the night must be published."""
    catch_up_days: int = Field(default=0, ge=0, le=366)
    """When it starts, ``almflow serve`` runs the nights that it has missed within this many days."""

    @field_validator("cron")
    @classmethod
    def _five_fields(cls, cron: str) -> str:
        if len(cron.split()) != 5:
            raise ValueError('expected five fields (minute, hour, day, month, weekday), such as "0 2 * * *"')
        return cron

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError('expected the name of a time zone, such as "Europe/Berlin"') from None
        return name

    @property
    def waits(self) -> bool:
        return bool(self.wait_minutes or self.wait_for_new)

    def valuation_date(self, scheduled: datetime) -> date:
        """The day that a run scheduled for this moment values, however late it starts."""
        return scheduled.astimezone(ZoneInfo(self.timezone)).date() - timedelta(self.days_back)


class ServerSettings(Settings):
    """Who may reach the Prefect server that ``almflow serve`` starts."""

    allowed_hosts: list[str] = []
    """The names under which a proxy offers it, each with its port unless that is 80 or 443."""

    @field_validator("allowed_hosts")
    @classmethod
    def _names(cls, given: list[str]) -> list[str]:
        for name in given:
            if not re.fullmatch(r"([A-Za-z0-9_.-]+|\[[0-9A-Fa-f:]+\])(:\d{1,5})?", name):
                raise ValueError(f'expected names such as "alm.example.com" or "alm.example.com:8443", not {name!r}')
        return given


class DaskSettings(Settings):
    """Where contract batches run. With neither key they run in the flow's own process."""

    scheduler: str | None = None
    """The address of a running scheduler."""
    workers: int | None = Field(default=None, ge=1, le=256)
    """How many worker processes to start on this machine."""

    @field_validator("scheduler")
    @classmethod
    def _address(cls, address: str | None) -> str | None:
        if address is not None and not re.fullmatch(r"(\w+://)?[^\s/]+:\d{1,5}", address):
            raise ValueError('expected an address with a port, such as "tcp://127.0.0.1:8786"')
        return address

    @model_validator(mode="after")
    def _one_cluster(self) -> Self:
        if self.scheduler is not None and self.workers is not None:
            raise ValueError("give either scheduler or workers, not both")
        return self

    @property
    def enabled(self) -> bool:
        return self.scheduler is not None or self.workers is not None

    def check_installed(self) -> None:
        """Refuse at once what would otherwise fail in the middle of the night's run."""
        if self.enabled and find_spec("prefect_dask") is None:
            raise InputError(
                'The [dask] section needs almflow\'s extra "dask": pip install ".[dask]" in a clone of almflow. '
                "Without the section, batches run in this process."
            )
