"""The same contracts on another market, one change at a time."""

from dataclasses import replace

import numpy as np
import polars as pl

from almflow.transforms.life import prices
from almflow.transforms.life.assumptions import Assumptions
from almflow.transforms.life.covers import GUARANTEED
from almflow.transforms.life.legs import follows_inflation
from almflow.transforms.life.projection import contracts_of, project
from almflow.transforms.rates.jet import Floats
from almflow.transforms.rates.market import Market


def revalue(policies: pl.DataFrame, before: Assumptions, market: Market) -> tuple[Floats, Floats, Floats]:
    """By policy in force, its value as assumed, with the other market's interest, and with its inflation too."""
    projection = project(contracts_of(policies, before), before)
    portfolio, discount = projection.market, prices.discount(projection.market, market).value
    both = [projection.amounts.value * discount, prices.amounts(portfolio, market).value * discount]
    value = projection.contracts["present_value"].to_numpy()
    # Changes are valued, so that an unchanged curve moves nothing, not even by rounding.
    changes = portfolio.values([both[0] - projection.amounts.value * projection.discount.value, both[1] - both[0]])
    rediscounted, repriced = value + np.cumsum(changes * portfolio.count, axis=0)
    # Where a benefit is indexed, the inflation curve also reaches the net premium and the surrender values.
    indexed = projection.contracts.select(follows_inflation(GUARANTEED)).to_series()
    if indexed.any() and (both[0] != both[1]).any():
        after = replace(before, market=market)
        repriced[indexed.to_numpy()] = project(contracts_of(policies.filter(indexed), after), after).contracts[
            "present_value"
        ]
    return value, rediscounted, repriced
