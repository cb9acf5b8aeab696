"""What each command does and prints. Results go to stdout, all else to stderr.

Each command imports what it needs, so that a query does not wait for polars, nor an untracked run for Prefect.
"""

import itertools
import sys
from argparse import Namespace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from almflow.flows.cli import formats
from almflow.flows.cli.inputs import check as check
from almflow.flows.cli.inputs import init as init
from almflow.flows.cli.location import find_output
from almflow.flows.steps.progress import Progress
from almflow.warehouse.errors import InputError

if TYPE_CHECKING:
    from almflow.flows.steps.run import Run

FETCH_ROWS = 2048
RUN_COLUMNS = ("run_id", "valuation_date", "status", "started_at", "seconds", "version", "cause")
CAUSE_WIDTH = 300


def demo(arguments: Namespace) -> None:
    from almflow.flows.cli import summary
    from almflow.flows.demo.book import DEFAULT_DATE, write_demo

    day = arguments.date or DEFAULT_DATE
    _say(f"Writing a synthetic book of {arguments.contracts:,} contracts and {arguments.claims:,} claims.")
    config = write_demo(arguments.directory, day, arguments.contracts, arguments.claims, arguments.seed)
    if arguments.no_run:
        print(f"Wrote {config}. Run it with:\n  {summary.command('run', config)}")
    else:
        print(summary.tour(_run(config, None, arguments.untracked), config))


def run(arguments: Namespace) -> None:
    from almflow.flows.cli import summary

    print(summary.published(_run(arguments.config, arguments.date, arguments.untracked), arguments.config))


def sql(arguments: Namespace) -> None:
    from almflow.warehouse.query import reading

    text = sys.stdin.read() if arguments.query == "-" else arguments.query
    with reading(find_output(arguments.config), text, say=_say) as connection:
        result = connection.execute(text)
        columns = [column[0] for column in result.description]
        rows = itertools.chain.from_iterable(iter(lambda: result.fetchmany(FETCH_ROWS), []))
        formats.write(columns, rows, arguments.format, sys.stdout)


def runs(arguments: Namespace) -> None:
    from almflow.warehouse.attempts import attempts

    output = find_output(arguments.config)
    listed = attempts(output)
    if arguments.format == "table":
        for row in listed:
            cause = " ".join(str(row.get("cause") or "").split())
            row["cause"] = cause if len(cause) <= CAUSE_WIDTH else f"{cause[:CAUSE_WIDTH]}..."
    formats.write(
        RUN_COLUMNS, ([row.get(name) for name in RUN_COLUMNS] for row in listed), arguments.format, sys.stdout
    )
    if not listed:
        _say(f"{output.path} holds no run yet.")


def explain(arguments: Namespace) -> None:
    from almflow.flows.job import open_run
    from almflow.flows.report.explain import explain as explain_contract

    facts, years = explain_contract(open_run(arguments.config, arguments.run), arguments.contract_id)
    if arguments.csv:
        with _target(arguments.csv, arguments.config).open("w", encoding="utf-8", newline="") as file:
            formats.write(years.columns, years.iter_rows(), "csv", file)
        _say(f"Wrote {arguments.csv}.")
    if arguments.format == "table":
        width = max(map(len, facts), default=0)
        print(*(f"{name:{width}}  {formats.readable(value)}" for name, value in facts.items()), "", sep="\n")
    formats.write(years.columns, years.iter_rows(), arguments.format, sys.stdout)


def export(arguments: Namespace) -> None:
    from almflow.flows.job import open_run
    from almflow.flows.report.export import export as write_workbook

    published = open_run(arguments.config, arguments.run)
    target = _target(arguments.file or Path(f"almflow-{published.valuation_date}.xlsx"), arguments.config)
    write_workbook(published, target)
    print(target)


def serve(arguments: Namespace) -> None:
    from almflow.flows.tracking.serve import serve as start

    start(arguments.config, arguments.port)


def catalog(arguments: Namespace) -> None:
    from almflow.warehouse.catalog import drop_templates, write_catalog
    from almflow.warehouse.publish import writing

    output = find_output(arguments.config)
    output.require_runs()
    with writing(output, _say):
        drop_templates(output)
        write_catalog(output, output.published())
    print(output.catalog)


def _run(config: Path, valuation_date: date | None, untracked: bool) -> "Run":
    from almflow.flows.cli.allocator import keep_freed_memory
    from almflow.flows.tracking.launch import start

    keep_freed_memory()
    return start(config, valuation_date, not untracked, Progress(sys.stderr))


def _target(file: Path, config: Path) -> Path:
    """A file that a command may write."""
    output = find_output(config)
    if file.resolve().is_relative_to(output.runs) or file.resolve() == output.catalog:
        raise InputError(f"{file} lies among the published results, which never change. Name another file.")
    if file.is_dir() or not file.absolute().parent.is_dir():
        raise InputError(f"{file} cannot be written: name a file in a folder that exists.")
    return file


def _say(message: str) -> None:
    Progress(sys.stderr).say(message)
