"""Expected payments against cash. Rates are 0, so that a payment which arrives moves the surplus by nothing at all."""

from datetime import date

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from almflow.transforms.assets.cashflows import holding_payments
from almflow.transforms.assets.plain_positions import Cash
from almflow.transforms.balance.interval import Interval
from almflow.transforms.balance.movements import explain_all
from almflow.transforms.balance.positions import KEY, Fixed
from almflow.transforms.balance.sheet import Sheet
from almflow.transforms.rates.curve import Curve
from almflow.transforms.rates.market import Market

CURVES = dict.fromkeys(("EUR", "USD", "CHF"), Curve.flat(0.0))
OLD, NEW = Market("EUR", CURVES, {"USD": 0.9}), Market("EUR", CURVES, {"USD": 0.8, "CHF": 1.25})
INTERVAL = Interval.between(date(2025, 12, 31), date(2026, 1, 31), OLD, NEW)


def currency(name):
    return name[-3:] if name[-3:] in CURVES else "EUR"


def payments(amounts, time):
    """A negative amount is a liability's."""
    rows = [("cashflow", n, "asset" if a > 0 else "liability", currency(n), abs(a)) for n, a in amounts.items()]
    schema = {**dict.fromkeys(KEY, pl.String), "amount": pl.Float64}
    return Fixed(pl.DataFrame(rows, schema, orient="row").with_columns(time=time))


def accounts(balances, file):
    rows = [(name, currency(name), balance) for name, balance in balances.items()]
    rows = pl.DataFrame(rows, {"position": pl.String, "currency": pl.String, "market_value": pl.Float64}, orient="row")
    rows = rows.with_columns(
        kind=pl.lit("cash"), units=pl.lit(None, pl.Float64), source_file=pl.lit(file), source_line=2
    )
    return Cash(holding_payments(rows), rows)


class Night:
    """The payments ``due`` fall between the nights. The steps of every position must sum to its change."""

    def __init__(self, due, opening, closing, bought=(), file="new.csv"):
        old = [payments(due, 0.05), accounts(opening, "old.csv")]
        new = [payments(dict(bought), 5.0), accounts(closing, file)]
        before, after = Sheet(old, OLD).measures(), Sheet(new, NEW).measures()
        self.result = explain_all(old, new, before, INTERVAL, 0.01)
        value = pl.col("present_value") * pl.col("exchange_rate")
        parts = [after.select(*KEY, amount=-value), before.select(*KEY, amount=value)]
        rest = pl.concat([*parts, self.result.details.select(*KEY, "amount")]).group_by(KEY).sum()
        assert rest["amount"].abs().max() < 1e-5

    def moved(self, by="cause", **where):
        """The effects on the surplus that are not 0."""
        rows = self.result.details.filter(True, **where)
        sums = rows.group_by(by).agg((pl.col("amount") * pl.when(side="asset").then(1).otherwise(-1)).sum().round(6))
        return {key: amount for key, amount in sums.iter_rows() if amount}

    def said(self, severity):
        return dict(self.result.findings.filter(severity=severity).select("code", "message").iter_rows())


@pytest.mark.parametrize(
    ("closing", "bought", "surplus", "warning"),
    [
        (1100, {}, {}, None),
        (1000, {"new": 100}, {}, None),
        (1095, {}, {"portfolio": -5}, None),
        (1600, {}, {"portfolio": 500}, None),
        (850, {}, {"portfolio": -250}, "cash_shortfall"),
        (1000, {}, {"portfolio": -100}, "stale_cash"),
    ],
    ids=["arrived", "reinvested", "within the tolerance", "new premiums", "in part", "unmoved"],
)
def test_only_what_differs_from_the_expected_is_portfolio(closing, bought, surplus, warning):
    night = Night({"coupon": 400, "claims": -300}, {"bank": 1000}, {"bank": closing}, bought)
    assert night.moved() == surplus
    assert list(night.said("warning")) == ([warning] if warning else [])
    assert "bring in 400.00 and to cost 300.00 EUR" in night.said("info")["expected_cash"]
    assert night.result.cash.select("cash_change", "difference").row(0) == (closing - 1000, closing - 1100)


