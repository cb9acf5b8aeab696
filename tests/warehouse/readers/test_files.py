import gzip
import io
from datetime import date, datetime

import openpyxl
import polars as pl
import pytest

from almflow.warehouse.readers import workbook as workbooks
from support.inputs import saved, workbook

HEADER = ["bond_id", "nominal", "maturity_date"]
BONDS = b"bond_id,nominal,maturity_date\na,1,2030-01-01\n"


def parquet(**columns):
    buffer = io.BytesIO()
    pl.DataFrame(columns).write_parquet(buffer)
    return buffer.getvalue()


def test_damaged_and_absurd_files_are_refused_by_name(files):
    stray = openpyxl.Workbook()
    stray.active["A1"], stray.active["XFD1048576"] = "bond_id", 1
    whole = parquet(bond_id=["a"], nominal=[1], maturity_date=["2030-01-01"])
    faults = {
        "page.parquet": (whole[:4] + b"\xff" * 20 + whole[24:], ": it is damaged"),
        "cut.csv": (BONDS + b"b,1", ", line 3 ends after 2 of 3 fields: the file is truncated"),
        "quote.csv": (BONDS + b'"b,1,2030-01-01\n', ", line 3 has a quotation mark that is not closed"),
        "cut.csv.gz": (gzip.compress(BONDS)[:-9], ": the gzip file is truncated"),
        "cut.parquet": (parquet(a=[1])[:-9], ": the Parquet file is truncated"),
        "cut.xlsx": (workbook(a=[HEADER])[:-99], ": the workbook is truncated"),
        "empty.csv": (b"", ": it is empty"),
        "zeros.csv": (BONDS * 20 + b"\0" * 9, ", line 41 has zero bytes"),
        "long.csv": (BONDS + b"x" * 3_000_000, ", line 3 is longer than the limit"),
        "long.csv.gz": (gzip.compress(b"x" * 3_000_000), ": it has a line longer than the limit"),
        "broad.csv": (b"bond_id" + b",x" * 3000, ", line 1 has 3,001 columns"),
        "mixed.csv": (BONDS + "ä,1,2030-01-01\n".encode() + b"\xe4,1,2030-01-01\n", ", line 4 is not valid utf-8"),
        "stray.xlsx": (saved(stray), ": sheet 'Sheet' spans at least 1,048,576 rows"),
        "old.xls": (b"\xd0\xcf\x11\xe0", ": it is an xls workbook"),
        "page.xls": (b"<html>", ": it is XML or HTML"),
    }
    message = files.refusal(bonds=[files.write(name, content) for name, (content, _) in faults.items()])
    for name, (_, expected) in faults.items():
        assert name + expected in message


def test_a_workbook_is_measured_unpacked(files, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 1000)
    assert "the limit for a workbook" in files.refusal(bonds=workbook(a=[HEADER]))


def test_a_line_with_more_fields_is_refused(files):
    assert "line 3: '4 fields'" in files.refusal(
        bonds=b"bond_id,maturity_date,nominal\na,2030-01-01,1\nb,2030-01-01,1,5\n"
    )


def test_a_surplus_field_is_seen_even_if_it_is_empty(files):
    header = "bond_id,maturity_date,nominal,price\n"
    assert "line 3: '5 fields'" in files.refusal(bonds=f"{header}a,2030-01-01,1,\nb,2030-01-01,100,100,\n")
    assert files.ingest(bonds=f"{header}a,2030-01-01,1,99,\nb,2030-01-01,2,,\n").column("bonds", "price") == [99, None]
    assert files.findings("trailing_separator")


def test_line_ends_padding_and_named_encodings(files):
    sources = [
        files.write("mac.csv", BONDS.replace(b"\n", b"\r") + b"\x1a"),
        files.write("padded.csv", b'bond_id, nominal, maturity_date\r\n   "b"  , 1, 2030-01-01\n'),
        files.write("quoted.csv", b'nominal,bond_id,maturity_date\n1,   "c",2030-01-01\n'),
        {"path": files.write("polish.csv", BONDS.replace(b"\na", "\nŁódź".encode("cp1250"))), "encoding": "cp1250"},
    ]
    assert files.ingest(bonds=sources).stored("bonds")["bond_id"].to_list() == ["a", "b", "c", "Łódź"]


def test_a_title_that_names_a_unit_is_a_finding(files):
    assert "in TEUR" in files.ingest(bonds=b"Bonds in TEUR\n" + BONDS).findings("unit_in_title")[0]


def test_parquet_keeps_its_own_types(files):
    content = parquet(
        bond_id=[2**60 + 1],
        nominal=pl.Series(["1.234"]).cast(pl.Decimal(10, 3)),
        maturity_date=[20301231],
        coupon=pl.Series([0.03], dtype=pl.Float32),
        issue_date=pl.Series([datetime(2020, 1, 1)]).dt.replace_time_zone("Asia/Tokyo"),
    )
    stored = files.ingest(bonds=content).stored("bonds").select(*HEADER, "coupon", "issue_date")
    assert stored.row(0) == (str(2**60 + 1), 1.234, date(2030, 12, 31), 0.03, date(2020, 1, 1))


def test_a_workbook_keeps_every_digit_and_tells_text_from_numbers(files):
    book = openpyxl.Workbook()
    for row in (
        [*HEADER, "coupon"],
        ["007", 1.234, date(2030, 2, 1), 0.0123456789012345],
        [7, "1.000,5", 47515, 1e-12],
    ):
        book.active.append(row)
    book.active["D2"].number_format = "0%"
    stored = files.ingest(bonds=saved(book)).stored("bonds")
    assert stored.select(*HEADER, "coupon", "source_line").rows() == [
        ("007", 1.234, date(2030, 2, 1), 0.0123456789012345, 2),
        ("7", 1000.5, date(2030, 2, 1), 1e-12, 3),
    ]


def test_cells_that_only_look_empty_are_refused(files):
    rows = [[], [None, *HEADER, "coupon"], [None, "a", 1, date(2030, 1, 1), "#DIV/0!"], [None, "b", 1, 47515, "=1/50"]]
    message = files.refusal(bonds=workbook(a=rows))
    assert "line 3, column coupon: '#DIV/0!'" in message
    assert "line 4, column coupon: '#FORMULA WITHOUT A SAVED RESULT'" in message


def test_a_merged_cell_holds_for_all_its_rows(files):
    book = openpyxl.Workbook()
    for row in (["segment", "origin", 1, 2], ["fire", 2020, 1, 2], [None, 2021, 3]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    assert files.ingest(triangles=saved(book)).column("triangles", "segment") == ["fire"] * 3


@pytest.mark.parametrize(
    ("other", "sheet", "expected"), [("Notes", None, "b"), ("Bonds", None, "a"), ("Old", "old", "a")]
)
def test_the_sheet_is_chosen_by_setting_then_name_then_columns(files, other, sheet, expected):
    first = [["Read me"]] if other == "Notes" else [HEADER, ["a", 1, 47515]]
    files.write("b.xlsx", workbook(**{other: first, "Data": [HEADER, ["b", 1, 47515]]}))
    assert files.ingest(bonds={"path": "b.xlsx", "sheet": sheet}).column("bonds", "bond_id") == [expected]


def test_sheets_that_fit_equally_well_are_refused(files):
    assert "Choose one with `sheet`" in files.refusal(bonds=workbook(A=[HEADER], B=[HEADER]))
