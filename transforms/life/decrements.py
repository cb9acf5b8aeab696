"""The one-year rates that contracts need, looked up once for each table, sex and generation; and their shocks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from almflow.transforms.lazy import cached_property
from almflow.transforms.life.arrays import Ints, factorize, numbers, ranges
from almflow.transforms.life.assumptions import Basis
from almflow.transforms.life.compiled import LANES, Record, zeros
from almflow.transforms.life.states import Shocks
from almflow.transforms.life.tables import AGES, NO_TABLE
from almflow.transforms.rates.jet import Floats
from almflow.transforms.rates.scenarios import BASE, Scenario


@dataclass(frozen=True)
class Source:
    """Where a decrement's rates come from."""

    table: str
    shock: str
    deaths: bool = False
    """Whether they are rates of death, which are 1 past the table's end. Others are 0 there."""
    whose: str = ""
    """The prefix of the columns of sex and age."""
    since_disablement: bool = False
    """Whether select years count from the disablement, and not from the contract's start."""

    def age_shift(self, scenario: Scenario) -> int:
        """By how many years a scenario makes the life older in this table."""
        return (scenario.age_shift or 0) if self.shock == "mortality" else 0


SOURCES = {
    "mortality": Source("table", "mortality", deaths=True),
    "partner_mortality": Source("partner_table", "mortality", deaths=True, whose="partner_"),
    "incidence": Source("incidence_table", "incidence"),
    "disabled_mortality": Source("disabled_table", "disabled_mortality", deaths=True, since_disablement=True),
    "reactivation": Source("reactivation_table", "reactivation", since_disablement=True),
}

SHOCKS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "none": ((), ()),
    "mortality": (("mortality_factor",), ("mortality_add",)),
    "active_mortality": (("mortality_factor", "active_mortality_factor"), ("mortality_add",)),
    "incidence": (("incidence_factor",), ()),
    "disabled_mortality": (("disabled_mortality_factor",), ()),
    "reactivation": (("reactivation_factor",), ()),
    "lapse": (("lapse_factor",), ("lapse_add",)),
}
"""What the keys of a scenario mean: those that multiply a rate, and those that are then added."""
_SHOCK_ROWS = {name: row for row, name in enumerate(SHOCKS)}


