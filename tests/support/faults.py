"""Runs that go wrong on purpose, and a short pipeline for tests of the output folder that need no valuation."""

import contextlib
import itertools
import multiprocessing
import os
import resource
import signal
import sys
import time
from pathlib import Path

import polars as pl

from almflow.flows import pipeline
from almflow.flows.steps.progress import Progress
from almflow.flows.tracking import launch
from almflow.transforms.findings import finding
from almflow.warehouse.schema.market import SCENARIOS
from almflow.warehouse.schema.runs import FINDINGS
from support.book import Book

PATIENCE = 120


def short_pipeline(runner, publish):
    """Two tables that name their run, so that a mixture of runs shows."""
    return runner.step(publish, runner.step(second, runner.step(first)))


def first(run):
    run.folder.write(FINDINGS, finding("info", "mark", run.folder.path.name, "first"))


def second(run):
    marked = pl.DataFrame(schema=run.folder.scan(SCENARIOS).collect_schema()).clear(1)
    run.folder.write(SCENARIOS, marked.with_columns(scenario=pl.lit(run.folder.path.name)))


def empty_book(path, settings=""):
    return Book(path).write(settings, curves="curve,maturity,rate\nEUR,1,0.03\n")


def short_run(book, day=None):
    """Publish a run of the short pipeline, and return its id."""
    full, pipeline.nightly = pipeline.nightly, short_pipeline
    try:
        return launch.start(book.path / "almflow.toml", day, False, Progress(sys.stderr)).folder.path.name
    finally:
        pipeline.nightly = full


def marks(book):
    """The runs that three tables of the current results come from."""
    return set(
        book.row(
            "from (select run_id from runs), (select subject from findings), (select scenario from scenarios)"
        ).values()
    )


def start(target, *arguments):
    """A real process. It is forked from one that has imported almflow but run nothing, which saves the imports."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["almflow.flows.job", "almflow.flows.cli.commands", "almflow.flows.cli.summary", "pytest"]
    )
    process = context.Process(target=target, args=arguments, daemon=True)
    process.start()
    return process


def finish(process):
    process.join(PATIENCE)
    return process.exitcode


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def wait_for(path):
    wait_until(path.exists)


def killed_at(book, day, moment):
    """Die by SIGKILL at the given one of the moments at which the output folder changes for its readers."""
    moments = itertools.count(1)

    def watch(event, arguments):
        renaming = event == "os.rename" and (".unfinished" not in arguments[0] or "/scenarios/" in arguments[0])
        pruning = event == "shutil.rmtree" and any(Path(arguments[0]).glob("pruned-*"))
        if (renaming or pruning) and next(moments) == moment:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)
    short_run(book, day)


def held(book, day, name):
    """Run the command as the process's own. Say when it is inside its run, and stay there until told to go on."""
    from almflow.flows.cli import main

    def hold(run):
        (book.path / f"{name}.inside").touch()
        wait_for(book.path / f"{name}.go")

    pipeline.nightly = lambda runner, publish: runner.step(
        publish, runner.step(second, runner.step(hold, runner.step(first)))
    )
    sys.argv = ["almflow", "run", "--untracked", "--date", str(day), "-c", str(book.path / "almflow.toml")]
    with (book.path / f"{name}.log").open("w", buffering=1) as log, contextlib.redirect_stderr(log):
        sys.exit(main())


def without_room(book, day, room):
    """The command, on a disk that takes no file of more than so many bytes."""
    pipeline.nightly = short_pipeline
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    outcome = book.cli("run", "--untracked", "--date", str(day))
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    (book.path / "log").write_text(outcome.err)
    sys.exit(outcome.code)
