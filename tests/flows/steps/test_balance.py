"""The balance and its analysis, through the pipeline."""

import math

import polars as pl
import pytest

from support.book import Book
from support.data import reference_file

approx = pytest.approx


def by(book, query):
    """A query's first column as keys, and the rest of each row as values."""
    rows = [list(row.values()) for row in book.sql(query)]
    return {key: rest[0] if len(rest) == 1 else rest for key, *rest in rows}


@pytest.fixture(scope="module")
def textbook(tmp_path_factory):
    """Two published bonds, and no liabilities."""
    return (
        Book(tmp_path_factory.mktemp("textbook"))
        .write(
            "[balance]\nhorizon_shifts = [0.01, -0.05]\n[balance.limits]\nduration_gap = 1",
            curves="curve,maturity,rate\nEUR,1,0.07",
            bonds="bond_id,nominal,maturity_date,coupon\nfive,100,2030-12-31,0.1\nfifteen,100,2040-12-31,0.1",
        )
        .run()
    )


def test_the_published_bonds(textbook):
    five, fifteen = (textbook.row(f"from positions where position = '{name}'") for name in ("five", "fifteen"))
    assert (round(five["present_value"], 2), round(five["duration"], 4)) == (112.30, 4.2205)
    assert round(fifteen["present_value"], 2) == 127.32
    assert (round(fifteen["modified_duration"], 4), round(fifteen["convexity"], 4)) == (8.5088, 103.5165)
    quoted = textbook.row("from bond_values where bond_id = 'fifteen'")
    assert (quoted["yield_to_maturity"], quoted["yield_convexity"]) == approx((0.07, fifteen["convexity"]))


def test_the_published_immunisation_horizons(textbook):
    horizons = by(textbook, "select shift, round(horizon, 4) from position_horizons where position = 'five'")
    assert horizons == {0.01: 4.2121, -0.05: 4.2618}


def test_one_side_still_gives_three_rows(textbook):
    rows = by(textbook, "select side, present_value, duration from balance")
    assert rows["liability"] == [0, None]
    assert rows["surplus"] == rows["asset"]


def test_an_undefined_gap_and_a_first_run_are_reported(textbook):
    codes = by(textbook, "select code, subject from findings")
    assert (codes["limit_not_checked"], codes["nothing_to_compare"]) == ("duration_gap", "movements")
    assert textbook.value("select count(*) from movements") == 0


def test_the_published_surplus_duration_and_its_limits(book):
    book.write(
        "[balance.limits]\nduration_gap = 2.5\nweighted_duration_gap = 4\nkey_rate_gap = {2 = 0.02, 5 = 0.04}",
        curves="curve,maturity,rate\nEUR,1,0",
        cashflows="position,side,time,amount\nloan,asset,5,100\ndebt,liability,2,75",
    ).run()
    assert book.value("select modified_duration from balance where side = 'surplus'") == approx(14)
    gap = book.row("from duration_gap")
    assert (gap["duration_gap"], gap["weighted_duration_gap"], gap["surplus_duration"]) == approx((3, 3.5, 14))
    assert [gap[name] for name in ("values_cover", "bpv_matched", "convexity_higher", "immunised")] == [1, 0, 1, 0]
    assert sorted(row["message"] for row in book.sql("from findings where code = 'limit_breached'")) == [
        "The duration gap is 3.00 years, beyond its limit of 2.50 years.",
        "The key-rate gap at 5 years is 0.05 a basis point, beyond its limit of 0.04 a basis point.",
    ]


def test_the_published_horizon_hedge(book):
    book.write(
        '[[balance.hedges]]\nname = "five"\nhorizon = 5\nhorizon_budget = 3000',
        curves="curve,maturity,rate\nEUR,1,0.1",
        bonds="bond_id,nominal,maturity_date,coupon\nheld,1000,2033-12-31,0.1",
        hedge_candidates="bond_id,maturity_date,coupon\nthree,2028-12-31,0.11\nsix,2031-12-31,0.05",
    ).run()
    trades = by(book, "select bond_id, round(share, 3), round(market_value / units, 2) from hedge_trades")
    assert trades == {"three": [0.206, 102.49], "six": [0.794, 78.22]}
    hedge = book.row("from hedges")
    assert (round(hedge["assets_before"], 2), hedge["assets_after"]) == (5.87, approx(5))


def test_the_published_yield_beta(book):
    series = [
        pl.read_csv(reference_file(f"public/{name}.csv"), new_columns=["date", "rate"], infer_schema=False).select(
            "date", series=pl.lit(name), rate=pl.col("rate").cast(pl.Float64, strict=False) / 100
        )
        for name in ("DGS10", "DFII10")
    ]
    book.write(
        '[balance.betas]\nmarket = "DGS10"\nstart = 2003-01-01\nend = 2006-03-31\npositions = {debt = "DFII10"}',
        curves="curve,maturity,rate\nEUR,1,0",
        cashflows="position,side,time,amount\ndebt,liability,10,1e6",
        yields=pl.concat(series),
    ).run()
    fit = book.row("from yield_betas where series = 'DFII10'")
    assert (fit["observations"], round(fit["beta"], 4), round(fit["r_squared"], 4)) == (812, 0.3214, 0.2040)
    assert book.value("select subject from findings where code = 'weak_beta'") == "DFII10"
    assert book.value("select beta_weighted_bpv from position_books") == approx(1000 * fit["beta"])


