"""Nights that go wrong: kills, races, full disks and failing steps."""

import itertools
import json
import os
import shutil
import signal
from datetime import date

import duckdb
import pytest

from almflow.flows import pipeline
from almflow.warehouse import publish
from support import faults
from support.book import Book
from support.faults import finish, marks, short_run, start, wait_for, wait_until

pytestmark = pytest.mark.xdist_group("faults")

FIRST = "2025-12-31_000001"
LATER = date(2026, 1, 2)


@pytest.fixture
def book(tmp_path):
    book = faults.empty_book(tmp_path / "book")
    short_run(book)
    return book


def listed(book):
    return json.loads(book.cli("runs", "--format", "json").out)


def catalog_marks(book):
    with duckdb.connect(book.path / "out/almflow.duckdb", read_only=True) as catalog:
        return set(catalog.sql("select run_id, subject, scenario from runs, findings, scenarios").fetchall()[0])


def test_a_kill_at_any_moment_leaves_whole_results(tmp_path):
    original = faults.empty_book(tmp_path / "book", "retention = {keep_days = 0, keep_month_ends = false}")
    short_run(original, date(2025, 12, 30))
    old, new = short_run(original), "2026-01-02_000003"
    shutil.copytree(original.path, tmp_path / "before")
    seen = []
    for moment in itertools.count(1):
        shutil.rmtree(original.path)
        book = Book(shutil.copytree(tmp_path / "before", original.path))
        code = finish(start(faults.killed_at, book, LATER, moment))
        if code == 0:
            break
        assert code == -signal.SIGKILL
        seen.append((*marks(book), *catalog_marks(book)))
        after = short_run(book, LATER)
        assert marks(book) == {after}
        assert not (book.path / "out/.staging").exists()
        assert sorted(run.name for run in (book.path / "out/runs").iterdir())[0] == old
    # Killed in a step, before publishing, before the new catalog, before pruning and while pruning.
    assert seen == [(old, old), (old, old), (new, old), (new, new), (new, new)]


def test_a_killed_run_is_listed_and_its_lock_does_not_block(book):
    process = start(faults.held, book, LATER, "a")
    wait_for(book.path / "a.inside")
    assert [run["status"] for run in listed(book)] == ["current", "running"]
    process.kill()
    finish(process)
    assert listed(book)[1]["status"] == "failed"

    assert short_run(book, LATER) == "2026-01-02_000003"
    assert [run["status"] for run in listed(book)] == ["published", "failed", "current"]
    assert "killed" in book.value("select cause from history.failed_runs where started_at is not null")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_ends_without_a_traceback(book, stop):
    process = start(faults.held, book, LATER, "a")
    wait_for(book.path / "a.inside")
    os.kill(process.pid, stop)
    wait_until(lambda: "Stopping" in (book.path / "a.log").read_text())
    (book.path / "a.go").touch()
    assert finish(process) == 1
    assert "Traceback" not in (book.path / "a.log").read_text()
    assert listed(book)[1]["cause"] == "Interrupted."
    assert marks(book) == {FIRST}


def test_a_second_run_waits_for_the_first_and_builds_on_it(book):
    one = start(faults.held, book, LATER, "a")
    wait_for(book.path / "a.inside")
    (book.path / "b.go").touch()
    other = start(faults.held, book, date(2026, 1, 3), "b")
    wait_for(book.path / "b.log")
    wait_until(lambda: "Waiting" in (book.path / "b.log").read_text())
    assert not (book.path / "b.inside").exists()
    assert marks(book) == {FIRST}

    (book.path / "a.go").touch()
    assert (finish(one), finish(other)) == (0, 0)
    assert marks(book) == {"2026-01-03_000003"}
    assert book.value("select previous_run_id from runs") == "2026-01-02_000002"


@pytest.mark.parametrize("read_only", [True, False])
def test_an_analyst_who_holds_the_catalog_does_not_stop_the_run(book, read_only):
    with duckdb.connect(book.path / "out/almflow.duckdb", read_only=read_only) as analyst:
        if not read_only:
            analyst.execute("create table notes as select 1")
        (book.path / "a.go").touch()
        assert finish(start(faults.held, book, LATER, "a")) == 0
        assert analyst.sql("select run_id from runs").fetchall() == [(FIRST,)]
    assert catalog_marks(book) == {"2026-01-02_000002"}


@pytest.mark.parametrize(("room", "recorded"), [(100, False), (50_000, True)], ids=["no room", "none for the catalog"])
def test_a_full_disk_leaves_the_previous_results(book, room, recorded):
    assert finish(start(faults.without_room, book, LATER, room)) == 1
    log = (book.path / "log").read_text()
    assert "The disk is full" in log
    assert "Traceback" not in log
    assert marks(book) == catalog_marks(book) == {FIRST}
    assert [run["cause"][:16] for run in listed(book)[1:]] == ["The disk is full"] * recorded
    assert not (book.path / "out/.staging").exists()


def test_a_failing_step_is_recorded_with_its_cause(book, monkeypatch):
    def divide(run):
        return 1 / 0

    monkeypatch.setattr(pipeline, "nightly", lambda runner, publish: runner.step(publish, runner.step(divide)))
    assert book.cli("run", "--untracked").code == 1
    assert "ZeroDivisionError: division by zero" in book.cli("runs").out
    assert marks(book) == {FIRST}
    assert book.value("select count(*) from history.runs") == 1


def test_a_run_that_prefect_cancels_is_recorded_as_interrupted(book, monkeypatch):
    class TerminationSignal(BaseException):
        pass

    def cancelled(runner, publish):
        raise TerminationSignal

    monkeypatch.setattr(pipeline, "nightly", cancelled)
    with pytest.raises(TerminationSignal):
        book.run()
    assert listed(book)[1]["cause"] == "Interrupted."


def test_bad_input_is_recorded_with_its_cause(book):
    book.write(curves="curve,maturity,rate\nEUR,1,three\n")
    assert "three" in book.refusal("run")
    assert "three" in listed(book)[1]["cause"]
    assert marks(book) == {FIRST}


def test_publishing_can_be_tried_again(book, monkeypatch):
    write_catalog, errors = publish.write_catalog, [OSError("stale file handle")]

    def once_unlucky(*arguments):
        write_catalog(*arguments)
        if errors:
            raise errors.pop()

    def twice(runner, publish):
        def retried(run):
            with pytest.raises(OSError, match="stale"):
                publish(run)
            assert marks(book) == catalog_marks(book) == {FIRST}
            publish(run)

        return faults.short_pipeline(runner, retried)

    monkeypatch.setattr(publish, "write_catalog", once_unlucky)
    monkeypatch.setattr(pipeline, "nightly", twice)
    assert marks(book.run()) == {"2025-12-31_000002"}


def test_every_file_is_on_the_disk_before_its_run_is_visible(book, monkeypatch):
    target, synced = book.path / "out/runs/2025-12-31_000002", set()
    monkeypatch.setattr(os, "fsync", lambda file: target.exists() or synced.add(os.fstat(file).st_ino))
    short_run(book)
    assert {path.stat().st_ino for path in (target, *target.rglob("*"))} <= synced
