"""One-year rates of lives, year by year from the current policy year, as a scenario moves them."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from almflow.transforms.errors import AssumptionError
from almflow.transforms.life.arrays import Ints
from almflow.transforms.life.basis import Basis, replacements
from almflow.transforms.life.contracts import Contracts
from almflow.transforms.life.tables import NO_TABLE
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.scenarios import Scenario

Yearly = float | list[float] | None


@dataclass(frozen=True, eq=False)
class Decrements:
    """Every rate has one row per life and one column per policy year."""

    lives: Contracts
    basis: Basis
    years: int
    _base: dict[object, Floats] = field(default_factory=dict)

    def mortality(self, scenario: Scenario, *, partner: bool = False) -> Jet:
        lives = self.lives
        table, sex = (lives.partner_table, lives.partner_sex) if partner else (lives.table, lives.sex)
        age = lives.partner_entry_age + lives.policy_year if partner else lives.age
        base = shocked = self._cached(("mortality", partner), table, sex, age, lives.policy_year)
        if not scenario.moves("mortality", "active_mortality"):
            return Jet.constant(base)
        if scenario.tables or scenario.age_shift:
            shocked = self._rates(table, sex, age, lives.policy_year, scenario=scenario, shift=scenario.age_shift or 0)
        shocked = shocked * self._yearly(scenario.mortality_factor, 1)
        if scenario.active_mortality_factor is not None and not partner:
            is_active = (lives.incidence_table != NO_TABLE)[:, None]
            shocked = shocked * np.where(is_active, self._yearly(scenario.active_mortality_factor, 1), 1)
        return _line(base, shocked + self._yearly(scenario.mortality_add, 0))

    def incidence(self, scenario: Scenario) -> Jet:
        lives = self.lives
        return self._other("incidence", lives.incidence_table, lives.policy_year, scenario, scenario.incidence_factor)

    def disabled_mortality(self, scenario: Scenario, duration: Ints | int) -> Jet:
        """The rates of lives disabled for so many years now; or, given a number, in each year."""
        return self._other(
            "disabled", self.lives.disabled_table, duration, scenario, scenario.disabled_mortality_factor
        )

    def reactivation(self, scenario: Scenario, duration: Ints | int) -> Jet:
        return self._other(
            "reactivation", self.lives.reactivation_table, duration, scenario, scenario.reactivation_factor
        )

    def lapse(self, scenario: Scenario, until: Ints) -> Jet:
        """The rate at the end of each year, which is 0 from the anniversary ``until`` on."""
        rates, years = self.basis.lapse_rates, np.arange(self.years)
        base = rates[
            self.lives.behaviour[:, None], np.minimum(self.lives.policy_year[:, None] + years, rates.shape[1] - 1)
        ]
        possible = np.where(years + 1 < until[:, None], 1.0, 0.0)
        if scenario.lapse_factor is None and scenario.lapse_add is None:
            return Jet.constant(base * possible)
        # A lapse happens at one moment, so it takes the change of the year that this moment ends or falls in.
        year = np.maximum(np.ceil(self._year_ends - 1e-9).astype(np.int64) - 1, 0)
        factor, addition = (
            np.atleast_1d(neutral if given is None else given).take(year, mode="clip")
            for given, neutral in ((scenario.lapse_factor, 1.0), (scenario.lapse_add, 0.0))
        )
        limit = 1.0 if scenario.lapse_limit is None else scenario.lapse_limit
        return _line(base, np.clip(base * factor + addition, base - limit, base + limit)) * possible

    @property
    def _year_ends(self) -> Floats:
        """The end of each policy year, in years from the valuation date."""
        return (self.lives.time - self.lives.year_passed)[:, None] + np.arange(1, self.years + 1)

    def _yearly(self, change: Yearly, neutral: float) -> Floats | float:
        """A change given by year from the valuation date, averaged over what is left of each policy year."""
        if not isinstance(change, list):
            return neutral if change is None else change
        ends = self._year_ends
        starts = np.maximum(ends - 1, self.lives.time[:, None])
        excess = np.concatenate([[0.0], np.cumsum(np.subtract(change, change[-1]))])
        between = np.interp(ends, np.arange(len(excess)), excess) - np.interp(starts, np.arange(len(excess)), excess)
        result: Floats = change[-1] + between / (ends - starts)
        return result

    def _other(self, kind: str, table: Ints, duration: Ints | int, scenario: Scenario, factor: Yearly) -> Jet:
        lives, deaths = self.lives, kind == "disabled"
        key = (kind, duration if isinstance(duration, int) else None)
        base = shocked = self._cached(key, table, lives.sex, lives.age, duration, deaths=deaths)
        if scenario.tables:
            shocked = self._rates(table, lives.sex, lives.age, duration, deaths=deaths, scenario=scenario)
        elif factor is None:
            return Jet.constant(base)
        return _line(base, shocked * self._yearly(factor, 1))

    def _cached(
        self, key: object, table: Ints, sex: Ints, age: Ints, duration: Ints | int, deaths: bool = True
    ) -> Floats:
        if key not in self._base:
            self._base[key] = self._rates(table, sex, age, duration, deaths=deaths)
        return self._base[key]

    def _rates(
        self,
        table: Ints,
        sex: Ints,
        age: Ints,
        duration: Ints | int,
        *,
        deaths: bool = True,
        scenario: Scenario | None = None,
        shift: int = 0,
    ) -> Floats:
        """The basis' rates; or those of a scenario's tables, so many years older."""
        basis, tables, years = self.basis, self.basis.tables, np.arange(self.years)
        used, factor = basis.substitute[table], basis.factor[table]
        if scenario is not None:
            new = replacements(tables, basis.substitute, scenario)[table]
            used, factor = np.where(new < 0, used, new), np.where(new < 0, factor, 1)
        calendar = (self.lives.start_year + self.lives.policy_year)[:, None] + years
        ages = age[:, None] + years + shift
        if isinstance(duration, int):
            durations = np.full_like(ages, duration)
            # Nobody is selected before the table begins, so these cells carry no weight.
            unreachable = years < duration
        else:
            durations, unreachable = duration[:, None] + years, np.zeros(self.years, np.bool_)
        rates = tables.lookup(used, sex, ages, durations, calendar, deaths=deaths)
        if shift < 0:
            # An age that the shift takes out of the table has the rate of the youngest age that is in it.
            for older in range(1, 1 - shift):
                if (unknown := np.isnan(rates)).any():
                    rates[unknown] = tables.lookup(used, sex, ages + older, durations, calendar)[unknown]
        rates[:, unreachable] = 0
        if (unknown := np.isnan(rates)).any():
            life, year = np.argwhere(unknown)[0]
            raise AssumptionError(
                f"Contract {self.lives.contract_id[int(life)]!r}: table {tables.names[used[life]]!r} has no rate "
                f"for its sex at age {ages[life, year]}."
            )
        return rates if (factor == 1).all() else np.where(rates == 1, 1, np.minimum(rates * factor[:, None], 1))


def _line(base: Floats, shocked: Floats) -> Jet:
    """Shocked rates are clipped before the line is drawn, and a rate of 1 stays 1."""
    return Jet.line(base, np.where(base == 1, 1, np.clip(shocked, 0, 1)))
