"""Wide tables, unfolded to one row a cell: triangles, curves, exchange rates and yield histories."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

from almflow.warehouse.database import literal
from almflow.warehouse.errors import InputError
from almflow.warehouse.readers.peek import Peek
from almflow.warehouse.readers.rows import EXACT, Kind, Note, Rows, simplified
from almflow.warehouse.schema.table import Input
from almflow.warehouse.sources import Source

_PERIOD = re.compile(
    r"(?:dev\w*?|dy|lag|year|y|x|ej|aj)?[ _.]*(\d{1,4})(?:[.,]0+)?\s*(?:m|months?|monate?)?", re.IGNORECASE
)
_MATURITY = re.compile(r"(\d+(?:[.,]\d+)?)\s*(?:(y|yrs?|years?|j|jahre?)|(m|mo|months?|monate?))?", re.IGNORECASE)
_FRED_DATES = ("DATE", "observation_date")


def looks_wide(table: Input, cells: Sequence[str]) -> bool:
    """Whether a row could be the header of a wide triangle, or of curves with maturities across."""
    if table.name == "triangles":
        return _periods(cells, False) is not None
    return table.name == "curves" and len(_maturities(cells)) > 1


def unfold(table: Input, rows: Rows, source: Source, given: Collection[str], used: set[int], peek: Peek) -> Rows:
    """The rows in the long layout. ``given`` are the declared columns that it has, ``used`` the places taken."""
    used = used | {index for index, name in enumerate(rows.header) if name in rows.added}
    others = {index: name.strip() for index, name in enumerate(rows.header) if index not in used and name.strip()}
    free = [others.get(index, "") for index in range(len(rows.header))]
    if table.name == "triangles" and "paid" not in given and "paid_increment" not in given:
        periods = _periods(free, source.development_in != "years")
        if periods:
            return _triangle(rows, source, *periods, has_origin="origin" in given, used=used)
    if source.values:
        raise InputError("`values` is for a wide triangle, with development years across, and this is not one.")
    if "rate" in given:
        return rows
    if table.name == "curves" and "maturity" not in given and (maturities := _maturities(free)):
        named = rows if "curve" in given else _name_leading(rows, "curve", min(maturities), used)
        return _unfolded(_noting_strays(named, maturities, used), maturities, "maturity", "rate")
    if table.name == "curves" and "maturity" in given and "curve" not in given and others:
        return _unfolded(rows, _with_numbers(others, peek), "curve", "rate")
    if table.name == "yields" and ("series" not in given or "series" in source.constants):
        return _history(rows, source, others, peek)
    currencies = {index: name for index, name in others.items() if re.fullmatch("[A-Z]{3}", name)}
    if table.name == "exchange_rates" and "currency" not in given and currencies:
        return _exchange_rates(_noting_strays(rows, currencies, used), source, currencies)
    return rows


def _periods(cells: Sequence[str], as_written: bool) -> tuple[str, dict[int, str]] | None:
    """Headings that count development from 0 or 1, or in months, or that are calendar years.

    Months that are not all year ends stay as they are written, for `development_in` or the checks to deal with.
    """
    numbers = {index: int(match[1]) for index, cell in enumerate(cells) if (match := _PERIOD.fullmatch(cell.strip()))}
    values = sorted(numbers.values())
    steps = {later - earlier for earlier, later in pairwise(values)}
    written = {index: str(number) for index, number in numbers.items()}
    if steps == {1} and values[0] >= 1800:
        return "calendar_year", written
    if (steps == {1} and values[0] in (0, 1)) or (steps == {12} and values[0] in (0, 12)):
        years = {index: str((number - values[0]) // min(steps) + 1) for index, number in numbers.items()}
        return "development", written if as_written else years
    return ("development", written) if steps in ({3}, {6}, {12}) and 0 < values[0] <= 24 else None


def _maturities(cells: Sequence[str]) -> dict[int, str]:
    """Headings such as 1, 0.5, 6M or 10Y, as years, if they rise from left to right."""
    matches = {index: match for index, cell in enumerate(cells) if (match := _MATURITY.fullmatch(cell.strip()))}
    years = {index: float(m[1].replace(",", ".")) / (12 if m[3] else 1) for index, m in matches.items()}
    rising = all(earlier < later for earlier, later in pairwise(years.values()))
    return (
        {index: f"{EXACT}{value}" for index, value in years.items()}
        if rising and max([0, *years.values()]) >= 1
        else {}
    )


def _triangle(
    rows: Rows, source: Source, across: str, periods: dict[int, str], has_origin: bool, used: set[int]
) -> Rows:
    named = rows if has_origin else _name_leading(rows, "origin", min(periods), used)
    wide = _unfolded(_noting_strays(named, periods, used), periods, across, source.values or "paid", ragged=True)
    if source.values:
        return wide
    message = 'The wide triangle was read as cumulative payments. For increments, set values = "paid_increment".'
    return replace(wide, notes=(*wide.notes, Note("info", "layout_assumed", message)))


def _noting_strays(rows: Rows, headings: dict[int, str], used: set[int]) -> Rows:
    """A column among the headings that is not one, such as "10+", may hold figures that are meant to count."""
    strays = [
        Note("warning", "ignored_column", f"Column {name!r} is ignored: it is not in line with the other headings.")
        for index, name in enumerate(rows.header)
        if index > min(headings) and index not in headings and index not in used and name.strip()
    ]
    return replace(rows, notes=(*rows.notes, *strays))


def _name_leading(rows: Rows, name: str, first: int, used: set[int]) -> Rows:
    """Name the column that labels the rows: the only unknown one before the headings, or the corner left blank."""
    free = [index for index in range(first) if index not in used]
    candidates = [index for index in free if rows.header[index].strip()] or free[-1:]
    if len(candidates) != 1 or simplified(rows.header[candidates[0]]).startswith(("dev", "lag")):
        return rows
    header = tuple(name if at == candidates[0] else old for at, old in enumerate(rows.header))
    return replace(rows, header=header, titles=(*rows.titles, rows.header[candidates[0]]))


def _with_numbers(headings: dict[int, str], peek: Peek) -> dict[int, str]:
    """Without the columns that only label the rows, as the ECB's TIME PERIOD does."""
    labels = peek.labels(list(headings))
    return {index: name for index, name in headings.items() if index not in labels} or headings