MIXED = {
    "curves": """
        curve,maturity,rate,date
        EUR,1,0.035,2025-12-29
        EUR,1,0.032,2025-12-30
        EUR,1,0.03,2025-12-31
        USD,1,0.05,
        EUR_inflation,1,0.02,
        """,
    "exchange_rates": "currency,rate\nUSD,0.9",
    "holdings": "position,kind,market_value,currency\nshares,equity,300,USD\nbank,cash,50,",
    "cashflows": """
        position,side,time,date,amount,indexed,currency
        debt,liability,8,,900,false,
        pension,liability,6,,200,true,
        pension,liability,,2025-06-30,200,true,
        """,
    "bonds": """
        bond_id,nominal,maturity_date,kind,coupon,currency
        dollar,1000,2029-12-31,zero,0,USD
        floater,100,2026-12-31,iib,0.01,
        """,
    "hedge_candidates": """
        bond_id,maturity_date,kind,index_ratio,currency
        long,2045-12-31,zero,,USD
        short,2027-12-31,zero,,
        linker,2035-12-31,izcb,1,
        """,
}
MIXED_SETTINGS = """
    [[scenarios]]
    name = "both"
    spot_shift = 0.01
    currency_shift = -0.2
    inflation_shift = 0.005

    [[balance.hedges]]
    name = "match"
    nominal_budget = 100
    real_budget = 100
    sell_bonds = true
    """


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    return Book(tmp_path_factory.mktemp("mixed")).write(MIXED_SETTINGS, **MIXED).run()


def surplus(e=0.0, shift=0.0):
    """The mixed book's surplus along the scenario, or after a shift of the euro curve."""
    euro, prices = 1.03 + 0.01 * e + shift, 1.02 + 0.005 * e
    foreign = 0.9 * (1 - 0.2 * e) * (300 + 1000 / (1.05 + 0.01 * e) ** 4)
    return foreign + 50 + 100 * (0.01 + prices) / euro - 900 / euro**8 - 200 * (prices / euro) ** 6


def deltas_of(value, step=1e-3):
    first, second = (value(step) - value(-step)) / (2 * step), (value(step) - 2 * value(0) + value(-step)) / step**2
    return approx([first, first + second / 2, value(1) - value(0)], rel=1e-6)


def test_exchange_rates_enter_the_deltas_with_their_cross_terms(mixed):
    assert mixed.value("select present_value from balance where side = 'surplus'") == approx(surplus())
    query = "select side, delta_first_order, delta_second_order, delta_exact from balance_deltas"
    assert by(mixed, query)["surplus"] == deltas_of(surplus)


def test_the_deltas_after_a_hedge_are_those_of_the_traded_book(mixed):
    nominals = by(mixed, "select bond_id, nominal from hedge_trades where action = 'buy'")
    assert by(mixed, "select bond_id, nominal from hedge_trades where action = 'sell'") == {
        "dollar": 1000,
        "floater": 100,
    }

    def hedged(e):
        euro, prices, dollar = 1.03 + 0.01 * e, 1.02 + 0.005 * e, 0.9 * (1 - 0.2 * e)
        bought = dollar * nominals["long"] / (1.05 + 0.01 * e) ** 20 + nominals["short"] / euro**2
        sold = dollar * 1000 / (1.05 + 0.01 * e) ** 4 + 100 * (0.01 + prices) / euro
        return surplus(e) + bought + nominals["linker"] * (prices / euro) ** 10 - sold

    row = mixed.row("from hedge_deltas")
    for when, value in (("before", surplus), ("after", hedged)):
        assert [row[f"delta_{name}_{when}"] for name in ("first_order", "second_order", "exact")] == deltas_of(value)


def test_the_balance_by_currency(mixed):
    dollars = 300 + 1000 / 1.05**4
    query = "select currency, local_value, present_value from balance_by_currency where side = 'surplus'"
    assert by(mixed, query)["USD"] == approx([dollars, 0.9 * dollars])
    regions = by(mixed, "select region, present_value from balance_by_region where side = 'surplus'")
    assert regions == approx({"foreign": 0.9 * dollars, "domestic": surplus() - 0.9 * dollars})


def test_the_real_book_has_real_durations_and_all_of_a_linker(mixed):
    real = by(mixed, "select side, present_value, real_modified_duration from balance_by_book where book = 'real'")
    assert real["liability"] == approx([200 * (1.02 / 1.03) ** 6, 6 / (1.03 / 1.02)])
    assert real["asset"] == approx([100, 1 / (1.03 / 1.02)])


def test_the_cashflow_gap_leaves_out_equity_and_no_year(mixed):
    gaps = dict.fromkeys(range(1, 10), 0) | {1: 50, 2: 103, 5: 900, 7: -200 * 1.02**6, 9: -900}
    assert by(mixed, "select year, gap from cashflow_gap") == approx(gaps)
    assert mixed.value("select cumulative_gap from cashflow_gap where year = 9") == approx(math.fsum(gaps.values()))


def test_key_rates_by_side(mixed):
    gaps = by(mixed, "select key_rate, bpv from balance_key_rates where side = 'surplus'")
    assert gaps[3] == approx(0.5 * 0.9 * 4000 / 1.05**5 * 1e-4)
    assert gaps[10] == approx(-1 / 3 * 8 * 900 / 1.03**9 * 1e-4)


def test_value_at_risk_from_the_dated_curve(mixed):
    losses = [row["loss"] for row in mixed.sql("from historical_losses order by end_date")]
    assert losses == approx([surplus() - surplus(shift=change) for change in (-0.003, -0.002)])
    assert mixed.value("select value_at_risk from value_at_risk where confidence = 0.99") == losses[0]


def test_past_payments_are_reported(mixed):
    assert mixed.value("select subject from findings where code = 'past_cashflows'") == "pension"
