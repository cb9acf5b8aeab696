"""What every reader returns: untyped rows under a header, as SQL."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

import polars as pl

from almflow.warehouse.database import exact_paths, literal

Kind = Literal["text", "integer", "number", "date"]
HeaderScore = Callable[[Sequence[str]], int]

EXACT = "\x01"
"""Leads a text that a workbook held as a number or a date, and that no regional format applies to."""

HEAD_ROWS = 100
MAX_COLUMNS = 2000


class Note(NamedTuple):
    """A finding about a file."""

    severity: Literal["info", "warning"]
    code: str
    message: str
    about: str = ""
    """Tells apart the notes of one code."""


@dataclass(frozen=True)
class Rows:
    """The rows below a header.

    ``select`` has a column ``c0``, ``c1``, ... for each name in the header, then ``line``, and ``flaw``, which
    describes a line that has too many or too few fields.
    """

    header: tuple[str, ...]
    select: str
    header_line: int = 1
    kinds: tuple[Kind, ...] = ()
    """Of each column; all are text if this is empty."""
    separator: str = ""
    """Of a CSV file. Typed files whose texts a program wrote count as comma-separated."""
    count: int | None = None
    """If given, ``line`` is NULL, and the lines follow the header's one by one provided there are this many rows."""
    line_by_line: Callable[[bool], Rows] | None = None
    """Reads the file again, slowly, with every line's number. The argument allows ragged lines, as in a triangle."""
    with_numbers: Callable[[Collection[int]], str] | None = None
    """A faster ``select``, which gives the columns at these places as numbers and fails on any other text in them."""
    percent: tuple[str, ...] = ()
    """Columns that the file's layout gives in percent."""
    unfolded: bool = False
    """Whether they are the cells of a wide table. The last two columns are then a cell's heading and its value."""
    places: tuple[int | None, ...] = ()
    """Of each column of an unfolded table, its place in the file."""
    quoted_per: str | None = None
    """The currency for one unit of which the file's layout gives exchange rates."""
    stacks: tuple[tuple[str, ...], ...] = ()
    """Of each column, all the headings that it stands under, from the top; only its name if this is empty."""
    titles: tuple[str, ...] = ()
    """The texts above the header."""
    added: frozenset[str] = frozenset()
    """The names of the columns that are not the file's own, but its folders' keys."""
    dialect: str = ""
    """What kind of file it was found to be, in words."""
    notes: tuple[Note, ...] = ()

    def kind(self, index: int) -> Kind:
        return self.kinds[index] if self.kinds else "text"

    def position(self, index: int) -> int | None:
        """Which of the file's columns one is, from 1."""
        place = self.places[index] if self.places else index
        return None if place is None or self.header[index] in self.added else place + 1

    def stack(self, index: int) -> tuple[str, ...]:
        return self.stacks[index] if index < len(self.stacks) else (self.header[index].strip(),)

    def with_constants(self, values: Mapping[str, str | None]) -> Rows:
        """The same rows with more columns, each of one text."""
        more = ", ".join(
            f"{'null' if value is None else literal(value)}::varchar as c{index}"
            for index, value in enumerate(values.values(), len(self.header))
        )
        texts: list[Kind] = ["text" for _ in values]
        slow, fast = self.line_by_line, self.with_numbers
        return replace(
            self,
            header=(*self.header, *values),
            select=f"select *, {more} from ({self.select})",
            kinds=(*self.kinds, *texts) if self.kinds else (),
            line_by_line=(lambda ragged: slow(ragged).with_constants(values)) if slow else None,
            with_numbers=(lambda places: f"select *, {more} from ({fast(places)})") if fast else None,
            added=frozenset(values),
        )

    def text(self, index: int) -> str:
        """SQL for a column as text. A whole number has no decimals."""
        if self.kind(index) == "number":
            return rf"regexp_replace(c{index}::varchar, '\.0+$', '')"
        return f"c{index}::varchar"


@lru_cache(maxsize=4096)
def simplified(name: str) -> str:
    """A heading without its letter case, spacing and punctuation."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", name).casefold())


def parquet_scan(*paths: Path) -> str:
    """SQL that reads Parquet files, whatever their names."""
    listed = ", ".join(map(literal, exact_paths(paths)))
    return f"read_parquet([{listed}], hive_partitioning = false)"


def frame_rows(frame: pl.DataFrame, target: Path) -> Rows:
    """The rows of a frame that has named columns and ``line``."""
    frame.write_parquet(target)
    columns = frame.drop("line").schema
    kinds: list[Kind] = ["number" if dtype.is_numeric() else "text" for dtype in columns.values()]
    listed = ", ".join(f'"{name}" as c{index}' for index, name in enumerate(columns))
    select = f"select {listed}, line, null::varchar as flaw from {parquet_scan(target)}"
    return Rows(tuple(columns), select, kinds=tuple(kinds), separator=",")
