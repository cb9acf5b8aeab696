"""What each command does and prints. Results go to stdout, all else to stderr.

Each command imports what it needs, so that a query does not wait for polars, nor an untracked run for Prefect.
"""

import itertools
import sys
from argparse import Namespace
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from almflow.flows.cli import formats
from almflow.flows.cli.inputs import check as check
from almflow.flows.cli.inputs import init as init
from almflow.flows.cli.location import find_output
from almflow.flows.cli.nights import findings as findings
from almflow.flows.cli.nights import runs as runs
from almflow.flows.cli.nights import status as status
from almflow.flows.steps.progress import Progress
from almflow.warehouse.errors import InputError

if TYPE_CHECKING:
    from almflow.flows.steps.run import Run

FETCH_ROWS = 2048


def demo(arguments: Namespace) -> None:
    from almflow.flows.cli import summary
    from almflow.flows.demo.book import DEFAULT_DATE, GATE, write_demo

    day = arguments.date or DEFAULT_DATE
    _say(f"Writing a synthetic book of {arguments.contracts:,} contracts and {arguments.claims:,} claims.")
    config = write_demo(arguments.directory, day, arguments.contracts, arguments.claims, arguments.seed)
    if arguments.no_run:
        print(f"Wrote {config}. Run it with:\n  {summary.command('run', config)}")
    else:
        # The runs of an earlier demo in this folder may be of another size.
        print(summary.tour(_run(config, None, arguments.untracked, GATE), config))


def run(arguments: Namespace) -> None:
    from almflow.flows.cli import summary

    deadline = None if arguments.wait is None else datetime.now(UTC) + timedelta(minutes=arguments.wait)
    published = _run(arguments.config, arguments.date, arguments.untracked, arguments.accept, deadline)
    print(summary.published(published, arguments.config))


def sql(arguments: Namespace) -> None:
    from almflow.warehouse.query import reading

    text = sys.stdin.read() if arguments.query == "-" else arguments.query
    with reading(find_output(arguments.config), text, say=_say) as connection:
        result = connection.execute(text)
        columns = [column[0] for column in result.description]
        rows = itertools.chain.from_iterable(iter(lambda: result.fetchmany(FETCH_ROWS), []))
        formats.write(columns, rows, arguments.format, sys.stdout)


def explain(arguments: Namespace) -> None:
    from almflow.flows.cli.targets import check_target
    from almflow.flows.job import open_run
    from almflow.flows.report.explain import explain as explain_contract

    published = open_run(arguments.config, arguments.run)
    facts, years = explain_contract(published, arguments.contract_id)
    if arguments.csv:
        check_target(arguments.csv, arguments.config, published)
        with arguments.csv.open("w", encoding="utf-8", newline="") as file:
            formats.write(years.columns, years.iter_rows(), "csv", file)
        _say(f"Wrote {arguments.csv}.")
    if arguments.format != "table":
        formats.write(years.columns, years.iter_rows(), arguments.format, sys.stdout)
        return
    indent = max(map(len, facts), default=0) + 2
    for name, value in facts.items():
        lines = formats.wrapped(formats.readable(value), max(formats.width(sys.stdout) - indent, 20))
        print(f"{name:{indent}}" + f"\n{'':{indent}}".join(lines))
    print("\n" + formats.table(years.columns, years.rows(), sys.stdout, fit=True), end="")


def export(arguments: Namespace) -> None:
    from almflow.flows.cli.targets import check_target
    from almflow.flows.job import open_run
    from almflow.flows.report.export import export as write_workbook

    published = open_run(arguments.config, arguments.run)
    target = arguments.file or Path(f"almflow-{published.valuation_date}.xlsx")
    check_target(target, arguments.config, published)
    if target.suffix.lower() != ".xlsx":
        raise InputError(f"{target} does not end in .xlsx. For CSV, use `almflow sql QUERY --format csv`.")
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


def _run(
    config: Path, day: date | None, untracked: bool, accept: Sequence[str], deadline: datetime | None = None
) -> "Run":
    from almflow.flows.cli.allocator import keep_freed_memory
    from almflow.flows.tracking.launch import start

    keep_freed_memory()
    return start(config, day, not untracked, formats.progress(sys.stderr), accept, deadline)


def _say(message: str) -> None:
    Progress(sys.stderr).say(message)
