"""The record of what was read: the tables ``input_files`` and ``input_columns``."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

import duckdb
import polars as pl

from almflow.warehouse.database import identifier, literal
from almflow.warehouse.folder import polars_schema
from almflow.warehouse.ingest.extracts import Extract
from almflow.warehouse.ingest.understanding import Understanding
from almflow.warehouse.ingest.values import default_of
from almflow.warehouse.schema import INPUTS
from almflow.warehouse.schema.common import MONEY
from almflow.warehouse.schema.ingest import INPUT_COLUMNS, INPUT_FILES
from almflow.warehouse.schema.table import Input
from almflow.warehouse.sources import Source


@dataclass(frozen=True)
class File:
    """A file that has been read."""

    label: str
    extract: Extract
    source: Source
    fingerprint: Future[tuple[str, int]]
    understood: Understanding


def listing(
    connection: duckdb.DuckDBPyConnection, files: Mapping[str, Sequence[File]], currency: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The files and their columns, with the counts and totals of the rows that stand in ``inputs``."""
    lines = "select input, source_file, count(distinct source_line) from rejects group by all"
    rejected = {(name, label): count for name, label, count in connection.execute(lines).fetchall()}
    listed, columns = [], []
    for name, read in files.items():
        table = INPUTS[name]
        sums = _sums(connection, table, read)
        optional = {column.name for column in table.columns if not column.required}
        for file in read:
            own, understood = sums.get(file.label, {}), file.understood
            rows, bad, total = own.get("rows", 0), rejected.get((name, file.label), 0), own.get(f"{table.total} total")
            hashed = file.fingerprint.result()
            listed.append((name, file.label, *hashed, rows, bad, total, understood.left_out, understood.dialect))
            for column in understood.columns:
                if (column.column_name, column.status) == ("currency", "default"):
                    column = column._replace(sample_value=currency)
                defaults = own.get(f"{column.column_name} defaults", rows) if column.column_name in optional else None
                columns.append((name, file.label, *column, defaults, own.get(f"{column.column_name} total")))
    return (
        pl.DataFrame(listed, polars_schema(INPUT_FILES), orient="row"),
        pl.DataFrame(columns, polars_schema(INPUT_COLUMNS), orient="row"),
    )


def unlike_siblings(files: Sequence[File]) -> Iterator[str]:
    """A message for each column of weight that some of an entry's files have and others lack."""
    for name in ("currency", "price", "case_reserve", "count"):
        statuses = {f.label: c.status for f in files for c in f.understood.columns if c.column_name == name}
        lacking = [label for label, status in statuses.items() if status == "default"]
        if 0 < len(lacking) < len(statuses):
            yield (
                f"{lacking[0]}: it has no column {name}, unlike other files of its entry, so its rows take the "
                "default. If that is right, give it an entry of its own."
            )


def _sums(connection: duckdb.DuckDBPyConnection, table: Input, files: Sequence[File]) -> dict[str, dict[str, Any]]:
    """By file, its rows, and the total and the defaults of each column that any file supplies."""
    supplied = {
        column.column_name for file in files for column in file.understood.columns if column.status != "default"
    }
    sums = {"rows": "count(*)"}
    for column in (column for column in table.columns if column.name in supplied or column.name == table.total):
        name = identifier(column.name)
        if column.unit == MONEY:
            sums[f"{column.name} total"] = f"round(fsum({name}), 2)"
        if not column.required:
            sums[f"{column.name} defaults"] = f"count_if({name} is not distinct from {default_of(column)})"
    # Grouping by the file's name would take longer than all the sums.
    label, by = (literal(files[0].label), "having count(*) > 0") if len(files) == 1 else ("source_file", "group by 1")
    found = connection.execute(f"select {label}, {', '.join(sums.values())} from inputs.{identifier(table.name)} {by}")
    return {row[0]: dict(zip(sums, row[1:], strict=True)) for row in found.fetchall()}
