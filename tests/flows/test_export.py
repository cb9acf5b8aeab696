"""`almflow export`."""

from datetime import datetime

import openpyxl
import polars as pl
import pytest

from almflow.flows.report import export
from support.book import Book

NAMES = ["007", "<r><t>a</t></r>", "=1+1", "http://127.0.0.1/", "{=A1}"]


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    cashflows = pl.DataFrame({"position": NAMES}).with_columns(side=pl.lit("asset"), time=1, amount=100)
    book = Book(tmp_path_factory.mktemp("export"))
    return book.write(curves="curve,maturity,rate\nEUR,1,0.03\n", cashflows=cashflows).run()


def exported(book, target):
    outcome = book.cli("export", str(target))
    assert outcome.code == 0, outcome.err
    return openpyxl.load_workbook(target)


def column(sheet, name):
    return next(cells[1:] for cells in sheet.columns if cells[0].value == name)


def test_the_workbook_holds_the_published_figures_and_text_stays_text(published, tmp_path):
    workbook = exported(published, tmp_path / "book.xlsx")
    assert workbook.sheetnames == ["contents", *export.SUMMARY_TABLES, "columns"]
    names = column(workbook["positions"], "position")
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in names] == [(name, "s", None) for name in NAMES]
    values = [cell.value for cell in column(workbook["balance"], "present_value")]
    assert values == pytest.approx([500 / 1.03, 0, 500 / 1.03], rel=1e-14)
    assert column(workbook["balance"], "duration")[1].value is None
    assert column(workbook["runs"], "valuation_date")[0].value == datetime(2025, 12, 31)


def test_excels_limits_lose_nothing_in_silence(published, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "SHEET_ROWS", 3)
    monkeypatch.setattr(export, "CELL_LENGTH", 40)
    workbook = exported(published, tmp_path / "book.xlsx")
    assert [
        cell.value for name in ("positions", "positions (2)") for cell in column(workbook[name], "position")
    ] == NAMES
    listed = {sheet: (rows, text) for sheet, rows, text in workbook["contents"].values}
    assert listed["positions (2)"][0] == 2
    assert len(listed["positions"][1]) == 40
    assert listed["positions"][1].endswith("[cut at Excel's limit]")
