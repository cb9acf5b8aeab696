"""The list of all runs in an output folder: published, failed and in progress."""

import json
from pathlib import Path
from typing import Any

import duckdb
from filelock import FileLock, Timeout

from almflow.warehouse.database import connect, exact_paths
from almflow.warehouse.output import KILLED, RECORD, Output, date_of, read_parquet
from almflow.warehouse.schema.runs import FINDINGS

Row = dict[str, Any]


def attempts(output: Output) -> list[Row]:
    """Each run's row, in the order in which the runs began. The current run has the status ``current``."""
    output.check_format()
    staged = _staged(output)
    published = output.published()
    failed = [output.failed / f"{run}.parquet" for run in output.failures()]
    ended = _rows([output.runs / run / RECORD for run in published] + failed)
    rows = {str(row["run_id"]): row for row in (*staged, *ended)}
    if published:
        rows[published[-1]]["status"] = "current"
    return [rows[run] for run in sorted(rows, key=lambda run: run[11:])]


def record_of(output: Output, run_id: str) -> Row:
    """The row of one run that has ended."""
    failed = output.failed / f"{run_id}.parquet"
    return _rows([failed if failed.exists() else output.runs / run_id / RECORD])[0]


def findings_of(output: Output, run: Row) -> list[Row]:
    """A run's findings, warnings first. A failed run has those that it had made by then."""
    files = sorted((output.runs / run["run_id"] / FINDINGS.folder).glob("*.parquet"))
    rows = _rows(files) if files else json.loads(run.get("findings") or "[]")
    found = [{column.name: row[column.name] or "" for column in FINDINGS.columns} for row in rows]
    return sorted(found, key=lambda row: (row["severity"] == "info", *row.values()))


def _staged(output: Output) -> list[Row]:
    """A staged run whose lock nobody holds was killed."""
    rows: list[Row] = []
    for run in output.staged():
        try:
            (row,) = _rows([output.staging / run / RECORD])
        except duckdb.Error:
            row = {"run_id": run, "valuation_date": date_of(run)}
        state = {"status": "running"} if _is_locked(output) else {"status": "failed", "cause": KILLED}
        rows.append(row | state)
    return rows


def _is_locked(output: Output) -> bool:
    try:
        with FileLock(output.lock, timeout=0):
            return False
    except (Timeout, OSError):  # a reader without write access cannot tell
        return True


def _rows(files: list[Path]) -> list[Row]:
    if not files:
        return []
    with connect() as connection:
        connection.execute("set TimeZone = 'UTC'")
        result = connection.sql(f"from {read_parquet(exact_paths(files), by_name=True)}")
        return [dict(zip(result.columns, row, strict=True)) for row in result.fetchall()]
