"""What a report is made of: sections of text, tables and charts. All text is plain until the template escapes it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import polars as pl

from almflow.flows.report.wording import shortened

Format = Callable[[pl.Series], list[str]]

MISSING = "\N{EN DASH}"


@dataclass(frozen=True)
class Text:
    text: str
    kind: ClassVar[str] = "text"


@dataclass(frozen=True)
class Heading:
    text: str
    kind: ClassVar[str] = "heading"


@dataclass(frozen=True)
class Chart:
    """A plotly.js figure."""

    title: str
    figure: dict[str, Any]
    kind: ClassVar[str] = "chart"


@dataclass(frozen=True)
class Panels:
    """Small charts, side by side."""

    charts: list[Chart]
    kind: ClassVar[str] = "panels"


class Name(str):
    """A user's own name in a table. The page shortens a very long one, and shows it whole under the pointer."""

    @property
    def short(self) -> str:
        return shortened(self)


@dataclass(frozen=True)
class Grid:
    """A table, formatted. ``note`` says what was left out."""

    title: str
    headers: list[str]
    numeric: list[bool]
    rows: list[tuple[str, ...]]
    note: str = ""
    folded: bool = False
    stressed: tuple[str, ...] = ()
    """The first cells of the rows that are totals."""
    kind: ClassVar[str] = "grid"

    def records(self) -> list[dict[str, str]]:
        return [dict(zip(self.headers, map(str, row), strict=True)) for row in self.rows]


@dataclass(frozen=True)
class Explorer:
    """Claims segments, of which the page shows one at a time."""

    segments: list[dict[str, Any]]
    kind: ClassVar[str] = "explorer"


Block = Text | Heading | Chart | Panels | Grid | Explorer


@dataclass(frozen=True)
class Section:
    """Without blocks it is left out."""

    title: str
    blocks: Sequence[Block]


def grid(
    title: str,
    frame: pl.DataFrame,
    columns: Mapping[str, tuple[str, Format]],
    *,
    most: int | None = None,
    table: str = "",
    folded: bool = False,
    stressed: tuple[str, ...] = (),
) -> list[Grid]:
    """The first ``most`` rows, with each column's header and format. No rows, no table; no values, no column."""
    if frame.is_empty():
        return []
    shown = frame if most is None else frame.head(most)
    columns = {name: column for name, column in columns.items() if shown[name].null_count() < shown.height}
    note = (
        f"{shown.height:,} of {frame.height:,} rows. The table {table} has all." if shown.height < frame.height else ""
    )
    return [
        Grid(
            title,
            [header for header, _ in columns.values()],
            [shown[name].dtype.is_numeric() for name in columns],
            list(zip(*(format_(shown[name]) for name, (_, format_) in columns.items()), strict=True)),
            note,
            folded,
            stressed,
        )
    ]


def number(value: float | None, spec: str) -> str:
    """A figure in a format such as ``,.2f``. One that rounds to 0 has no sign."""
    if value is None:
        return MISSING
    written = format(value, spec)
    return written if any(digit in written for digit in "123456789") else written.lstrip("+-")


def money_format(*amounts: float | None) -> str:
    """Whole units, unless all the amounts are small."""
    return ",.2f" if 0 < max((abs(amount) for amount in amounts if amount), default=0) < 1000 else ",.0f"


def money(column: pl.Series) -> list[str]:
    return fixed(money_format(*column))(column)


def change(column: pl.Series) -> list[str]:
    return fixed("+" + money_format(*column))(column)


def fixed(spec: str) -> Format:
    return lambda column: [number(value, spec) for value in column]


def text(column: pl.Series) -> list[str]:
    return [MISSING if value is None else Name(value) for value in column]


def sentences(column: pl.Series) -> list[str]:
    return [MISSING if value is None else str(value) for value in column]


def words(column: pl.Series) -> list[str]:
    """For almflow's own codes, never for a user's names."""
    return [label(value) for value in text(column)]


def yes_no(column: pl.Series) -> list[str]:
    return [MISSING if value is None else "yes" if value else "no" for value in column]


def label(code: str) -> str:
    return LABELS.get(code) or code.replace("_", " ").capitalize()


years = fixed(",.2f")

LABELS = {
    "asset": "Assets",
    "liability": "Liabilities",
    "bond": "Bonds",
    "cashflow": "Other payments",
    "claims": "Claim reserves",
    "life": "Life contracts",
    "unearned": "Unearned premium",
    "key_rate_gap": "Key-rate gap",
    "surplus_move": "Move of the surplus",
    "surplus_move_amount": "Move of the surplus as an amount",
}

MEASURES: dict[str, tuple[str, Format]] = {
    "present_value": ("Present value", money),
    "modified_duration": ("Modified duration", years),
    "convexity": ("Convexity", fixed(",.1f")),
    "bpv": ("BPV", money),
}
