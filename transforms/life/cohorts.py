"""Cohorts: contracts whose lives have the same probabilities, which are therefore computed once."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from almflow.transforms.life.arrays import Ints, factorize
from almflow.transforms.life.basis import Basis
from almflow.transforms.life.contracts import Contracts
from almflow.transforms.life.decrements import Decrements
from almflow.transforms.life.states import Odds, State, odds
from almflow.transforms.life.tables import NO_TABLE
from almflow.transforms.rates.scenarios import BASE, Scenario


class Population:
    """Contracts on a basis, each with a number that it shares with the contracts of an equal insured life."""

    def __init__(self, contracts: Contracts, basis: Basis, *, timed: bool) -> None:
        """``timed`` says that scenarios will follow, whose changes can depend on the time since the valuation date."""
        self.contracts, self.basis = contracts, basis
        tables = [
            getattr(contracts, f"{role}table") for role in ("", "partner_", "incidence_", "disabled_", "reactivation_")
        ]
        select_years = np.maximum.reduce([basis.select_years[table] for table in tables[:3]])
        has_trend = np.logical_or.reduce([basis.has_trend[table] for table in tables])
        self.life = factorize(
            contracts.table,
            contracts.sex,
            contracts.age,
            contracts.month,
            np.minimum(contracts.policy_year, select_years),
            (contracts.start_year + contracts.policy_year) * has_trend,
            contracts.incidence_table,
            contracts.delay * timed,
        )[1]

    def keys(self, state: State, rows: Ints, lapse_until: Ints) -> list[Ints]:
        """What the probabilities of a state depend on."""
        contracts, basis = self.contracts, self.basis
        keys = [contracts.month[rows], contracts.delay[rows]] if state is State.CERTAIN else [self.life[rows]]
        if lapse_until.any():
            lapse_year = np.minimum(contracts.policy_year[rows], basis.lapse_rates.shape[1] - 1)
            keys += [contracts.behaviour[rows], lapse_year, lapse_until]
        if state is State.WIDOWED:
            age_gap = contracts.partner_entry_age[rows] - contracts.entry_age[rows]
            keys += [contracts.partner_table[rows], contracts.partner_sex[rows], age_gap]
        if state in (State.DISABLED_LATER, State.STILL_DISABLED):
            keys += [contracts.disabled_table[rows], contracts.reactivation_table[rows]]
        if state is State.STILL_DISABLED:
            select_years = np.maximum(basis.select_years[keys[-1]], basis.select_years[keys[-2]])
            keys.append(np.minimum((contracts.policy_year - contracts.disabled_year)[rows], select_years))
        return keys


class Cohorts:
    """The probabilities of one state for some contracts. One contract of each cohort stands for all of it."""

    def __init__(self, population: Population, state: State, rows: Ints, years: int, lapse_until: Ints) -> None:
        samples, self.of_row = factorize(*population.keys(state, rows, lapse_until))
        self._state, self._lapse_until = state, lapse_until[samples]
        self.rates = Decrements(population.contracts.take(rows[samples]), population.basis, years)

    @cached_property
    def risks(self) -> frozenset[str]:
        """The risks that can move these probabilities."""
        risks = {"lapse"} if self._lapse_until.any() else set()
        if self._state is not State.CERTAIN:
            risks.add("mortality")  # a change of tables counts as mortality, and reaches every table
            if (self.rates.lives.incidence_table != NO_TABLE).any():
                risks |= {"active_mortality", "incidence"}
        if self._state in (State.DISABLED_LATER, State.STILL_DISABLED):
            risks |= {"disabled_mortality", "reactivation"}
        return frozenset(risks)

    @cached_property
    def _base(self) -> Odds:
        return odds(self._state, self.rates, BASE, self._lapse_until)

    def odds(self, scenario: Scenario = BASE) -> Odds:
        """One row per cohort."""
        moved = scenario.moves(*self.risks)
        return odds(self._state, self.rates, scenario, self._lapse_until) if moved else self._base
