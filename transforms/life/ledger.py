"""A ledger: all legs of some contracts, and the grid of months on which they pay."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from almflow.transforms.life.arrays import Flags, Ints, factorize
from almflow.transforms.life.block import Block
from almflow.transforms.life.cohorts import Population
from almflow.transforms.life.legs import Legs
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.market import Market
from almflow.transforms.rates.scenarios import BASE, Scenario


class Ledger:
    """The grid has one column per month and one row per *account*: payments that are priced alike and summed together.

    Accounts differ by segment, currency, indexation, and whatever else ``priced_by`` gives for each contract.
    """

    def __init__(self, population: Population, legs: list[Legs], *priced_by: Ints | Floats | Flags) -> None:
        contracts = self.contracts = population.contracts
        self.population = population
        samples, nominal = factorize(contracts.segment, contracts.currency, *priced_by)
        has_indexed = np.zeros(len(samples), np.bool_)
        for kind in legs:
            has_indexed[nominal[kind.contract[kind.indexed[kind.contract]]]] = True
        indexed = (len(samples) + np.cumsum(has_indexed) - 1)[nominal]

        self.samples: Ints = np.concatenate([samples, samples[has_indexed]])
        """One contract of each account."""
        self.account: Ints = nominal
        """Each contract's nominal account."""
        self.indexed = np.arange(len(self.samples)) >= len(samples)
        self.months = np.arange(12 * max((int(kind.stop.max()) for kind in legs), default=1))
        self.shape = (len(self.samples), len(self.months))
        self.times: Floats = np.maximum(self.months - contracts.fraction, 0) / 12
        """Of each month, in years from the moment of valuation."""
        self.blocks = [Block(kind, population, np.where(kind.indexed, indexed, nominal), self.shape) for kind in legs]

    def discount(self, market: Market, scenario: Scenario = BASE) -> Jet:
        """The market's discount factors on the grid, back to the moment of valuation."""
        everywhere = np.ones(len(self.samples), np.bool_)
        factors = self._on_grid(lambda currency, times: market.discount(currency, times, scenario), everywhere)
        return factors / factors[:, :1] if self.contracts.delay.any() else factors

    def yearly_discount(self, market: Market, scenario: Scenario = BASE) -> Jet:
        """By account, the market's discount factors at whole years from the valuation date."""
        years = np.arange(len(self.months) / 12)
        factors = [market.discount(currency, years, scenario) for currency in self.contracts.currencies]
        return Jet.joined(factors, np.stack)[self.contracts.currency[self.samples]]

    def index(self, market: Market, scenario: Scenario = BASE) -> Jet:
        """The price index on the grid: 1 in nominal accounts, and 1 up to the valuation date."""
        return self._on_grid(lambda currency, times: market.index(currency, times, scenario), self.indexed)

    def _on_grid(self, factor: Callable[[str, Floats], Jet], accounts: Flags) -> Jet:
        contracts = self.contracts
        if not accounts.any():
            return Jet.constant(np.ones(self.shape))
        months = np.maximum(contracts.delay[self.samples, None] + self.months, 0)
        times = np.maximum(np.arange(months.max() + 1) - contracts.month_passed, 0) / 12
        currency = contracts.currency[self.samples]
        used = np.unique(currency[accounts])
        rows = [Jet.constant(np.ones_like(times)), *(factor(contracts.currencies[number], times) for number in used)]
        row = np.where(accounts, np.searchsorted(used, currency) + 1, 0)
        return Jet.joined(rows, np.stack)[row[:, None], months]
