"""The market basis: what contracts are expected to pay, and what that is worth."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from almflow.transforms.lazy import cached_property
from almflow.transforms.life.arrays import ranges
from almflow.transforms.life.basis import Basis
from almflow.transforms.life.block import Block
from almflow.transforms.life.cohorts import Population
from almflow.transforms.life.contracts import Contracts
from almflow.transforms.life.ledger import Ledger
from almflow.transforms.life.legs import EXPENSES, PREMIUMS, Legs, contract_legs, lapse_until, surrender_legs
from almflow.transforms.life.settings import LifeSettings
from almflow.transforms.life.tables import RateTables
from almflow.transforms.life.technical import Technical, with_net_premiums
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.market import Market
from almflow.transforms.rates.scenarios import BASE, Scenario


@dataclass(frozen=True, eq=False)
class Assumptions:
    """Everything but the contracts that their values depend on."""

    valuation_date: date
    market: Market
    tables: RateTables
    settings: LifeSettings
    scenarios: Sequence[Scenario] = ()
    """The scenarios that will be asked for."""
    zzr_reference_rate: float | None = None

    @cached_property
    def technical_basis(self) -> Basis:
        return Basis.technical(self.tables, self.settings)

    @cached_property
    def market_basis(self) -> Basis:
        return Basis.market(self.tables, self.settings, self.scenarios)

    def contracts(self, policies: pl.DataFrame) -> Contracts:
        """Policies in force, with their premiums."""
        contracts = Contracts.from_policies(policies, self.tables, self.settings, self.valuation_date)
        return with_net_premiums(contracts, self.technical_basis, self.market)


class Projection:
    """Contracts with known premiums on the market basis."""

    def __init__(self, contracts: Contracts, assumptions: Assumptions) -> None:
        self.contracts, self.assumptions = contracts, assumptions
        self.basis, self.market = assumptions.market_basis, assumptions.market
        legs = [*contract_legs(contracts, self.basis), *self._surrender_legs()]
        self.ledger = Ledger(Population(contracts, self.basis), legs, contracts.delay)
        self.discount, self.index = self.ledger.discount(self.market), self.ledger.index(self.market)
        self.expense_share: Floats = self.basis.expense_premium_share[contracts.behaviour]

    @cached_property
    def technical(self) -> Technical:
        return Technical(self.contracts, self.assumptions.technical_basis, self.market)

    def _surrender_legs(self) -> list[Legs]:
        contracts, share = self.contracts, self.basis.surrender_share[self.contracts.behaviour]
        lifetime = self.basis.years_to_live(contracts.table, contracts.sex, contracts.age)
        years = np.maximum(np.minimum(lapse_until(contracts, self.basis), lifetime) - 1, 0) * (share > 0)
        if not years.any():
            return []
        amount = np.repeat(share, years) * np.maximum(self.technical.later_reserves(years), 0)
        contract, year = np.repeat(np.arange(len(years)), years), ranges(np.ones_like(years), years)
        return [surrender_legs(contracts, contract, year, amount)]

    @cached_property
    def leg_values(self) -> dict[Block, Jet]:
        """By contract, the present value of each kind of leg, without its sign."""
        return {block: block.price((self.discount * self.index).value) for block in self.ledger.blocks}

    @cached_property
    def present_values(self) -> Floats:
        return self.net(self.leg_values).value

    def weight(self, block: Block, scenario: Scenario = BASE) -> Jet | None:
        """By contract, how a kind of leg enters the value, if not as it is. Premiums bring their expenses along."""
        if block.legs.column not in (PREMIUMS, EXPENSES):
            return None
        share = self.expense_share if block.legs.column == PREMIUMS else np.ones(len(self.contracts))
        factor = scenario.expense_factor
        expenses = Jet.constant(share) if factor is None else Jet.line(share, share * factor)
        return expenses + -1.0 if block.legs.column == PREMIUMS else expenses

    def net(self, legs: dict[Block, Jet], scenario: Scenario = BASE) -> Jet:
        """Benefits and expenses less premiums."""
        total = Jet.constant(np.zeros(len(self.contracts)))
        for block, values in legs.items():
            weight = self.weight(block, scenario)
            total += values if weight is None else values * weight
        return total

    def worth(self, discounted: Floats) -> Floats:
        """By contract, the value of its expected payments if 1 on the grid is worth so much."""
        return self.net({block: Jet.constant(block.worth(discounted)) for block in self.ledger.blocks}).value

    @cached_property
    def leg_payments(self) -> dict[Block, Jet]:
        """On the grid, the expected payments of each kind of leg before indexation, with their sign."""
        ones = Jet.constant(np.ones(len(self.contracts)))
        return {block: block.payments(block.base, self.weight(block) or ones) for block in self.ledger.blocks}

    @cached_property
    def payments(self) -> Floats:
        return sum((payments.value for payments in self.leg_payments.values()), np.zeros(self.ledger.shape))
