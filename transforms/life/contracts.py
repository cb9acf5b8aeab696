"""Contracts in force on a date, as columns of numbers with every default resolved."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from almflow.transforms.lazy import cached_property
from almflow.transforms.life.ages import entry_age
from almflow.transforms.life.arrays import Flags, Ints
from almflow.transforms.life.settings import LifeSettings
from almflow.transforms.life.tables import NO_TABLE, SEXES, RateTables
from almflow.transforms.rates.dates import month_position, month_start
from almflow.transforms.rates.jet import Floats

FOREVER = 999
"""The term of a contract for life: later than the end of any table."""

ACTIVE = -1
"""The year of disablement of a life that is not disabled."""


def status(valuation_date: date) -> pl.Expr:
    """``in_force``, ``not_begun`` or ``ended``. A maturity benefit at exactly time 0 is still due."""
    elapsed = month_position(valuation_date) - month_start(pl.col("start_date"))
    remaining = 12 * pl.col("term_years").fill_null(FOREVER) - elapsed
    ended = (remaining < 0) | ((remaining == 0) & (pl.col("maturity_benefit") == 0))
    return (
        pl.when(elapsed < 0).then(pl.lit("not_begun")).when(ended).then(pl.lit("ended")).otherwise(pl.lit("in_force"))
    )


@dataclass(frozen=True, eq=False)
class Contracts:
    """One entry per contract in each array. Fields without a comment are the columns of ``policies``.

    Every payment falls on a month start, so time is counted on a grid of months. A contract's grid begins at the
    month start on or before the moment at which it is valued.
    """

    segments: tuple[str, ...]
    currencies: tuple[str, ...]
    month_passed: float
    """The share of its month that has passed on the valuation date."""
    fraction: float
    """The same at the moment of valuation, which is 0 once the contracts are moved to an anniversary."""
    contract_id: pl.Series

    elapsed: Ints
    """Months from the contract's start to the start of its grid."""
    delay: Ints
    """Months from the start of the valuation date's grid to the start of its own."""
    segment: Ints
    currency: Ints
    behaviour: Ints
    """0 for the common lapses and expenses, else the segment's place in the settings from 1."""
    count: Floats
    table: Ints
    sex: Ints
    entry_age: Ints
    start_year: Ints
    technical_rate: Floats
    term_years: Ints
    premium: Floats
    """NaN until the net premium is filled in."""
    premium_years: Ints
    premium_frequency: Ints
    death_benefit: Floats
    maturity_benefit: Floats
    annuity: Floats
    deferral_years: Ints
    annuity_frequency: Ints
    annuity_growth: Floats
    annuity_indexed: Flags
    guarantee_years: Ints
    survivor_annuity: Floats
    partner_table: Ints
    partner_sex: Ints
    partner_entry_age: Ints
    disability_annuity: Floats
    incidence_table: Ints
    disabled_table: Ints
    reactivation_table: Ints
    disabled_year: Ints
    """The policy year of disablement, or ``ACTIVE``."""

    @classmethod
    def from_policies(cls, policies: pl.DataFrame, tables: RateTables, settings: LifeSettings, day: date) -> Contracts:
        """The contracts of checked ``policies`` rows that are all in force on the day."""
        col, position = pl.col, month_position(day)
        segments, currencies = (tuple(policies[name].unique().sort()) for name in ("segment", "currency"))
        term, start = col("term_years").fill_null(FOREVER), month_start(col("start_date"))
        disabled = (col("disability_annuity") > 0) & (col("disabled_since") <= day).fill_null(False)
        has_partner, may_be_disabled = col("survivor_annuity") > 0, col("disability_annuity") > 0

        def numbered(names: pl.Expr, known: tuple[str, ...], used: pl.Expr | bool = True) -> pl.Expr:
            return pl.when(used).then(names.cast(pl.Enum(known), strict=False).to_physical()).fill_null(NO_TABLE)

        partner_age = entry_age(col("partner_birth_date"), col("partner_entry_age"), settings.age_rule)
        columns = policies.with_columns(
            elapsed=math.floor(position) - start,
            delay=0,
            segment=numbered(col("segment"), segments),
            currency=numbered(col("currency"), currencies),
            behaviour=numbered(col("segment"), ("", *settings.segments)),
            table=numbered(col("table"), tables.names),
            sex=numbered(col("sex"), SEXES),
            entry_age=entry_age(col("birth_date"), col("entry_age"), settings.age_rule),
            start_year=col("start_date").dt.year(),
            term_years=term,
            premium=pl.when(disabled).then(col("premium").fill_null(0)).otherwise("premium").fill_null(np.nan),
            premium_years=pl.coalesce(
                "premium_years", pl.when(col("annuity") > 0).then(col("deferral_years").clip(1)), term
            ),
            partner_table=numbered(pl.coalesce("partner_table", "table"), tables.names, has_partner),
            partner_sex=numbered(col("partner_sex"), SEXES, has_partner),
            partner_entry_age=pl.when(has_partner).then(partner_age).otherwise(0),
            incidence_table=numbered(col("incidence_table"), tables.names, may_be_disabled & ~disabled),
            disabled_table=numbered(col("disabled_table"), tables.names, may_be_disabled),
            reactivation_table=numbered(col("reactivation_table"), tables.names, may_be_disabled),
            disabled_year=pl.when(disabled).then((month_start(col("disabled_since")) - start) // 12).otherwise(ACTIVE),
        )
        types = {"Ints": np.int64, "Floats": np.float64, "Flags": np.bool_}
        arrays: dict[str, Any] = {
            f.name: columns[f.name].to_numpy().astype(types[str(f.type)], copy=False)
            for f in fields(cls)
            if f.type in types
        }
        return cls(segments, currencies, position % 1, position % 1, policies["contract_id"], **arrays)

    def __len__(self) -> int:
        return len(self.elapsed)

    def take(self, rows: Ints) -> Contracts:
        arrays: dict[str, Any] = {
            f.name: value[rows] for f in fields(self) if isinstance(value := getattr(self, f.name), np.ndarray)
        }
        return replace(self, contract_id=self.contract_id.gather(rows), **arrays)

    def at_anniversary(self, policy_year: Ints) -> Contracts:
        """The contracts as they stand at the start of a policy year, if still in force and in the same state."""
        return replace(self, fraction=0.0, elapsed=12 * policy_year, delay=self.delay + 12 * policy_year - self.elapsed)

    @cached_property
    def policy_year(self) -> Ints:
        """The current policy year, from 0."""
        return self.elapsed // 12

    @cached_property
    def month(self) -> Ints:
        """Whole months since the last anniversary."""
        return self.elapsed - 12 * self.policy_year

    @cached_property
    def year_passed(self) -> Floats:
        """The share of the current policy year that has passed."""
        return (self.month + self.fraction) / 12

    @cached_property
    def time(self) -> Floats:
        """Years from the valuation date to the moment of valuation."""
        return (self.delay + (self.fraction - self.month_passed)) / 12

    @cached_property
    def age(self) -> Ints:
        return self.entry_age + self.policy_year

    @cached_property
    def lapse_until(self) -> Ints:
        """Lapses happen at the anniversaries before this one, counted from the last: not at maturity or in payment."""
        end = np.where(self.annuity > 0, self.deferral_years, self.term_years)
        return np.where(self.disabled_year == ACTIVE, np.maximum(end - self.policy_year, 0), 0)

    def labels(self) -> pl.DataFrame:
        """Each contract's segment and currency, as text."""
        return pl.DataFrame(
            {
                "segment": pl.Series(self.segments, dtype=pl.String).gather(self.segment),
                "currency": pl.Series(self.currencies, dtype=pl.String).gather(self.currency),
            }
        )
