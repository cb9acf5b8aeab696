"""DuckDB connections with the project's settings, and quoting for the few names that cannot be bound."""

import glob
from collections.abc import Iterable, Mapping
from pathlib import Path

import duckdb

MEMORY_LIMIT = "1GB"


def connect(spill: Path | None = None, variables: Mapping[str, object] | None = None) -> duckdb.DuckDBPyConnection:
    """An in-memory database that downloads nothing. Given a folder to spill to, it stays within its memory limit.

    Statements read the variables with ``getvariable('name')``.
    """
    config: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
    }
    if spill is not None:
        config |= {"temp_directory": str(spill), "memory_limit": MEMORY_LIMIT}
    connection = duckdb.connect(config=config)
    connection.execute("set enable_progress_bar = false")
    for name, value in (variables or {}).items():
        connection.execute(f"set variable {identifier(name)} = ?", [value])
    return connection


def blames_file(error: duckdb.Error) -> bool:
    """Whether a file's content caused an error, not the disk or the memory. Damaged Parquet raises the base class."""
    return type(error) in (duckdb.Error, duckdb.InvalidInputException, duckdb.ConversionException)


def identifier(name: str) -> str:
    """A table or column name, quoted."""
    return '"' + name.replace('"', '""') + '"'


def literal(text: str | Path) -> str:
    """A text constant, quoted."""
    return "'" + str(text).replace("'", "''") + "'"


def exact_paths(files: Iterable[str | Path]) -> list[str]:
    """Paths for DuckDB, which would read some characters in them as a pattern."""
    return [glob.escape(str(file)) for file in files]
