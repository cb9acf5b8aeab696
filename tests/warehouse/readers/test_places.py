"""Where an input's files are: dated names, Parquet folders and zip archives."""

import io
import zipfile
from datetime import date

import polars as pl

from support.inputs import workbook

MARKET = {"curves": "curve,maturity,rate\nEUR,1,0.02\nJPY,1,0.01\n", "exchange_rates": "currency,rate\nJPY,0.0055\n"}
CASH = "position,kind,market_value\n{},cash,1\n"


def part(files, folder, **columns):
    (files.path / folder).mkdir(parents=True)
    pl.DataFrame(columns).write_parquet(files.path / folder / "part-0.parquet")


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_a_path_may_spell_the_date_in_its_own_way(files):
    files.write("h_20251231_12.25.csv", CASH.format("a"))
    assert files.ingest(holdings="h_{date:%Y%m%d}_{date:MM.YY}.csv").column("holdings", "position") == ["a"]


def test_the_keys_of_a_parquet_folder_are_columns(files):
    for currency in ("EUR", "JPY", "__HIVE_DEFAULT_PARTITION__"):
        part(
            files, f"b/currency={currency}/desk=a%20b", bond_id=currency[:3], nominal=1, maturity_date=date(2030, 1, 1)
        )
    files.write("b/_SUCCESS", b"")
    for path in ("b", "b/", "b/**/*.parquet"):
        assert files.ingest(bonds=path, **MARKET).column("bonds", "currency") == ["EUR", "JPY", "EUR"]
    files.ingest(bonds={"path": "b", "where": "currency = 'JPY'", "columns": {"yield_series": "desk"}}, **MARKET)
    assert files.stored("bonds").select("bond_id", "yield_series").rows() == [("JPY", "a b")]
    assert files.findings("where_keeps_nothing") == []
    given = {"path": "b/currency=EUR/*/*", "constants": {"currency": "JPY"}}
    assert files.ingest(bonds=given, **MARKET).column("bonds", "currency") == ["JPY"]
    files.write("b/more.csv", "bond_id\n")
    assert "holds more.csv, which is not Parquet" in files.refusal(bonds="b")


def test_equal_files_in_two_partitions_are_no_copies(files):
    for name in ("fire", "motor"):
        part(
            files, f"c/segment={name}", claim_id="1", accident_date="2025-01-01", transaction_date="2025-02-01", paid=1
        )
    assert files.ingest(claims="c").column("claims", "segment") == ["fire", "motor"]


def test_a_folder_for_the_night_is_no_column(files):
    part(files, "date=2025-12-31", position="p", side="asset", time=1, amount=1)
    assert files.ingest(cashflows="date={date}/*.parquet").column("cashflows", "date") == [None]


def test_a_zip_gives_all_its_files_or_those_that_are_named(files):
    sheet = workbook(a=[["position", "kind", "market_value"], ["b", "cash", 2]])
    members = {
        "x/a.csv": CASH.format("a"),
        "x/b.xlsx": sheet,
        "__MACOSX/x/._a.csv": b"\0",
        "../c.csv": CASH.format("c"),
    }
    files.write("e_2025-12-31.zip", zipped(members))
    files.ingest(holdings="e_{date}.zip")
    assert files.column("holdings", "position") == ["c", "a", "b"]
    assert files.column("holdings", "source_file")[1] == "e_2025-12-31.zip/x/a.csv"
    assert not list(files.path.rglob("c.csv"))
    assert files.ingest(holdings="e_*.zip/x/*.xlsx").column("holdings", "market_value") == [2]
    assert "Did you mean 'x/a.csv'?" in files.refusal(holdings="e_{date}.zip/x/aa.csv")


def test_a_fault_in_a_zip_names_its_member(files):
    content = zipped({"a.csv": CASH.format("a").replace(",1", ",x")})
    assert "h.zip/a.csv, line 2, column market_value: 'x'" in files.refusal(holdings=files.write("h.zip", content))
    assert "h.zip: the zip archive is truncated" in files.refusal(holdings=files.write("h.zip", content[:-30]))


def test_a_key_that_nothing_reads_is_skipped_like_a_column_and_gives_way_to_the_file(files):
    part(files, "c/ccy=USD/date=2025-12-31", position="p", side="asset", time=1, amount=1)
    assert files.ingest(cashflows="c").column("cashflows", "date") == [None]
    assert 'columns = { currency = "ccy" }' in files.findings("ignored_column")[0]


def test_nan_in_parquet_is_refused_unless_it_is_listed_as_missing(files):
    part(files, "h", position=["a", "b"], kind="cash", market_value=1, units=[1.0, float("nan")])
    assert "line 2, column units: 'nan'" in files.refusal(holdings="h")
    assert files.ingest(holdings={"path": "h", "missing": ["NaN"]}).column("holdings", "units") == [1, None]
