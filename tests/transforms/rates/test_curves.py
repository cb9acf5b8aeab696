from datetime import date

import fastexcel
import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from almflow.transforms.errors import AssumptionError
from almflow.transforms.rates.curve import Curve
from almflow.transforms.rates.dates import years_between, years_from
from almflow.transforms.rates.market import in_force
from almflow.transforms.rates.shocks import SOLVENCY2_SHOCKS, Shock
from almflow.transforms.rates.smith_wilson import SmithWilson, extrapolate
from support.data import DATA, reference_file

YEARS = np.arange(1.0, 151)


def curve(*rows):
    return Curve.from_rows(pl.DataFrame(rows, schema=["maturity", "rate", "kind", "compounding"], orient="row"))


def test_a_date_is_the_end_of_its_day():
    assert years_between(date(2023, 12, 31), date(2024, 12, 31)) == 1
    assert years_between(date(2024, 1, 31), date(2024, 2, 15)) == pytest.approx(15 / 29 / 12)


@given(st.dates(date(1990, 1, 1), date(2100, 1, 1)), st.dates(date(1990, 1, 1), date(2100, 1, 1)))
def test_columns_of_dates_are_timed_like_single_ones(start, end):
    assert pl.select(years_from(start, pl.lit(end))).item() == pytest.approx(years_between(start, end), abs=1e-12)


def test_ln_d_is_linear_and_the_last_forward_continues():
    spots = curve((2.0, -0.01, "spot", "annual"), (4.0, 0.02, "spot", "annual"))
    two, four = 0.99**-2, 1.02**-4
    expected = [1, two**0.5, two, (two * four) ** 0.5, four, four * four / two]
    assert spots.discount(np.array([0.0, 1, 2, 3, 4, 6])) == pytest.approx(expected, rel=1e-14)


def test_a_forward_row_runs_from_the_previous_maturity():
    mixed = curve((5.0, 0.04, "forward", "annual"), (2.0, 0.01, "spot", "annual"), (6.0, 0.03, "spot", "annual"))
    assert mixed.discount(np.array([5.0, 6])) == pytest.approx([1.01**-2 * 1.04**-3, 1.03**-6], rel=1e-14)


@pytest.mark.parametrize(
    ("compounding", "growth"),
    [
        ("annual", 1.09),
        ("semiannual", 1.045**2),
        ("quarterly", 1.0225**4),
        ("monthly", 1.0075**12),
        ("continuous", np.exp(0.09)),
    ],
)
def test_one_row_is_a_flat_curve(compounding, growth):
    assert curve((7.0, 0.09, "spot", compounding)).spot(np.array([0, 0.3, 40])) == pytest.approx([growth - 1] * 3)


def test_the_latest_rows_on_or_before_the_day_apply():
    days = [None, date(2025, 1, 1), date(2025, 1, 2), date(2025, 1, 3), None, date(2026, 1, 1)]
    rows = pl.DataFrame({"curve": list("aaaabb"), "date": days, "rate": range(6)})
    assert in_force(rows, "curve", date(2025, 1, 2))["rate"].to_list() == [2, 4]


def test_the_solvency2_tables_are_the_regulation_s():
    published = pl.read_csv(DATA / "solvency2_interest_shocks.csv")
    times, spots = published["maturity"].to_numpy().astype(float), np.full(published.height, 0.1)
    assert SOLVENCY2_SHOCKS["solvency2_up"].change(times, spots) * 1000 == pytest.approx(published["up_pct"].to_numpy())
    assert SOLVENCY2_SHOCKS["solvency2_down"].change(times, spots) * -1000 == pytest.approx(
        published["down_pct"].to_numpy()
    )


def test_a_negative_rate_rises_one_point_and_does_not_fall():
    changes = [SOLVENCY2_SHOCKS[name].change(np.array([5.0]), np.array([-0.004]))[0] for name in SOLVENCY2_SHOCKS]
    assert changes == [0.01, 0]


def test_a_shock_table_has_relative_and_absolute_parts_and_a_floor():
    rows = {"maturity": [1.0, 11], "relative": [-0.6, -0.4], "absolute": [-0.012, -0.006], "floor": [-0.0125, None]}
    shock = Shock.from_rows(pl.DataFrame(rows))
    times, spots = np.array([6.0, 30, 1, 1]), np.array([0.03, 0.03, -0.005, -0.02])
    assert spots + shock.change(times, spots) == pytest.approx([0.006, 0.012, -0.0125, -0.02])


@pytest.fixture(scope="module")
def euro():
    """The euro column of a sheet of EIOPA's workbook of 2022-12-31."""
    workbook = fastexcel.read_excel(reference_file("public/EIOPA_RFR_20221231_Term_Structures.xlsx"))

    def column(sheet):
        cells = workbook.load_sheet(sheet, header_row=None, dtypes="string").to_polars()
        return cells.to_series(1).tail(150).cast(pl.Float64).to_numpy()

    return column


@pytest.mark.parametrize(
    ("shock", "sheet"), [("solvency2_up", "Spot_NO_VA_shock_UP"), ("solvency2_down", "Spot_NO_VA_shock_DOWN")]
)
def test_the_shocks_reproduce_eiopa_s_sheets(euro, shock, sheet):
    spots = euro("RFR_spot_no_VA")
    shocked = spots + SOLVENCY2_SHOCKS[shock].change(YEARS, spots)
    assert shocked == pytest.approx(euro(sheet), abs=0.5e-5 + 1e-12)  # the sheets are rounded to five decimals


def test_smith_wilson_reproduces_eiopa_s_curve(euro):
    spots = euro("RFR_spot_no_VA")
    liquid = Curve.through(YEARS[:20], -YEARS[:20] * np.log1p(spots[:20]))
    fitted = extrapolate(liquid, SmithWilson(ultimate_forward_rate=0.0345, last_liquid_point=20, alpha=0.120275))
    assert fitted.spot(YEARS) == pytest.approx(spots, abs=0.5e-4)


def test_smith_wilson_ignores_rates_past_the_last_liquid_point_and_reaches_the_ultimate_rate():
    quoted = curve((5.0, 0.01, "spot", "annual"), (10.0, 0.015, "spot", "annual"), (30.0, 0.15, "spot", "annual"))
    fitted = extrapolate(quoted, SmithWilson(ultimate_forward_rate=0.033, last_liquid_point=10, alpha=0.15))
    assert fitted.spot(np.array([5.0, 10])) == pytest.approx([0.01, 0.015])
    assert fitted.forward(np.array([120.0, 500])) == pytest.approx([0.033, 0.033], abs=1e-7)


def test_a_smith_wilson_fit_with_negative_discount_factors_is_refused():
    steep = curve((19.0, 0.02, "spot", "annual"), (20.0, 0.3, "forward", "annual"))
    with pytest.raises(AssumptionError, match="Raise alpha"):
        extrapolate(steep, SmithWilson(ultimate_forward_rate=0.03, last_liquid_point=20, alpha=0.05))
