"""Payments that reach the bank, and currencies that do not offset each other, through the pipeline."""

from datetime import date

import polars as pl
import pytest

from almflow.flows import api
from almflow.flows.steps.claims import claim_payments
from almflow.flows.steps.market import load_market
from almflow.flows.steps.movements_claims import claim_states
from almflow.transforms.balance.interval import Interval
from almflow.warehouse.schema.life import POLICIES, RATE_TABLES
from support import life_book
from support.claims import stack, staged, triangle

approx = pytest.approx

CURVES = "curve,maturity,rate\nEUR,1,0.03\nUSD,1,0.03\nCHF,1,0.03\nGBP,1,0.03\n"
RATES = "currency,rate\nUSD,1\nCHF,1\nGBP,1\n"


def run(book, day=None):
    return api.run(book.path / "almflow.toml", day)


def test_payments_of_every_kind_that_reach_the_bank_leave_only_interest_under_time(book):
    common = dict(start_date=date(2026, 1, 1), entry_age=65)
    contracts = [
        life_book.policy(contract_id="pension", annuity=12_000.0, premium=0.0, segment="pensions", **common),
        life_book.policy(contract_id="term", premium=700.0, death_benefit=1e4, term_years=5, **common),
    ]
    life = {
        "policies": life_book.frame(POLICIES, contracts),
        "tables": life_book.frame(RATE_TABLES, life_book.TABLE_ROWS),
    }
    bank = "position,kind,market_value\nbank,cash,{}\n"
    book.write(
        "scenarios = []",
        curves=CURVES,
        bonds="bond_id,nominal,maturity_date,coupon\nrepaid,2e6,2026-01-20,0.05\nrunning,1e6,2030-01-10,0.02",
        cashflows="position,side,date,amount\ntax,liability,2026-01-15,3000",
        triangles="segment,origin,development,paid\nfire,2024,1,1000\nfire,2024,2,2200\nfire,2025,1,1000",
        holdings=bank.format(50_000),
        **{name: rows.drop("source_file", "source_line") for name, rows in life.items()},
    )
    run(book)
    receipts, payments = 2.1e6 + 20_000 + 700, 12_000 + 3000 + 1200 / 12
    second = run(book.write("scenarios = []", holdings=bank.format(50_000 + receipts - payments)), "2026-01-31")

    effect = pl.col("amount") * pl.when(side="asset").then(1).otherwise(-1)
    interest = second.table("movement_details").filter(detail="unwinding").select(effect.sum()).item()
    surplus = second.table("balance_movements").filter(side="surplus")["amount"]
    assert surplus.to_list() == approx([interest, 0, 0, 0, 0], abs=1e-6)
    assert second.table("cash_movements").row(0)[3:] == approx((receipts, payments, receipts - payments, 0), abs=1e-6)


def test_previous_claims_that_cannot_be_read_on_the_new_date_do_not_fail_the_night(tmp_path):
    def layers(total):
        cells = triangle("fire", "10 20 / 10")
        later = cells.head(1).with_columns(origin=2026)
        whole = stack(cells, later.with_columns(paid=total)).with_columns(pl.col("paid") * 2, layer=pl.lit("total"))
        parts = (stack(cells, later).with_columns(layer=pl.lit(name)) for name in ("basis", "large"))
        return stack(whole, *parts, triangle("quiet", "10 20 30 / 10 20 / 10").with_columns(layer=pl.lit("total")))

    previous = staged(tmp_path / "first", triangles=layers(99.0))
    tonight = staged(tmp_path / "second", "claims.tail = 1.1", date(2026, 12, 31), triangles=layers(10.0))
    interval = Interval.between(previous.valuation_date, tonight.valuation_date, *map(load_market, (previous, tonight)))
    old, new = (claim_payments(each, each.config.claims) for each in (previous, tonight))
    _, notes = claim_states(tonight, previous, old, new, interval)
    assert "cannot be read on this date" in notes["message"][0]


def barbell(currency, liability_currency, size=1000):
    """Assets at 5 and 15 years that just cover a liability at 10, with the same duration."""
    assets = "".join(f"a{currency},asset,{t},{0.5005 * size * 1.03**t},{currency}\n" for t in (5, 15))
    return f"{assets}l{liability_currency},liability,10,{size * 1.03**10},{liability_currency}\n"


