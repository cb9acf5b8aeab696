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


@pytest.fixture(scope="module")
def with_inputs(published, tmp_path_factory):
    """The same results, in a book whose inputs are now workbooks."""
    book = published.copy(tmp_path_factory.mktemp("inputs") / "book")
    book.inputs = {"bonds": "bonds.xlsx", "claims": "n/claims_{date}.xlsx", "policies": ["life/**/*.xlsx"]}
    book.inputs |= {"holdings": "h_{date:DDMMMYY}.xlsx", "tables": "dataset"}
    for name in ("dataset/a=1/0.parquet", "bonds.xlsx", "n/claims_2024-06-30.xlsx", "life/old/a.xlsx"):
        (book.path / name).parent.mkdir(parents=True, exist_ok=True)
        (book.path / name).write_text("mine")
    (book.path / "link.xlsx").symlink_to("bonds.xlsx")
    (book.path / "then.xlsx").symlink_to("cashflows.csv")
    (book.path / "config.xlsx").symlink_to("almflow.toml")
    return book.write()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("bonds.xlsx", "is a file of the input bonds"),
        ("n/../link.xlsx", "is a file of the input bonds"),
        ("n/claims_2024-06-30.xlsx", "is a file of the input claims"),
        ("n/claims_2031-01-01.xlsx", "would be read as the input claims"),
        ("life/old/a.xlsx", "is a file of the input policies"),
        ("life/board.xlsx", "would be read as the input policies"),
        ("h_01Feb26.xlsx", "would be read as the input holdings"),
        ("dataset/a=1/board.xlsx", "would be read as the input tables"),
        ("then.xlsx", "is a file of the input cashflows"),
        ("config.xlsx", "is the configuration"),
        ("out/failed/a.xlsx", "never change"),
    ],
)
def test_no_input_is_overwritten_or_made(with_inputs, name, message):
    target = with_inputs.path / name
    before = target.exists() and target.read_bytes()
    outcome = with_inputs.cli("export", str(target))
    assert (outcome.code, message in outcome.err) == (2, True), outcome.err
    assert (target.exists() and target.read_bytes()) == before


def test_a_workbook_may_lie_beside_the_inputs_and_replace_an_earlier_one(with_inputs):
    target = with_inputs.path / "n/claims_summary.XLSX"
    target.write_text("earlier")
    assert with_inputs.cli("export", str(target), "--run", "2025-12-31").code == 0
    assert target.read_bytes().startswith(b"PK")
