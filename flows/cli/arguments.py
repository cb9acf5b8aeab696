"""The commands and their arguments."""

import argparse
import contextlib
import re
from collections.abc import Callable
from datetime import date
from pathlib import Path

FORMATS = ("table", "csv", "json")
MAX_DEMO_ROWS = 100_000_000


def parser() -> argparse.ArgumentParser:
    """All commands and their arguments."""
    root = argparse.ArgumentParser(
        prog="almflow",
        description="Value an insurer's balance sheet: claim reserves, life contracts and assets.",
        epilog="Start with `almflow demo`. Exit codes: 0 done, 2 bad input or configuration, 1 anything else.",
    )
    root.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = root.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, *shared: Callable[[argparse.ArgumentParser], None]) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.")
        for add in shared:
            add(sub)
        return sub

    demo = command("demo", "write a synthetic sample book, run it and print its balance", _dated, _tracking)
    demo.add_argument("directory", metavar="DIR", type=Path, nargs="?", default=Path("demo"), help="default: demo")
    for name, what in (("--contracts", "life contracts"), ("--claims", "claims")):
        demo.add_argument(name, metavar="N", type=_whole(MAX_DEMO_ROWS), default=20_000, help=f"{what}; default: 20000")
    demo.add_argument("--seed", metavar="S", type=_whole(2**32 - 1), default=1, help="default: 1")
    demo.add_argument("--no-run", action="store_true", help="only write the book")

    init = command("init", "write a commented almflow.toml and empty input templates")
    init.add_argument("directory", metavar="DIR", type=Path)
    init.add_argument("--from", dest="files", metavar="FILE", type=Path, nargs="+", help="draft it from these files")

    command("check", "read and validate the inputs; publish nothing", _configured, _dated)
    run = command("run", "value the book and publish the results", _configured, _dated, _tracking)
    run.add_argument("--accept", metavar="CODE", action="append", default=[], help="publish in spite of this finding")
    run.add_argument("--wait", metavar="MINUTES", type=_whole(7 * 24 * 60), help="wait so long for late input files")

    status = command("status", "say whether last night's run is published; exit 1 if it is late or failed", _configured)
    status.add_argument("--date", metavar="YYYY-MM-DD", type=_date, help="ask about this valuation date instead")
    status.add_argument("--format", choices=("table", "json"), default="table", help="json is for monitoring")

    sql = command("sql", "query the published results", _configured, _formatted)
    sql.add_argument("query", metavar="QUERY", help='one statement, such as "show tables"; - reads it from stdin')
    command("runs", "list published and failed runs", _configured, _formatted)
    findings = command("findings", "list the findings of a run, also of one that was refused", _configured, _formatted)
    findings.add_argument("--run", metavar="RUN", help="a run's id or valuation date; default: the last run to end")

    explain = command("explain", "show one life contract year by year", _configured, _formatted, _chosen)
    explain.add_argument("contract_id", metavar="CONTRACT_ID")
    explain.add_argument("--csv", metavar="FILE", type=Path, help="also write the years to this file")

    export = command("export", "write the summary tables to an xlsx workbook", _configured, _chosen)
    export.add_argument("file", metavar="FILE", type=Path, nargs="?", help="default: almflow-DATE.xlsx")

    serve = command("serve", "start the Prefect server, its UI and the nightly schedule on 127.0.0.1", _configured)
    serve.add_argument("--port", metavar="P", type=_whole(65_535, least=1), default=4200, help="default: 4200")

    command("catalog", "rebuild almflow.duckdb from the Parquet files", _configured)
    return root


def _configured(command: argparse.ArgumentParser) -> None:
    default = Path("almflow.toml")
    command.add_argument("-c", "--config", metavar="FILE", type=Path, default=default, help=f"default: {default}")


def _dated(command: argparse.ArgumentParser) -> None:
    command.add_argument("--date", metavar="YYYY-MM-DD", type=_date, help="the valuation date")


def _tracking(command: argparse.ArgumentParser) -> None:
    command.add_argument("--untracked", action="store_true", help="run the same steps without Prefect")


def _formatted(command: argparse.ArgumentParser) -> None:
    command.add_argument("--format", choices=FORMATS, default="table", help="csv and json keep full precision")


def _chosen(command: argparse.ArgumentParser) -> None:
    command.add_argument("--run", metavar="RUN", help="a run's id or valuation date; default: the current run")


def _date(text: str) -> date:
    with contextlib.suppress(ValueError):
        if re.fullmatch(r"(19|2[01])\d\d-\d\d-\d\d", text):
            return date.fromisoformat(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a date from 1900 to 2199, written like 2025-12-31")


def _whole(most: int, least: int = 0) -> Callable[[str], int]:
    def parse(text: str) -> int:
        with contextlib.suppress(ValueError):
            if least <= int(text) <= most:
                return int(text)
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} to {most}")

    return parse


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"almflow {version('almflow')}")
        parser.exit()
