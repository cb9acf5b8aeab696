"""Values by contract: today, and at each coming anniversary."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from almflow.transforms.life.arrays import factorize, ranges
from almflow.transforms.life.contracts import Contracts
from almflow.transforms.life.legs import EXPENSES, PREMIUMS
from almflow.transforms.life.projection import Assumptions, Projection
from almflow.transforms.life.response import Response
from almflow.transforms.rates import valuation
from almflow.transforms.rates.scenarios import Scenario

# The line to no mortality is dq = -q. Unlike the line to twice the mortality, it is never clipped.
_NO_MORTALITY = Scenario(name="biometric", mortality_factor=0, disabled_mortality_factor=0)


def present_values(projection: Projection) -> pl.DataFrame:
    """One row per contract: its reserve, and its market value with the parts of that."""
    premiums, expenses, benefits = np.zeros((3, len(projection.contracts)))
    for block, values in projection.leg_values.items():
        total = {PREMIUMS: premiums, EXPENSES: expenses}.get(block.legs.column, benefits)
        total += values.value
    expenses += projection.expense_share * premiums
    return pl.DataFrame(
        {
            "contract_id": projection.contracts.contract_id,
            "reserve": projection.technical.reserves,
            "pv_premiums": premiums,
            "pv_benefits": benefits,
            "pv_expenses": expenses,
            "present_value": projection.present_values,
            "absolute_value": premiums + benefits + expenses,
        }
    )


def contract_values(projection: Projection) -> pl.DataFrame:
    """One row per contract: premium, reserve, ZZR, market value, and its durations and convexities."""
    contracts, reference_rate = projection.contracts, projection.assumptions.zzr_reference_rate
    weights = valuation.measure_weights(projection.ledger.times, projection.discount.value)
    sums = {name: projection.worth(weights[name] * projection.index.value) for name in valuation.SUMS[2:]}
    mortality = Response(projection, _NO_MORTALITY).values
    columns = {
        "count": contracts.count,
        "technical_rate": contracts.technical_rate,
        "premium": contracts.premium,
        "zzr": np.zeros(len(contracts)) if reference_rate is None else projection.technical.zzr(reference_rate),
        "biometric_duration": mortality.first.copy(),
        "biometric_convexity": mortality.second.copy(),
    }
    rows = pl.concat([present_values(projection), contracts.labels(), pl.DataFrame(columns | sums)], how="horizontal")
    return valuation.with_ratios(rows).with_columns(
        valuation.per_value(pl.col(name)).alias(name) for name in list(columns)[-2:]
    )


def contract_deltas(response: Response) -> pl.DataFrame:
    """One row per contract: its three deltas."""
    deltas = pl.DataFrame({"contract_id": response.projection.contracts.contract_id, **response.deltas()})
    return deltas.with_columns(scenario=pl.lit(response.scenario.name))


def zzr_projection(projection: Projection, rates: Sequence[float]) -> pl.DataFrame:
    """One row per currency, technical rate and year from 0: the expected ZZR at that year's reference rate."""
    contracts = projection.contracts
    samples, group = factorize(contracts.currency, contracts.technical_rate)
    keys = contracts.take(samples).labels().select("currency", technical_rate=contracts.technical_rate[samples])
    return pl.concat(
        keys.with_columns(year=year, reference_rate=rate, zzr=np.bincount(group, projection.technical.zzr(rate, year)))
        for year, rate in enumerate(rates)
    )


def at_anniversaries(contracts: Contracts, assumptions: Assumptions) -> Contracts:
    """Each contract once for every coming anniversary at which it can be in force, its maturity included."""
    lifetime = assumptions.market_basis.years_to_live(contracts.table, contracts.sex, contracts.age)
    first = (contracts.year_passed > 0).astype(np.int64)
    counts = np.maximum(np.minimum(contracts.term_years - contracts.policy_year + 1, lifetime) - first, 0)
    repeated = contracts.take(np.repeat(np.arange(len(contracts)), counts))
    return repeated.at_anniversary(ranges(contracts.policy_year + first, counts))


def contract_paths(contracts: Contracts, assumptions: Assumptions) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """The values at each coming anniversary, given that the contract is in force then; and their deltas by scenario."""
    later = at_anniversaries(contracts, assumptions)
    projection = Projection(later, assumptions)
    paths = present_values(projection).with_columns(policy_year=later.policy_year, time=later.time)
    deltas = (paths.with_columns(contract_deltas(Response(projection, scenario))) for scenario in assumptions.scenarios)
    return paths, [valuation.with_scenario_ratios(rows) for rows in deltas]
