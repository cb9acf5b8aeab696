"""The two sets of assumptions on which a contract is valued: technical and market."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from almflow.transforms.life.arrays import Flags, Ints
from almflow.transforms.life.settings import Behaviour, BestEstimate, LifeSettings
from almflow.transforms.life.tables import RateTables
from almflow.transforms.rates.jet import Floats
from almflow.transforms.rates.scenarios import Scenario


@dataclass(frozen=True, eq=False)
class Basis:
    """Arrays by a contract's table number, and by its behaviour."""

    tables: RateTables
    substitute: Ints
    """The table whose rates stand in."""
    factor: Floats
    select_years: Ints
    """For how many years since entry the rates can differ, in the base or in any scenario."""
    has_trend: Flags
    """Whether the calendar year matters, in the base or in any scenario."""
    lapse_rates: Floats
    """By behaviour and policy year. The last year continues."""
    lapses: Flags
    """Whether there are lapses, in the base or in any scenario."""
    surrender_share: Floats
    expense_per_contract: Floats
    expense_premium_share: Floats

    @classmethod
    def market(cls, tables: RateTables, settings: LifeSettings, scenarios: Sequence[Scenario] = ()) -> Basis:
        """Best-estimate rates, lapses and expenses, ready for the given scenarios."""
        substitute, factor = np.arange(len(tables.names)), np.ones(len(tables.names))
        for name, given in settings.best_estimate.items():
            estimate = BestEstimate.of(given)
            substitute[tables.number(name)] = tables.number(estimate.table or name)
            factor[tables.number(name)] = estimate.factor
        reachable = np.stack([substitute, *(replacements(tables, substitute, s) for s in scenarios)])
        reachable = np.where(reachable < 0, substitute, reachable)
        behaviours = [settings.behaviour(None), *map(settings.behaviour, settings.segments)]
        lapse_rates = _lapse_rates(behaviours)
        return cls(
            tables,
            substitute,
            factor,
            tables.select_years[reachable].max(axis=0),
            np.asarray(tables.has_trend[reachable].any(axis=0)),
            lapse_rates,
            np.asarray(lapse_rates.any(axis=1) | any(scenario.lapse_add is not None for scenario in scenarios)),
            np.array([behaviour.surrender_share for behaviour in behaviours]),
            np.array([behaviour.expense_per_contract for behaviour in behaviours]),
            np.array([behaviour.expense_premium_share for behaviour in behaviours]),
        )

    @classmethod
    def technical(cls, tables: RateTables, settings: LifeSettings) -> Basis:
        """Each contract's own tables, without lapses or expenses."""
        return cls.market(tables, LifeSettings(segments=dict.fromkeys(settings.segments, Behaviour())))

    def years_to_live(self, table: Ints, sex: Ints, age: Ints) -> Ints:
        """The most policy years that a life can still begin, the current one included."""
        certain_death = self.tables.closing_age[self.substitute[table], sex]
        result: Ints = np.maximum(certain_death - age, 0) + 1
        return result


def replacements(tables: RateTables, substitute: Ints, scenario: Scenario) -> Ints:
    """For each table, the one that a scenario puts in its place or in its best estimate's; -1 for none."""
    new = np.full(len(tables.names), -1)
    for old, name in (scenario.tables or {}).items():
        new[tables.number(old)] = tables.number(name)
    return np.where(new < 0, new[substitute], new)


def _lapse_rates(behaviours: Sequence[Behaviour]) -> Floats:
    rates = [np.atleast_1d(behaviour.lapse_rate) for behaviour in behaviours]
    years = max(map(len, rates))
    return np.stack([np.pad(row, (0, years - len(row)), mode="edge") for row in rates])
