"""Values by contract: today, and at each coming anniversary."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl
import pyarrow as pa

from almflow.transforms.life.arrays import long_table, repeated
from almflow.transforms.life.assumptions import Assumptions
from almflow.transforms.life.contracts import at_anniversary
from almflow.transforms.life.decrements import SOURCES, Lookup
from almflow.transforms.life.projection import Projection, project
from almflow.transforms.life.responses import Response, respond
from almflow.transforms.rates import valuation
from almflow.transforms.rates.scenarios import Scenario

# The line to no mortality is dq = -q. Unlike the line to twice the mortality, it is never clipped.
_NO_MORTALITY = Scenario(name="biometric", mortality_factor=0, disabled_mortality_factor=0)


def values_and_responses(projection: Projection) -> tuple[pl.DataFrame, Iterator[Response]]:
    """The contracts with their durations and convexities; and the responses to the scenarios.

    The biometric measures come from one more scenario, which is worked out side by side with the first others.
    """
    responses = respond(projection, [_NO_MORTALITY, *projection.assumptions.scenarios])
    mortality = next(responses)
    first, second = (pl.lit(pl.Series(mortality.deltas[name])) for name in valuation.DELTAS[:2])
    rows = valuation.with_ratios(projection.contracts).with_columns(
        biometric_duration=valuation.per_value(first), biometric_convexity=valuation.per_value(2 * (second - first))
    )
    return rows, responses


def contract_deltas(projection: Projection, responses: Sequence[Response]) -> pa.Table:
    """One row per scenario and contract: its three deltas."""
    contract, scenario = (np.arange(size, dtype=np.int32) for size in (projection.contracts.height, len(responses)))
    return long_table(
        contract_id=repeated(projection.contracts["contract_id"], np.tile(contract, len(scenario))),
        scenario=repeated(pl.Series([each.scenario.name for each in responses]), np.repeat(scenario, len(contract))),
        **{name: np.concatenate([each.deltas[name] for each in responses]) for name in valuation.DELTAS},
    )


def oddities(projection: Projection) -> list[pl.DataFrame]:
    """The ``segment`` of each contract that is valued but deserves a remark, and the remark as its ``status``."""
    lives = projection.technical.decrements.lookups["mortality"]
    odd = {
        "past_table": lives.age > projection.assumptions.tables.last_age[lives.table, lives.sex],
        "without_benefit": ~projection.contracts["insured"].to_numpy(),
    }
    segment = projection.market.accounts["segment"].to_frame()
    found = (
        segment[projection.market.account[odd[kind]]].with_columns(status=pl.lit(kind))
        for kind in odd
        if odd[kind].any()
    )
    return list(found)


def zzr_by_rate(projection: Projection) -> pl.DataFrame:
    """Rows by currency and technical rate: the ``count`` of contracts, their reserve and their ZZR."""
    portfolio, contracts = projection.technical, projection.contracts
    sums = (
        pl.Series(name, np.bincount(portfolio.account, contracts[name].to_numpy()))
        for name in ("count", "reserve", "zzr")
    )
    return _rates(projection).hstack(list(sums))


def zzr_projection(projection: Projection) -> pl.DataFrame:
    """Rows by currency, technical rate and year from 0: the expected ZZR at that year's reference rate."""
    portfolio = projection.technical
    keys = _rates(projection)
    return pl.concat(
        keys.with_columns(year=year, reference_rate=rate, zzr=np.bincount(portfolio.account, projection.zzr_path[year]))
        for year, rate in enumerate(projection.assumptions.reference_rates)
    )


def _rates(projection: Projection) -> pl.DataFrame:
    return projection.technical.accounts["currency", "technical_rate"]


def at_anniversaries(contracts: pl.DataFrame, assumptions: Assumptions) -> pl.DataFrame:
    """Each contract once for every coming anniversary at which it can be in force, its maturity included."""
    now, lifetime = (
        pl.col("policy_year"),
        Lookup.of(contracts, SOURCES["mortality"], assumptions.market_basis).years_to_live(),
    )
    stop = pl.min_horizontal(pl.col("term_years") + 1, now + pl.Series(lifetime))
    years = contracts.with_columns(then=pl.int_ranges(now + (pl.col("months_passed") > 0), stop))
    return at_anniversary(years.explode("then", empty_as_null=False), pl.col("then"), assumptions)


def contract_paths(contracts: pl.DataFrame, assumptions: Assumptions) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """The values at each coming anniversary, given that the contract is in force then; and their deltas by scenario."""
    later = at_anniversaries(contracts, assumptions)
    names = ("contract_id", "policy_year", "time", "reserve", "present_value", "absolute_value")
    if later.is_empty():
        return later.with_columns(reserve=0.0, present_value=0.0, absolute_value=0.0).select(names), []
    projection = project(later, assumptions)
    paths = projection.contracts.select(names)
    responses = {each.scenario.name: each for each in respond(projection, assumptions.scenarios)}
    deltas = (paths.with_columns(scenario=pl.lit(s.name), **responses[s.name].deltas) for s in assumptions.scenarios)
    return paths, [valuation.with_scenario_ratios(rows) for rows in deltas]
