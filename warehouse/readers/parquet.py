"""Parquet files, whose numbers and dates keep their own types."""

from pathlib import Path

import duckdb
import polars as pl

from almflow.warehouse.database import literal
from almflow.warehouse.errors import InputError
from almflow.warehouse.readers.rows import Kind, Rows, parquet_scan


def read_parquet(path: Path, connection: duckdb.DuckDBPyConnection) -> Rows:
    """The rows of a Parquet file. A row's line is its number, from 1."""
    try:
        relation = connection.sql(f"from {parquet_scan(path)}")
        names, types = relation.columns, [str(dtype) for dtype in relation.types]
    except duckdb.Error as error:
        raise InputError(f"the Parquet file is truncated or damaged ({str(error).splitlines()[0]}).") from None
    columns = [_column(f"#{n}", name, dtype, path) for n, (name, dtype) in enumerate(zip(names, types, strict=True), 1)]
    listed = ", ".join(f"{sql} as c{index}" for index, (sql, _) in enumerate(columns))
    select = f"select {listed}, (file_row_number + 1)::integer as line, null::varchar as flaw from {parquet_scan(path)}"
    return Rows(tuple(names), select, 0, kinds=tuple(kind for _, kind in columns), separator=",", dialect="Parquet")


def _column(sql: str, name: str, dtype: str, path: Path) -> tuple[str, Kind]:
    if dtype.endswith(("]", ")")) and not dtype.startswith("DECIMAL"):
        return f"{sql}::varchar", "text"
    if dtype == "FLOAT":  # by way of its digits, or 0.03 would become 0.029999999329
        return f"{sql}::varchar::double", "number"
    if dtype == "DOUBLE" or dtype.startswith("DECIMAL"):
        return sql, "number"
    if dtype.endswith(("INT", "INTEGER")):
        return sql, "integer"
    if dtype == "TIMESTAMP WITH TIME ZONE":
        return _local_day(sql, name, path), "date"
    if dtype.startswith(("DATE", "TIMESTAMP")):
        return f"{sql}::date", "date"
    return (f"try(decode({sql}))" if dtype == "BLOB" else f"{sql}::varchar"), "text"


def _local_day(sql: str, name: str, path: Path) -> str:
    """The day in the column's own time zone: midnight in Berlin is the day before in UTC."""
    with path.open("rb") as file:
        dtype = pl.read_parquet_schema(file).get(name)
    zone = dtype.time_zone if isinstance(dtype, pl.Datetime) else None
    return f"timezone({literal(zone or 'UTC')}, {sql})::date"
