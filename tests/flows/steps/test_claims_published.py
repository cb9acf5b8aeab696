"""Published reserving figures, and small cases on which reserving tools go wrong, through the command line."""

import math
from datetime import date

import polars as pl
import pytest
from pytest import approx

from almflow.flows.job import open_run
from support.book import Book
from support.claims import Results, stack, triangle
from support.data import DATA, chainladder_file

MACK = (
    "4370 6293 10292 12460 13660 14307 / 2701 5291 7162 8945 9338 / 4483 6729 10074 11142 / 3254 5804 8351"
    "/ 8010 12118 / 5582"
)
CURVES = {
    "slow": "curve = 'exponential', a = 0.9, b = 1.162",
    "fast": "curve = 'exponential', a = 1.8, b = 3",
    "inverse": "curve = 'inverse_power', a = 6.5, b = 1000, c = 2",
}
BABBEL = {"babbel": "USD", "at_4": "GBP", "at_12": "CHF", "annual": "USD", "aggregate": "USD"}


def standard(name, segment=None):
    rows = pl.read_csv(chainladder_file(f"{name}.csv"))
    return rows.select(
        segment=pl.lit(segment or name),
        origin=pl.col("origin") + 2025 - pl.col("origin").max(),
        development=pl.col("development") - pl.col("origin") + 1,
        paid="values",
    )


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    cells = stack(
        triangle("mack", MACK),
        triangle("split", "552 823 1029 1123 / 640 895 998 / 729 910 / 852", "basis"),
        triangle("split", "906 1852 2963 3985 / 1321 1998 2982 / 1572 2322 / 1982", "large"),
        *map(standard, ("raa", "genins", "mw2008")),
        standard("raa", "raa_tail"),
        triangle("zero_start", "0 100 100 / 100 200 / 100"),
        triangle("zero_end", "100 0 0 / 100 200 / 100"),
        triangle("absent", "100 150 165 / - / 100"),
        triangle("falling", "100 90 / 200"),
        triangle("cape_cod", "50 100 / 0", premium=200),
        triangle("settled", "10 20 25 25 25 25 / 12 21 27 27 27 / 9 20 24 24 / 11 25 30 / 10 19 / 12"),
        *(triangle(name, "1") for name in CURVES),
        *(triangle(name, "92").with_columns(currency=pl.lit(currency)) for name, currency in BABBEL.items()),
    )
    claims = pl.DataFrame(
        [
            ("1", "quiet", date(2023, 3, 1), date(2023, 5, 1), 100),
            ("1", "quiet", date(2023, 3, 1), date(2024, 5, 1), 50),
        ],
        schema=["claim_id", "segment", "accident_date", "transaction_date", "paid"],
        orient="row",
    )
    grid = (
        f"grid_rates = {[math.expm1(r) for r in (0, 0.04, 0.1)]}, drift_growth = {[math.expm1(v) for v in (-0.1, 0.1)]}"
    )
    settings = "\n".join(
        [
            "[claims.segments]",
            "raa_tail.tail = 1.05",
            "cape_cod.method = 'cape_cod'",
            *(
                f"{name} = {{ pattern = {{ {curve}, years = 10 }}, payment_timing = 'year_end', {grid} }}"
                for name, curve in CURVES.items()
            ),
            *(f"{name}.pattern = 'standard'" for name in BABBEL),
            "annual.annual_stop_loss = 0.08",
            "aggregate.aggregate_stop_loss = 0.75",
        ]
    )
    book = Book(tmp_path_factory.mktemp("published")).write(
        settings,
        triangles=cells.with_columns(pl.col("layer").fill_null("total")),
        claims=claims,
        payout_patterns=pl.read_csv(
            DATA / "general_liability_payout.csv", new_columns=["development", "share_increment"]
        ),
        curves="curve,maturity,rate,compounding\nEUR,1,0.05,annual\n"
        + "USD,1,0.09,semiannual\nGBP,1,0.04,semiannual\nCHF,1,0.12,semiannual\n",
        exchange_rates="currency,rate\nUSD,1\nGBP,1\nCHF,1\n",
    )
    return Results(open_run(book.run().path / "almflow.toml"))


def test_macks_textbook_triangle(results):
    assert results.column("development_factors", "factor", "mack") == approx(
        [1.588, 1.488, 1.182, 1.074, 1.047], abs=5e-4
    )
    assert results.column("claim_reserves", "reserve", "mack") == approx([0, 442, 1396, 2760, 11868, 11964], abs=0.5)
    assert results.total("mack") == approx(28_429.85, abs=0.005)
    assert results.total("mack", "std_error") == approx(4_638.98, abs=0.005)


def test_separated_reserve_exceeds_the_aggregated_one_as_klemmt_predicts(results):
    def steps(condition, layer):
        return results.column("separation_steps", layer, "split", condition=condition)

    assert steps("klemmt_large_loss", "basis") == approx([1.368, 1.180, 1.091], abs=5e-4)
    assert steps("klemmt_large_loss", "large") == approx([1.625, 1.544, 1.345], abs=5e-4)
    assert steps("klemmt_hyperinflation", "basis") == approx([0.444, 0.530, 0.970], abs=5e-4)
    assert steps("klemmt_hyperinflation", "large") == approx([0.522, 0.603, 1.006], abs=5e-4)
    (row,) = results.table("separation").to_dicts()
    reserves = [row["reserve_separated"], row["reserve_aggregated"], row["reserve_delta"]]
    assert reserves == approx([9_235.82, 8_955.28, 280.54], abs=0.005)
    assert (row["klemmt_large_loss"], row["klemmt_hyperinflation"], row["prediction"]) == (True, True, "higher")
    assert row["verdict"].endswith("Separating raises the reserve by 280.54.")