def test_the_shortfall_is_named():
    night = Night({"coupon": 400, "claims": -500}, {"bank": 1000}, {"bank": 650})
    assert "400.00 EUR was expected to arrive, but 250.00 of it" in night.said("warning")["cash_shortfall"]


@pytest.mark.parametrize(("bought", "missing"), [({}, 400), ({"new": 100}, 300), ({"new": 400}, 0)])
def test_a_stale_file_misses_what_was_not_reinvested(bought, missing):
    night = Night({"redemption": 400}, {"bank": 1000}, {"bank": 1000}, bought, file="old.csv")
    assert night.moved() == ({"time": -missing} if missing else {})
    assert night.moved("position", detail="unchanged_inputs") == ({"bank": -missing} if missing else {})
    assert list(night.said("warning")) == (["stale_cash"] if missing else [])


@pytest.mark.parametrize(
    ("closing", "time"),
    [
        ({"main": 5000, "custody": 500, "claims": 700}, {"custody": 400, "claims": -300}),
        ({"main": 5075, "custody": 125, "claims": 1000}, {"main": 75, "custody": 25}),
        ({"main": 5000, "custody": 101, "claims": 1000}, {"main": 99, "custody": 1}),
        ({"main": 5000, "custody": 100, "claims": 1000, "opened": 100}, {"opened": 100}),
        ({"main": 3000, "custody": 2200, "claims": 1000}, {"main": -300, "custody": 400}),
    ],
    ids=["one each way", "in proportion", "not shown", "new account", "with a transfer"],
)
def test_accounts_share_the_payments_as_their_balances_moved(closing, time):
    night = Night({"coupon": 400, "paid": -300}, {"main": 5000, "custody": 100, "claims": 1000}, closing)
    assert night.moved("position", detail="expected_cash") == time
    assert "shared among" in night.said("info")["expected_cash"]


@pytest.mark.parametrize(
    ("opening", "closing", "exchange"),
    [
        ({"bank": 50, "bank USD": 0}, {"bank": 50, "bank USD": 100}, -10),
        ({"bank": 50}, {"bank": 130}, -10),
        ({}, {"bank CHF": 64}, -10),
    ],
    ids=["own account", "converted", "converted into a new currency"],
)
def test_a_foreign_coupon_moves_the_surplus_by_the_exchange_rate_alone(opening, closing, exchange):
    night = Night({"coupon USD": 100}, opening, closing)
    assert night.moved() == {"exchange_rates": exchange}
    assert ("taken as converted" in night.said("info")["expected_cash"]) == ("bank USD" not in closing)


def test_without_cash_the_money_leaves_the_book_unless_it_is_reinvested():
    night = Night({"redemption": 400, "claims": -100}, {}, {}, {"new": 250})
    assert night.moved() == {"portfolio": -50}
    assert night.moved("position", detail="outside_book") == {"redemption": -400, "claims": 100}
    assert "no cash holding" in night.said("info")["no_cash_account"]


def test_liabilities_alone_are_paid_under_time():
    night = Night({"claims": -100}, {}, {})
    assert night.moved() == {"time": 100}
    assert "no assets" in night.said("info")["no_cash_account"]


BALANCES = st.dictionaries(st.sampled_from(["a", "b", "a USD", "b USD"]), st.integers(-500, 2000))


@settings(max_examples=15)
@given(st.dictionaries(st.sampled_from(["x", "y", "z USD"]), st.integers(1, 900)), BALANCES, BALANCES)
def test_no_payment_moves_the_surplus_under_time(receipts, opening, closing):
    assert "time" not in Night({"coupon": 10, "claims": -700, **receipts}, opening, closing).moved()
