"""What every reader returns: untyped rows under a header, as SQL."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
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

_SCALE = re.compile(r"\b(thousands?|millions?|tausend|tsd|mio|teur|keur|meur|000s|percent|prozent)\b|'000|in %", re.I)


class Note(NamedTuple):
    """A finding about a file."""

    severity: Literal["info", "warning"]
    code: str
    message: str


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
    """Whether they are the cells of a wide table."""
    notes: tuple[Note, ...] = ()

    def kind(self, index: int) -> Kind:
        return self.kinds[index] if self.kinds else "text"

    def text(self, index: int) -> str:
        """SQL for a column as text. A whole number has no decimals."""
        if self.kind(index) == "number":
            return rf"regexp_replace(c{index}::varchar, '\.0+$', '')"
        return f"c{index}::varchar"


@lru_cache(maxsize=4096)
def simplified(name: str) -> str:
    """A heading without its letter case, spacing and punctuation."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", name).casefold())


def header_index(head: Sequence[Sequence[str]], score: HeaderScore) -> int:
    """Which of a file's first rows is its header: the first with the best score, else the first of the fullest."""
    scores = [score(cells) for cells in head]
    if not any(scores):
        scores = [sum(1 for cell in cells if cell.strip()) for cells in head]
    return scores.index(max(scores))


def title_notes(titles: Sequence[Sequence[str]]) -> tuple[Note, ...]:
    """A warning if the rows above the header announce a unit, which is not applied."""
    for cell in (cell for cells in titles for cell in cells if _SCALE.search(cell)):
        message = f"A title says {cell.strip()[:100]!r}. Titles are not applied: the numbers are taken as they stand."
        return (Note("warning", "unit_in_title", message),)
    return ()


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
