"""Where a row of an input came from, as messages name it."""

import polars as pl

SOURCE = pl.format("{}, line {}", "source_file", "source_line")


def blaming(source: str | None, message: str) -> str:
    """The message after the place of the row that caused it, if there is one."""
    return f"{source}: {message}" if source else message


def source_of(rows: pl.DataFrame) -> str | None:
    """The place of the first of some rows of an input."""
    return rows.head(1).select(SOURCE).item() if rows.height else None
