"""Random tables, written in random dialects, are read back equal."""

import csv
import gzip
import io
import random
from datetime import date, datetime, timedelta
from decimal import Decimal

import polars as pl
import pytest

from support.inputs import workbook

COLUMNS = ["bond_id", "nominal", "maturity_date", "coupon", "frequency", "kind", "deflation_floor", "price"]
NAMES = ["007", "7", "1e5", "1.234", "Müller & Söhne", 'say "x"', "a;b", "a,b", "two\nlines", "NULL", "O'Hara €"]
DATES = {
    "iso": lambda day: day.isoformat(),
    "german": lambda day: f"{day:%d.%m.%Y}",
    "short": lambda day: f"{day.day}.{day.month}.{day.year}",
    "british": lambda day: f"{day:%d/%m/%Y}",
    "american": lambda day: f"{day.month}/{day.day}/{day.year} 12:00:00 AM",
    "compact": lambda day: f"{day:%Y%m%d}",
    "serial": lambda day: str((day - date(1899, 12, 30)).days),
    "timestamp": lambda day: f"{day}T23:30:00-05:00",
    "month name": lambda day: f"{day:%d-%b-%Y}",
}


def random_table(rng):
    """Its first row shows the decimal mark and the order of dates, so that no column is ambiguous."""
    rows = [["first", Decimal("1234.56"), date(2031, 12, 30), Decimal("0.0325"), 1, "fixed", False, Decimal("99.5")]]
    for name in rng.sample(NAMES, rng.randint(3, len(NAMES))):
        nominal = Decimal(rng.randint(-(10**9), 10**9)).scaleb(-rng.choice([0, 2, 3, 6]))
        day, coupon = date(2026, 1, 1) + timedelta(rng.randrange(20000)), Decimal(rng.randrange(9000)).scaleb(-5)
        price = rng.choice([None, Decimal(rng.randint(50000, 150000)).scaleb(-3)])
        kind = rng.choice(["fixed", "annuity"])
        rows.append([name, nominal, day, coupon, rng.choice([1, 2, 12]), kind, False, price])
    return rows


def random_header(rng):
    case, gap = rng.choice([str.lower, str.upper, str.title]), rng.choice(["_", " ", "", "-"])
    return [case(name).replace("_", gap) for name in COLUMNS]


def as_text(rows, rng):
    mark = rng.choice(".,")
    group = rng.choice(["", "," if mark == "." else ".", "'", "\u00a0"])
    negative, money = rng.choice(["-{}", "({})", "{}-"]), rng.choice(["{}", "{} €", "€{}", "EUR {}"])
    day, case, percent = rng.choice(list(DATES.values())), rng.choice([str.lower, str.upper]), rng.random() < 0.5

    def number(value):
        return f"{value:,f}".translate({ord(","): group, ord("."): mark})

    def amount(value):
        return (negative if value < 0 else "{}").format(money.format(number(abs(value))))

    return [
        [
            name,
            amount(nominal),
            day(maturity),
            f"{number(coupon.scaleb(2))} %" if percent else number(coupon),
            frequency,
            case(kind),
            rng.choice(["FALSCH", "no", "0", "FALSE"]),
            "" if price is None else number(price),
        ]
        for name, nominal, maturity, coupon, frequency, kind, _, price in rows
    ]


def laid_out(rows, rng):
    """With a title, empty rows and empty columns, each by chance."""
    rows = [random_header(rng), *rows]
    if rng.random() < 0.4:
        rows.insert(rng.randint(1, len(rows)), rng.choice([[], [None] * len(COLUMNS)]))
    if rng.random() < 0.4:
        rows = [[None, *row, None] if row else row for row in rows]
    return [["Holdings, by bond; unaudited", None, None], [], *rows] if rng.random() < 0.4 else rows


def as_csv(rows, rng):
    separator, text = rng.choice(",;\t|"), io.StringIO()
    ending = rng.choice(["\n", "\r\n"])
    if rng.random() < 0.2:
        text.write(f"sep={separator}{ending}")
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerows(laid_out(as_text(rows, rng), rng))
    data = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    return gzip.compress(data) if rng.random() < 0.2 else data


def natively(rows):
    return [[float(cell) if isinstance(cell, Decimal) else cell for cell in row] for row in rows]


def as_xlsx(rows, rng):
    return workbook(Sheet1=laid_out(natively(rows) if rng.random() < 0.7 else as_text(rows, rng), rng))


def as_parquet(rows, rng):
    frame = pl.DataFrame(natively(rows) if rng.random() < 0.7 else as_text(rows, rng), random_header(rng), orient="row")
    if frame.dtypes[2] == pl.Date and rng.random() < 0.5:
        frame = frame.with_columns(pl.nth(2).cast(datetime).dt.replace_time_zone("Europe/Berlin"))
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("seed", range(3))
def test_random_tables_in_random_dialects_are_read_back_equal(files, seed):
    rng, tables = random.Random(seed), {}
    for number, writer in enumerate([as_csv] * 7 + [as_xlsx, as_xlsx, as_parquet]):
        rows = [[f"{row[0]}{'0' * number}/{number}" if number else row[0], *row[1:]] for row in random_table(rng)]
        tables[files.write(f"bonds{number}.dat", writer(rows, rng))] = natively(rows)
    stored = files.ingest(bonds="bonds*.dat").stored("bonds").sort("source_line")
    for name, rows in tables.items():
        assert [list(row) for row in stored.filter(source_file=name).select(COLUMNS).rows()] == rows, name
