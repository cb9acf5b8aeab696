"""Queries on the published results. They read, and can change nothing."""

import contextlib
import re
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import duckdb

from almflow.warehouse.catalog import build_catalog, stamp
from almflow.warehouse.database import connect, literal
from almflow.warehouse.errors import InputError
from almflow.warehouse.output import Output

READING = (duckdb.StatementType.SELECT, duckdb.StatementType.MULTI)
"""DESCRIBE, SHOW and SUMMARIZE count as SELECT. A PIVOT is a MULTI."""
EXPLAIN = re.compile(r"\s*explain\s+(analy[sz]e\s)?", re.IGNORECASE)
QUERY_ERRORS = (duckdb.ProgrammingError, duckdb.DataError, duckdb.NotSupportedError)
ONLY_READS = (
    "Published results never change, so a query may only read: SELECT, PIVOT, DESCRIBE, SHOW, SUMMARIZE or EXPLAIN. "
    "To save a result, use --format csv > FILE."
)


@contextlib.contextmanager
def reading(
    output: Output, sql: str, current: str | None = None, say: Callable[[str], None] | None = None
) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection on which to run this statement, if it only reads. A mistake in it becomes an ``InputError``.

    ``current`` puts another run in the place of the current one.
    """
    with _results(output, current, say) as connection:
        try:
            _refuse_writing(connection, sql)
            yield connection
        except QUERY_ERRORS as error:
            raise InputError(str(error)) from error


@contextlib.contextmanager
def _results(
    output: Output, current: str | None, say: Callable[[str], None] | None
) -> Iterator[duckdb.DuckDBPyConnection]:
    """The catalog if it fits the folder, else a temporary one: a copy's catalog names the original's files."""
    published = sorted(output.require_runs(), key=lambda run: run == current)
    with tempfile.TemporaryDirectory(prefix="almflow-") as scratch, connect(Path(scratch, "spill")) as connection:
        output.schema_hashes(connection, published[-1:])  # a catalog that fits has vouched for the others
        if not _attach(connection, output.catalog, stamp(output, published)):
            if say:
                say(f"{output.catalog} does not fit its folder and is not used. `almflow catalog` rebuilds it.")
            catalog = Path(scratch, output.catalog.name)
            catalog.write_bytes(build_catalog(output, published)[0])
            connection.execute(f"attach {literal(catalog)} as almflow (read_only)")
        connection.execute("use almflow; reset memory_limit; set TimeZone = 'UTC'; set lock_configuration = true")
        yield connection


def _attach(connection: duckdb.DuckDBPyConnection, catalog: Path, expected: str) -> bool:
    with contextlib.suppress(duckdb.Error):
        connection.execute(f"attach {literal(catalog)} as almflow (type duckdb, read_only)")
        if connection.sql("select almflow.main.almflow_stamp()").fetchall() == [(expected,)]:
            return True
    connection.execute("detach database if exists almflow")
    return False


def _refuse_writing(connection: duckdb.DuckDBPyConnection, sql: str) -> None:
    """A read-only catalog does not protect the Parquet files, and a SELECT can hold a COPY in its WITH clause."""
    statements = connection.extract_statements(sql)
    if len(statements) != 1:
        raise InputError(f"Give one SQL statement, not {len(statements)}. {ONLY_READS}")
    if explained := EXPLAIN.match(sql):
        return _refuse_writing(connection, sql[explained.end() :])
    if statements[0].type not in READING or "json_execute_serialized_sql" in sql.lower():
        raise InputError(ONLY_READS)
    if "copy" in sql.lower() and "COPY_TO_FILE" in str(connection.sql(f"explain (format json) {sql}").fetchall()):
        raise InputError(ONLY_READS)
    return None
