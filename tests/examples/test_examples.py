"""The configurations in examples/, on their unedited data."""

import csv
import re
import shutil
import tomllib
from datetime import date
from pathlib import Path

import polars as pl
import pytest
from pytest import approx

from almflow.flows.cli import main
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
    assert results.table("findings", subject="triangles").is_empty()
    assert not {"falling_payments", "zero_diagonal", "incurred_below_paid"} & set(results.table("findings")["code"])
    undefined = set(totals.filter(pl.col("std_error").is_null())["segment"])
    assert undefined == set(results.table("findings", code="error_undefined")["subject"])


def test_lossrx_is_separated_at_100_000(tmp_path):
    data = reference_file("public/lossrx_transactions.parquet")
    results = run_example("lossrx", data, tmp_path)
    rows = pl.read_parquet(data).with_columns(
        pl.col("accident_date", "transaction_date").str.to_date(), paid="payment", case_reserve="case"
    )
    assert results.table("claim_totals", layer="total")["latest"].sum() == rows["payment"].sum()
    assert results.table("findings", subject="claims").is_empty()
    assert results.table("separation")["segment"].to_list() == ["CA", "FL", "GA", "TX"]
    cells = reserving.cells(rows.filter(state="TX").to_dicts(), date(2021, 11, 30), 100_000)
    for layer in ("total", "basis", "large"):
        assert results.total("TX", layer=layer) == approx(reserving.reserve(reserving.rows_of(cells, layer)))


def german_book(folder, exports=EXAMPLES / "german_exports/export"):
    (folder / "export").mkdir(parents=True)
    for file in exports.iterdir():
        shutil.copyfile(file, folder / "export" / file.name)
    shutil.copyfile(EXAMPLES / "german_exports/almflow.toml", folder / "almflow.toml")
    return Book(folder)


@pytest.fixture(scope="module")
def german(tmp_path_factory):
    return german_book(tmp_path_factory.mktemp("german")).run()


def test_the_german_exports_are_read_as_a_script_would_rewrite_them(german):
    assert german.sql("from findings where severity = 'warning'") == []

    def lines(name):
        return csv.DictReader((german.path / "export" / name).read_text(encoding="cp1252").splitlines(), delimiter=";")

    def number(text):
        return float(text.replace(".", "").replace(",", "."))

    per_year = {"monatlich": 12, "vierteljährlich": 4, "halbjährlich": 2, "jährlich": 1}
    contracts = [
        {
            "contract_id": line["VSNR"],
            "sex": "MF"[int(line["Geschlecht"]) - 1],
            "premium": approx(number(line["Beitrag lt. Zahlweise"]) * per_year[line["Zahlweise"]]),
            "annuity": 12 * number(line["Monatsrente"]),
            "years": int(line["Rentenbeginn" if line["Tarif"] == "RV04" else "Ablauf"][-4:])
            - int(line["Versicherungsbeginn"][-4:]),
        }
        for line in lines("Bestand_20251231.csv")
        if line["Status"] == "aktiv"
    ]
    stored = "select contract_id, sex, premium, annuity, coalesce(term_years, deferral_years) as years"
    assert german.sql(f"{stored} from inputs.policies order by 1") == contracts
    cents = sum(int(line["Betrag in Cent"]) * {"S": 1, "H": -1}[line["S/H"]] for line in lines("Schaden_20251231.csv"))
    assert german.value("select sum(latest) from claim_totals") == approx(cents / 100)
    bonds = german.row("select sum(nominal) as nominal, max(maturity_date) as last from inputs.bonds")
    assert bonds == {"nominal": 1_545_000, "last": "2072-06-20"}


def test_another_insurers_exports_give_their_known_surplus(tmp_path):
    book = german_book(tmp_path, reference_file("cases/inputs/german_book/export/Zinskurve.csv").parent).run()
    assert round(book.value("select present_value from balance where side = 'surplus'")) == 3_858_940
    differs = book.value("select message from findings where code = 'totals_differ'")
    assert "the total is 5.000, but the rows add up to 4,250.00" in differs


def test_a_draft_whose_questions_are_all_answered_reads_the_same_book(german, tmp_path):
    assert main(["init", str(tmp_path), "--from", *sorted(map(str, (german.path / "export").iterdir()))]) == 0
    drafted = tmp_path / "almflow.toml"
    text = drafted.read_text(encoding="utf-8")
    assert "scale" not in tomllib.loads(text)["inputs"]["bonds"]
    inputs = text[text.index("[inputs.") : text.index("[ingest]")]
    answered = re.sub(r"(?m)^# (?=[\w.]+ = )", "", inputs).replace('"1" = "...", "2" = "..."', '1 = "M", 2 = "F"')
    drafted.write_text(text.replace(inputs, answered.replace('"..."', '"Sterbetafel"')), encoding="utf-8")
    surplus = "select present_value from balance where side = 'surplus'"
    assert Book(tmp_path).run("--date", "2025-12-31").value(surplus) == approx(german.value(surplus))