def _exchange_rates(rows: Rows, source: Source, currencies: dict[int, str]) -> Rows:
    """A column for each currency. The ECB's files begin with Date, and end each line with a separator."""
    is_ecb = rows.header[0].strip() == "Date" and not rows.header[-1].strip() and "EUR" not in currencies.values()
    if not is_ecb and source.quoted_per is None:
        name = next(iter(currencies.values()))
        raise InputError(
            f'it does not say which way its rates are quoted. Set quoted_per = "foreign" if a rate is the price of one '
            f'{name}, or a currency, as in quoted_per = "EUR", if it is the number of {name} for one unit of that.'
        )
    wide = _unfolded(rows, currencies, "currency", "rate", blank="N/A")
    return replace(wide, quoted_per="EUR" if is_ecb else None)


def _history(rows: Rows, source: Source, others: dict[int, str], peek: Peek) -> Rows:
    """Dates down and a column for each series. FRED's files are in percent, with a dot or nothing on holidays."""
    series = _with_numbers({index: name for index, name in others.items() if name not in _FRED_DATES}, peek)
    if not series or ("series" in source.constants and len(series) > 1):
        return rows
    fred = rows.header[0].strip() in _FRED_DATES and all(re.fullmatch("[A-Z][A-Z0-9_]+", n) for n in series.values())
    if rows.header[0].strip() in _FRED_DATES and "date" not in source.columns:
        rows = replace(rows, header=("date", *rows.header[1:]))
    wide = _unfolded(rows, series, "" if "series" in source.constants else "series", "rate", blank=".", holidays=True)
    return replace(wide, percent=("rate",) if fred else ())


def _unfolded(
    rows: Rows,
    headings: dict[int, str],
    across: str,
    value: str,
    ragged: bool = False,
    blank: str = "",
    holidays: bool = False,
) -> Rows:
    """One row for each filled cell under the headings, with the columns that are not under one.

    A cell that says ``blank`` is empty. With ``holidays``, an empty cell is kept as a row without a value.
    """
    numbered = rows.line_by_line(ragged) if rows.line_by_line else rows
    kept = [index for index in range(len(rows.header)) if index not in headings]
    cells = [
        rows.text(index) if rows.kind(index) == "text" else f"{literal(EXACT)} || {rows.text(index)}"
        for index in headings
    ]
    if blank:
        cells = [f"nullif(trimmed({cell}), {literal(blank)})" for cell in cells]
    columns = [
        *(f"c{index}" for index in kept),
        f"unnest([{', '.join(map(literal, headings.values()))}])",
        f"unnest([{', '.join(cells)}])",
    ]
    listed = ", ".join(f"{sql} as c{index}" for index, sql in enumerate(columns))
    dated = ", ".join([*(f"trimmed(c{index}::varchar)" for index in range(len(kept)) if holidays), "flaw"])
    select = (
        f"select * from (select {listed}, line, flaw from ({numbered.select}) as wide) "
        f"where coalesce(trimmed(c{len(columns) - 1}), {dated}) is not null"
    )
    kinds: tuple[Kind, ...] = (*map(rows.kind, kept), "text", "text")
    header = (*(rows.header[index] for index in kept), across, value)
    corner = [rows.header[index] for index in kept if index < min(headings)]
    shown = ", ".join(rows.header[index].strip()[:40] for index in list(headings)[:3]) + ", ..." * (len(headings) > 3)
    layout = f"{rows.dialect}, wide: a {across or 'series'} for each of {shown}"
    wide = Rows(header, select, rows.header_line, kinds, rows.separator, unfolded=True, notes=rows.notes)
    return replace(wide, titles=(*rows.titles, *corner), added=rows.added, dialect=layout, places=(*kept, None, None))
