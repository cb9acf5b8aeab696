"""Queries on SQLite, DuckDB and PostgreSQL. A result streams into a Parquet file, which is then read like any other."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote

import duckdb

from almflow.warehouse.database import connect, identifier, literal
from almflow.warehouse.errors import InputError
from almflow.warehouse.readers.rows import EXACT, parquet_scan, simplified
from almflow.warehouse.readers.text import first_bytes
from almflow.warehouse.sources import Source

Engine = Literal["SQLite", "DuckDB", "PostgreSQL"]

_TABLES = {
    "SQLite": "select name from sqlite_master where type in ('table', 'view') and name not like 'sqlite_%' order by 1",
    "DuckDB": "select table_name from information_schema.tables where table_schema = 'main' order by 1",
}
_QUOTED_OR_DATE = re.compile(r"""'[^']*'|"[^"]*"|--[^\n]*|/\*.*?\*/|(\$date\b)|(;)""", re.DOTALL)
_POSTGRES_OWN = ("smallint", "integer", "bigint", "double precision")
_POSTGRES_DECIMALS = {"numeric": "{}", "real": "{}", "money": "{}::numeric"}


def engine_of(path: Path) -> Engine | None:
    """The database that a file belongs to, if it is one."""
    start = first_bytes(path)
    return "SQLite" if start.startswith(b"SQLite format 3\0") else "DuckDB" if start[8:12] == b"DUCK" else None


def tables_of(path: Path, engine: Engine) -> list[str]:
    """The tables and views in a database file."""
    with _refusing(engine), _opened(path, engine) as cursor:
        return [name for (name,) in cursor.execute(_TABLES[engine]).fetchall()]


def query_file(path: Path, engine: Engine, name: str, query: str | None, day: date, target: Path) -> None:
    """Store the result of a query; without one, the table that is named like the input, or else the only table."""
    if query is None:
        tables = tables_of(path, engine)
        chosen = [table for table in tables if simplified(table) == simplified(name)] or tables
        if len(chosen) != 1:
            raise InputError(
                f"it is a {engine} database with the tables {', '.join(tables[:40]) or '(none)'}. Say what to read, "
                f'as in query = "select * from {tables[0] if tables else name}".'
            )
        query = f"select * from {identifier(chosen[0])}"
    select = _bound(query, day, engine)
    with _refusing(engine), _opened(path, engine, target.parent) as cursor:
        if engine == "DuckDB":
            cursor.execute(f"copy (select * from {select}) to {literal(target)} (format parquet)")
            return
        names = _names(cursor, select)
        # A column of SQLite has no type, and the driver would guess one from the first rows.
        cell = (
            "case typeof({0}) when 'real' then char(1) || quote({0}) when 'integer' then char(1) || {0} "
            "else coalesce(cast({0} as text), '') end"
        )
        _stream(cursor, select, names, [cell] * len(names), target)


def query_server(source: Source, day: date, target: Path) -> None:
    """Store the result of a query on PostgreSQL."""
    from adbc_driver_postgresql import dbapi  # type: ignore[import-untyped]

    assert source.server and source.query
    address, password = source.server, os.environ.get(source.password_variable or "PGPASSWORD")
    if source.password_variable and password is None:
        raise InputError(f"the environment variable {source.password_variable} is not set. It must hold the password.")
    options = {"password": password, "connect_timeout": None if "connect_timeout" in address else "30"}
    for key, value in options.items():
        address += f"{'&' if '?' in address else '?'}{key}={quote(value, safe='')}" if value else ""
    select = _bound(source.query, day, "PostgreSQL")
    with _refusing("PostgreSQL", password), dbapi.connect(address) as connection, connection.cursor() as cursor:
        cursor.execute("set transaction read only")
        cursor.execute("set datestyle = iso")
        names = _names(cursor, select)
        kinds = ", ".join(f"pg_typeof(c{place})::text" for place in range(len(names)))
        cursor.execute(f"{_named(select, names)} select {kinds} from (select) as one left join result on false")
        _stream(cursor, select, names, [_postgres_cell(kind) for kind in cursor.fetchall()[0]], target)


def _postgres_cell(kind: str) -> str:
    """The driver would give money in cents, and the bytes of a type that it does not know."""
    if kind in _POSTGRES_DECIMALS:
        return f"chr(1) || ({_POSTGRES_DECIMALS[kind]})::text"
    return "{}" if kind in _POSTGRES_OWN else "{}::date::text" if kind.startswith("timestamp") else "{}::text"


