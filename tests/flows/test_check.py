"""`almflow check` shows what was understood, a run stores it, and both refuse what cannot be meant."""

import contextlib
import re
import sqlite3
import tomllib

import pytest

from almflow.flows.cli import main
from support.inputs import workbook

CURVE = "curve,maturity,rate\nEUR,1,0.02\n"
BONDS = """
    [inputs.bonds]
    path = "b.csv"
    columns = { bond_id = "ISIN", nominal = "Nennwert", maturity_date = 3 }
    constants = { coupon = 0.01 }
    scale = { nominal = 1000 }
    ignore = ["Notiz"]
"""


def test_check_shows_the_reading_and_every_finding_and_a_run_stores_them(book):
    book.write(BONDS, curves="curve,maturity,rate\nEUR,0,0\nEUR,1,0.02\n")
    content = "Bestand\nISIN;Nennwert;Fällig;Halter;Notiz\nA\x1b;1.500,5;15.02.2030;geheim;x\nB;2;15.02.2031;geheim;y\n"
    (book.path / "b.csv").write_text(content, encoding="cp1252")
    shown = re.sub(" +", " ", book.cli("check").out)
    for expected in (
        "bonds: b.csv\n CSV, cp1252, separated by ';', header in line 2; 2 rows.",
        "nominal Nennwert 1.500,5 1500500 1,502,500.00 decimal comma; times 1000",
        "maturity_date Fällig 15.02.2030 2030-02-15",
        "Defaults: kind = fixed, frequency = 1,",
        "Skipped: Halter\n Ignored on request: Notiz",
        "note encoding_assumed, bonds:",
        "note layout_assumed, curves: curves.csv: Maturity 0 is left out",
    ):
        assert expected in shown
    assert "\x1b" not in shown
    stored = book.run().sql("from input_columns where input = 'bonds'")
    nominal = next(row for row in stored if row["column_name"] == "nominal")
    assert [nominal[name] for name in ("position", "sample_text", "total")] == [2, "1.500,5", 1_502_500]
    assert "geheim" not in shown + str(stored)

    (book.path / "b.csv").write_text(content.replace("2031", "x"), encoding="cp1252")
    refused = book.cli("check")
    assert (refused.code, "line 4" in refused.err, "Skipped: Halter" in refused.out) == (2, True, True)


@pytest.mark.parametrize(
    ("ages", "step", "advice"),
    [
        (range(15, 40, 12), 12, "15, 27, 39, which looks like months"),
        (range(6, 31, 12), 12, "None is a year end"),
        (range(3, 37, 3), 12, 'Set development_in = "months"'),
        (range(1, 37), 12, 'Set development_in = "months"'),
        (range(1, 13), 4, 'Set development_in = "quarters"'),
        (range(1, 7), 2, "looks like half-years"),
    ],
)
def test_development_that_is_not_in_years_is_refused(book, ages, step, advice):
    cells = [f"{2023 + n},{age},{age}\n" for n in range(3) for age in ages if age <= ages[-1] - n * step]
    book.write(curves=CURVE, triangles="origin,development,paid\n" + "".join(cells))
    for message in (book.refusal("check"), book.refusal("run")):
        assert "triangles.csv, line 2, column development" in message
        assert advice in message


def test_reserves_that_vanish_or_turn_negative_are_warnings(book):
    cells = "segment,origin,development,paid\na,2024,1,100\na,2024,2,{}\na,2025,1,100\n"
    book.write(curves=CURVE, triangles=cells.format(105) + "b,2024,1,100\nb,2024,2,105\nb,2025,1,100\n").run()
    book.write(triangles=cells.format(80) + "c,2030,1,5\n").run("--date", "2026-01-01")
    found = {(row["code"], row["subject"]) for row in book.sql("from findings where severity = 'warning'")}
    assert found >= {("negative_reserve", "a"), ("segment_gone", "b"), ("later_cells", "c")}


def test_a_draft_tells_sheets_tables_and_layouts_apart(tmp_path):
    headings = {"bond_id": "CUSIP", "nominal": "Par Value ($000)", "maturity_date": "Maturity", "coupon": "Coupon Rate"}
    sheets = workbook(
        Securities=[list(headings.values()), ["a", 5, "02/01/2030", 4.5]],
        Paid=[["Accident Year", 12, 24], [2024, 1, 2], [2025, 1]],
        Notes=[["Who", "Said"], ["x", "y"]],
    )
    (tmp_path / "book.xlsx").write_bytes(sheets)
    (tmp_path / "spot.csv").write_text("Tenor,EUR,USD\n1,0.02,0.03\n")
    (tmp_path / "q.csv").write_text(",Basic,,Loaded,\nAge,Men,Women,Men,Women\n60,0.1,0.2,0.3,0.4\n")
    with contextlib.closing(sqlite3.connect(tmp_path / "admin.db")) as connection:
        connection.execute('create table t ("Claim No", LOB, DOL, booked, amount)')
    given = [str(tmp_path / name) for name in ("book.xlsx", "spot.csv", "q.csv", "admin.db")]
    assert main(["init", str(tmp_path / "new"), "--from", *given]) == 0
    text = (tmp_path / "new/almflow.toml").read_text(encoding="utf-8")
    inputs = tomllib.loads(text)["inputs"]
    assert inputs.keys() == {"bonds", "triangles", "curves", "tables", "claims"}
    assert inputs["bonds"] == {"path": "../book.xlsx", "sheet": "Securities", "columns": headings}
    assert (inputs["claims"]["database"], inputs["claims"]["columns"]["paid"]) == ("../admin.db", "amount")
    for asked in ("# scale.nominal = 1000", '# percent = ["coupon"]', "# date_format.maturity_date", '"Notes"'):
        assert asked in text
    assert 'Which is male: "Basic > Men" or "Loaded > Men"?' in text
    assert main(["init", str(tmp_path / "none"), "--from", str(tmp_path / "absent.csv")]) == 2
    assert not (tmp_path / "none").exists()
