"""Ages and periods as files of tables and triangles count them."""

import pytest
from pytest import approx

from support.claims import reserved

TRIANGLE = "origin,development,paid\n"
SHARES = (0.05, 0.15, 0.3, 0.45, 0.6, 0.7, 0.78, 0.85, 0.91, 0.96, 0.99, 1)
QUARTERS = [
    (origin, quarter, round(size * share))
    for origin, size in ((2023, 1000), (2024, 1200), (2025, 1500))
    for quarter, share in enumerate(SHARES[: 4 * (2026 - origin)], 1)
]


def reserve(files):
    cells = files.stored("triangles").drop("source_file", "source_line")
    return reserved(files.path / f"reserved{files.runs}", triangles=cells).total("all")


def test_a_table_ends_at_its_last_rate_but_has_no_holes(files):
    source = {"path": "t.csv", "columns": {"rate": "new"}, "constants": {"sex": "M"}}
    files.write("t.csv", "age,old,new\n98,0.3,\n99,0.4,0.35\n100,0.45,1\n101,1,\n")
    assert files.ingest(tables=source).stored("tables").select("age", "rate").rows() == [(99, 0.35), (100, 1)]
    files.write("t.csv", "age,old,new\n98,0.3,0.3\n99,0.4,\n100,0.45,1\n101,1,x\n")
    message = files.refusal(tables=source)
    assert "line 3, column new (rate): empty" in message
    assert "line 5, column new (rate): 'x'" in message


def test_lags_may_count_from_zero_but_one_stray_zero_shifts_nothing(files):
    assert reserve(files.ingest(triangles=TRIANGLE + "2024,0,100\n2024,1,150\n2025,0,120\n")) == approx(60)
    for rows in ("2024,1,100\n2024,0,150\n2025,1,120\n", "2024,0,0\n2024,1,150\n2025,0,0\n2025,1,120\n"):
        assert "column development: '0'" in files.refusal(triangles=TRIANGLE + rows)


@pytest.mark.parametrize(
    ("start", "end"), [("{}-01", "{}-12"), ("{}-01-01", "31.12.{}"), ("AY {}", "12/{}"), ("Jan {}", "{}12")]
)
def test_a_period_may_be_labelled_by_a_month_or_a_day(files, start, end):
    cells = ((2024, 2024, 100), (2024, 2025, 150), (2025, 2025, 120))
    files.write("t.csv", TRIANGLE + "".join(f"{start.format(o)},{end.format(y)},{paid}\n" for o, y, paid in cells))
    assert reserve(files.ingest(triangles={"path": "t.csv", "columns": {"calendar_year": "development"}})) == approx(60)


def test_a_label_in_mid_year_is_no_calendar_year(files):
    assert "'2025-06'" in files.refusal(triangles="origin,calendar_year,paid\n2024,2024-12,1\n2024,2025-06,2\n")


def test_months_and_quarters_are_developed_by_their_year_ends(files):
    """The shares paid are 0.45, 0.85 and 1, so the reserve is 1200 x 0.15 + 1500 x 0.55."""
    increments = [(o, q, paid - (QUARTERS[n - 1][2] if q > 1 else 0)) for n, (o, q, paid) in enumerate(QUARTERS)]
    wide = "origin," + ",".join(str(3 * quarter) for quarter in range(1, 13)) + "\n"
    wide += "".join(f"{year},{','.join(str(p) for o, _, p in QUARTERS if o == year)}\n" for year in (2023, 2024, 2025))
    for unit, content in (
        ("months", TRIANGLE + "".join(f"{o},{3 * q},{paid}\n" for o, q, paid in QUARTERS)),
        ("quarters", TRIANGLE + "".join(f"{o},{q - 1},{paid}\n" for o, q, paid in QUARTERS)),
        ("quarters", "origin,development,paid_increment\n" + "".join(f"{o},{q},{paid}\n" for o, q, paid in increments)),
        ("months", wide),
    ):
        files.ingest(triangles={"path": files.write("t.csv", content), "development_in": unit})
        assert reserve(files) == approx(1005)
        assert "18 cells of other" in " ".join(files.findings("layout_assumed"))
    files.write("t.csv", TRIANGLE + "2024,15,100\n2024,27,150\n2025,15,120\n")
    assert "none of its cells is at a year end" in files.refusal(
        triangles={"path": "t.csv", "development_in": "months"}
    )
