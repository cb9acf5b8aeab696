"""Wide tables, unfolded to one row a cell: triangles, curves, and yield histories such as FRED's."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from almflow.warehouse.database import literal
from almflow.warehouse.errors import InputError
from almflow.warehouse.readers.rows import EXACT, Kind, Note, Rows, simplified
from almflow.warehouse.schema.table import Input
from almflow.warehouse.sources import Source

_PERIOD = re.compile(r"(?:dev\w*?|dy|lag|year|y|x|ej|aj)?[ _.]*(\d{1,4})(?:[.,]0+)?\s*(?:m|months?)?", re.IGNORECASE)
_MATURITY = re.compile(r"(\d+(?:[.,]\d+)?)\s*(?:(y|yrs?|years?|j|jahre?)|(m|mo|months?|monate?))?", re.IGNORECASE)
_FRED_DATES = ("DATE", "observation_date")


def looks_wide(table: Input, cells: Sequence[str]) -> bool:
    """Whether a row could be the header of a wide triangle, or of curves with maturities across."""
    if table.name == "triangles":
        return _periods(cells) is not None
    return table.name == "curves" and len(_maturities(cells)) > 1


def unfold(table: Input, rows: Rows, source: Source, found: dict[str, tuple[int, ...]]) -> Rows:
    """The rows in the long layout. ``found`` has the header's places of the declared columns."""
    given = found.keys() | source.constants.keys()
    used = {index for indices in found.values() for index in indices}
    others = {index: name.strip() for index, name in enumerate(rows.header) if index not in used and name.strip()}
    if table.name == "triangles" and not given & {"paid", "paid_increment"} and (periods := _periods(rows.header)):
        return _triangle(rows, source, *periods, has_origin="origin" in given, used=used)
    if source.values:
        raise InputError("`values` is for a wide triangle, with development years across, and this is not one.")
    if table.name == "curves" and "rate" not in given:
        if "maturity" not in given and (maturities := _maturities(rows.header)):
            named = rows if "curve" in given else _name_leading(rows, "curve", min(maturities), used)
            return _unfolded(_noting_strays(named, maturities, used), maturities, "maturity", "rate")
        if "maturity" in given and "curve" not in given and others:
            return _unfolded(rows, others, "curve", "rate")
    if table.name == "yields" and "rate" not in given and "series" not in found:
        return _history(rows, source, others)
    return rows


def _periods(cells: Sequence[str]) -> tuple[str, dict[int, str]] | None:
    """Headings that count development from 0 or 1, or in months, or that are calendar years."""
    numbers = {index: int(match[1]) for index, cell in enumerate(cells) if (match := _PERIOD.fullmatch(cell.strip()))}
    values = sorted(numbers.values())
    steps = {later - earlier for earlier, later in pairwise(values)}
    if steps == {1} and values[0] >= 1800:
        return "calendar_year", {index: str(number) for index, number in numbers.items()}
    if (steps == {1} and values[0] in (0, 1)) or (steps == {12} and values[0] == 12):
        step = steps.pop()
        return "development", {index: str((number - values[0]) // step + 1) for index, number in numbers.items()}
    return None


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
    return replace(rows, header=tuple(name if at == candidates[0] else old for at, old in enumerate(rows.header)))


def _history(rows: Rows, source: Source, others: dict[int, str]) -> Rows:
    """Dates down and a column for each series. FRED's files are in percent, with a dot or nothing on holidays."""
    series = {index: name for index, name in others.items() if name not in _FRED_DATES}
    if not series or ("series" in source.constants and len(series) > 1):
        return rows
    fred = rows.header[0].strip() in _FRED_DATES and all(re.fullmatch("[A-Z][A-Z0-9_]+", n) for n in series.values())
    if rows.header[0].strip() in _FRED_DATES and "date" not in source.columns:
        rows = replace(rows, header=("date", *rows.header[1:]))
    wide = _unfolded(rows, series, "" if "series" in source.constants else "series", "rate", holidays=True)
    return replace(wide, percent=("rate",) if fred else ())


def _unfolded(
    rows: Rows, headings: dict[int, str], across: str, value: str, ragged: bool = False, holidays: bool = False
) -> Rows:
    """One row for each filled cell under the headings, with the columns that are not under one.

    With ``holidays``, an empty cell or a dot is kept as a row without a value.
    """
    numbered = rows.line_by_line(ragged) if rows.line_by_line else rows
    kept = [index for index in range(len(rows.header)) if index not in headings]
    cells = [
        rows.text(index) if rows.kind(index) == "text" else f"{literal(EXACT)} || {rows.text(index)}"
        for index in headings
    ]
    if holidays:
        cells = [f"nullif(trimmed({cell}), '.')" for cell in cells]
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
    return Rows(header, select, rows.header_line, kinds, rows.separator, unfolded=True, notes=rows.notes)