@dataclass(frozen=True, eq=False)
class Lookup:
    """One decrement of some contracts. It has a row of rates by age for each table, sex, generation and select year."""

    source: Source
    basis: Basis
    table: Ints
    """By contract, like the next five."""
    sex: Ints
    row: Ints
    select_years: Ints
    age: Ints
    duration: Ints
    rows: tuple[Ints, Ints, Ints, Ints]
    """Each row's table, sex, year of birth and select year."""

    @classmethod
    def of(cls, contracts: pl.DataFrame, source: Source, basis: Basis) -> Lookup:
        table, year = numbers(contracts[source.table]), numbers(contracts["policy_year"])
        sex, entry_age = (
            numbers(contracts[source.whose + name]) * (table != NO_TABLE) for name in ("sex", "entry_age")
        )
        born = (numbers(contracts["start_month"]) // 12 - entry_age) * basis.has_trend[table]
        samples, generation = factorize(table, sex, born)
        sizes = basis.select_years[table[samples]] + 1
        rows = np.repeat(samples, sizes)
        select_years, duration = basis.select_years[table], year
        if source.since_disablement:
            duration = (year - numbers(contracts["disabled_year"])) * numbers(contracts["disabled"])
        return cls(
            source,
            basis,
            table,
            sex,
            (np.cumsum(sizes) - sizes)[generation],
            select_years,
            (entry_age + year) * (table != NO_TABLE),
            np.minimum(duration, select_years),
            (table[rows], sex[rows], born[rows], ranges(0 * sizes, sizes)),
        )

    def rates(self, scenario: Scenario = BASE) -> Floats:
        """By row and age, on the scenario's tables and ages but before its factors. NaN where a table has none."""
        (table, sex, born, duration), ages = self.rows, np.arange(AGES)
        substitutes, factors = self.basis.used(scenario)
        used, factor = substitutes[table], factors[table]
        shift = self.source.age_shift(scenario)

        def at(years_older: int) -> Floats:
            cells = ages + years_older, duration[:, None], born[:, None] + ages
            return self.basis.tables.lookup(used, sex, *cells, deaths=self.source.deaths)

        rates = at(shift)
        # An age that the shift takes out of the table has the rate of the youngest age that is in it.
        for older in range(shift + 1, 1):
            if (unknown := np.isnan(rates)).any():
                rates[unknown] = at(older)[unknown]
        return rates if (factor == 1).all() else np.where(rates == 1, 1, np.minimum(rates * factor[:, None], 1))

    def years_to_live(self) -> Ints:
        """By contract, for how many policy years a life can outlast this table. Without a table it is 0."""
        result: Ints = self.basis.years_to_live(self.table, self.sex, self.age) * (self.table != NO_TABLE)
        return result


@dataclass(frozen=True, eq=False)
class Decrements:
    """All decrements that some contracts have on a basis. Their rows follow a row of zeros and the lapse rates."""

    basis: Basis
    lookups: dict[str, Lookup]
    lapse_years: Ints
    """By contract, how many of the coming years end with lapses."""
    lapse_row: Ints
    lapse_year: Ints
    """By contract, its row of lapse rates, and its policy year as far as that matters to them."""
    rates: Floats

    @classmethod
    def of(cls, contracts: pl.DataFrame, basis: Basis) -> Decrements:
        lookups = lookups_of(contracts, basis)
        behaviour, year = numbers(contracts["behaviour"]), numbers(contracts["policy_year"])
        lapse_years = np.maximum(numbers(contracts["lapse_end"]) - year - 1, 0) * basis.lapses.take(behaviour)
        settled = np.flatnonzero(np.diff(basis.lapse_rates).any(axis=0)).max(initial=-1) + 1
        return cls(
            basis, lookups, lapse_years, 1 + behaviour, np.minimum(year, settled), _stacked(basis, lookups, BASE)
        )

    @property
    def keys(self) -> list[Ints]:
        """What contracts with the same rates in every year have in common."""
        keys = [key for each in self.lookups.values() for key in (each.row + each.duration, each.age)]
        return [*keys, self.lapse_row, self.lapse_year] if self.lapse_years.any() else keys

    def describe(self, contracts: Ints, lives: Record) -> None:
        """Fill in where the lives of these contracts find their rates: each ``states.DECREMENT``."""
        first_row = 1 + len(self.basis.lapse_rates)
        for name, each in self.lookups.items():
            own = lives[name]
            own["row"] = (first_row + each.row[contracts]) * (each.table[contracts] != NO_TABLE)
            own["select_years"], own["duration"] = each.select_years[contracts], each.duration[contracts]
            own["age"], own["shock"] = each.age[contracts], _SHOCK_ROWS[each.source.shock]
            first_row += len(each.rows[0])
        lives["mortality"]["shock"][lives["incidence"]["row"] > 0] = _SHOCK_ROWS["active_mortality"]
        lapse = lives["lapse"]
        lapse["row"], lapse["age"], lapse["shock"] = (
            self.lapse_row[contracts],
            self.lapse_year[contracts],
            _SHOCK_ROWS["lapse"],
        )

    def moved_by(self, scenario: Scenario) -> bool:
        """Whether a scenario changes any of these rates."""
        return has_other_rates(scenario) or bool(list(_given(scenario, self._scenario_keys)))

    @cached_property
    def _scenario_keys(self) -> list[str]:
        used = {each.source.shock for each in self.lookups.values()} | ({"lapse"} if self.lapse_years.any() else set())
        used |= {"active_mortality"} if "incidence" in self.lookups else set()
        return [key for name in used for keys in SHOCKS[name] for key in keys]

    def shocks(self, scenarios: Sequence[Scenario], starts: Floats) -> Shocks:
        """The scenarios side by side, for policy years that start so many years after the valuation date."""
        factor, addition = zeros(2, len(SHOCKS), len(starts), LANES)
        factor[:], limit = 1, np.ones((len(SHOCKS), LANES))
        rates = zeros(len(self.rates) * any(map(has_other_rates, scenarios)), AGES, LANES)
        rates[:] = self.rates[: len(rates), :, None]
        for lane, scenario in enumerate(scenarios):
            for row, (name, (factors, additions)) in enumerate(SHOCKS.items()):
                by_year = _at_year_end if name == "lapse" else _mean_over_year
                for given in _given(scenario, factors):
                    factor[row, :, lane] *= by_year(given, starts)
                for given in _given(scenario, additions):
                    addition[row, :, lane] += by_year(given, starts)
            if scenario.lapse_limit is not None:
                limit[_SHOCK_ROWS["lapse"], lane] = scenario.lapse_limit
            if has_other_rates(scenario):
                rates[..., lane] = _stacked(self.basis, self.lookups, scenario)
        return Shocks(rates, factor, addition, limit)


def lookups_of(contracts: pl.DataFrame, basis: Basis) -> dict[str, Lookup]:
    """The decrements for which any of the contracts has a table."""
    present = {name: source for name, source in SOURCES.items() if contracts[source.table].count()}
    return {name: Lookup.of(contracts, source, basis) for name, source in present.items()}


def has_other_rates(scenario: Scenario) -> bool:
    """Whether a scenario reads other tables or ages."""
    return bool(scenario.tables or scenario.age_shift)


def _stacked(basis: Basis, lookups: dict[str, Lookup], scenario: Scenario) -> Floats:
    """A missing rate becomes 0: ``coverage.missing_rates`` refuses every contract that needs one."""
    rates = np.concatenate(
        [np.zeros((1, AGES)), basis.lapse_rates, *(each.rates(scenario) for each in lookups.values())]
    )
    rates[np.isnan(rates)] = 0
    return rates


def _given(scenario: Scenario, keys: Sequence[str]) -> Iterator[float | list[float]]:
    return (value for key in keys if (value := getattr(scenario, key)) is not None)


def _mean_over_year(change: float | list[float], starts: Floats) -> Floats | float:
    """A change given by year from the valuation date, averaged over what is left of each policy year."""
    if not isinstance(change, list):
        return change
    starts, ends = np.maximum(starts, 0), np.maximum(starts + 1, 1e-9)
    excess = np.concatenate([[0.0], np.cumsum(np.subtract(change, change[-1]))])
    between = np.interp(ends, np.arange(len(excess)), excess) - np.interp(starts, np.arange(len(excess)), excess)
    result: Floats = change[-1] + between / (ends - starts)
    return result


def _at_year_end(change: float | list[float], starts: Floats) -> Floats | float:
    """A lapse happens at one moment, so it takes the change of the year that this moment ends or falls in."""
    result: Floats = np.atleast_1d(change).take(np.ceil(starts - 1e-9).astype(np.int64), mode="clip")
    return result
