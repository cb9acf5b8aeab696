"""Whether the tables hold every rate that contracts need."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from almflow.transforms.life.arrays import Ints, numbers
from almflow.transforms.life.assumptions import Assumptions, Basis
from almflow.transforms.life.contracts import FAULT, FOREVER, at_anniversary, faults
from almflow.transforms.life.decrements import SOURCES, Lookup, has_other_rates, lookups_of
from almflow.transforms.life.tables import AGES, NO_TABLE, SEXES
from almflow.transforms.rates.scenarios import BASE, Scenario

_TERMS = (
    *(
        "source_file",
        "source_line",
        "contract_id",
        "start_month",
        "policy_year",
        "anniversary",
        "term_years",
        "premium",
    ),
    *("sex", "entry_age", "partner_sex", "partner_entry_age", "disabled", "disabled_year"),
    *(source.table for source in SOURCES.values()),
)


def missing_rates(contracts: pl.LazyFrame, assumptions: Assumptions) -> pl.DataFrame:
    """The contracts that need a rate which a table lacks: on either basis, or in any scenario."""
    technical, market = assumptions.technical_basis, assumptions.market_basis
    uses = [(technical, BASE), (market, BASE), *((market, s) for s in assumptions.scenarios if has_other_rates(s))]
    complete_from = np.max(
        [assumptions.tables.complete_from[basis.used(scenario)[0]] for basis, scenario in uses], axis=0
    )
    if not complete_from.any():
        return pl.DataFrame(schema=FAULT)

    def may_lack(table: str, whose: str) -> pl.Expr:
        cell = pl.col(table).to_physical().cast(pl.Int64) * len(SEXES) + pl.col(f"{whose}sex").to_physical()
        return pl.col(f"{whose}entry_age") < pl.lit(pl.Series(complete_from.ravel())).gather(cell)

    doubtful = pl.any_horizontal(may_lack(source.table, source.whose) for source in SOURCES.values())
    suspects = contracts.select(_TERMS).filter(doubtful).collect(engine="streaming")
    # A net premium needs the rates from the start.
    priced = at_anniversary(suspects.filter(pl.col("premium").is_null()), pl.lit(0), assumptions)
    found = [*_gaps(priced, technical, BASE), *(each for use in uses for each in _gaps(suspects, *use))]
    return pl.concat([pl.DataFrame(schema=FAULT), *found]).unique("contract_id", keep="first", maintain_order=True)


def _gaps(contracts: pl.DataFrame, basis: Basis, scenario: Scenario) -> Iterator[pl.DataFrame]:
    names = pl.lit(pl.Series(basis.tables.names))
    for lookup in lookups_of(contracts, basis).values():
        source, age = lookup.source, _first_gap(contracts, lookup, scenario)
        own = pl.col(source.table).cast(pl.String)
        rows = contracts.with_columns(age=age, used=names.gather(basis.used(scenario)[0][lookup.table]))
        setting = "life.best_estimate" if scenario is BASE else f"scenario {scenario.name!r}"
        role = pl.when(pl.col("used") != own).then(pl.format(", which {} puts in place of '{}',", pl.lit(setting), own))
        problem = pl.format(
            "table '{}' has no rate for sex {} at age {}. The table{} must cover every year of the contract.",
            "used",
            pl.col(f"{source.whose}sex"),
            pl.col("age") + max(source.age_shift(scenario), 0),
            role.otherwise(pl.lit("")),
        )
        yield faults(rows.filter(pl.col("age") < FOREVER), problem)


def _first_gap(contracts: pl.DataFrame, lookup: Lookup, scenario: Scenario) -> Ints:
    """By contract, the youngest age within its term at which it needs a missing rate, or else ``FOREVER``."""
    missing = np.where(np.isnan(lookup.rates(scenario)), np.arange(AGES), FOREVER)
    next_gap = np.minimum.accumulate(missing[:, ::-1], axis=1)[:, ::-1]
    end = lookup.age + numbers(contracts["term_years"]) - numbers(contracts["policy_year"])
    # A life that may yet be disabled can be in any select year at any age. Any other goes through them once.
    any_age = lookup.source.since_disablement & (numbers(contracts["disabled"]) == 0)
    first = np.full(contracts.height, FOREVER)
    for duration in range(lookup.select_years.max() + 1):
        age = lookup.age + duration - lookup.duration
        stop = np.where(any_age | (duration == lookup.select_years), end, np.minimum(age + 1, end))
        gap = next_gap[lookup.row + np.minimum(duration, lookup.select_years), np.clip(age, 0, AGES - 1)]
        needed = (lookup.table != NO_TABLE) & (lookup.duration <= duration) & (duration <= lookup.select_years)
        first = np.where(needed & (gap < stop), np.minimum(first, gap), first)
    return first
