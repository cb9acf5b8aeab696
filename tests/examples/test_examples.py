"""The configurations in examples/, on their unedited data."""

import shutil
from datetime import date
from pathlib import Path

import polars as pl
from pytest import approx

from almflow.flows.job import open_run
from support import reserving
from support.book import Book
from support.claims import Results
from support.data import chainladder_file, reference_file

EXAMPLES = Path(__file__).parents[2] / "examples"


def run_example(name, data, folder):
    shutil.copytree(EXAMPLES / name, folder / name, ignore=shutil.ignore_patterns("out", data.name))
    shutil.copyfile(data, folder / name / data.name)
    return Results(open_run(Book(folder / name).run().path / "almflow.toml"))


def test_all_of_schedule_p_is_valued(tmp_path):
    results = run_example("schedule_p", chainladder_file("clrd.csv"), tmp_path)
    totals = results.table("claim_totals")
    assert totals["reserve"].count() == totals["present_value"].count() == results.table("positions").height == 779
    signs = results.table("triangles", projected=False).group_by("segment").agg(positive=(pl.col("paid") > 0).all())
    positive = totals.join(signs.filter("positive"), on="segment")
    value = positive["present_value"].sum()
    assert positive.height == 354
    assert [positive["reserve"].sum(), value] == approx([24_925_344.45, 23_025_054.47], abs=0.005)
    assert (positive["duration"] * positive["present_value"]).sum() / value == approx(1.573743, abs=5e-7)
    assert [results.table("findings", code=code).height for code in ("empty_triangle", "negative_cells")] == [51, 41]
    undefined = set(totals.filter(pl.col("std_error").is_null())["segment"])
    assert undefined == set(results.table("findings", code="error_undefined")["subject"])


def test_lossrx_is_separated_at_100_000(tmp_path):
    data = reference_file("public/lossrx_transactions.parquet")
    results = run_example("lossrx", data, tmp_path)
    rows = pl.read_parquet(data).with_columns(
        pl.col("accident_date", "transaction_date").str.to_date(), paid="payment", case_reserve="case"
    )
    assert results.table("claim_totals", layer="total")["latest"].sum() == rows["payment"].sum()
    assert results.table("separation")["segment"].to_list() == ["CA", "FL", "GA", "TX"]
    cells = reserving.cells(rows.filter(state="TX").to_dicts(), date(2021, 11, 30), 100_000)
    for layer in ("total", "basis", "large"):
        assert results.total("TX", layer=layer) == approx(reserving.reserve(reserving.rows_of(cells, layer)))
