"""The single pass over a plain file stores what the careful reading would, and misses nothing that it would refuse."""

import io
from datetime import date

import duckdb
import polars as pl

from almflow.sql import statement
from almflow.warehouse.folder import polars_schema
from almflow.warehouse.schema.claims import CLAIMS


def claims(*ids, accident=date(2020, 1, 1), **columns):
    frame = pl.DataFrame({"claim_id": ids}).with_columns(
        segment=pl.lit("motor"), accident_date=accident, transaction_date=date(2021, 1, 1), paid=10
    )
    buffer = io.BytesIO()
    frame.with_columns(pl.Series(name, values) for name, values in columns.items()).write_parquet(buffer)
    return buffer.getvalue()


def test_claims_from_parquet_and_csv_are_checked_and_stored_together(files):
    files.write(
        "c1.dat", claims("a", "b", "c", transaction_date=[date(2021, 1, 1), date(2019, 1, 1), date(2021, 1, 1)])
    )
    files.write("c2.dat", claims(" d ", "e"))
    header = "claim_id,segment,accident_date,transaction_date,paid\n"
    files.write("c3.dat", header + "f,motor,2020-01-01,2021-01-01,10\ng,motor,2020-02-02,2021-01-01,10\n")
    files.write("c4.dat", claims("g", "h", currency=["EUR", ""]))
    message = files.refusal(claims="c?.dat")
    assert "c1.dat, line 2, column transaction_date" in message
    assert "c3.dat, line 3, column accident_date" in message
    assert "c4.dat, line 1, column accident_date" in message

    files.ingest({"ingest": {"reject_tolerance": 0.34}}, claims="c?.dat")
    assert sorted(files.stored("claims").select("claim_id", "source_file", "source_line", "currency").rows()) == [
        ("a", "c1.dat", 1, "EUR"),
        ("c", "c1.dat", 3, "EUR"),
        ("d", "c2.dat", 1, "EUR"),
        ("e", "c2.dat", 2, "EUR"),
        ("f", "c3.dat", 2, "EUR"),
        ("h", "c4.dat", 2, "EUR"),
    ]
    listed = files.stored("input_files").filter(input="claims").sort("file")
    assert listed.select("rows", "rejected", "total").rows() == [(2, 1, 20), (2, 0, 20), (1, 1, 10), (1, 1, 10)]
    assert all(pl.read_parquet_schema(file) == polars_schema(CLAIMS) for file in files.run.folder.files(CLAIMS))


def test_a_bad_cell_in_parquet_claims_is_reported(files):
    message = files.refusal(claims=claims("a", None, "c", paid=[float("inf"), 1.0, None]))
    for place in ("line 1, column paid", "line 2, column claim_id", "line 3, column paid"):
        assert place in message


def test_a_column_that_is_both_a_name_and_a_number_keeps_its_zeros(files):
    files.write("b.csv", "nominal,maturity_date\n007,2030-01-01\n")
    files.ingest(bonds={"path": "b.csv", "columns": {"bond_id": "nominal"}})
    assert files.stored("bonds").select("bond_id", "nominal").rows() == [("007", 7)]


def test_a_short_line_does_not_hide_a_long_one(files):
    message = files.refusal(bonds="bond_id,maturity_date,nominal,price\na,2030-01-01,1\nb,2030-01-01,100,100,\n")
    assert "line 2: '3 fields'" in message
    assert "line 3: '5 fields'" in message


def test_a_tidy_text_is_one_that_the_careful_reading_leaves_alone():
    tidy = ["007", "Müller", "a b", "#", "#12", "#007", "a+b", "=1", "(x)"]
    untidy = ["", " a", "ü ", "a\t", "a\n", "a\u00a0b", "\ufeffa", "a\u200b", "u\u0308", "\x011", '="007"', "1,2E+15"]
    untidy += ["#N/A", "#NV", "#DIV/0!", "#NAME?", "####", "#FORMULA WITHOUT A SAVED RESULT"]
    with duckdb.connect() as connection:
        connection.execute(statement("ingest/macros/names"))
        judged = connection.execute(
            "select x, is_tidy(x), coalesce(x = shown(trimmed(x)) and not is_spoilt(x), false) from unnest(?) as t(x)",
            [tidy + untidy],
        ).fetchall()
    assert judged == [(text, text in tidy, text in tidy) for text in tidy + untidy]


def test_policies_are_stored_by_cohort_in_any_row_order(files):
    header = "contract_id,birth_date,sex,start_date,table,technical_rate\n"
    lines = [f"p{n},{1980 + n % 3}-01-01,{'MF'[n % 2]},2020-01-01,t,0.01\n" for n in range(30)]
    tables = "table,age,male,female\n" + "".join(f"t,{age},0.1,0.1\n" for age in range(30, 50))
    one, other = (
        files.ingest(policies=header + "".join(rows), tables=tables).stored("policies") for rows in (lines, lines[::-1])
    )
    assert one["contract_id"].equals(other["contract_id"])
    assert one.select(pl.struct("sex", "birth_date").rle_id().max()).item() == 5
