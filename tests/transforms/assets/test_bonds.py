from datetime import date

import polars as pl
import pytest

from almflow.transforms.assets.bonds import project_bonds
from almflow.transforms.rates import valuation
from almflow.transforms.rates.dates import years_between
from almflow.transforms.rates.scenarios import Scenario
from support.bonds import bond_rows, flat_market

TODAY = date(2025, 12, 31)
THREE_YEARS = {"maturity_date": date(2028, 12, 31), "coupon": 0.04}
LEVEL = 100 * 0.04 / (1 - 1.04**-3)


def project(bond, market=None, today=TODAY):
    return project_bonds(bond_rows(bond), market or flat_market(0.03), today)


def expected_payments(bond, inflation=0.02, today=TODAY):
    market = flat_market(0.03, inflation)
    rows = valuation.discounted(project(bond, market, today).payments, market)
    return dict(valuation.totals(rows, ["time"], ["expected"]).iter_rows())


@pytest.mark.parametrize(
    ("terms", "payments"),
    [
        ({"kind": "fixed"}, {1: 4, 2: 4, 3: 104}),
        ({"kind": "zero", "coupon": 0.0}, {3: 100}),
        ({"kind": "annuity"}, dict.fromkeys((1, 2, 3), LEVEL)),
        ({"kind": "annuity", "coupon": 0.0}, dict.fromkeys((1, 2, 3), 100 / 3)),
        ({"kind": "cib", "index_ratio": 1.1}, {1: 4.4 * 1.02, 2: 4.4 * 1.02**2, 3: 114.4 * 1.02**3}),
        ({"kind": "iab", "index_ratio": 1.1}, {t: LEVEL * 1.1 * 1.02**t for t in (1, 2, 3)}),
        ({"kind": "izcb", "index_ratio": 1.1, "issue_date": date(2020, 12, 31)}, {3: 110 * 1.04**8 * 1.02**3}),
        ({"kind": "iib"}, {1: 6, 2: 6, 3: 106}),
    ],
    ids=lambda value: value.get("kind", ""),
)
def test_each_kind_pays_by_its_formula(terms, payments):
    assert expected_payments(THREE_YEARS | terms) == pytest.approx(payments)


@pytest.mark.parametrize("nominal", [100.0, -100.0])
@pytest.mark.parametrize(
    ("terms", "payments"),
    [
        ({"kind": "cib"}, {1: 4 * 0.9, 2: 4 * 0.81, 3: 4 * 0.729 + 100}),
        ({"kind": "cib", "deflation_floor": False}, {1: 4 * 0.9, 2: 4 * 0.81, 3: 104 * 0.729}),
        ({"kind": "iab"}, dict.fromkeys((1, 2, 3), LEVEL)),
        ({"kind": "izcb", "issue_date": TODAY}, {3: 100}),
        ({"kind": "iib"}, {1: 0, 2: 0, 3: 100}),
        ({"kind": "iib", "deflation_floor": False}, {1: -6, 2: -6, 3: 94}),
    ],
)
def test_the_floor_protects_from_deflation(terms, payments, nominal):
    bond = THREE_YEARS | {"deflation_floor": True, "nominal": nominal} | terms
    scaled = {time: amount * nominal / 100 for time, amount in payments.items()}
    assert expected_payments(bond, inflation=-0.1) == pytest.approx(scaled, abs=1e-9)


def test_a_scenario_stops_at_the_floor():
    market = flat_market(0.0, inflation=0.01)
    bond = {"maturity_date": date(2026, 12, 31), "kind": "cib", "deflation_floor": True, "index_ratio": 1.0}
    deflation = Scenario(name="deflation", inflation_shift=-0.05)
    deltas = valuation.deltas(project(bond, market).payments, market, [deflation], ["position"])
    assert deltas["delta_exact"].item() == pytest.approx(-1)


