"""How a refusal names the row of an input that caused it, and what could have been written."""

import polars as pl

SOURCE = pl.format("{}, line {}", "source_file", "source_line")


def blaming(source: str | None, message: str) -> str:
    """The message after the place of the row that caused it, if there is one."""
    return f"{source}: {message}" if source else message


def source_of(rows: pl.DataFrame) -> str | None:
    """The place of the first of some rows of an input."""
    return rows.head(1).select(SOURCE).item() if rows.height else None


def listed(names: pl.Series, most: int = 30) -> str:
    """A sentence with the distinct names that could have been meant."""
    known = [repr(name) for name in names.unique().sort()]
    return f"There are: {', '.join(known[:most]) or 'none'}{', ...' if len(known) > most else ''}."
