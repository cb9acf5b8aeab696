"""Tables of one-year rates: aggregate, select, generation and derived unisex."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl

from almflow.transforms.errors import AssumptionError
from almflow.transforms.lazy import cached_property
from almflow.transforms.life.arrays import Flags, Ints, factorize
from almflow.transforms.rates.jet import Floats

SEXES = ("M", "F", "U")
MALE, FEMALE, UNISEX = range(3)

AGES = 132
"""Ages from 0 that the arrays hold. The last one is past the end of every table."""

NO_TABLE = 0
"""The number of a table whose rates are all 0."""


def by_sex(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows of the ``tables`` input, with ``male`` and ``female`` turned into ``sex`` and ``rate``."""
    shared = ("table", "age", "duration", "trend", "base_year")
    forms = (("rate", pl.col("sex")), ("male", pl.lit("M")), ("female", pl.lit("F")))
    return pl.concat(rows.select(*shared, sex=sex, rate=rate) for rate, sex in forms).drop_nulls("rate")


@dataclass(frozen=True, eq=False)
class RateTables:
    """All tables as arrays, by table number, sex, [completed years since selection,] and attained age."""

    names: tuple[str, ...]
    rates: Floats
    """NaN where the table has no rate. The last duration is ultimate."""
    improvement: Floats
    """The trend; 0 in a table without one."""
    base_year: Floats
    last_age: Ints
    select_years: Ints
    derives_unisex: Flags
    male_share: float

    @classmethod
    def from_rows(cls, rows: pl.DataFrame, male_share: float = 0.5) -> RateTables:
        """Tables from the ``tables`` input. A select row's age is the age at entry."""
        duration = pl.col("duration")
        cells = by_sex(rows).with_columns(completed=duration - duration.min().over("table").clip(upper_bound=1))
        names = ("", *cells["table"].unique().sort())
        cells = cells.with_columns(
            number=pl.col("table").replace_strict(names, range(len(names)), return_dtype=pl.Int64),
            sex=pl.col("sex").replace_strict(SEXES, range(3), return_dtype=pl.Int64),
            attained=pl.col("age") + pl.col("completed").fill_null(0),
        ).filter(pl.col("attained") < AGES - 1)
        # A table of unisex rates alone serves every sex.
        alone = cells.filter((pl.col("sex") == UNISEX).all().over("table"))
        cells = pl.concat([cells, *(alone.with_columns(sex=pl.lit(sex, pl.Int64)) for sex in (MALE, FEMALE))])

        select_years = np.zeros(len(names), np.int64)
        np.maximum.at(select_years, cells["number"].to_numpy(), (cells["completed"] + 1).fill_null(0).to_numpy())
        grid = _Grid(cells, len(names), int(select_years.max()))
        rates = grid.of(pl.col("rate"))
        rates[NO_TABLE] = 0
        covered = np.asarray(~np.isnan(rates).all(axis=2))
        last_age = AGES - 1 - covered[..., ::-1].argmax(axis=2)
        derives = np.asarray(~covered[:, UNISEX].any(axis=1))
        last_age[derives, UNISEX] = last_age[derives, :UNISEX].max(axis=1)
        improvement, base_year = (np.nan_to_num(grid.of(pl.col(name).fill_null(0))) for name in ("trend", "base_year"))
        return cls(names, rates, improvement, base_year, last_age, select_years, derives, male_share)

    def number(self, name: str) -> int:
        if name not in self.names[1:]:
            raise AssumptionError(f"There is no table {name!r}. Available: {', '.join(self.names[1:]) or 'none'}.")
        return self.names.index(name)

    @cached_property
    def has_trend(self) -> Flags:
        return np.asarray(self.improvement.any(axis=(1, 2, 3)))

    @cached_property
    def closing_age(self) -> Ints:
        """By table and sex, the age from which every rate of death is 1."""
        open_ages = np.asarray((self.rates < 1).any(axis=2))
        open_ages[self.derives_unisex, UNISEX] = open_ages[self.derives_unisex, :UNISEX].any(axis=1)
        result: Ints = (open_ages * np.arange(1, AGES + 1)).max(axis=2)
        return result

    @cached_property
    def complete_from(self) -> Ints:
        """By table and sex, the age from which no rate is missing."""
        missing = np.isnan(self.rates).any(axis=2) & (np.arange(AGES) <= self.last_age[..., None])
        missing[self.derives_unisex, UNISEX] = missing[self.derives_unisex, :UNISEX].any(axis=1)
        result: Ints = (missing * np.arange(1, AGES + 1)).max(axis=2)
        return result

    def lookup(self, table: Ints, sex: Ints, age: Ints, duration: Ints, year: Ints, *, deaths: bool = True) -> Floats:
        """Rates with one row for each table and sex, at attained ages, completed durations and calendar years.

        Past a table's last age a rate of death is 1 and any other rate is 0. Derived unisex rates of death weight
        the sexes by their survivors; any other rate weights them by the mix at birth.
        """
        age, duration, year = np.broadcast_arrays(age, duration, year)
        mixed = (sex == UNISEX) & self.derives_unisex[table]
        rates = self._plain(table, np.where(mixed, FEMALE, sex), age, duration, year, deaths)
        if mixed.any():
            table, age, year = table[mixed], age[mixed], year[mixed]
            male = self._plain(table, np.full_like(table, MALE), age, duration[mixed], year, deaths)
            share = self._male_survivors(table, year[:, 0] - age[:, 0], age) if deaths else self.male_share
            rates[mixed] += share * (male - rates[mixed])
        return rates

    def _plain(self, table: Ints, sex: Ints, age: Ints, duration: Ints, year: Ints, deaths: bool) -> Floats:
        durations = self.rates.shape[2]
        row = (table * len(SEXES) + sex)[:, None]
        cell = (row * durations + np.minimum(duration, durations - 1)) * AGES + np.clip(age, 0, AGES - 1)
        rates: Floats = self.rates.take(cell)
        if self.has_trend[table].any():
            improved = rates * np.exp(-self.improvement.take(cell) * (year - self.base_year.take(cell)))
            rates = np.where(rates == 1, 1, np.minimum(improved, 1))
        rates[age > self.last_age.take(row)] = float(deaths)
        return rates

    def _male_survivors(self, table: Ints, birth_year: Ints, age: Ints) -> Floats:
        """The share of men among a generation's survivors, counted on the ultimate rates."""
        samples, generation = factorize(table, birth_year * self.has_trend[table])
        table, ages = table[samples], np.broadcast_to(np.arange(AGES), (len(samples), AGES))
        male, female = (
            self._plain(table, np.full_like(table, sex), ages, ages + AGES, birth_year[samples, None] + ages, True)
            for sex in (MALE, FEMALE)
        )
        unknown = np.isnan(male + female)
        men, women = (
            start * np.cumprod(np.insert(np.where(unknown, 1, 1 - rates)[:, :-1], 0, 1, axis=1), axis=1)
            for start, rates in ((self.male_share, male), (1 - self.male_share, female))
        )
        share = np.divide(men, men + women, out=np.full_like(men, self.male_share), where=men + women > 0)
        result: Floats = share[generation[:, None], np.clip(age, 0, AGES - 1)]
        return result


@dataclass(frozen=True)
class _Grid:
    """Lays cells out by table, sex, duration and attained age."""

    cells: pl.DataFrame
    tables: int
    select_years: int

    def of(self, value: pl.Expr) -> Floats:
        """Ultimate values fill every duration, and select values replace them.

        Without ultimate rows, the last select year is ultimate.
        """
        completed = pl.col("completed")
        cells = self.cells.with_columns(value=value.cast(pl.Float64))
        last = (completed == completed.max().over("table", "sex")) & completed.is_not_null().all().over("table", "sex")
        ultimate, select = cells.filter(completed.is_null() | last), cells.drop_nulls("completed")
        grid = np.full((self.tables, len(SEXES), self.select_years + 1, AGES), np.nan)
        number, sex, age = (ultimate[name].to_numpy() for name in ("number", "sex", "attained"))
        grid[number, sex, :, age] = ultimate["value"].to_numpy()[:, None]
        place = tuple(select[name].to_numpy() for name in ("number", "sex", "completed", "attained"))
        grid[place] = select["value"].to_numpy()
        return grid