def valued(book, cashflows, limits="duration_gap = 3", **inputs):
    rows = f"position,side,time,amount,currency\n{cashflows}"
    settings = f"scenarios = []\n[balance.limits]\n{limits}"
    results = run(book.write(settings, curves=CURVES, exchange_rates=RATES, cashflows=rows, **inputs))
    return results, results.table("findings").filter(severity="warning")


def test_dollar_assets_do_not_immunise_a_euro_liability(book):
    results, warnings = valued(book, barbell("USD", "EUR"), "weighted_duration_gap = 3")
    gap = results.table("duration_gap").row(0, named=True)
    assert (gap["duration_gap"], gap["bpv_matched"], gap["immunised"]) == (approx(0), False, False)
    assert results.table("duration_gap_by_currency")["immunised"].to_list() == [False, False]
    checks = results.table("limit_checks_by_currency")
    assert checks["value"].to_list() == approx([-10 / 1.03 / 1.001, 10 / 1.03])
    assert results.table("limit_checks").select("value", "breached").rows() == [(approx(10 / 1.03), True)]
    assert warnings["code"].to_list() == ["currency_mismatch", "limit_breached", "limit_breached"]
    assert "that USD adds to the book is 9.71 years" in warnings["message"][2]


def test_each_currency_immunised_on_its_own_and_a_foreign_bank_account_are_immunised(book):
    bank = "position,kind,market_value,currency\nbank,cash,200,CHF\n"
    results, warnings = valued(book, barbell("EUR", "EUR") + barbell("USD", "USD", 300), holdings=bank)
    assert results.table("duration_gap")["immunised"].to_list() == [True]
    conditions = results.table("duration_gap_by_currency").select("currency", "convexity_higher", "immunised")
    assert conditions.rows() == [("EUR", True, True), ("CHF", None, True), ("USD", True, True)]
    assert warnings.is_empty()


def test_opposite_gaps_breach_the_limit_but_a_minor_currency_counts_by_its_weight(book):
    positions = [("EUR", 14, 10, 1000), ("USD", 6, 10, 1000), ("GBP", 30, 1, 20)]
    rows = "".join(
        f"{side}{currency},{side},{time},{size * 1.03**time},{currency}\n"
        for currency, *times, size in positions
        for side, time in zip(("asset", "liability"), times, strict=True)
    )
    results, warnings = valued(book, rows)
    assert results.table("limit_checks_by_currency").select("currency", "figure", "value").rows() == [
        ("EUR", "own", approx(4 / 1.03)),
        ("GBP", "contribution", approx(29 / 1.03 * 20 / 2020)),
        ("USD", "own", approx(-4 / 1.03)),
    ]
    assert warnings["message"].to_list() == [
        "The duration gap in EUR is 3.88 years, beyond its limit of 3.00 years.",
        "The duration gap in USD is -3.88 years, beyond its limit of 3.00 years.",
    ]


def test_a_trifling_liability_beside_a_foreign_account_breaches_no_limit(book):
    bank = "position,kind,market_value,currency\nbank,cash,100,USD\n"
    _, warnings = valued(book, barbell("EUR", "EUR") + "fee,liability,20,0.1,USD\n", holdings=bank)
    assert "limit_breached" not in warnings["code"]


@pytest.mark.parametrize(
    ("side", "day", "bank", "shares", "warnings"),
    [
        ("liability", "01", 1001, 10_000, ["cash_not_paid"]),
        ("liability", "02", 700, 10_000, ["cash_ahead"]),
        ("asset", "01", 1300, 9700, []),
        ("asset", "01", 1000, 10_300, ["stale_cash"]),
    ],
    ids=["never left", "paid on its day", "arrived while prices fell", "missing while prices rose"],
)
def test_cash_that_contradicts_a_payment_is_a_warning(book, side, day, bank, shares, warnings):
    held = "position,kind,market_value\nbank,cash,{}\nshares,equity,{}\n"
    settings = "scenarios = []\ningest.jump_threshold = 0.02"
    flows = f"position,side,date,amount\ndue,{side},2026-01-{day},300\n"
    run(book.write(settings, curves=CURVES, cashflows=flows, holdings=held.format(1000, 10_000)))
    found = run(book.write(settings, holdings=held.format(bank, shares)), "2026-01-02").table("findings")
    assert sorted(found.filter(severity="warning")["code"]) == warnings
