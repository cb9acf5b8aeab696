"""The technical basis: net premiums, reserves and the ZZR, at each contract's own rate and on its own tables.

The market gives only the index of indexed payments.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl
import pyarrow as pa

from almflow.transforms.life import prices
from almflow.transforms.life.arrays import Ints, sums_from
from almflow.transforms.life.assumptions import Assumptions
from almflow.transforms.life.contracts import at_anniversary, faults, refuse
from almflow.transforms.life.covers import GUARANTEED
from almflow.transforms.life.decrements import Decrements
from almflow.transforms.life.leg_arrays import Legs, legs_of
from almflow.transforms.life.legs import COLUMNS, PREMIUMS, follows_inflation
from almflow.transforms.life.portfolio import Portfolio
from almflow.transforms.rates.jet import Floats

ZZR_YEARS = 15

_NO_NET_PREMIUM = (
    "the benefits that depend on the premium are worth as much as the premiums themselves, so there is no net premium. "
    "Give the column premium."
)


def technical_portfolio(
    contracts: pl.DataFrame, assumptions: Assumptions, legs: Legs, years_to_live: Ints | int = 0
) -> Portfolio:
    """Contracts with their guaranteed legs on the technical basis."""
    decrements, priced_by = Decrements.of(contracts, assumptions.technical_basis), ("currency", "technical_rate")
    return Portfolio.of(contracts, legs, decrements, assumptions.month_passed, priced_by, ["segment"], years_to_live)


def with_net_premiums(contracts: pl.DataFrame, legs: Legs, assumptions: Assumptions) -> pl.DataFrame:
    """Fill in each empty premium so that the reserve at the start is 0. Without premium years it is 0.

    premium = value of the fixed benefits / (value of a premium of 1 - value of the benefits that it brings)
    """
    empty = contracts["premium"].is_null()
    if not empty.any():
        return contracts
    # Without an index the date of the start makes no difference, so those contracts can share their prices.
    start = pl.when(follows_inflation(GUARANTEED)).then("anniversary").otherwise(0)
    at_start = at_anniversary((contracts if empty.all() else contracts.filter(empty)).lazy(), pl.lit(0), assumptions)
    new = at_start.with_columns(premium=1.0, anniversary=start, segment=0).collect()
    portfolio = technical_portfolio(new, assumptions, legs if empty.all() else legs_of(new, GUARANTEED))
    premiums = portfolio.is_on(PREMIUMS)
    values = np.zeros((2, 2 * new.height))
    for part, amounts, discount in _priced(portfolio, assumptions):
        values += part.values([discount[:, None], discount[:, None] * premiums[:, None]], amounts, apart=True)
    benefits, unit, paid = values[0, ::2], -values[0, 1::2], -values[1, 1::2]
    if (unfunded := (paid > 0) & (unit <= 1e-9 * paid)).any():
        refuse(faults(new.filter(unfunded), pl.lit(_NO_NET_PREMIUM)))
    net = np.divide(benefits, unit, out=np.zeros_like(unit), where=paid > 0)
    premium = contracts["premium"].to_numpy().copy()
    premium[np.isnan(premium)] = net
    return contracts.with_columns(premium=premium)


def reserves(portfolio: Portfolio, assumptions: Assumptions, reference_rates: Sequence[float]) -> tuple[Floats, Floats]:
    """For one contract each: the reserve; and by year from 0, the ZZR that is expected at that year's reference rate.

    The ZZR is what the reserve gains at the lower of the two rates for the next 15 years, and at least 0.
    """
    values = np.zeros((1 + len(reference_rates), portfolio.contracts.height))
    for part, amounts, discount in _priced(portfolio, assumptions):
        force, columns = _force(part.price_rows)[:, None], [discount]
        for year, rate in enumerate(reference_rates):
            relief, ahead = np.maximum(force - np.log1p(rate), 0), np.clip(part.times - year, 0, ZZR_YEARS)
            columns.append(discount * np.exp(force * year) * np.expm1(relief * ahead))
        values += part.values([column[:, None] for column in columns], amounts)
    contracts = portfolio.contracts
    return values[0] * np.exp(_force(contracts) * contracts["time"].to_numpy()), np.maximum(values[1:], 0)


def later_reserves(portfolio: Portfolio, assumptions: Assumptions, years: Ints) -> pl.Series:
    """For one contract each, a list of its reserves at so many coming anniversaries, if it is then in today's state."""
    rows = np.append(0, np.cumsum(years))
    values = np.zeros(rows[-1])
    for part, amounts, discount in _priced(portfolio, assumptions) if len(values) else ():
        part.add_later_values(amounts, discount, rows, values)
    return pl.Series(pa.LargeListArray.from_arrays(pl.Series(rows).to_arrow(), pl.Series(values).to_arrow()))


def expected_reserves(portfolio: Portfolio, assumptions: Assumptions) -> Floats:
    """By account and whole year from the valuation date, the reserve for what is expected to be left to pay then."""
    years = len(portfolio.times) // 12
    values, rows, columns = (
        np.zeros((portfolio.accounts.height, years)),
        years * portfolio.account,
        np.zeros(len(COLUMNS), np.int64),
    )
    for part, amounts, discount in _priced(portfolio, assumptions):
        values += part.by_year(amounts * discount[:, None], rows, columns, values.size).reshape(values.shape)
    result: Floats = sums_from(values) * np.exp(_force(portfolio.accounts)[:, None] * np.arange(years))
    return result


def _priced(portfolio: Portfolio, assumptions: Assumptions) -> Iterator[tuple[Portfolio, Floats, Floats]]:
    """Each part of a portfolio, what is paid for 1, and by row and month the discount factor at the technical rate."""
    for part in portfolio.by_price_rows():
        discount = np.exp(-_force(part.price_rows)[:, None] * part.times)
        yield part, prices.amounts(part, assumptions.market).value, discount


def _force(rows: pl.DataFrame) -> Floats:
    force: Floats = np.log1p(rows["technical_rate"].to_numpy())
    return force
