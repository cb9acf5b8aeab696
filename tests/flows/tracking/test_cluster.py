"""Batches on Dask, with real processes."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
from functools import wraps

import polars as pl
import psutil
import pytest

from almflow.flows import pipeline
from almflow.warehouse.errors import InputError
from support.book import Book
from support.optional import require
from support.prefect_server import alive, environment, listening, small_book, until

pytestmark = pytest.mark.xdist_group("prefect")

TABLES = ("contract_values", "contract_cashflows", "contract_deltas", "balance", "balance_deltas", "movements")
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def second_night(tmp_path_factory):
    """Run a second night under some settings, so that batches are valued and revalued. Returns the results."""
    first_night = small_book(Book(tmp_path_factory.mktemp("night"))).run()

    def run(book, settings="", *arguments):
        shutil.copytree(first_night.path, book.path, symlinks=True, dirs_exist_ok=True)
        outcome = small_book(book, settings).cli("run", "--date", "2026-01-31", *arguments)
        assert outcome.code == 0, outcome.err
        folder = max(book.path.glob("out/runs/*"))
        return {table: pl.read_parquet(folder / table).sort(pl.all()).rows() for table in TABLES}

    return run


@pytest.fixture(scope="module")
def local(second_night, tmp_path_factory):
    results = second_night(Book(tmp_path_factory.mktemp("local")), "", "--untracked")
    assert all(results.values())
    return results


@pytest.fixture(scope="module")
def cluster(first, tmp_path_factory):
    """A scheduler's address and its two workers. No nanny replaces a worker that dies."""
    require("prefect_dask")
    import distributed

    folder = tmp_path_factory.mktemp("dask")
    with contextlib.ExitStack() as stack:

        def start(role, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *ON_LOOPBACK, *arguments]
            command += ["--scheduler-file", str(folder / "scheduler.json")]
            env = environment(first.home, DO_NOT_TRACK="1")
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, env=env, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--no-nanny", "--nthreads", "1", "--local-directory", str(folder)) for _ in range(2)]
        with distributed.Client(scheduler_file=str(folder / "scheduler.json"), set_as_default=False) as client:
            until(lambda: len(client.nthreads()) == 2, "two workers")
        yield json.loads((folder / "scheduler.json").read_text())["address"], workers


def replace_batch(monkeypatch, then):
    """Call ``then(run, batch)`` on the worker, after the batch's real work."""
    real = pipeline.value_life_batch

    @wraps(pipeline.value_life_batch)
    def value_life_batch(run, batch):
        contracts = real(run, batch)
        then(run, batch)
        return contracts

    monkeypatch.setattr(pipeline, "value_life_batch", value_life_batch)


def test_two_workers_give_the_results_of_a_local_run(api, cluster, second_night, local, book, monkeypatch, tmp_path):
    address, workers = cluster
    replace_batch(monkeypatch, lambda run, batch: (tmp_path / f"{os.getpid()}.pid").touch())
    assert second_night(book, f'dask.scheduler = "{address}"') == local
    assert {int(file.stem) for file in tmp_path.glob("*.pid")} == {worker.pid for worker in workers}
    (run,) = api.runs_of(book)
    for name in ("value_life_batch 3", "revalue_life_batch 1"):
        assert api.task(run, name, "COMPLETED")


def test_bad_input_on_a_worker_exits_with_2(api, cluster, book, monkeypatch):
    def refuse(run, batch):
        raise InputError("an age that the table lacks")

    replace_batch(monkeypatch, refuse)
    outcome = small_book(book, f'dask.scheduler = "{cluster[0]}"').cli("run")
    assert (outcome.code, outcome.err.splitlines()[-1]) == (2, "almflow: an age that the table lacks")


def test_the_results_are_the_same_when_a_worker_is_killed_in_a_batch(
    api, cluster, second_night, local, book, monkeypatch, tmp_path
):
    address, workers = cluster
    pids, killed = [worker.pid for worker in workers], tmp_path / "killed"

    def die_once(run, batch):
        if os.getpid() in pids and batch.number == 1 and not killed.exists():
            killed.touch()
            (run.folder.path / "contract_values" / f"{batch.name}.parquet").write_bytes(b"PAR1 cut short")
            os.kill(os.getpid(), signal.SIGKILL)

    replace_batch(monkeypatch, die_once)
    assert second_night(book, f'dask.scheduler = "{address}"') == local
    assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}


def test_a_worker_count_starts_a_cluster_on_loopback_and_ends_it(api, second_night, local, book, monkeypatch):
    require("prefect_dask")
    real, me, seen = pipeline.collect_life, psutil.Process(), {}
    before = set(me.children(recursive=True))

    @wraps(pipeline.collect_life)
    def collect_life(run):
        if run.config.dask.enabled:
            started = set(me.children(recursive=True)) - before
            seen["workers"] = [process for process in started if listening([process])]
            seen["hosts"] = listening([me, *started])
        real(run)

    monkeypatch.setattr(pipeline, "collect_life", collect_life)
    assert second_night(book, "dask.workers = 1") == local
    assert seen["hosts"] == {"127.0.0.1"}
    assert len(seen["workers"]) == 1
    assert alive(seen["workers"]) == []
