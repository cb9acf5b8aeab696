from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from almflow.transforms.balance import value_at_risk as risk
from almflow.transforms.balance.positions import Fixed
from almflow.transforms.balance.settings import ValueAtRisk
from almflow.transforms.balance.sheet import Sheet
from support.bonds import flat_market

TODAY = date(2025, 12, 31)


def flat_curves(name, rates, last=TODAY):
    days = [last - timedelta(back) for back in reversed(range(len(rates)))]
    shape = {"maturity": 1.0, "kind": "spot", "compounding": "annual"}
    return pl.DataFrame({"curve": name, "date": days, "rate": rates, **shape})


def test_losses_are_revaluations_under_each_past_change():
    random = np.random.default_rng(2)
    rates = 0.03 + random.normal(0, 0.002, 12).cumsum()
    times, amounts, spreads = random.integers(0, 30, 400), random.normal(50, 100, 400), random.uniform(0, 0.03, 400)
    payments = pl.DataFrame({"currency": "EUR", "time": times, "amount": amounts, "spread": spreads})
    curves = flat_curves("EUR", rates, last=TODAY + timedelta(2))
    past = risk.history(curves, ["EUR"], ValueAtRisk(holding_period=2, window=5), TODAY)
    loan = Fixed(payments.with_columns(kind=pl.lit("cashflow"), position=pl.lit("loan"), side=pl.lit("asset")))
    losses = risk.historical_losses(Sheet([loan], flat_market(0.025)), past, {}, 2)

    def value(change):
        return sum(a * (1.025 + s + change) ** -float(t) for t, a, s in zip(times, amounts, spreads, strict=True))

    assert losses["loss"].to_list() == pytest.approx([value(0) - value(rates[n] - rates[n - 2]) for n in range(5, 10)])
    assert losses.row(-1)[:2] == (TODAY - timedelta(2), TODAY)


def test_the_history_has_the_dates_that_all_moving_curves_share():
    curves = pl.concat([flat_curves("EUR", [0.01] * 5), flat_curves("USD", [0.02] * 3), flat_curves("CHF", [0.0])])
    past = risk.history(curves, ["CHF", "EUR", "USD"], ValueAtRisk(), TODAY)
    assert dict(past["curve"].value_counts().iter_rows()) == {"EUR": 3, "USD": 3}
    quantiles = pl.DataFrame({"confidence": [0.5, 0.99], "observations": 2})
    notes = risk.history_findings(quantiles, past, ["CHF", "EUR", "USD"], wanted=True)
    assert notes.select("code", "subject").rows() == [
        ("no_curve_history", "CHF"),
        ("short_curve_history", "value_at_risk"),
    ]


def test_quantiles_and_shortfalls_of_a_hundred_losses():
    losses = pl.DataFrame({"start_date": TODAY - timedelta(7), "end_date": TODAY, "loss": np.arange(100.0, 0, -1)})
    quantiles = risk.value_at_risk(losses, ValueAtRisk(confidence=[0.995, 0.55, 0.95]))
    expected = [(0.55, 55, 78, 100, 7), (0.95, 95, 98, 100, 7), (0.995, 100, 100, 100, 7)]
    assert quantiles.rows() == [pytest.approx(row) for row in expected]
