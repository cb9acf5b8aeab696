"""Cash flows on curves through the pipeline, against Radermacher (2021). Triples are the value after the change."""

import polars as pl
import pytest

from support.book import Book
from support.data import DATA

AFTER = """
select present_value + delta_first_order as a, present_value + delta_second_order as b, present_value + delta_exact as c
from positions join position_deltas using (kind, position) where position = '{}' and scenario = '{}'
"""


def curves(file, kind, **columns):
    rows = pl.read_csv(DATA / file).with_row_index("maturity", 1)
    return pl.concat(
        rows.select("maturity", curve=pl.lit(name), rate=column, kind=pl.lit(kind)) for name, column in columns.items()
    )


def thousands(position, times, currency="EUR", indexed=False):
    columns = dict(position=pl.lit(position), side=pl.lit("asset"), currency=pl.lit(currency))
    return pl.DataFrame({"time": times}).with_columns(amount=1000, indexed=indexed, **columns)


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    history = dict(SEK="interest", SEK_inflation="inflation", s1="interest_s1", s1_inflation="inflation_s1")
    return (
        Book(tmp_path_factory.mktemp("market"))
        .write(
            """
        scenarios = [
            {name = "up", spot_shift = 0.01},
            {name = "down", spot_shift = -0.015},
            {name = "rise", curve = "rise_moderate"},
            {name = "fall", curve = "fall_strong"},
            {name = "s1", curve = {SEK = "s1"}, inflation_curve = {SEK = "s1_inflation"}},
            {name = "nothing"},
        ]
        """,
            curves=pl.concat(
                [
                    pl.DataFrame({"maturity": [1], "curve": "USD", "rate": 0.01, "kind": "spot"}),
                    curves("spot_curve.csv", "spot", CHF="spot_rate"),
                    curves(
                        "forward_curves.csv",
                        "forward",
                        EUR="base",
                        rise_moderate="rise_moderate",
                        fall_strong="fall_strong",
                    ),
                    curves("interest_inflation_1992_2021.csv", "forward", **history),
                ],
                how="vertical_relaxed",
            ),
            exchange_rates="currency,rate,date\nUSD,1,2025-12-01\nCHF,1,2025-12-31\nSEK,1,2025-12-24\n",
            cashflows=pl.concat(
                [
                    thousands("flat", range(1, 31), "USD"),
                    thousands("spot", range(1, 31), "CHF"),
                    thousands("forward", range(41)),
                    thousands("nominal", range(31), "SEK"),
                    thousands("indexed", range(31), "SEK", indexed=True),
                ]
            ),
        )
        .run()
    )


def test_present_values(published):
    values = {row["position"]: row["present_value"] for row in published.sql("from positions")}
    expected = dict(flat=25_807.71, spot=18_604.13, forward=22_443.26, nominal=16_534.29, indexed=21_303.76)
    assert values == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("position", "scenario", "after"),
    [
        ("flat", "up", (22_037.31, 22_425.74, 22_396.46)),
        ("spot", "down", (22_037.72, 22_514.36, 22_573.08)),
        ("forward", "rise", (20_865.33, 20_985.62, 20_978.34)),
        ("forward", "fall", (25_949.39, 26_616.11, 26_743.61)),
        ("indexed", "s1", (21_314.41, 21_314.32, 21_314.32)),  # printed as 21,253.88, with the wrong sign on inflation
    ],
)
def test_values_after_a_change(published, position, scenario, after):
    assert list(published.row(AFTER.format(position, scenario)).values()) == pytest.approx(after, abs=0.005)


def test_forward_rate_duration_and_convexity(published):
    row = published.row("from position_deltas where position = 'forward' and scenario = 'rise'")
    assert (row["scenario_duration"], row["scenario_convexity"]) == pytest.approx((0.0703, 0.0107), abs=5e-5)


def test_stale_market_data_and_idle_scenarios_are_findings(published):
    rows = published.sql(
        "select code, subject from findings where code like 'stale%' or code = 'idle_scenario' order by 1"
    )
    assert [tuple(row.values()) for row in rows] == [("idle_scenario", "nothing"), ("stale_exchange_rate", "USD")]


def test_a_stale_curve_is_extrapolated_and_reported(book):
    book.write(
        "market.smith_wilson.EUR = {ultimate_forward_rate = 0.033, last_liquid_point = 10, alpha = 0.2}",
        curves="curve,maturity,rate,date\nEUR,10,0.01,2025-11-30\nEUR,10,0.05,2026-01-31\n",
    ).run()
    assert book.value("select spot_rate from curve_rates where maturity = 10") == pytest.approx(0.01)
    assert book.value("select forward_rate from curve_rates where maturity = 150") == pytest.approx(0.033)
    assert "2025-11-30, 31 days before" in book.value("select message from findings where code = 'stale_curve'")


@pytest.mark.parametrize(
    "keys",
    [
        'curve = "EUr"',
        'shock = "EUr"',
        'inflation_curve = "EUr"',
        'currencies = ["EUr"]',
        "currency_shift = {EUr = 0.1}",
    ],
)
def test_a_scenario_that_names_nothing_is_refused(book, keys):
    book.write(
        f'scenarios = [{{name = "s", {keys}}}]', curves="curve,maturity,rate\nEUR,1,0.01\nEUR_inflation,1,0.01\n"
    )
    assert "'EUr'" in book.refusal()
