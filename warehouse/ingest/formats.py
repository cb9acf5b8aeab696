"""Decide each column's decimal mark, or its order of day and month, from all of its values; and its century."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import duckdb

from almflow.warehouse.ingest.columns import Field
from almflow.warehouse.ingest.problems import Problem
from almflow.warehouse.ingest.values import value_of
from almflow.warehouse.readers.rows import simplified
from almflow.warehouse.sources import Source

T = TypeVar("T")

_YEARS_AHEAD = {"maturity_date": 80, "cashflows.date": 80, "term_years": 80, "deferral_years": 80, "premium_years": 80}
"""How far after the valuation date a day with a two-digit year can lie, by what it is read for."""
_BIRTHS = {"birth_date", "partner_birth_date", "entry_age", "partner_entry_age"}

WORDS = {".": "a decimal point", ",": "a decimal comma", "day": "the day first", "month": "the month first"}
_SETTINGS = {
    "number": 'set decimal = "," or decimal = "."',
    "date": 'set date_format = "%d/%m/%Y" or date_format = "%m/%d/%Y"',
}


@dataclass(frozen=True)
class Sign:
    """The values of a column that show one style."""

    count: int
    line: int
    example: str
    dotted: bool


@dataclass
class Formats:
    """The style of each column that is written as text."""

    styles: dict[str, str] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    undecided: set[str] = field(default_factory=set)
    """Such a column is reported once, and its cells are left unread."""


def decide(connection: duckdb.DuckDBPyConnection, fields: list[Field], source: Source, separator: str) -> Formats:
    """Read the view ``cells``. A column that fits both styles is refused, unless the separator settles it."""
    formats = Formats()
    texts = [item for item in fields if item.kind == "text"]
    numbers = [item for item in texts if item.column.type in ("integer", "number")]
    dates = [item for item in texts if item.column.type == "date"]
    patterns = source.date_format
    settings = {item.name: source.decimal for item in numbers} | {
        item.name: _own(item, patterns) if isinstance(patterns, dict) else patterns for item in dates
    }
    formats.styles = {name: style for name, style in settings.items() if style}
    for what, columns in (("number", numbers), ("date", dates)):
        group = [item for item in columns if item.name not in formats.styles]
        macro = "decimal_shown" if what == "number" else "order_shown"
        signs = {item.name: _signs(connection, macro, item) for item in group}
        elsewhere = {style for found in signs.values() for style in found} - {"either"}
        for item in group:
            style = _style(item, what, signs[item.name], elsewhere, separator, formats)
            formats.styles[item.name] = style or ("." if what == "number" else "")
    return formats


def _own(item: Field, setting: Mapping[str, T]) -> T | None:
    """A field's entry in a setting, by its declared name or its heading."""
    by_name = {simplified(name): value for name, value in setting.items()}
    return by_name.get(simplified(item.name), by_name.get(simplified(item.heading)))


def last_year(item: Field, table: str, fields: list[Field], source: Source) -> str:
    """SQL for the latest year that two digits can stand for: a birth precedes its contract, a maturity lies ahead."""
    if (first := _own(item, source.first_year)) is not None:
        return str(first + 99)
    meaning, this_year = item.purpose or item.name, "year(getvariable('valuation_date'))"
    if meaning in _BIRTHS:
        has_start = any(other.name == "start_date" for other in fields)
        return f"coalesce(year({value_of('start_date')}), {this_year})" if has_start else this_year
    otherwise = 50 if item.origin == "argument" and not item.purpose else 10
    return f"{this_year} + {_YEARS_AHEAD.get(meaning, _YEARS_AHEAD.get(f'{table}.{meaning}', otherwise))}"


def _signs(connection: duckdb.DuckDBPyConnection, macro: str, item: Field) -> dict[str, Sign]:
    found = connection.execute(
        f"select style, count(*), min(line), arg_min(cell, line), bool_or(contains(cell, '.')) "
        f'from (select line, "{item.name}" as cell, {macro}(cell) as style from cells) group by style'
    ).fetchall()
    return {style: Sign(*sign) for style, *sign in found if style}


def _style(
    item: Field, what: str, signs: dict[str, Sign], elsewhere: set[str], separator: str, formats: Formats
) -> str | None:
    proven = sorted(signs.keys() - {"either"}, key=lambda style: (-signs[style].count, style))
    doubt = signs.get("either")
    if doubt is None or len(proven) == 1:
        return proven[0] if proven else None  # values of a rarer style then fail one by one
    if proven:
        both = " and ".join(f"line {signs[style].line} has {WORDS[style]}" for style in proven)
        expected = f"one format in the column, but {both}; mend it, or {_SETTINGS[what]}"
    elif what == "number" and separator == "," and "," not in elsewhere:
        return "."
    elif what == "number" and separator == ";" and "." not in elsewhere and not doubt.dotted:
        return ","
    else:
        hint = f" (other columns have {WORDS[min(elsewhere)]})" if len(elsewhere) == 1 else ""
        expected = f"a {what} that can be read in one way only, but the column is ambiguous{hint}; {_SETTINGS[what]}"
    formats.undecided.add(item.name)
    formats.problems.append(Problem(doubt.line, item.label, doubt.example, expected))
    return None