def test_an_interest_indexed_coupon_includes_the_inflation_so_far():
    bond, midyear = THREE_YEARS | {"kind": "iib", "day_count": "30e/360"}, date(2026, 6, 30)
    assert expected_payments(bond, today=midyear)[0.5] == pytest.approx(6)
    assert project(bond, today=midyear).findings["code"].to_list() == ["estimated_accrued_inflation"]
    known = bond | {"accrued_inflation": 0.03}
    assert expected_payments(known, today=midyear)[0.5] == pytest.approx(4 + 100 * (1.03 * 1.02**0.5 - 1))
    assert project(known, today=midyear).values["accrued"].item() == pytest.approx(2 + 3)


def test_a_linkers_price_and_yield_are_real():
    values = project(THREE_YEARS | {"kind": "cib", "index_ratio": 1.25, "price": 100.0}).values.row(0, named=True)
    assert values["market_value"] == pytest.approx(125)
    assert values["yield_to_maturity"] == pytest.approx(0.04)
    assert values["spread"] == pytest.approx(1.04 * 1.02 - 1.03)


def test_the_payments_at_the_spread_are_worth_the_price():
    market, today = flat_market(-0.005), date(2026, 3, 17)
    terms = THREE_YEARS | {"frequency": 4, "issue_date": date(2020, 2, 3), "nominal": 1e6}
    kinds = ("fixed", "zero", "annuity", "cib", "iab", "izcb", "iib")
    bonds = [
        terms | {"kind": kind, "price": price, "index_ratio": 1.2} for kind in kinds for price in (25.0, 99.0, 180.0)
    ]
    projection = project_bonds(bond_rows(*bonds), market, today)
    values = valuation.measures(projection.payments, market, ["position"])["present_value"]
    assert values.to_list() == pytest.approx(projection.values["market_value"].to_list(), rel=1e-13)
    assert projection.values["payment_scale"].to_list() == [1] * len(bonds)


def test_a_given_spread_gives_the_price():
    assert project(THREE_YEARS | {"spread": 0.01}).values["clean_price"].item() == pytest.approx(100)


@pytest.mark.parametrize("price", [0.0, 40.0, 103.0])
def test_a_price_that_no_spread_reaches_is_kept_and_reported(price):
    projection = project({"maturity_date": date(2026, 1, 1), "price": price})
    assert projection.findings["code"].to_list() == ["unreachable_price"]
    assert valuation.discounted(projection.payments, flat_market(0.03))["present_value"].item() == pytest.approx(price)
    assert projection.values.select("spread", "yield_to_maturity", "yield_convexity").row(0) == (0, None, None)


@pytest.mark.parametrize(
    ("terms", "code"),
    [
        ({"price": 9.8}, "implausible_spread"),
        ({"kind": "cib"}, "missing_index_ratio"),
        ({"index_ratio": 1.1}, "ignored_index_ratio"),
        ({"maturity_date": TODAY}, "matured_bond"),
    ],
)
def test_doubts_and_fallbacks_are_findings(terms, code):
    assert project(THREE_YEARS | terms).findings["code"].to_list() == [code]


@pytest.mark.parametrize(
    ("maturity", "dates"),
    [
        (date(2027, 2, 28), [date(2026, 2, 28), date(2026, 8, 31), date(2027, 2, 28)]),
        (date(2026, 8, 30), [date(2026, 2, 28), date(2026, 8, 30)]),
        (date(2026, 12, 31), [date(2026, 6, 30), date(2026, 12, 31)]),
    ],
)
def test_coupon_dates_roll_back_from_maturity(maturity, dates):
    payments = project({"maturity_date": maturity, "coupon": 0.04, "frequency": 2}).payments
    assert payments["time"].to_list() == pytest.approx([years_between(TODAY, day) for day in dates])


def test_a_bond_that_is_not_yet_issued_accrues_nothing():
    projection = project(THREE_YEARS | {"issue_date": date(2026, 12, 31)})
    assert projection.values["accrued"].item() == 0
    assert projection.payments.select("time", "amount").rows() == [(2, 4), (3, 104)]


def test_no_bonds_give_no_rows():
    projection = project_bonds(bond_rows(), flat_market(0.03), TODAY)
    assert (projection.payments.height, projection.values.height, projection.findings.height) == (0, 0, 0)
    assert projection.payments.schema["amount"] == pl.Float64
