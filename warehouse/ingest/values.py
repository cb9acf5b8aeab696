"""SQL that types one cell and judges it, and the words for what a column expects. See sql/ingest/macros/."""

import re
from collections.abc import Mapping
from datetime import date

from almflow.warehouse.database import identifier, literal
from almflow.warehouse.ingest.columns import Field
from almflow.warehouse.schema.common import MONEY, RATE, YEARS
from almflow.warehouse.schema.table import SQL_TYPES, Column
from almflow.warehouse.sources import Value

FIRST_DAY, LAST_DAY = date(1800, 1, 1), date(2399, 12, 31)
LARGEST_NUMBER = 1e15
LARGEST_INTEGER = 2**31 - 1

_SYNONYMS = {
    "M": ("male", "man", "männlich", "mann"),
    "F": ("w", "female", "woman", "weiblich", "frau"),
    "U": ("unisex",),
    "asset": ("assets",),
    "liability": ("liabilities",),
    "true": ("t", "yes", "y", "1", "1.0", "wahr", "ja", "j"),
    "false": ("f", "no", "n", "0", "0.0", "falsch", "nein"),
}


_PERIODS = {"origin", "calendar_year"}
"""Years that a file may write as a date or a month."""


def value_of(name: str) -> str:
    """The name under which a cell's value stands beside the cell."""
    return identifier(f"{name} value")


def default_of(column: Column) -> str:
    """What a column holds where the file gives nothing."""
    if column.name == "currency" and not column.required:
        return "getvariable('currency')"
    return "null" if column.default is None else f"{literal(str(column.default))}::{SQL_TYPES[column.type]}"


def plain_value(field: Field, cell: str) -> str:
    """The value of a cell as programs write it; NULL for any other spelling of a number, a date or a truth."""
    if field.column.type in ("integer", "number"):
        return f"try_cast({cell} as double)"
    if field.column.type == "date":
        return cell if field.kind == "date" else f"case when strlen({cell}) >= 10 then try_cast({cell} as date) end"
    if field.column.type == "boolean":
        return f"case when {cell} in ('true', 'false', 'True', 'False', '1', '0') then {cell}::boolean end"
    return cell


def is_plain(column: Column, value: str) -> str:
    """Whether ``plain_value`` needs no second look."""
    if column.type != "text":
        return acceptable(column, value)
    if column.choices:
        return f"({value} in ({', '.join(literal(str(choice)) for choice in column.choices)}))"
    if column.name == "currency":
        return f"({value} = getvariable('currency') or regexp_full_match({value}, '[A-Z]{{3}}'))"
    return f"is_tidy({value})"


def written_value(field: Field, cell: str, style: str, in_percent: bool, last_year: str = "null") -> str:
    """The value of a cell as people write it. ``style`` is the decimal mark, the order of a date, or its pattern.

    ``last_year`` is SQL for the latest year that two digits can stand for.
    """
    column, mark = field.column, literal(style)
    if column.type not in ("integer", "number", "date"):
        return word_value(column, cell)
    if field.kind != "text":
        return f"shifted({cell}::varchar, 2)" if in_percent else plain_value(field, cell)
    if column.type == "date":
        return f"date_by({cell}, {mark}, {last_year})" if "%" in style else f"date_of({cell}, {mark})"
    if field.origin == "argument":
        return f"number_of({cell}, {mark})"
    if column.name in _PERIODS:
        return f"coalesce(year_of({cell}), try_cast(number_text({cell}, {mark}, '^$') as double))"
    if column.unit == MONEY and not in_percent:
        number = f"try_cast(number_text({cell}, {mark}, money_pattern()) as double)"
        # Excel's accounting format shows zero as a dash. Alone it could also mean "unknown", unless that is 0 too.
        sure = "true" if column.default == 0 else f"{cell} <> '-'"
        return f"coalesce({number}, case when is_dash({cell}) and {sure} then 0 end)"
    if column.unit == YEARS:
        return f"years_of({cell}, {mark})"
    if column.type == "integer":
        return f"try_cast(number_text({cell}, {mark}, '^$') as double)"
    if column.unit == "per 100":
        return f"try_cast(number_text({cell}, {mark}, '%|' || money_pattern()) as double)"
    return f"ratio_of({cell}, {mark}, {in_percent})"


def scaled(value: str, factor: float, text: str) -> str:
    """A number times its factor, unless its text has a sign for per cent or per mille, which says it all."""
    divisor = round(1 / factor)
    # 459008 / 100 is the very number that 4590.08 gives; 459008 * 0.01 is not.
    sign, number = ("/", divisor) if abs(divisor) > 1 and 1 / divisor == factor else ("*", factor)
    return f"(({value}) {sign} if(regexp_matches({text}, '[%‰]'), 1, {literal(repr(number))}::double))"


def code_key(cell: str) -> str:
    """A cell as `codes` looks it up: in any letter case, and a whole number without its decimals."""
    return rf"regexp_replace(lower(shown({cell}::varchar)), '^(\d+)[.,]0$', '\1')"


