"""EIOPA's monthly workbook of risk-free term structures, as published."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl

from almflow.warehouse.errors import InputError, suggestion
from almflow.warehouse.readers.rows import EXACT, Note, Rows, frame_rows, simplified
from almflow.warehouse.readers.workbook import Workbook
from almflow.warehouse.sources import Source

SHEETS = {False: "RFR_spot_no_VA", True: "RFR_spot_with_VA"}
NO_COUNTRY = "country_absent"
"""The code of a note. Countries come and go between months, so it is an error only if no workbook has the country."""

COUNTRIES = {
    "EUR": "Euro",
    "AUD": "Australia",
    "BGN": "Bulgaria",
    "BRL": "Brazil",
    "CAD": "Canada",
    "CHF": "Switzerland",
    "CLP": "Chile",
    "CNY": "China",
    "COP": "Colombia",
    "CZK": "Czechia",
    "DKK": "Denmark",
    "GBP": "United Kingdom",
    "HKD": "Hong Kong",
    "HUF": "Hungary",
    "INR": "India",
    "ISK": "Iceland",
    "JPY": "Japan",
    "KRW": "South Korea",
    "MXN": "Mexico",
    "MYR": "Malaysia",
    "NOK": "Norway",
    "NZD": "New Zealand",
    "PLN": "Poland",
    "RON": "Romania",
    "SEK": "Sweden",
    "SGD": "Singapore",
    "THB": "Thailand",
    "TRY": "Turkey",
    "TWD": "Taiwan",
    "USD": "United States",
    "ZAR": "South Africa",
}
"""The column of each currency's own curve."""

_RENAMED = {"czechrepublic": "czechia", "türkiye": "turkey", "eu": "euro"}
_CURVE_ID = re.compile(r"([A-Z]{2,3})_(?:(\d{1,2})_(\d{1,2})_(\d{4})_|[A-Z]{3}_LLP_).*")
"""As in EUR_31_12_2025_SWP_LLP_20_EXT_40_UFR_3.30. Those of some months hold no date."""
_DATES = re.compile(r"(?<!\d)(?:(20\d\d)-?(\d\d)-?(\d\d)|(\d\d)[-/.](\d\d)[-/.](20\d\d))(?!\d)")


def is_eiopa(workbook: Workbook) -> bool:
    return SHEETS[False] in workbook.sheets


def read_eiopa(workbook: Workbook, source: Source, currency: str, file_name: str, scratch: Path) -> Rows:
    """Dated annual spot rates of the countries asked for; by default, of the reporting currency."""
    sheet = workbook.sheet_named(source.sheet or SHEETS[source.volatility_adjustment])
    if sheet not in SHEETS.values() or (source.volatility_adjustment and sheet != SHEETS[True]):
        raise InputError(
            f"sheet {sheet!r} is not read from EIOPA's workbook. Leave `sheet` out and choose with "
            "`volatility_adjustment`; shocks are computed by the scenarios."
        )
    grid = workbook.cells(sheet)
    published = _published(grid)
    if not published:
        raise InputError(f"sheet {sheet!r} has no row of curve names like EUR_31_12_2025_SWP, as EIOPA's has.")
    maturity = pl.col(grid.columns[min(column for column, _ in published.values()) - 1])
    points = grid.with_row_index("line", 1).filter(maturity.str.contains(rf"^{EXACT}?\d+$"))
    curves, notes, wanted = [], [], source.countries or {currency: currency}
    for curve, country in wanted.items():
        if (name := _country(country, published)) is None:
            message = f"It has no curve for {country!r}; see `countries`. {suggestion(country, published)}"
            notes.append(Note("info", NO_COUNTRY, message, country))
            continue
        column, curve_id = published[name]
        dated = f"{curve_id[4]}-{curve_id[3]:0>2}-{curve_id[2]:0>2}" if curve_id[4] else source.constants.get("date")
        day = dated or _day_of(workbook, file_name)
        curves.append(
            points.select("line", curve=pl.lit(curve), date=pl.lit(day), maturity=maturity, rate=f"c{column}")
        )
    none = pl.DataFrame(schema={"line": pl.Int32} | dict.fromkeys(("curve", "date", "maturity", "rate"), pl.String))
    frame = pl.concat(curves or [none]).drop(source.constants, strict=False)
    dialect = f"EIOPA's term structures, sheet {sheet!r}"
    return replace(frame_rows(frame, scratch / "eiopa.parquet"), dialect=dialect, notes=tuple(notes))


def _day_of(workbook: Workbook, file_name: str) -> str:
    """The date in the file's name, or else the one on the title sheet, which is not always kept up."""
    title = workbook.cells(workbook.sheets[0]).head(10).rows() if not _DATES.search(file_name) else []
    for found in _DATES.finditer(" ".join([file_name, *(cell for row in title for cell in row if cell)])):
        with suppress(ValueError):
            return date(*map(int, found.group(1, 2, 3) if found[1] else found.group(6, 5, 4))).isoformat()
    raise InputError(
        "neither its curves, its name nor its title sheet give a date. Set constants = { date = 2023-05-31 }."
    )


def _published(grid: pl.DataFrame) -> dict[str, tuple[int, re.Match[str]]]:
    """By country, its column and its curve's identifier, which stands below the country's name."""
    head = grid.head(10).rows()
    return {
        str(head[row - 1][column]).strip(): (column, match)
        for row in range(1, len(head))
        for column, cell in enumerate(head[row])
        if (match := _CURVE_ID.fullmatch((cell or "").strip()))
    }


def _country(wanted: str, published: dict[str, tuple[int, re.Match[str]]]) -> str | None:
    """The workbook's name for a country that is given by any of its names, its code or its currency."""

    def current(name: str) -> str:
        return _RENAMED.get(simplified(name), simplified(name))

    for name, (_, curve_id) in published.items():
        if current(name) == current(COUNTRIES.get(wanted.upper(), wanted)) or curve_id[1] == wanted.upper():
            return name
    return None
