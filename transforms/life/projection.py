"""From policies to their values on both bases: contracts, then their legs, then the kernel's sums."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl

from almflow.transforms.life import prices, technical
from almflow.transforms.life.assumptions import Assumptions
from almflow.transforms.life.contracts import as_contracts, refuse, with_codes
from almflow.transforms.life.coverage import missing_rates
from almflow.transforms.life.covers import GUARANTEED, MARKET_ONLY
from almflow.transforms.life.covers.surrender import VALUE_TODAY
from almflow.transforms.life.decrements import Decrements
from almflow.transforms.life.leg_arrays import legs_of
from almflow.transforms.life.legs import BENEFITS, SIDES
from almflow.transforms.life.portfolio import Portfolio
from almflow.transforms.rates import valuation
from almflow.transforms.rates.jet import Floats, Jet


def contracts_of(policies: pl.DataFrame, assumptions: Assumptions) -> pl.DataFrame:
    """The contracts of policies in force. One that needs a missing rate is refused."""
    contracts = with_codes(as_contracts(policies.lazy(), assumptions).collect())
    refuse(missing_rates(contracts.lazy(), assumptions))
    return contracts


@dataclass(frozen=True, eq=False)
class Projection:
    """Contracts with their values on the base assumptions."""

    assumptions: Assumptions
    technical: Portfolio
    market: Portfolio
    discount: Jet
    amounts: Jet
    """The two factors of the market's prices."""
    contracts: pl.DataFrame
    """With ``reserve``, ``zzr``, the value of each side and the ``valuation.SUMS``, for all that a row counts."""
    zzr_path: Floats
    """By year from 0 and contract."""


def project(contracts: pl.DataFrame, assumptions: Assumptions) -> Projection:
    """Value contracts. The technical basis comes first, as surrender values rest on it."""
    legs, decrements = legs_of(contracts, GUARANTEED), Decrements.of(contracts, assumptions.market_basis)
    contracts = technical.with_net_premiums(contracts, legs, assumptions)
    count, years_to_live = contracts["count"].to_numpy(), decrements.lookups["mortality"].years_to_live()

    # A life may outlive its technical table on the market basis, and still needs a reserve to lapse with.
    guaranteed = technical.technical_portfolio(contracts, assumptions, legs, years_to_live)
    reserve, zzr = technical.reserves(guaranteed, assumptions, assumptions.reference_rates)
    surrenders = np.minimum(decrements.lapse_years, years_to_live - 1) * (contracts["surrender_share"] > 0).to_numpy()
    contracts = contracts.with_columns(
        reserve=reserve * count,
        zzr=zzr[0] * count if len(zzr) else 0.0,
        later_reserves=technical.later_reserves(guaranteed, assumptions, surrenders),
    )

    every_leg = legs_of(contracts, MARKET_ONLY, after=legs)
    market = Portfolio.of(contracts, every_leg, decrements, assumptions.month_passed, ["currency"], ["segment"])
    discount, amounts = prices.discount(market, assumptions.market), prices.amounts(market, assumptions.market)
    weights = valuation.measure_weights(np.maximum(market.times, 0), discount.value)
    columns = {name: weights[name] for name in valuation.SUMS[2:]}
    columns |= {f"pv_{side}": discount.value * market.is_on(side)[:, None] * prices.signs(market) for side in SIDES}
    then = prices.discount_to_moment(market, discount)
    values = market.values(list(columns.values()), amounts.value) * (count if then is None else count / then.value)
    premiums, benefits, expenses = (pl.col(f"pv_{side}") for side in SIDES)
    contracts = contracts.hstack(pl.DataFrame(dict(zip(columns, values, strict=True)))).with_columns(
        present_value=benefits + expenses - premiums,
        absolute_value=benefits + expenses + premiums,
        insured=pl.any_horizontal(leg.applies for leg in GUARANTEED if leg.column in BENEFITS),
        # A contract that is valued at a later anniversary has stayed through today.
        can_lapse=(pl.col("lapse_end") > pl.col("policy_year")) & (pl.col("time") == 0),
        paid_on_lapse=VALUE_TODAY,
    )
    return Projection(assumptions, guaranteed, market, discount, amounts, contracts, zzr * count)
