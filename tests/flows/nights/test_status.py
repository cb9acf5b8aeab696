"""`almflow status`, and the nights to catch up."""

import json
from datetime import UTC, date, datetime, timedelta

import pytest

from almflow.flows.config import load
from almflow.flows.nights import status
from almflow.warehouse import publish
from almflow.warehouse.output import KILLED, Output
from support import faults
from support.faults import short_run
from support.prefect_server import loan_book


def day(number):
    return date(2026, 1, number)


def fail(book, number, cause="bonds.csv, line 2"):
    output = Output(book.path / "out")
    output.path.mkdir(exist_ok=True)
    record = {"run_id": output.next_id(day(number)), "valuation_date": day(number), "status": "failed", "cause": cause}
    publish.record_failure(output, record)


def seen(book, now):
    schedule = load(book.path / "almflow.toml").schedule
    outcome = status.last_night(schedule, Output(book.path / "out"), datetime.fromisoformat(f"2026-01-{now}Z"))
    return outcome.state, outcome.valuation_date.day


@pytest.fixture(scope="module")
def monday(tmp_path_factory):
    """Published up to Monday, 5 January."""
    book = faults.empty_book(tmp_path_factory.mktemp("status"))
    short_run(book, day(5))
    return book


@pytest.fixture
def copy(monday, tmp_path):
    return monday.copy(tmp_path / "copy")


@pytest.mark.parametrize(
    ("schedule", "now", "expected"),
    [
        ("", "06T08:00", ("published", 5)),
        ("", "07T01:59", ("published", 5)),
        ("", "07T02:59", ("due", 6)),
        ("", "07T03:00", ("late", 6)),
        ("", "08T02:30", ("late", 6)),  # Tonight's still has time, which does not excuse last night's.
        ("wait_minutes = 120", "07T04:59", ("due", 6)),
        ("late_after_minutes = 10", "07T02:10", ("late", 6)),
        ('timezone = "America/New_York"', "07T06:00", ("published", 5)),
        ('cron = "0 2 * * tue"', "12T12:00", ("published", 5)),
        ('cron = "0 20 * * *"\ndays_back = 0', "06T21:00", ("late", 6)),
    ],
)
def test_the_schedule_says_which_night_must_be_there(monday, schedule, now, expected):
    assert seen(monday.write(f"[schedule]\n{schedule}"), now) == expected


def test_the_last_run_of_the_night_counts(copy):
    fail(copy.write(), 6)
    assert seen(copy, "07T02:05") == ("failed", 6)
    short_run(copy, day(6))
    assert seen(copy, "07T08:00") == ("published", 6)
    fail(copy, 6)
    assert seen(copy, "07T08:00") == ("failed", 6)


def test_a_later_date_stands_in_but_a_mistyped_year_does_not(copy):
    short_run(copy.write(), date(2062, 1, 6))
    assert seen(copy, "07T08:00") == ("late", 6)
    short_run(copy, day(7))
    assert seen(copy, "07T08:00") == ("published", 7)


def test_a_run_in_progress_becomes_late_and_a_killed_one_has_failed(copy):
    output = Output(copy.write().path / "out")
    record = {"run_id": output.next_id(day(6)), "valuation_date": day(6), "status": "running"}
    with publish.writing(output, print):
        publish.stage(output, record)
        assert [seen(copy, now) for now in ("07T02:30", "07T03:30")] == [("running", 6), ("late", 6)]
    publish.stage(output, record)
    assert seen(copy, "07T02:30") == ("failed", 6)


def test_the_command_tells_of_warnings_and_limits_and_exits_by_the_state(book):
    night = datetime.now(UTC) - timedelta(hours=12)
    eve = str(night.date() - timedelta(1))
    settings = f'schedule.cron = "{night:%M %H} * * *"\nbalance.limits.key_rate_gap = 1\n[[scenarios]]\nname = "idle"'
    loan_book(book).write(settings, cashflows="position,side,time,amount\nloan,asset,1,1030000\n")
    outcome = book.cli("status")
    assert (outcome.code, outcome.out.splitlines()[::2]) == (1, [f"The run of {eve} is late.", "No run is published."])

    outcome = book.run("--date", eve).cli("status")
    assert outcome.code == 0
    assert outcome.out.splitlines()[:3] == [
        f"The run of {eve} is published, with 1 breached limit and 1 warning.",
        "  Breached: The key-rate gap at 1 years is 97.09 a basis point, beyond its limit of 1.00 a basis point.",
        "  idle_scenario, idle: The scenario changes nothing, so its deltas are 0.",
    ]
    record = json.loads(book.cli("status", "--format", "json").out)
    assert (record["ok"], record["state"], record["run_id"]) == (True, "published", f"{eve}_000001")
    assert [row["subject"] for row in record["breached_limits"] + record["warnings"]] == ["key_rate_gap", "idle"]

    book.write(settings, curves="curve,maturity,rate\nEUR,1,three\n").cli("run", "--untracked", "--date", eve)
    outcome = book.cli("status", "--date", eve)
    assert (outcome.code, outcome.out.splitlines()[0]) == (1, f"The run of {eve} has failed.")
    assert "three" in outcome.out
    assert f"The current run is {eve}_000001." in outcome.out


def missed(book, settings):
    config = load(book.write(settings).path / "almflow.toml")
    nights = status.missed_nights(config, Output(book.path / "out"), datetime(2026, 1, 13, 8, tzinfo=UTC))
    return [night.valuation_date.day for night in nights]


def test_nights_without_an_end_are_caught_up_and_those_that_failed_are_not(copy, tmp_path):
    short_run(copy.write(), day(10))
    fail(copy, 7)
    fail(copy, 8, KILLED)
    for _ in range(status.MAX_DEATHS):
        fail(copy, 9, KILLED)
    assert missed(copy, "") == []
    assert missed(copy, "schedule.catch_up_days = 30") == [6, 8, 11, 12]
    assert missed(copy, "schedule.catch_up_days = 1") == [12]
    assert missed(copy, 'schedule = { catch_up_days = 30, cron = "0 2,5 * * tue-sat" }') == [6, 8, 12]
    assert missed(copy, "schedule.catch_up_days = 30\nretention.keep_days = 4") == [8, 11, 12]
    assert missed(faults.empty_book(tmp_path / "new"), "schedule.catch_up_days = 30") == []
