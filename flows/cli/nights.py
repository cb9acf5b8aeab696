"""The commands that say what became of the runs."""

import json
import sys
from argparse import Namespace
from datetime import UTC, datetime

from almflow.flows.cli import formats
from almflow.flows.cli.location import find_output
from almflow.warehouse.errors import InputError

RUN_COLUMNS = ("run_id", "valuation_date", "status", "started_at", "seconds", "version", "cause")
FINDING_COLUMNS = ("severity", "code", "subject", "message")
CAUSE_LENGTH = 300


def status(arguments: Namespace) -> int:
    from almflow.flows.cli.location import command, near
    from almflow.flows.config import load
    from almflow.flows.nights.status import last_night, of_date
    from almflow.warehouse.output import output_of

    config = load(arguments.config)
    output = output_of(arguments.config, config.output)
    if arguments.date:
        outcome = of_date(output, arguments.date)
    else:
        outcome = last_night(config.schedule, output, datetime.now(UTC))
    current = max(output.published(), default=None)
    fine = outcome.state not in ("failed", "late")
    if arguments.format == "json":
        print(json.dumps({"ok": fine, **outcome.record(), "current_run_id": current}, indent=2))
    else:
        lines = outcome.lines()
        if current != outcome.run_id or current is None:
            lines.append(f"The current run is {current}." if current else "No run is published.")
        if outcome.findings and outcome.report is None:
            lines.append(f"Its findings: {command('findings', arguments.config)} --run {outcome.run_id}")
        if outcome.report:
            lines.append(f"Report: {near(outcome.report)}")
        print(*map(formats.printable, lines), sep="\n")
    return 0 if fine else 1


def runs(arguments: Namespace) -> None:
    from almflow.warehouse.attempts import attempts

    output = find_output(arguments.config)
    listed, as_table = attempts(output), arguments.format == "table"
    columns = RUN_COLUMNS[:-1] if as_table else RUN_COLUMNS
    if as_table and len(listed) > formats.TABLE_ROWS:
        print(f"These are the last {formats.TABLE_ROWS:,} runs. --format csv or json gives all.", file=sys.stderr)
        listed = listed[-formats.TABLE_ROWS :]
    formats.write(columns, ([row.get(name) for name in columns] for row in listed), arguments.format, sys.stdout)
    for row in listed if as_table else ():
        if cause := formats.printable(" ".join(str(row.get("cause") or "").split())):
            told = f"{row['run_id']} failed: {cause[:CAUSE_LENGTH]}{'...' if len(cause) > CAUSE_LENGTH else ''}"
            print("", *formats.wrapped(told, formats.width(sys.stdout) - 2, "  "), sep="\n")
    if not listed:
        print(f"{output.path} holds no run yet.", file=sys.stderr)


def findings(arguments: Namespace) -> None:
    from almflow.warehouse.attempts import findings_of, record_of

    output = find_output(arguments.config)
    output.check_format()
    if not (ended := [*output.published(), *output.failures()]):
        raise InputError(f"{output.path} holds no run yet.")
    run_id = output.choose(arguments.run, ended) if arguments.run else max(ended, key=lambda run: run[11:])
    run = record_of(output, run_id)
    print(f"The findings of {run_id}, which {'has failed' if run['cause'] else 'is published'}:", file=sys.stderr)
    rows = ([row[name] for name in FINDING_COLUMNS] for row in findings_of(output, run))
    formats.write(FINDING_COLUMNS, rows, arguments.format, sys.stdout)
