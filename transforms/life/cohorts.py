"""Cohorts: contracts whose lives have the same odds, which are therefore computed once."""

from __future__ import annotations

import numpy as np

from almflow.transforms.lazy import cached_property
from almflow.transforms.life.arrays import Ints, factorize
from almflow.transforms.life.basis import Basis
from almflow.transforms.life.contracts import Contracts
from almflow.transforms.life.decrements import Decrements
from almflow.transforms.life.states import Odds, State, odds, persistence
from almflow.transforms.life.tables import NO_TABLE
from almflow.transforms.rates.jet import Jet
from almflow.transforms.rates.scenarios import BASE, Scenario


class Population:
    """Contracts on a basis, each with a number that it shares with the contracts of an equal insured life."""

    def __init__(self, contracts: Contracts, basis: Basis) -> None:
        self.contracts, self.basis = contracts, basis
        selected = (contracts.table, contracts.incidence_table)
        select_years = np.maximum.reduce([basis.select_years[table] for table in selected])
        tables = (*selected, contracts.disabled_table, contracts.reactivation_table)
        has_trend = np.logical_or.reduce([basis.has_trend[table] for table in tables])
        self._life = factorize(
            contracts.table,
            contracts.sex,
            contracts.age,
            np.minimum(contracts.policy_year, select_years),
            (contracts.start_year + contracts.policy_year) * has_trend,
            contracts.incidence_table,
        )[1]

    def life_keys(self, state: State, rows: Ints) -> list[Ints]:
        """What the odds of a state depend on, apart from lapses and the time of year."""
        contracts, basis = self.contracts, self.basis
        keys = [np.zeros_like(rows) if state in (State.CERTAIN, State.PARTNER_ALIVE) else self._life[rows]]
        if state in (State.PARTNER_ALIVE, State.WIDOWED):
            table, year = contracts.partner_table[rows], contracts.policy_year[rows]
            keys += [table, contracts.partner_sex[rows], contracts.partner_entry_age[rows] + year]
            keys += [np.minimum(year, basis.select_years[table]), contracts.start_year[rows] + year]
        if state in (State.DISABLED_LATER, State.STILL_DISABLED):
            keys += [contracts.disabled_table[rows], contracts.reactivation_table[rows]]
        if state is State.STILL_DISABLED:
            select_years = np.maximum(basis.select_years[keys[-1]], basis.select_years[keys[-2]])
            keys.append(np.minimum((contracts.policy_year - contracts.disabled_year)[rows], select_years))
        return keys

    def lapse_keys(self, rows: Ints, lapse_until: Ints) -> list[Ints]:
        """What the lapse rates depend on."""
        if not lapse_until.any():
            return []
        lapse_year = np.minimum(self.contracts.policy_year[rows], self.basis.lapse_rates.shape[1] - 1)
        return [self.contracts.behaviour[rows], lapse_year, lapse_until]


class Cohorts:
    """The odds of one state for some contracts. One contract of each cohort stands for all of it."""

    def __init__(
        self, population: Population, state: State, rows: Ints, years: int, lapse_until: Ints, *, dated: bool = True
    ) -> None:
        """Cohorts that are not ``dated`` mix anniversary months, which holds only for odds that no date enters."""
        contracts = population.contracts
        dates = [contracts.month[rows], contracts.delay[rows]] if dated else []
        keys = (*population.life_keys(state, rows), *population.lapse_keys(rows, lapse_until), *dates)
        samples, self.of_row = factorize(*keys)
        self._state, self._lapse_until = state, lapse_until[samples]
        self._rates = Decrements(contracts.take(rows[samples]), population.basis, years)
        # The lives of a couple are independent, and each has far fewer cohorts than the two together.
        apart = ((State.DEAD, self._lapse_until), (State.PARTNER_ALIVE, 0 * samples)) if state is State.WIDOWED else ()
        self._lives = [Cohorts(population, own, rows[samples], years, until) for own, until in apart]

    def __len__(self) -> int:
        return len(self._lapse_until)

    @cached_property
    def risks(self) -> frozenset[str]:
        """The risks that can move these probabilities."""
        risks = {"lapse"} if self._lapse_until.any() else set()
        if self._state is not State.CERTAIN:
            risks.add("mortality")  # a change of tables counts as mortality, and reaches every table
            if (self._rates.lives.incidence_table != NO_TABLE).any():
                risks.add("active_mortality")
                if self._state in (State.ACTIVE, State.LAPSED, State.DISABLED_LATER):
                    risks.add("incidence")
        if self._state in (State.DISABLED_LATER, State.STILL_DISABLED):
            risks |= {"disabled_mortality", "reactivation"}
        return frozenset(risks)

    def odds(self, scenario: Scenario = BASE) -> Odds:
        """One row per cohort."""
        if self._lives:
            dead, alive = (life.probability(scenario)[life.of_row] for life in self._lives)
            return Odds(dead * alive)
        return odds(self._state, self._rates, scenario, self._lapse_until)

    def probability(self, scenario: Scenario = BASE) -> Jet:
        """By dated cohort and year, the whole probability of the state at the year's start."""
        odds = self.odds(scenario)
        scale = odds.scale(np.arange(len(self)), self._rates.lives.year_passed)
        lasting = persistence(self._state, self._rates, scenario, self._lapse_until)
        probability = odds.start if scale is None else odds.start * scale[:, None]
        return probability if lasting is None else probability * lasting


class Chance:
    """By contract, the probability of a state at the start of a year. The current year's start is past, and certain."""

    def __init__(self, population: Population, state: State, rows: Ints, year: Ints, lapse_until: Ints) -> None:
        """``year`` and ``lapse_until`` are by contract. Contracts other than ``rows`` get 1."""
        rows = rows[year[rows] > 0]
        years = int(year[rows].max(initial=0)) + 1
        self._cohorts = Cohorts(population, state, rows, years, lapse_until[rows])
        self._cells = np.full(len(year), len(self._cohorts) * years)
        self._cells[rows] = self._cohorts.of_row * years + year[rows]
        self.risks = self._cohorts.risks if len(rows) else frozenset()

    @cached_property
    def _base(self) -> Jet:
        return self._under(BASE)

    def under(self, scenario: Scenario) -> Jet:
        return self._under(scenario) if scenario.moves(*self.risks) else self._base

    def _under(self, scenario: Scenario) -> Jet:
        table = (self._cohorts.probability(scenario), Jet.constant(np.ones(1)))
        return Jet.joined(table, lambda parts: np.concatenate(parts, axis=None).take(self._cells))
