"""How a scenario changes what contracts are worth, and what they are expected to pay."""

from __future__ import annotations

import numpy as np

from almflow.transforms.lazy import cached_property
from almflow.transforms.life.arrays import Flags
from almflow.transforms.life.block import Block, Expectation
from almflow.transforms.life.legs import EXPENSES, PREMIUMS
from almflow.transforms.life.projection import Projection
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.scenarios import LIFE_RISKS, MARKET_RISKS, Scenario


class Response:
    """How a projection responds to one scenario. No contract's premium or surrender values change."""

    def __init__(self, projection: Projection, scenario: Scenario) -> None:
        self.projection, self.scenario = projection, scenario
        self._expectations: dict[tuple[Block, tuple[str, ...]], Expectation] = {}
        self._changes: dict[tuple[Block, tuple[str, ...]], Jet] = {}

    def market(self, *risks: str) -> tuple[Jet, Jet]:
        """The discount factors and the index on the grid, as far as the given risks move them."""
        base, scenario = self.projection, self.scenario.only(*risks)
        return (
            base.ledger.discount(base.market, scenario) if scenario.moves("interest") else base.discount,
            base.ledger.index(base.market, scenario) if scenario.moves("inflation") else base.index,
        )

    @cached_property
    def values(self) -> Jet:
        """By contract, as if the scenario applied to all."""
        base, scenario = self.projection, self.scenario
        discount, index = self.market(*MARKET_RISKS)
        grid, legs = discount * index, dict(base.leg_values)
        for block in legs:
            own = grid * self._expense_inflation if self._inflates(block) else grid
            expectation = self._expectation(block, LIFE_RISKS)
            repriced = not own.is_constant and (scenario.moves("interest") or bool(block.legs.indexed.any()))
            if repriced or expectation is not block.base:
                legs[block] = block.values(expectation, own if repriced else None)
        values = base.net(legs, scenario)
        return values if scenario.mass_lapse is None else values * (1 - self._leaving) + self._surrendered

    @cached_property
    def _applies(self) -> Flags:
        """Which contracts the scenario is applied to. Rounding does not make a contract hurt."""
        if not self.scenario.only_adverse:
            return np.ones(len(self.projection.contracts), np.bool_)
        values = self.values
        return values.shocked - values.value > 1e-12 * np.abs(values.value)

    def deltas(self) -> dict[str, Floats]:
        """The three deltas by contract."""
        deltas = self.values.deltas()
        if self.scenario.only_adverse:
            return {name: np.where(self._applies, delta, 0) for name, delta in deltas.items()}
        return deltas

    def payments(self, *risks: str) -> tuple[Jet, Jet]:
        """The expected payments before indexation as the given risks move them: on the grid, and at once by account."""
        base, scenario = self.projection, self.scenario.only(*risks)
        total = Jet.constant(base.payments)
        for block in base.ledger.blocks:
            moving = tuple(risk for risk in risks if scenario.moves(risk) and self._reaches(risk, block))
            if moving:
                if (block, moving) not in self._changes:
                    self._changes[block, moving] = self._change(block, moving)
                total += self._changes[block, moving]
        accounts = len(base.ledger.samples)
        if scenario.mass_lapse is None:
            return total, Jet.constant(np.zeros(accounts))
        surrendered = self._surrendered * self._applies.astype(np.float64)
        return total, surrendered.map(lambda part: np.bincount(base.ledger.account, part, accounts).astype(np.float64))

    def _reaches(self, risk: str, block: Block) -> bool:
        if risk == "expenses":
            return block.legs.column in (PREMIUMS, EXPENSES)
        return risk in block.risks or (risk == "lapse" and self.scenario.mass_lapse is not None)

    def _change(self, block: Block, risks: tuple[str, ...]) -> Jet:
        scenario = self.scenario.only(*risks)
        weights = Jet.constant(self._applies.astype(np.float64))
        if (weight := self.projection.weight(block, scenario)) is not None:
            weights *= weight
        if scenario.mass_lapse is not None:
            weights *= 1 - self._leaving
        payments = block.payments(self._expectation(block, risks), weights)
        if "expenses" in risks and self._inflates(block):
            payments *= self._expense_inflation
        return payments + -payments.value

    def _expectation(self, block: Block, risks: tuple[str, ...]) -> Expectation:
        moving = tuple(risk for risk in risks if risk in block.risks and self.scenario.moves(risk))
        if (block, moving) not in self._expectations:
            self._expectations[block, moving] = block.expectation(self.scenario.only(*moving))
        return self._expectations[block, moving]

    def _inflates(self, block: Block) -> bool:
        return block.legs.column == EXPENSES and self.scenario.expense_inflation_shift is not None

    @cached_property
    def _expense_inflation(self) -> Jet:
        """What the expenses' own inflation adds to the index."""
        base = self.projection
        shifted = Scenario(name=self.scenario.name, inflation_shift=self.scenario.expense_inflation_shift)
        return base.ledger.index(base.market, shifted) / base.index

    @cached_property
    def _leaving(self) -> Jet:
        """By contract, the share that lapses on the valuation date. One valued at a later anniversary has stayed."""
        contracts = self.projection.contracts
        share = (self.scenario.mass_lapse or 0.0) * ((contracts.lapse_until > 0) & (contracts.time == 0))
        return Jet.line(np.zeros_like(share), share)

    @cached_property
    def _surrendered(self) -> Jet:
        base = self.projection
        return self._leaving * (
            base.basis.surrender_share[base.contracts.behaviour] * np.maximum(base.technical.reserves, 0)
        )
