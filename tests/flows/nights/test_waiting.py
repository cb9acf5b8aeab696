"""Input files that are late."""

import os
import time
from datetime import UTC, date, datetime, timedelta

import pytest

from almflow.flows import pipeline
from almflow.flows.config import load
from almflow.flows.nights import waiting
from almflow.warehouse.output import Output
from support import faults

DAY = date(2025, 12, 31)


@pytest.fixture
def book(tmp_path, monkeypatch):
    monkeypatch.setattr(waiting, "POLL_SECONDS", 0.01)
    monkeypatch.setattr(waiting, "SETTLE_SECONDS", 0)
    monkeypatch.setattr(pipeline, "nightly", faults.short_pipeline)
    book = faults.empty_book(tmp_path / "book")
    book.inputs |= {"bonds": "bonds_{date}.csv", "claims": ["claims_a.csv", "claims_b*.csv"]}
    return book.write()


def wait(book, say, seconds=60):
    deadline = datetime.now(UTC) + timedelta(seconds=seconds)
    return waiting.await_inputs(load(book.path / "almflow.toml"), book.path, DAY, deadline, None, say)


def test_the_wait_ends_when_the_last_file_has_come(book):
    said, coming = [], ["claims_a.csv", "bonds_2025-12-31.csv", "claims_b1.csv"]

    def deliver(message):
        said.append(message.partition(" for ")[2])
        (book.path / coming.pop()).touch()

    assert wait(book, deliver) is None
    assert said[1:] == ["bonds (bonds_{date}.csv), claims (claims_a.csv).", "claims (claims_a.csv)."]


def test_a_file_that_has_just_changed_is_given_time_to_rest(book, monkeypatch):
    monkeypatch.setattr(waiting, "SETTLE_SECONDS", 3600)
    book.inputs = {"curves": "curves.csv"}
    said = []

    def age(message):
        said.append(message)
        os.utime(book.path / "curves.csv", (0, time.time() - 3601))

    assert "curves.csv is still being written" in str(wait(book.write(), said.append, seconds=-3601))
    assert wait(book, age) is None
    assert said[0].endswith("for curves.csv to stop changing.")


def test_at_the_deadline_the_run_fails_and_names_every_missing_file(book):
    (book.path / "claims_a.csv").touch()
    outcome = book.cli("run", "--untracked", "--wait", "0")
    assert outcome.code == 2
    for told in (outcome.err, book.cli("status", "--date", str(DAY)).out):
        assert "had not arrived by" in told
        assert "bonds: No file matches bonds_2025-12-31.csv" in told
        assert "claims: No file matches claims_b*.csv" in told
        assert "curves" not in told


def test_a_file_that_keeps_its_name_is_late_until_it_is_written_again(book):
    book.inputs = {"curves": "curves.csv"}
    book.write('schedule.wait_for_new = ["curves"]').run("--wait", "0")
    outcome = book.cli("run", "--untracked", "--wait", "0", "--date", "2026-01-01")
    assert (outcome.code, "curves.csv has not been written since the previous run" in outcome.err) == (2, True)
    (book.path / "curves.csv").touch()
    book.run("--wait", "0", "--date", "2026-01-01")


def test_a_failed_night_uses_up_its_file_and_a_catch_up_does_not(book):
    book.inputs = {"curves": "curves.csv"}
    book.write('schedule.wait_for_new = ["curves"]').run("--date", "2025-12-29")
    (book.path / "curves.csv").touch()
    book.inputs["bonds"] = "absent.csv"
    assert book.write().cli("run", "--untracked", "--wait", "0", "--date", "2025-12-30").code == 2
    del book.inputs["bonds"]
    outcome = book.write('schedule.wait_for_new = ["curves"]').cli("run", "--untracked", "--wait", "0")
    assert "curves.csv has not been written since the previous run" in outcome.err

    # Those runs began long after the night of 2 January, so for that night they are catch-ups.
    schedule, morning = load(book.path / "almflow.toml").schedule, datetime(2026, 1, 2, 8, tzinfo=UTC)
    read = waiting.previous_reading(Output(book.path / "out"), schedule, date(2026, 1, 1), morning)
    assert read == datetime(2026, 1, 1, 2, tzinfo=UTC)
