"""Columns by position, under several rows of headings, twice over, and not at all."""

import pytest

from support.data import reference_file
from support.inputs import workbook

STACKED = [
    ["Synthetic tables", None, None, None, None],
    ["Alter", "Basic", None, "Loaded", None],
    [None, "Male", "Female", "Male", "Female"],
    [60, 0.011, 0.006, 0.012, 0.007],
    [61, 1, 1, 1, 1],
]


def rates(files, age=60):
    return files.stored("tables").filter(age=age).select("male", "female").row(0)


@pytest.mark.parametrize("as_workbook", [False, True])
def test_a_column_is_found_under_its_headings_or_by_its_position(files, as_workbook):
    text = "".join(",".join("" if cell is None else str(cell) for cell in row) + "\n" for row in STACKED)
    path = files.write("t.dat", workbook(a=STACKED) if as_workbook else text)
    for columns in (
        {"age": "Alter", "male": "Loaded > Male", "female": "loaded > female"},
        {"age": 1, "male": 4, "female": 5},
    ):
        assert rates(files.ingest(tables={"path": path, "columns": columns})) == (0.012, 0.007)
        assert files.column("tables", "source_line") == [4, 5]
    assert rates(files.ingest(tables={"path": path, "columns": {"age": 1}, "ignore": ["Loaded"]})) == (0.011, 0.006)
    message = files.refusal(tables={"path": path, "columns": {"age": "Alter"}})
    assert 'columns 2 and 4 are both called male. Say in `columns` which one is meant ("Basic > Male", "Lo' in message
    assert "The header has 5 columns" in files.refusal(tables={"path": path, "columns": {"age": 6}})


def test_twins_count_as_one_only_if_they_agree(files):
    source = {"path": "t.csv", "columns": {"age": "Alter", "male": "q_m", "female": "q_w"}}
    files.write("t.csv", "Alter,q_m,Alter,q_w\n60,0.01,60,0.005\n61,1,61,1\n")
    assert rates(files.ingest(tables=source)) == (0.01, 0.005)
    files.write("t.csv", "Alter,q_m,Alter,q_w\n60,0.01,61,0.005\n61,1,62,1\n")
    assert "which one is meant (1, 3)" in files.refusal(tables=source)


def test_a_file_without_a_header_loses_no_row(files):
    files.write("t.csv", "60,male,0.01\n61,male,1\n")
    source = {"path": "t.csv", "columns": {"age": 1, "sex": 2, "rate": 3}}
    assert "Set header_line = 0" in files.refusal(tables=source)
    assert files.ingest(tables=source | {"header_line": 0}).column("tables", "source_line") == [1, 2]
    files.write("t.csv", "Tafel 2008\n1;2;3\n60;male;0,01\n61;male;1\n")
    assert files.ingest(tables=source | {"header_line": 2}).column("tables", "age") == [60, 61]


def test_a_row_of_units_belongs_to_the_header(files):
    files.ingest(bonds="bond_id;nominal;maturity_date;coupon\n;TEUR;;%\na;5;01.01.2030;0,25\n")
    assert files.column("bonds", "source_line") == [3]
    assert len(files.findings("unit_in_heading")) == 2


def test_a_mapped_table_takes_no_rate_of_the_table_beside_it(files):
    files.write("t.csv", "Age,qx,AAx,qy,AAy,Male,Female\n60,0.01,0.015,0.005,0.005,0.012,0.006\n61,1,0,1,0,1,1\n")
    men, women = (
        {"path": "t.csv", "columns": {sex: f"q{letter}", "trend": f"AA{letter}"}, "constants": {"base_year": 2026}}
        for sex, letter in (("male", "x"), ("female", "y"))
    )
    assert rates(files.ingest(tables=men)) == (0.01, None)
    stored = files.ingest(tables=[men, women]).stored("tables").filter(age=60)
    assert set(stored.select("male", "female", "trend").rows()) == {(0.01, None, 0.015), (None, 0.005, 0.005)}
    files.write("t.csv", "Age,Herren,Female\n60,0.01,0.006\n61,1,1\n")
    assert rates(files.ingest(tables={"path": "t.csv", "columns": {"male": "Herren"}})) == (0.01, 0.006)


def test_the_real_header_is_shown_with_what_to_write(files):
    message = files.refusal(
        curves="Laufzeit;Zins in %\n1 Jahr;2,167\n2 Jahre;2,236\n", tables="Alter;qx Männer;qy Frauen\n0;0,003;0,002\n"
    )
    assert "line 1: the header has 'Laufzeit', 'Zins in %'" in message
    assert 'constants = { curve = "EUR" }' in message
    assert 'columns = { male = "qx Männer", female = "qy Frauen" }' in message
    assert 'rate = "Alter"' not in message


@pytest.mark.parametrize(
    ("name", "columns", "age", "expected"),
    [
        ("Germany_Annuities_DAV2004R", ("Alter", "Aggregattafel > 1. Ordnung > Männer", 13), 0, (0.003439, 0.002694)),
        (
            "Germany_Endowments_DAV2008T",
            ("Alter", "DAV 2008T R/NR Männer > Sterblichkeit 1. Ordnung > Aggregat (Zuschlag 34%)", 18),
            1,
            (0.000423, 0.000387),
        ),
        ("Germany_Endowments_DAV2008T", (1, 8, 18), 0, (0.006113, 0.005088)),
        ("USA_Annuities_1994GAR", ("Age", "qx1994", "1994 GAR Female > qy1994"), 1, (0.000592, 0.000531)),
        ("USA_Annuities_Annuity2000", ("age (ANB)", "Annuity 2000 Mortality Table > Male", 5), 5, (0.000291, 0.000171)),
        ("Austria_Census_Male", (1, "2020/22", 2), 1, (0.000221309910424717, 0.068279)),
    ],
)
def test_tables_as_published(files, name, columns, age, expected):
    mapping = dict(zip(("age", "male", "female"), columns, strict=True))
    files.ingest(tables={"path": str(reference_file(f"public/{name}.csv")), "columns": mapping})
    assert rates(files, age) == expected
