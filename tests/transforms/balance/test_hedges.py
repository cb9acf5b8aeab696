import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from almflow.transforms.balance.allocation import allocate
from almflow.transforms.balance.books import book_sums
from almflow.transforms.balance.hedge_effects import key_rates_after
from almflow.transforms.balance.hedges import Portfolio, hedge_findings, propose
from almflow.transforms.balance.positions import Fixed
from almflow.transforms.balance.settings import Hedge
from almflow.transforms.balance.sheet import Sheet
from almflow.transforms.errors import AssumptionError
from support.bonds import flat_market


class Tradable(Fixed):
    @property
    def particulars(self):
        return self.payments.filter(side="asset").select("kind", "position", nominal=1.0)


def portfolio(*rows, kind="bond"):
    """Single payments on curves at 0, so that the amount is the value and the time the modified duration."""
    columns = ["position", "side", "book", "amount", "time", "beta"]
    payments = pl.DataFrame(rows, columns, orient="row").with_columns(kind=pl.lit(kind), currency=pl.lit("EUR"))
    sheet = Sheet([Tradable(payments.with_columns(indexed=pl.col("book") == "real"))], flat_market(0.0, 0.0))
    return Portfolio.of(sheet, book_sums(sheet.rows, sheet.market), [1, 5, 10, 20])


LIABILITIES = [("debts", "liability", "nominal", 500e6, 10, 0.8), ("pensions", "liability", "real", 200e6, 5, 0.7)]
CANDIDATES = [
    ("long", "asset", "nominal", 120.0, 15, 0.5),
    ("short", "asset", "nominal", 85.0, 4, 1.0),
    ("real_short", "asset", "real", 100.0, 3, 0.4),
    ("real_long", "asset", "real", 90.0, 20, 0.9),
]


def proposal(held=LIABILITIES, candidates=CANDIDATES, **settings):
    return propose(Hedge(name="h", **settings), portfolio(*held), portfolio(*candidates))


def units(result):
    return dict(result.trades.select("position", "multiple").iter_rows())


def test_the_published_nominal_and_real_matches():
    result = proposal(nominal_budget=600e6, real_budget=400e6)
    published = {"long": 3_809_524, "short": 1_680_672, "real_short": 3_869_048, "real_long": 145_503}
    assert units(result) == pytest.approx(published, abs=0.5)
    assert result.goals["target"].to_list() == pytest.approx([400_000, 70_000])
    assert result.goals["assets_after"].to_list() == pytest.approx([400_000, 70_000])
    assert hedge_findings(result.goals).is_empty()


def test_more_candidates_close_the_key_rate_gaps():
    held = portfolio(("a", "liability", "nominal", 100.0, 5, 1.0), ("b", "liability", "nominal", 300.0, 10, 1.0))
    offered = portfolio(*((f"{years}y", "asset", "nominal", 1.0, years, 1.0) for years in (1, 5, 10, 20)))
    result = propose(Hedge(name="h", nominal_budget=400), held, offered)
    assert units(result) == pytest.approx({"5y": 100, "10y": 300})
    gaps = key_rates_after(result.trades, held, offered)
    assert gaps["gap_before"].to_list() == pytest.approx([0, -0.05, -0.3, 0])
    assert gaps["gap_after"].to_list() == pytest.approx([0, 0, 0, 0], abs=1e-12)


def test_sold_bonds_fund_the_purchases():
    held = [*LIABILITIES, ("old", "asset", "nominal", 550e6, 30, 1.0)]
    result = proposal(held, nominal_budget=50e6, sell_bonds=True)
    assert units(result) == pytest.approx({"long": 3_809_524, "short": 1_680_672, "old": -1}, abs=0.5)


def test_what_would_overshoot_stays_in_cash():
    result = proposal(nominal_budget=2000e6, candidates=CANDIDATES[1:2])
    assert units(result) == pytest.approx({"short": 1000e6 / 85})
    assert "1,000,000,000.00 stays in cash" in hedge_findings(result.goals)["message"].item()


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"nominal_budget": 100e6}, "from 0.00 to 75,000.00, but the target is 400,000.00. It needs a larger budget"),
        ({"nominal_budget": 0}, "no budget"),
        ({"real_budget": 1e9, "candidates": CANDIDATES[:2]}, "no candidate for the real book"),
        ({"nominal_budget": 1e6, "held": [*LIABILITIES, ("old", "asset", "nominal", 1e9, 9, 1.0)]}, "have to be sold"),
        ({"horizon": 25, "horizon_budget": 100}, "duration can range from 0.00 to 20.00, but the target is 25.00"),
    ],
)
def test_an_impossible_hedge_has_a_reason_and_no_trades(arguments, reason):
    result = proposal(**arguments)
    assert result.trades.is_empty()
    assert not result.goals["feasible"].item()
    assert reason in hedge_findings(result.goals).filter(code="impossible_hedge")["message"].item()


def test_an_unknown_candidate_is_refused():
    with pytest.raises(AssumptionError, match="'lung'"):
        propose(Hedge(name="h", nominal_budget=1, candidates=["lung"]), portfolio(*LIABILITIES), portfolio(*CANDIDATES))


@given(st.integers(0, 10**6), st.integers(1, 12), st.floats(0, 1))
def test_any_target_within_reach_is_met_without_short_sales(seed, count, share):
    random = np.random.default_rng(seed)
    key_rates = random.uniform(0, 1e-3, (6, count))
    sensitivities = key_rates.sum(axis=0) * random.uniform(0.3, 1.2, count)
    needed = share * sensitivities.max()
    shares = allocate(sensitivities, needed, key_rates, random.normal(0, 1e-3, 6))
    assert shares @ sensitivities == pytest.approx(needed, abs=1e-9)
    assert shares.min() >= 0
    assert shares.sum() == pytest.approx(1) if needed >= sensitivities.min() else shares.sum() < 1 + 1e-9
