"""Decide each column's decimal mark, or its order of day and month, from all of its values."""

from dataclasses import dataclass, field

import duckdb

from almflow.warehouse.ingest.columns import Field
from almflow.warehouse.ingest.problems import Problem
from almflow.warehouse.sources import Source

_WORDS = {".": "a decimal point", ",": "a decimal comma", "day": "the day first", "month": "the month first"}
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


def decide(connection: duckdb.DuckDBPyConnection, fields: list[Field], source: Source, separator: str) -> Formats:
    """Read the view ``cells``. A column that fits both styles is refused, unless the separator settles it."""
    formats = Formats()
    texts = [item for item in fields if item.kind == "text"]
    numbers = [item for item in texts if item.column.type in ("integer", "number")]
    dates = [item for item in texts if item.column.type == "date"]
    for what, group, setting in (("number", numbers, source.decimal), ("date", dates, source.date_format)):
        if setting:
            formats.styles |= {item.name: setting for item in group}
            continue
        macro = "decimal_shown" if what == "number" else "order_shown"
        signs = {item.name: _signs(connection, macro, item) for item in group}
        elsewhere = {style for found in signs.values() for style in found} - {"either"}
        for item in group:
            style = _style(item, what, signs[item.name], elsewhere, separator, formats)
            formats.styles[item.name] = style or ("." if what == "number" else "")
    return formats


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
        both = " and ".join(f"line {signs[style].line} has {_WORDS[style]}" for style in proven)
        expected = f"one format in the column, but {both}; mend it, or {_SETTINGS[what]}"
    elif what == "number" and separator == "," and "," not in elsewhere:
        return "."
    elif what == "number" and separator == ";" and "." not in elsewhere and not doubt.dotted:
        return ","
    else:
        hint = f" (other columns have {_WORDS[min(elsewhere)]})" if len(elsewhere) == 1 else ""
        expected = f"a {what} that can be read in one way only, but the column is ambiguous{hint}; {_SETTINGS[what]}"
    formats.problems.append(Problem(doubt.line, item.name, doubt.example, expected))
    return None