def coded(column: Column, cell: str, codes: Mapping[str, Value], otherwise: str) -> str:
    """What a cell's code stands for. Where the codes are numbers, an unlisted number is not taken at its face value."""

    def meaning(value: Value) -> str:
        if column.type in ("integer", "number", "date"):
            return f"try_cast({literal(str(value))} as {'date' if column.type == 'date' else 'double'})"
        return word_value(column, f"{literal(str(value))}::varchar")

    branches = [f"when {literal(code.strip().lower())} then {meaning(value)}" for code, value in codes.items()]
    if (column.choices or column.type == "boolean") and any(code.isdigit() for code in codes):
        otherwise = rf"case when not regexp_full_match({code_key(cell)}, '\d+') then {otherwise} end"
    return f"case {code_key(cell)} {' '.join(branches)} else {otherwise} end"


def acceptable(column: Column, value: str) -> str:
    """Whether a value that has been read obeys the declaration. Never NULL."""
    rules = [f"{value} is not null"]
    if column.type in ("integer", "number"):
        largest = LARGEST_INTEGER if column.type == "integer" else LARGEST_NUMBER
        low = -largest if column.minimum is None else column.minimum
        high = largest if column.maximum is None else column.maximum
        rules.append(f"{value} between '{low}'::double and '{high}'::double")
        rules.append(f"not isnan({value})")  # Parquet's statistics leave NaN out, so DuckDB may skip the range
        if column.choices:
            rules.append(f"{value} in ({', '.join(map(str, column.choices))})")
        elif column.type == "integer":
            rules.append(f"{value} = floor({value})")
    elif column.type == "date":
        rules.append(f"{value} between date '{FIRST_DAY}' and date '{LAST_DAY}'")
    return f"({' and '.join(rules)})"


def expectation(column: Column, style: str = "") -> str:
    """What a column takes, to follow the word "expected"."""
    if column.choices:
        return f"one of {', '.join(map(str, column.choices))}"
    if column.type == "boolean":
        return "true or false"
    if column.type == "date":
        forms = {"day": "like 31/12/2025", "month": "like 12/31/2025", "": "like 2025-12-31 or 31.12.2025"}
        if style not in forms:
            return f'a date in the date_format {style}; each column can have its own: date_format = {{ NAME = "..." }}'
        return f"a date {forms[style]}, from {FIRST_DAY.year} to {LAST_DAY.year} (for other forms set `date_format`)"
    if column.type == "text":
        return "a currency code of three letters" if column.name == "currency" else "a text that Excel has not spoilt"
    noun = "a whole number" if column.type == "integer" else "a number"
    if column.minimum is not None and column.maximum is not None:
        noun += f" from {_shown(column.minimum)} to {_shown(column.maximum)}"
    elif column.minimum is not None:
        noun += f" of at least {column.minimum:g}"
    elif column.maximum is not None:
        noun += f" of at most {column.maximum:g}"
    if column.name in _PERIODS:
        noun += ", or a date or month in January or December, since periods are calendar years"
    if column.name == "development":
        noun += ' that counts years (for others set development_in = "months", or map calendar years to calendar_year)'
    if style == "," and column.type == "number":
        noun += " with a decimal comma"
    if column.type == "number" and column.maximum is None:
        noun += ", within the limit of 10^15"
    if column.unit == YEARS and column.type == "integer":
        return f"{noun}, in years (an end date or a number of months needs `derive`)"
    return f"{noun} (a decimal, unless `percent` lists the column: 3.25 % is 0.0325)" if column.unit == RATE else noun


def _shown(limit: float) -> str:
    return f"{limit:,.0f}" if abs(limit) >= 1e4 else f"{limit:g}"


def word_value(column: Column, cell: str) -> str:
    """The value of a cell that holds a name, a code or a truth."""
    if column.type == "boolean":
        return f"({_code(cell, ['true', 'false'])}) = 'true'"
    if column.choices:
        return _code(cell, [str(choice) for choice in column.choices])
    if column.name == "currency":
        return f"currency_of({cell})"
    return f"case when not is_spoilt({cell}) then shown({cell}) end"


def is_code(column: Column, text: str) -> bool:
    """Whether a column of codes takes a text without `codes`."""
    choices = ["true", "false"] if column.type == "boolean" else [str(choice) for choice in column.choices]
    return _plain_word(text) in _spellings(choices)


def _plain_word(word: str) -> str:
    return re.sub(r"[\s_-]", "", word.lower())


def _spellings(choices: list[str]) -> dict[str, str]:
    return {_plain_word(word): choice for choice in choices for word in (choice, *_SYNONYMS.get(choice, ()))}


def _code(cell: str, choices: list[str]) -> str:
    """One of the choices, from any letter case, spacing or common synonym."""
    branches = [f"when {cell} in ({', '.join(map(literal, choices))}) then {cell}", f"when {cell} is null then null"]
    lookup = ", ".join(f"{literal(word)}: {literal(choice)}" for word, choice in _spellings(choices).items())
    return f"case {' '.join(branches)} else map {{{lookup}}}[code_of({cell})] end"
