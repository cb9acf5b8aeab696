"""A kind whose payments follow interest rates is plugged in, and every figure of the balance follows.

A floating-rate note is worth its nominal again after each coupon. So on any curve it equals a zero bond that pays the
running coupon and the nominal on the next coupon date, and the two books must agree although their payments do not.
"""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from almflow.flows import api
from almflow.flows.steps import kinds
from almflow.transforms.balance.positions import Passage, Positions
from almflow.transforms.findings import gather
from almflow.transforms.rates.dates import years_between
from almflow.transforms.rates.scenarios import BASE
from support.book import Book
from support.claims import staged

RUNNING_COUPON = 0.04
NIGHTS = ("2025-12-31", "2026-03-31")
SETTINGS = """
    scenarios = [
        {name = "twist", spot_shift = {1 = 0.02, 6 = -0.01}, currency_shift = -0.1},
        {name = "forwards", forward_shift = 0.01, inflation_shift = 0.01},
        {name = "solvency2_down"},
        {name = "solvency2_longevity"},
    ]
    balance.hedges = [
        {name = "match", nominal_budget = 100, sell_bonds = true},
        {name = "horizon", horizon = 4, horizon_budget = 3000},
    ]
    """
INPUTS = {
    "curves": """
        curve,maturity,rate,date
        EUR,1,0.03,
        USD,1,0.05,2025-12-29
        USD,7,0.04,2025-12-29
        USD,2,0.02,2025-12-30
        USD,9,0.05,2025-12-30
        USD,1,0.03,2025-12-31
        USD,5,0.045,2025-12-31
        USD,1,0.02,2026-03-31
        USD,5,0.06,2026-03-31
        """,
    "exchange_rates": "currency,rate,date\nUSD,0.9,2025-12-31\nUSD,0.8,2026-03-31",
    "cashflows": "position,side,date,amount,currency\ndebt,liability,2032-12-31,900,USD",
    "hedge_candidates": "bond_id,maturity_date,kind,currency\nlong,2040-12-31,zero,USD\n",
}


class Floater(Positions):
    """Eight yearly coupons, of which the first is fixed and due in ``first`` years."""

    def __init__(self, name, nominal, first):
        self.name, self.nominal, self.times = name, nominal, first + np.arange(8.0)
        rows = {"kind": "floater", "position": name, "side": "asset", "currency": "USD", "amount": 0.0}
        super().__init__(pl.DataFrame({"time": self.times, **rows}))

    def amounts(self, market, scenario=BASE):
        start, end = (market.discount("USD", np.maximum(self.times - back, 0), scenario) for back in (1, 0))
        first, last = np.eye(8)[[0, -1]]
        return ((start / end + -1.0) * (1 - first) + RUNNING_COUPON * first + last) * self.nominal

    def after(self, interval, successor):
        return Passage(self.payments.clear(), Floater(self.name, self.nominal, self.times[0] - interval.years))

    @property
    def particulars(self):
        return self.payments.head(1).select("kind", "position", nominal=self.nominal)


def nights(book):
    return [api.run(book.path / "almflow.toml", night) for night in NIGHTS]


@pytest.fixture(scope="module")
def floating(tmp_path_factory):
    def note(run, name, nominal):
        return Floater(name, nominal, years_between(run.valuation_date, date(2026, 12, 31)) + 0.25)

    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(kinds.KINDS, ("floater",), lambda run, payments: note(run, "held", 1000.0))
        offer = [*kinds.CANDIDATES, lambda run, market: ([note(run, "offered", 1.0)], gather())]
        patch.setattr(kinds, "CANDIDATES", offer)
        return nights(Book(tmp_path_factory.mktemp("floating")).write(SETTINGS, **INPUTS))


@pytest.fixture(scope="module")
def fixed(tmp_path_factory):
    zeros = {
        "bonds": "bond_id,nominal,maturity_date,kind,currency\nheld,1040,2027-03-31,zero,USD",
        "hedge_candidates": INPUTS["hedge_candidates"] + "offered,2027-03-31,zero,USD",
    }
    return nights(Book(tmp_path_factory.mktemp("fixed")).write(SETTINGS, **INPUTS | zeros))


@pytest.mark.parametrize(
    "table",
    [
        *("positions", "position_deltas", "key_rates", "position_books", "position_horizons"),
        *("balance", "balance_deltas", "balance_key_rates", "balance_by_book", "balance_horizons", "duration_gap"),
        *("historical_losses", "value_at_risk", "hedges", "hedge_trades", "hedge_deltas", "hedge_key_rates"),
        *("movements", "movement_details", "balance_movements"),
    ],
)
def test_a_floater_has_the_figures_of_a_zero_bond_to_its_next_coupon(floating, fixed, table):
    def figures(run):
        rows = run.table(table).drop("kind", "nominal", "units", strict=False)
        return rows.sort(pl.selectors.string()) if rows.select(pl.selectors.string()).width else rows

    assert fixed[1].table(table).height
    for ours, theirs in zip(floating, fixed, strict=True):
        assert_frame_equal(figures(ours), figures(theirs), rel_tol=1e-7, abs_tol=1e-7)


def test_the_floater_pays_for_eight_years_and_is_traded(floating):
    assert floating[0].table("position_cashflows").filter(kind="floater")["time"].max() == 8.25
    assert floating[0].table("positions").filter(kind="floater")["duration"].item() == pytest.approx(1.25)
    trades = set(floating[0].table("hedge_trades").select("action", "bond_id").rows())
    assert trades == {("sell", "held"), ("buy", "offered"), ("buy", "long")}


def test_payments_of_a_kind_that_nothing_values_are_not_dropped(tmp_path):
    run = staged(tmp_path)
    run.folder.write(kinds.PAYMENTS, Floater("stray", 1.0, 1).payments)
    with pytest.raises(LookupError, match="floater"):
        kinds.held(run)
