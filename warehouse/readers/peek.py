"""Questions about a file's cells that come up before it is typed."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import duckdb

from almflow.warehouse.database import blames_file, literal
from almflow.warehouse.errors import InputError
from almflow.warehouse.readers.rows import Rows

FIRST_ROWS = 200
MAX_VALUES = 30

_NUMBER = r"[-+(]?[\d.,' ]*\d[\d.,]*([eE][-+]?\d+)? ?[-%‰)]?"


class Peek:
    """Looks into the rows of one file. Each question costs a query, so a file that raises none is not slowed."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, rows: Rows) -> None:
        self._connection, self._rows = connection, rows

    def first(self, index: int, with_empty: bool = False) -> list[str]:
        """A column's cells in the first rows that are not blank."""
        return [row[index] or "" for row in self._head if row[index] or (with_empty and any(row))]

    def values(self, index: int, pattern: str = "(?s).*") -> list[str]:
        """A column's commonest values, among those that match a pattern."""
        chosen = f"where regexp_full_match(cell, {literal(pattern)}) group by 1 order by count(*) desc, 1"
        found = self._ask(lambda rows: f"select {self._cell(index)} as cell from {rows} {chosen} limit {MAX_VALUES}")
        return [cell for (cell,) in found]

    def equal(self, indices: Sequence[int]) -> bool:
        """Whether there are rows, and these columns agree in each of them."""
        same = " and ".join(f"{self._cell(indices[0])} is not distinct from {self._cell(other)}" for other in indices)
        return bool(self._ask(lambda rows: f"select bool_and({same}) from {rows}")[0][0])

    def labels(self, indices: Sequence[int]) -> set[int]:
        """Those of the columns that hold words, and not one number."""
        tests = ", ".join(
            f"bool_or({cell} <> '.') and not bool_or(regexp_full_match({cell}, {literal(_NUMBER)}))"
            for cell in map(self._cell, indices)
        )
        found = self._ask(lambda rows: f"select {tests} from {rows}")[0] if indices else ()
        return {index for index, is_label in zip(indices, found, strict=True) if is_label}

    @cached_property
    def _head(self) -> list[tuple[Any, ...]]:
        cells = ", ".join(map(self._cell, range(len(self._rows.header))))
        return self._ask(lambda rows: f"select {cells} from (from {rows} limit {FIRST_ROWS})")

    def _cell(self, index: int) -> str:
        return f"nullif(trim({self._rows.text(index)}, e' \\t\\x01'), '')"

    def _ask(self, sql: Callable[[str], str]) -> list[tuple[Any, ...]]:
        try:
            return self._connection.execute(sql(f"({self._rows.select})")).fetchall()
        except duckdb.Error as error:
            if not blames_file(error):
                raise
            if self._rows.line_by_line is None:
                raise InputError(f"it is damaged ({str(error).splitlines()[0]}).") from None
        self._rows = self._rows.line_by_line(True)
        return self._connection.execute(sql(f"({self._rows.select})")).fetchall()