def _bound(query: str, day: date, engine: Engine) -> str:
    """The query as a subquery, in which it can only read, with the valuation date in place of ``$date``."""
    value = f"'{day}'" if engine == "SQLite" else f"(date '{day}')"

    def filled(found: re.Match[str]) -> str:
        if found[2] and re.sub(r"--[^\n]*|[\s;]", "", query[found.end() :]):
            raise InputError("`query` holds several statements. Give one select.")
        return value if found[1] else "" if found[2] else found[0]

    return f"(\n{_QUOTED_OR_DATE.sub(filled, query)}\n)"


def _names(cursor: Any, select: str) -> list[str]:
    cursor.execute(f"select * from {select} as result limit 0")
    names: list[str] = cursor.fetch_arrow_table().schema.names
    return names


def _named(select: str, names: list[str]) -> str:
    return f"with result({', '.join(f'c{place}' for place in range(len(names)))}) as {select}"


def _stream(cursor: Any, select: str, names: list[str], cells: list[str], target: Path) -> None:
    """Write the rows batch by batch. A column of nothing but numbers that came as text is then turned back."""
    import pyarrow.parquet

    listed = ", ".join(f"{cell.format(f'c{place}')} as c{place}" for place, cell in enumerate(cells))
    cursor.execute(f"{_named(select, names)} select {listed} from result")
    batches, fetched = cursor.fetch_record_batch(), target.with_suffix(".fetched")
    with pyarrow.parquet.ParquetWriter(fetched, batches.schema) as writer:
        for batch in batches:
            writer.write_batch(batch)
    with connect(target.parent / "spill") as connection:
        rows = connection.sql(f"from {parquet_scan(fetched)}")
        texts = {place: f"nullif(c{place}::varchar, '')" for place in range(len(names))}
        # A longer run of digits is an identifier, which no type of number would hold.
        patterns = (rf"{EXACT}(-?\d{{1,18}}|.*[.eE].*)", rf"{EXACT}-?\d{{1,18}}")
        survey = [
            f"[{', '.join(f'bool_and(regexp_full_match({text}, {literal(pattern)}))' for pattern in patterns)}]"
            for text in texts.values()
        ]
        columns = []
        for place, (numbers, whole) in enumerate(rows.aggregate(", ".join(survey)).fetchall()[0]):
            value = texts[place] if rows.types[place] in ("varchar", "blob") else f"c{place}"
            value = f"{value}[2:]::{'bigint' if whole else 'double'}" if numbers else value
            columns.append(f"{value} as {identifier(names[place] or f'column {place + 1}')}")
        connection.execute(
            f"copy (select {', '.join(columns)} from {parquet_scan(fetched)}) to {literal(target)} (format parquet)"
        )
    fetched.unlink()


@contextmanager
def _opened(path: Path, engine: Engine, scratch: Path | None = None) -> Iterator[Any]:
    """A cursor on a database file, which cannot change it."""
    if engine == "DuckDB":
        with connect(scratch and scratch / "spill") as connection:
            connection.execute(f"attach {literal(path)} as {identifier(_catalog(path))} (read_only)")
            yield connection.execute(f"use {identifier(_catalog(path))}")
        return
    from adbc_driver_sqlite import dbapi

    with dbapi.connect(f"{path.absolute().as_uri()}?mode=ro") as opened, opened.cursor() as cursor:
        yield cursor


def _catalog(path: Path) -> str:
    """The name by which the file's own views know their database, unless DuckDB keeps it for itself."""
    name = path.name.lstrip(".").partition(".")[0]
    return f"{name}_db" if name.lower() in ("main", "memory", "system", "temp", "") else name


@contextmanager
def _refusing(engine: Engine, password: str | None = None) -> Iterator[None]:
    """The database's own complaint, as a fault of the input and without the password."""
    import adbc_driver_manager

    try:
        yield
    except (duckdb.Error, adbc_driver_manager.Error, OSError, ValueError) as error:
        if "No space left" in str(error):
            raise
        said = " ".join(re.split(r"\n+LINE \d|\n+[Qq]uery( was)?:", str(error))[0].split())[:600]
        for secret in (password, quote(password, safe="")) if password else ():
            said = said.replace(secret, "***")
        hint = " The password comes from PGPASSWORD, or the variable that password_variable names." * (
            "password" in said
        )
        raise InputError(f"{engine} says: {said.rstrip('.')}.{hint}") from None
