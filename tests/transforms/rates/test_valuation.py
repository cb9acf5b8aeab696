import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from almflow.transforms.rates import valuation
from almflow.transforms.rates.curve import Curve
from almflow.transforms.rates.market import Market
from almflow.transforms.rates.scenarios import Scenario
from support import life_reference
from support.life_book import FORWARDS, INFLATION, MARKET

INTEREST, PRICES = life_reference.Curve(FORWARDS), life_reference.Curve(INFLATION)
FLAT = Market("EUR", {"EUR": Curve.flat(0.02), "USD": Curve.flat(0.05), "EUR_inflation": Curve.flat(0.0)}, {"USD": 0.9})

PAYMENTS = st.lists(
    st.tuples(st.floats(0.01, 60), st.floats(-1000, 1000), st.booleans(), st.sampled_from([0.0, 0.013])),
    min_size=1,
    max_size=6,
)


def payments(rows, **columns):
    frame = pl.DataFrame(rows, schema=["time", "amount", "indexed", "spread"][: len(rows[0])], orient="row")
    return frame.with_columns(**{"currency": pl.lit("EUR"), "position": 1} | columns)


def deltas(frame, market=FLAT, **keys):
    return valuation.deltas(frame, market, [Scenario(name="s", **keys)], ["position"]).select(valuation.DELTAS).row(0)


@given(PAYMENTS, st.sampled_from(["spot_shift", "forward_shift"]), st.floats(-0.01, 0.01), st.floats(-0.01, 0.01))
def test_deltas_agree_with_finite_differences(rows, key, shift, inflation):
    e, value = life_reference.E, 0
    for time, amount, indexed, spread in rows:
        growth = INTEREST.discount(time, e, **{key: shift}) ** (-1 / time)
        index = 1 / PRICES.discount(time, e, forward_shift=inflation) if indexed else 1
        value = value + amount * index * (growth + spread) ** -time
    actual = deltas(payments(rows), MARKET, inflation_shift=inflation, **{key: shift})
    assert actual == pytest.approx(life_reference.deltas(value), abs=1e-5)


@given(PAYMENTS)
def test_a_parallel_shift_is_the_bpv_and_the_convexity_and_key_rates_sum_to_them(rows):
    frame = payments(rows)
    total = valuation.measures(frame, MARKET, ["position"]).row(0, named=True)
    first, second, _ = deltas(frame, MARKET, spot_shift=0.01)
    assert (first, 2 * (second - first)) == pytest.approx(
        (-100 * total["bpv"], 1e-4 * total["dollar_convexity"]), abs=1e-9
    )
    parts = valuation.key_rates(frame, MARKET, [2, 10, 30], ["position"]).select("bpv", "dollar_convexity").sum().row(0)
    assert parts == pytest.approx((total["bpv"], total["dollar_convexity"]), abs=1e-7)


def test_a_payment_is_shared_between_its_neighbouring_keys():
    rates = valuation.key_rates(payments([(4.0, 100.0)]), FLAT, [10, 2, 30], ["position"])
    assert rates["key_rate_duration"].to_list() == pytest.approx([0.75 * 4 / 1.02, 0.25 * 4 / 1.02, 0])


def test_ratios_to_a_value_of_zero_are_null():
    row = valuation.measures(payments([(0.0, -100.0), (1.0, 102.0)]), FLAT, ["position"]).row(0, named=True)
    assert (row["duration"], row["modified_duration"], row["convexity"]) == (None, None, None)
    assert row["bpv"] == pytest.approx(100 / 1.02 * 1e-4)


def test_shifts_by_maturity_are_linear_between_and_flat_outside():
    frame, shift = payments([(0.5, 100.0), (3.0, 100.0), (9.0, 100.0)]), {1: 0.01, 5: 0.03}
    base = 100 * (1.02**-0.5 + 1.02**-3 + 1.02**-9)
    assert deltas(frame, spot_shift=shift)[2] == pytest.approx(100 * (1.03**-0.5 + 1.04**-3 + 1.05**-9) - base)
    forwards = np.cumprod(1 / np.array([1.03, 1.035, 1.04, 1.045, 1.05, 1.05, 1.05, 1.05, 1.05]))
    assert deltas(frame, forward_shift=shift)[2] == pytest.approx(100 * (1.03**-0.5 + forwards[2] + forwards[8]) - base)


def test_a_floor_holds_in_a_deflation():
    frame = payments([(2.0, 101.0, True)], floor=100.0)
    assert deltas(frame, inflation_shift=-0.03)[::2] == pytest.approx((-101 * 0.06 / 1.02**2, -1 / 1.02**2))
    assert deltas(frame.with_columns(amount=95.0), inflation_shift=0.01) == (0, 0, 0)


def test_a_scenario_can_be_limited_to_some_currencies():
    dollars = payments([(1.0, 105.0)], currency=pl.lit("USD"))
    assert deltas(dollars, spot_shift=0.01, currencies=["EUR"]) == (0, 0, 0)
    assert deltas(dollars, curve="USD") == (0, 0, 0)
    assert deltas(dollars, curve={"USD": "EUR"})[2] == pytest.approx(105 / 1.02 - 100)


@pytest.mark.parametrize(
    "keys",
    [
        dict(spot_shift=0.01, curve="x"),
        dict(spot_shift=1),
        dict(spot_shift=0.01, only_adverse=True),
        dict(mass_lapse=40),
    ],
)
def test_scenarios_that_cannot_be_meant_are_refused(keys):
    with pytest.raises(ValidationError):
        Scenario(name="s", **keys)
