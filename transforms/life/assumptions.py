"""Everything but the contracts that their values depend on, and the two bases that follow from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from almflow.transforms.lazy import cached_property
from almflow.transforms.life.arrays import Flags, Ints
from almflow.transforms.life.settings import Behaviour, BestEstimate, LifeSettings
from almflow.transforms.life.tables import AGES, RateTables
from almflow.transforms.rates.dates import month_position
from almflow.transforms.rates.jet import Floats
from almflow.transforms.rates.market import Market
from almflow.transforms.rates.scenarios import Scenario


@dataclass(frozen=True, eq=False)
class Assumptions:
    """The market, the tables and the settings of one valuation."""

    valuation_date: date
    market: Market
    tables: RateTables
    settings: LifeSettings
    scenarios: Sequence[Scenario] = ()
    """The scenarios that will be asked for."""
    zzr_reference_rate: float | None = None

    @property
    def month_passed(self) -> float:
        """The share of its month that has passed on the valuation date."""
        return month_position(self.valuation_date) % 1

    @property
    def reference_rates(self) -> list[float]:
        """The ZZR's reference rate by year from 0, as far as it is given."""
        return [] if self.zzr_reference_rate is None else [self.zzr_reference_rate, *self.settings.zzr_path]

    @cached_property
    def technical_basis(self) -> Basis:
        """Each contract's own tables, without lapses."""
        return Basis.of(self.tables, LifeSettings(segments=dict.fromkeys(self.settings.segments, Behaviour())))

    @cached_property
    def market_basis(self) -> Basis:
        """Best-estimate rates and lapses."""
        return Basis.of(self.tables, self.settings, self.scenarios)


@dataclass(frozen=True, eq=False)
class Basis:
    """Which rates apply. Arrays are by a contract's table number, or by its behaviour."""

    tables: RateTables
    substitute: Ints
    """The table whose rates stand in."""
    factor: Floats
    select_years: Ints
    """For how many years since entry the rates can differ, in the base or in any scenario."""
    has_trend: Flags
    """Whether the calendar year matters, in the base or in any scenario."""
    lapse_rates: Floats
    """By behaviour and policy year."""
    lapses: Flags
    """Whether there are lapses, in the base or in any scenario."""

    @classmethod
    def of(cls, tables: RateTables, settings: LifeSettings, scenarios: Sequence[Scenario] = ()) -> Basis:
        """The basis of some settings, ready for the given scenarios."""
        substitute, factor = np.arange(len(tables.names)), np.ones(len(tables.names))
        for name, given in settings.best_estimate.items():
            estimate = BestEstimate.of(given)
            substitute[tables.number(name)] = tables.number(estimate.table or name)
            factor[tables.number(name)] = estimate.factor
        reachable = np.stack([substitute, *(_replacements(tables, substitute, s) for s in scenarios)])
        reachable = np.where(reachable < 0, substitute, reachable)
        given_rates = (np.atleast_1d(behaviour.lapse_rate) for behaviour in settings.behaviours())
        lapse_rates = np.stack([row.take(np.arange(AGES), mode="clip") for row in given_rates])
        return cls(
            tables,
            substitute,
            factor,
            tables.select_years[reachable].max(axis=0),
            np.asarray(tables.has_trend[reachable].any(axis=0)),
            lapse_rates,
            np.asarray(lapse_rates.any(axis=1) | any(scenario.lapse_add is not None for scenario in scenarios)),
        )

    def used(self, scenario: Scenario) -> tuple[Ints, Floats]:
        """For each table, the one whose rates apply in a scenario, and the factor on them."""
        new = _replacements(self.tables, self.substitute, scenario)
        return np.where(new < 0, self.substitute, new), np.where(new < 0, self.factor, 1)

    def years_to_live(self, table: Ints, sex: Ints, age: Ints) -> Ints:
        """The most policy years that a life can still begin, the current one included."""
        certain_death = self.tables.closing_age[self.substitute].take(table * 3 + sex)
        result: Ints = np.maximum(certain_death - age, 0) + 1
        return result


def _replacements(tables: RateTables, substitute: Ints, scenario: Scenario) -> Ints:
    """For each table, the one that a scenario puts in its place or in its best estimate's; -1 for none."""
    new = np.full(len(tables.names), -1)
    for old, name in (scenario.tables or {}).items():
        new[tables.number(old)] = tables.number(name)
    return np.where(new < 0, new[substitute], new)
