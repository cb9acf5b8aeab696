"""Rows as a table for people, as CSV for spreadsheets, or as JSON for programs."""

import csv
import itertools
import json
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import TextIO

from almflow.warehouse.errors import InputError

Rows = Iterable[Sequence[object]]

TABLE_ROWS = 1000
"""A table is measured before it is printed, so it shows no more rows than this."""
FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
SIGNED_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)")
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def write(columns: Sequence[str], rows: Rows, style: str, stream: TextIO) -> None:
    """Write rows as ``table``, ``csv`` or ``json``."""
    {"table": _table, "csv": _csv, "json": _json}[style](columns, rows, stream)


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


def _table(columns: Sequence[str], rows: Rows, stream: TextIO) -> None:
    shown = list(itertools.islice(rows, TABLE_ROWS + 1))
    laid_out = [_column(name, [row[n] for row in shown[:TABLE_ROWS]]) for n, name in enumerate(columns)]
    for cells in zip(*laid_out, strict=True):
        stream.write("  ".join(cells).rstrip() + "\n")
    if len(shown) > TABLE_ROWS:
        stream.write(f"These are the first {TABLE_ROWS:,} rows. There are more: --format csv or json gives all.\n")


def _column(name: str, values: Sequence[object]) -> list[str]:
    """The header, its rule and the cells, all of one width. Numbers stand to the right."""
    floats = iter(_numbers([value for value in values if isinstance(value, float)]))
    cells = [printable(name), *(next(floats) if isinstance(value, float) else readable(value) for value in values)]
    width = max(map(_width, cells))
    right = any(isinstance(value, int | float | Decimal) and not isinstance(value, bool) for value in values)
    padded = [" " * (width - _width(cell)) + cell if right else cell + " " * (width - _width(cell)) for cell in cells]
    return [padded[0], "-" * width, *padded[1:]]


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