def test_a_separated_position_is_basis_plus_large(results):
    layers = sum(results.total("split", "present_value", layer) for layer in ("basis", "large"))
    assert results.table("positions", position="split")["present_value"].item() == approx(layers)
    assert results.table("position_cashflows", position="split")["amount"].sum() == approx(9_235.82, abs=0.005)


@pytest.mark.parametrize(
    ("name", "reserve", "error"),
    [("raa", 52_135.23, 26_909.01), ("genins", 18_680_855.61, 2_447_094.86), ("mw2008", 2_237_826.11, 108_401.39)],
)
def test_standard_triangles(results, name, reserve, error):
    assert results.total(name) == approx(reserve, abs=0.005)
    assert results.total(name, "std_error") == approx(error, abs=0.005)
    assert math.hypot(results.total(name, "process_error"), results.total(name, "estimation_error")) == approx(error)


def test_one_year_error_of_merz_and_wuthrich(results):
    assert results.total("mw2008", "one_year_error") == approx(81_080.55, abs=0.005)


def test_calendar_year_test_finds_nothing_in_the_raa_triangle(results):
    (row,) = results.table("calendar_year_tests", segment="raa").to_dicts()
    assert (row["statistic"], row["expected"], row["effect"]) == (14, 12.875, False)
    assert row["variance"] == approx(3.9785, abs=5e-5)


def test_zero_is_a_value(results):
    assert results.column("development_factors", "factor", "zero_start")[0] == 3
    assert results.column("development_factors", "factor", "zero_end") == [1, 1]
    assert "factor_fallback" in results.codes("zero_end")


@pytest.mark.parametrize(("name", "reserve"), [("absent", 65), ("falling", -20), ("cape_cod", 100 / 3)])
def test_small_triangles(results, name, reserve):
    assert results.total(name) == approx(reserve)


def test_the_valuation_date_sets_the_size_of_a_triangle(results):
    assert results.column("triangles", "paid", "quiet", projected=False) == [100, 150, 150, 0, 0, 0]


def test_factors_of_exactly_one_have_no_variance(results):
    assert results.column("development_factors", "sigma", "settled")[2:] == [0, 0, 0]
    assert results.total("settled", "std_error") > 0


def test_every_tail_payment_is_dated(results):
    reserve = results.total("raa", "ultimate") * 1.05 - results.total("raa", "latest")
    assert results.total("raa_tail") == approx(reserve)
    assert results.table("position_cashflows", position="raa_tail")["amount"].sum() == approx(reserve)
    oldest = results.table("claim_cashflows", segment="raa_tail", origin=2016)
    assert oldest["time"].to_list() == [0.5, 1.5, 2.5, 3.5, 4.5]
    assert oldest["gross"].to_list() == approx([18_834 * 0.01] * 5)


def test_babbel_and_klocks_payout_pattern(results):
    """They divide the duration by one plus half the rate, and print a rounded pattern."""

    def modified(segment, rate=0.09):
        return [duration / (1 + rate / 2) for duration in results.column("duration_by_age", "duration", segment)]

    new = results.table("duration_by_age", segment="babbel", age=0)
    assert [new["present_value"].item(), new["duration"].item()] == approx([0.6844, 3.6938], abs=5e-5)
    assert modified("babbel")[0] == approx(3.5347, abs=5e-5)
    assert modified("babbel")[1:8] == approx([3.02, 2.86, 2.74, 2.90, 3.12, 3.67, 4.07], abs=0.03)
    assert [modified("at_4", 0.04)[0], modified("at_12", 0.12)[0]] == approx([4.25, 3.22], abs=0.03)
    assert [modified("annual")[0], modified("aggregate")[0]] == approx([4.03, 2.54], abs=0.03)


@pytest.mark.parametrize(("growth", "modified"), [(0, 3.27), (0.25, 3.24), (-0.25, 3.37)])
def test_duration_of_a_steady_growing_and_shrinking_book(results, growth, modified):
    (duration,) = results.column("duration_drift", "duration", "babbel", growth=growth, years=5)
    assert duration / 1.045 == approx(modified, abs=0.03)


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("slow", ["1.843", "1.724", "1.78027", "1.80266"]),
        ("fast", ["1.2647", "1.2361", "1.2513", "1.2542"]),
        ("inverse", ["1.4333", "1.3690", "1.4109", "1.4016"]),
    ],
)
def test_durations_of_factor_curves(results, name, printed):
    for (rate, growth), figure in zip([(0, 0), (0.1, 0), (0.04, -0.1), (0.04, 0.1)], printed, strict=True):
        (duration,) = results.column(
            "duration_grid", "duration", name, rate=math.expm1(rate), growth=math.expm1(growth)
        )
        assert f"{duration:.{len(figure) - 2}f}" == figure
