"""Rows as a table for people, as CSV for spreadsheets, or as JSON for programs."""

import csv
import itertools
import json
import math
import os
import re
import shutil
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import NamedTuple, TextIO

from almflow.flows.steps.progress import Progress
from almflow.warehouse.errors import InputError

Rows = Iterable[Sequence[object]]

TABLE_ROWS = 1000
"""A table is measured before it is printed, so it shows no more rows than this."""
PAGE_WIDTH = 120
NARROWEST_TEXT = 30
GAP = "  "
FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
SIGNED_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)")
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def write(columns: Sequence[str], rows: Rows, style: str, stream: TextIO) -> None:
    """Write rows as ``table``, ``csv`` or ``json``."""
    {"table": _table, "csv": _csv, "json": _json}[style](columns, rows, stream)


def progress(stream: TextIO) -> Progress:
    """Bars on a terminal, and plain lines elsewhere."""
    if not stream.isatty() or os.environ.get("TERM") == "dumb":
        return Progress(stream)
    from almflow.flows.cli.terminal import Bars

    return Bars(stream)


def printable(text: str) -> str:
    """Text in which no control character can act on the terminal."""
    return CONTROL.sub(lambda match: repr(match.group())[1:-1], text)


def readable(value: object) -> str:
    """One value for people: amounts with two decimals, and small numbers with six digits."""
    if isinstance(value, float):
        return _numbers([value])[0]
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    return "" if value is None else printable(str(_plain(value)))


def width(stream: TextIO) -> int:
    """The columns that there are to write in."""
    return max(shutil.get_terminal_size((PAGE_WIDTH, 0)).columns, 40) if stream.isatty() else PAGE_WIDTH


def wrapped(text: str, columns: int, indent: str = "") -> list[str]:
    """Printable text as lines of at most so many columns. A wide character takes two."""
    columns = columns if _width(text) == len(text) else columns // 2
    return textwrap.wrap(text, columns, subsequent_indent=indent, break_on_hyphens=False)


def table(columns: Sequence[str], rows: Sequence[Sequence[object]], stream: TextIO, *, fit: bool = False) -> str:
    """Rows as a table for that stream: drawn on a terminal, and plain elsewhere.

    On a terminal, or with ``fit``, a table that is too wide goes on below, with its first column again.
    """
    laid_out = [_column(name, [row[n] for row in rows]) for n, name in enumerate(columns)]
    if not stream.isatty():
        return "\n".join(map(_plain_table, _pages(laid_out, PAGE_WIDTH) if fit else [laid_out]))
    from almflow.flows.cli import terminal

    return "\n".join(
        terminal.table([c.cells for c in page], [c.right for c in page], [c.width for c in page], stream)
        for page in _pages(_narrowed(laid_out, width(stream)), width(stream))
    )


class _Column(NamedTuple):
    cells: list[str]
    """The header, and then the values."""
    right: bool
    width: int


def _table(columns: Sequence[str], rows: Rows, stream: TextIO) -> None:
    shown = list(itertools.islice(rows, TABLE_ROWS + 1))
    stream.write(table(columns, shown[:TABLE_ROWS], stream))
    if len(shown) > TABLE_ROWS:
        stream.write(f"These are the first {TABLE_ROWS:,} rows. There are more: --format csv or json gives all.\n")


def _column(name: str, values: Sequence[object]) -> _Column:
    """Numbers stand to the right."""
    floats = iter(_numbers([value for value in values if isinstance(value, float)]))
    cells = [printable(name), *(next(floats) if isinstance(value, float) else readable(value) for value in values)]
    right = any(isinstance(value, int | float | Decimal) and not isinstance(value, bool) for value in values)
    return _Column(cells, right, max(map(_width, cells)))


def _plain_table(columns: Sequence[_Column]) -> str:
    def padded(column: _Column) -> list[str]:
        gaps = ((cell, " " * (column.width - _width(cell))) for cell in column.cells)
        header, *cells = (gap + cell if column.right else cell + gap for cell, gap in gaps)
        return [header, "-" * column.width, *cells]

    return "".join(GAP.join(cells).rstrip() + "\n" for cells in zip(*map(padded, columns), strict=True))


def _narrowed(columns: list[_Column], room: int) -> list[_Column]:
    """Long texts give up room, and wrap. Numbers never do."""
    for most in range(room, NARROWEST_TEXT - 1, -1):
        narrowed = [column if column.right else column._replace(width=min(column.width, most)) for column in columns]
        if _span(narrowed) <= room:
            return narrowed
    return [column if column.right else column._replace(width=min(column.width, room // 2 - 1)) for column in columns]


def _pages(columns: list[_Column], room: int) -> list[list[_Column]]:
    pages = [columns[:1]]
    for column in columns[1:]:
        if len(pages[-1]) > 1 and _span([*pages[-1], column]) > room:
            pages.append(columns[:1])
        pages[-1].append(column)
    return pages


def _span(columns: Sequence[_Column]) -> int:
    return sum(column.width + len(GAP) for column in columns) - len(GAP)


def _numbers(values: Sequence[float]) -> list[str]:
    """The same decimals throughout a column: enough for six digits of its largest value, less common zeros.

    A figure that would read as zero, and is not, keeps its exponent.
    """
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    if 0 < largest < 1e-6 or largest >= 1e16:
        return [f"{value:.5e}" for value in values]
    decimals = max(2, 5 - math.floor(math.log10(largest))) if largest else 0
    while decimals and all(round(value, decimals - 1) == value for value in values):
        decimals -= 1
    return [f"{value:.0e}" if value and not round(value, decimals) else f"{value:z,.{decimals}f}" for value in values]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def _csv(columns: Sequence[str], rows: Rows, stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    quoting = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in itertools.chain([columns], rows):
        cells = [value if type(value) is float else _cell(value) for value in row]
        # Python quotes a carriage return only if it is part of the line terminator.
        (quoting if any(type(cell) is str and "\r" in cell for cell in cells) else writer).writerow(cells)


def _cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers stay as they are."""
    if isinstance(value, str):
        return f"'{value}" if FORMULA.match(value) and not SIGNED_NUMBER.fullmatch(value) else value
    return _plain(value)


def _plain(value: object) -> object:
    if isinstance(value, bool | list | tuple | dict):
        return _encode(value)
    return value.isoformat() if isinstance(value, date | time) else value


def _json(columns: Sequence[str], rows: Rows, stream: TextIO) -> None:
    if repeated := [name for name in columns if columns.count(name) > 1]:
        raise InputError(f"Two columns are named {repeated[0]!r}, and JSON would lose one. Rename one with AS.")
    keys = [f"{_encode(name)}: " for name in columns]
    opening = "["
    for row in rows:
        members = ", ".join(key + _encode(value) for key, value in zip(keys, row, strict=True))
        stream.write(f"{opening}\n{{{members}}}")
        opening = ","
    stream.write("[]\n" if opening == "[" else "\n]\n")


def _encode(value: object) -> str:
    """JSON with every digit of a decimal. JSON has no NaN or infinity, which a query can produce: they are null."""
    if isinstance(value, float):
        return repr(value) if math.isfinite(value) else "null"
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_encode, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_encode(str(key))}: {_encode(item)}" for key, item in value.items()) + "}"
    if value is None or isinstance(value, str | int):
        return json.dumps(value)
    return json.dumps(value.isoformat() if isinstance(value, date | time) else str(value))
