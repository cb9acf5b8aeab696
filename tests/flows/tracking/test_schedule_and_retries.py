"""What needs no server: the settings, and which errors are retried."""

import errno
import os
from datetime import datetime

import duckdb
import pytest

from almflow.flows.config import schedule
from almflow.flows.config.schedule import ScheduleSettings
from almflow.flows.tracking.retries import is_transient
from almflow.warehouse.errors import InputError
from support.prefect_server import small_book


@pytest.mark.parametrize(
    ("scheduled", "timezone", "days_back", "expected"),
    [
        ("2026-01-01T02:00Z", "UTC", 1, "2025-12-31"),
        ("2025-12-31T23:30Z", "Europe/Berlin", 1, "2025-12-31"),
        ("2026-03-29T22:30Z", "Europe/Berlin", 1, "2026-03-29"),  # 00:30 after a day of 23 hours
        ("2026-01-01T03:00Z", "America/New_York", 0, "2025-12-31"),
    ],
)
def test_the_valuation_date_follows_the_calendar_of_the_schedules_zone(scheduled, timezone, days_back, expected):
    settings = ScheduleSettings(timezone=timezone, days_back=days_back)
    assert str(settings.valuation_date(datetime.fromisoformat(scheduled))) == expected


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ('schedule.timezone = "Berlin"', "time zone"),
        ('schedule.cron = "nightly"', "five fields"),
        ('dask.scheduler = "somewhere"', "address with a port"),
        ('dask = { scheduler = "tcp://127.0.0.1:1", workers = 2 }', "not both"),
        ('schedule.wait_for_new = ["curve"]', "Did you mean 'curves'"),
        ('server.allowed_hosts = ["https://alm.example.com/"]', "expected names such as"),
        ('notify.on = ["breach"]', "limit_breached"),
    ],
)
def test_bad_settings_are_refused(book, setting, message):
    assert message in small_book(book, setting).refusal()


@pytest.mark.parametrize("command", ["run", "serve"])
def test_dask_without_its_extra_says_what_to_install(book, monkeypatch, command):
    monkeypatch.setattr(schedule, "find_spec", lambda name: None)
    outcome = small_book(book, "dask.workers = 2").cli(command)
    assert outcome.code == 2
    assert 'pip install ".[dask]"' in outcome.err


def raised_from(cause):
    error = InputError("policies.csv cannot be read")
    error.__cause__ = cause
    return error


@pytest.mark.parametrize(
    ("error", "transient"),
    [
        (OSError(errno.EIO, "x"), True),
        (TimeoutError(), True),
        (OSError(f"{os.strerror(errno.ESTALE)} (os error {errno.ESTALE})"), True),
        (duckdb.IOException(f"Could not read from file: {os.strerror(errno.EIO)}"), True),
        (raised_from(OSError(errno.ESTALE, "x")), True),
        (raised_from(FileNotFoundError(errno.ENOENT, "x")), False),
        (InputError(f"line 2: {os.strerror(errno.EIO)!r} is no number"), False),
        (OSError(errno.ENOSPC, "x"), False),
        (PermissionError(errno.EACCES, "x"), False),
        (duckdb.IOException("No files found"), False),
        (ArithmeticError(), False),
    ],
)
def test_only_passing_failures_of_io_are_transient(error, transient):
    assert is_transient(error) is transient
