"""The demo's life book: synthetic contracts of every kind, sold over thirty years."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from almflow.flows.demo import life_tables
from almflow.flows.demo.part import DemoPart

_AT_ONCE = 500_000

# The German maximum technical rate, by the month from which it applied.
_GUARANTEES = {
    date(1900, 1, 1): 0.035,
    date(1994, 7, 1): 0.04,
    date(2000, 7, 1): 0.0325,
    date(2004, 1, 1): 0.0275,
    date(2007, 1, 1): 0.0225,
    date(2012, 1, 1): 0.0175,
    date(2015, 1, 1): 0.0125,
    date(2017, 1, 1): 0.009,
    date(2022, 1, 1): 0.0025,
    date(2025, 1, 1): 0.01,
}
_UNISEX_FROM = date(2012, 12, 21)

_PRODUCTS = {
    "term": 0.22,
    "endowment": 0.2,
    "whole_life": 0.05,
    "deferred_annuity": 0.25,
    "immediate_annuity": 0.09,
    "couple_annuity": 0.04,
    "disability": 0.135,
    "disability_claim": 0.015,
}

_SETTINGS = """\
# In data/tables, the population table is the German life table 2014/16 of the Statistisches Bundesamt.
# The other tables are synthetic, and fit for no real valuation.
[life]
zzr_reference_rate = 0.0157
zzr_path = [0.0157, 0.0157, 0.0161, 0.0168, 0.0176]  # assumed for the next five years
reserve_path_contracts = ["L00000001", "L00000002"]
lapse_rate = [0.06, 0.045, 0.03]                     # by policy year; the last continues
surrender_share = 0.95
expense_per_contract = 40
expense_premium_share = 0.02

[life.best_estimate]                                 # the technical tables are prudent
synthetic_select = 0.75
german_population_2014_16 = 0.85
synthetic_annuitants = 1.1
synthetic_incidence = 0.8

[life.segments.term]                                 # risk products have no surrender value
surrender_share = 0

[life.segments.disability]
surrender_share = 0
expense_per_contract = 60
"""


def write(folder: Path, valuation_date: date, size: int, seed: int) -> DemoPart:
    """Write the policies and their tables."""
    (folder / "data").mkdir(parents=True, exist_ok=True)
    with (folder / "data/policies.csv").open("wb") as file:
        for first in range(0, size, _AT_ONCE):
            random = np.random.default_rng([seed, first])
            policies(random, first, min(_AT_ONCE, size - first), valuation_date).write_csv(
                file, include_header=not first
            )
    life_tables.write(folder / "data/tables")
    return DemoPart({"policies": "data/policies.csv", "tables": "data/tables/*.csv"}, _SETTINGS)


def policies(random: np.random.Generator, first: int, size: int, valuation_date: date) -> pl.DataFrame:
    """Contracts that are in force on the valuation date, numbered from ``first + 1``."""

    def pick(values: list[int] | list[float] | list[str], weights: list[float] | None = None) -> pl.Expr:
        return pl.lit(pl.Series(values).gather(random.choice(len(values), size, p=weights)))

    def whole(low: int, high: int) -> pl.Expr:
        return pl.lit(pl.Series(random.integers(low, high + 1, size)))

    def chance(share: float) -> pl.Expr:
        return pl.lit(pl.Series(random.random(size) < share))

    def amount(median: float, step: int) -> pl.Expr:
        return pl.lit(pl.Series(np.ceil(median * random.lognormal(0, 0.6, size) / step) * step))

    def by_product(**values: pl.Expr | str | int) -> pl.Expr:
        cases = (pl.when(product == name).then(pl.lit(v) if isinstance(v, str) else v) for name, v in values.items())
        return pl.coalesce(cases)

    col, product = pl.col, pl.col("product")
    in_payment, disability = (
        product.is_in(["immediate_annuity", "couple_annuity"]),
        product.str.starts_with("disability"),
    )
    annuity, couple = product.str.ends_with("annuity"), product == "couple_annuity"
    age, start, start_year = col("age"), col("start_date"), col("start_date").dt.year()
    months_back = pl.lit(pl.Series(random.random(size))) * (12 * pl.min_horizontal("term_years", 30) - 2)
    month = 12 * valuation_date.year + valuation_date.month - 1 - months_back.cast(pl.Int64)

    def birth(entry_age: pl.Expr) -> pl.Expr:
        return pl.date(start_year - entry_age, whole(1, 12), whole(1, 28))

    rows = (
        pl.select(product=pick(list(_PRODUCTS), list(_PRODUCTS.values())), gender=pick(["M", "F"]))
        .with_columns(
            age=pl.when(in_payment)
            .then(whole(58, 70))
            .when(product == "whole_life")
            .then(whole(35, 65))
            .otherwise(whole(20, 50))
        )
        .with_columns(
            to_retirement=pick([60, 62, 63, 65, 67], [0.1, 0.1, 0.1, 0.3, 0.4]) - age,
            indexed=annuity & chance(0.05),
        )
        .with_columns(
            term_years=by_product(
                term=whole(10, 35),
                endowment=whole(12, 40),
                disability=col("to_retirement"),
                disability_claim=col("to_retirement"),
            )
        )
        .with_columns(start_date=pl.date(month // 12, month % 12 + 1, 1))
        .with_columns(sex=pl.when(start >= _UNISEX_FROM).then(pl.lit("U")).otherwise("gender"))
    )
    insured = amount(30_000, 1000)
    days_insured = (valuation_date - start).dt.total_days() * pl.lit(pl.Series(random.random(size)))
    return rows.select(
        contract_id="L" + pl.int_range(first + 1, first + size + 1).cast(pl.String).str.zfill(8),
        segment=product.replace({"disability_claim": "disability", "couple_annuity": "immediate_annuity"}),
        birth_date=birth(age),
        sex="sex",
        start_date=start,
        table=pl.when(annuity)
        .then(pl.lit("synthetic_annuitants"))
        .otherwise(by_product(term="synthetic_select").fill_null(life_tables.POPULATION)),
        technical_rate=pl.coalesce(pl.when(start >= day).then(rate) for day, rate in reversed(_GUARANTEES.items())),
        term_years="term_years",
        premium_years=by_product(whole_life=85 - age),
        premium_frequency=pl.when(~in_payment).then(pick([1, 2, 4, 12], [0.25, 0.05, 0.1, 0.6])),
        death_benefit=by_product(term=amount(120_000, 5000), endowment=insured, whole_life=amount(8000, 500)),
        maturity_benefit=by_product(endowment=insured),
        annuity=pl.when(annuity).then(amount(3600, 60)),
        deferral_years=by_product(deferred_annuity=col("to_retirement")),
        annuity_frequency=pl.when(annuity | disability).then(pick([1, 4, 12], [0.1, 0.1, 0.8])),
        annuity_growth=pl.when(annuity & ~col("indexed")).then(pick([0.0, 0.01, 0.02], [0.7, 0.2, 0.1])),
        annuity_indexed=pl.when("indexed").then(True),
        guarantee_years=pl.when(annuity & ~couple).then(pick([0, 5, 10, 15], [0.4, 0.25, 0.25, 0.1])),
        survivor_annuity=pl.when(couple).then(amount(2100, 60)),
        partner_birth_date=pl.when(couple).then(birth(age + whole(-8, 4))),
        partner_sex=pl.when(couple).then(col("sex").replace({"M": "F", "F": "M"})),
        disability_annuity=pl.when(disability).then(amount(12_000, 600)),
        incidence_table=pl.when(disability).then(pl.lit("synthetic_incidence")),
        disabled_table=pl.when(disability).then(pl.lit("synthetic_disabled")),
        reactivation_table=pl.when(disability).then(pl.lit("synthetic_reactivation")),
        disabled_since=by_product(disability_claim=start + pl.duration(days=days_insured.cast(pl.Int64))),
        currency=pl.when((product == "endowment") & chance(0.05)).then(pl.lit("USD")).otherwise(pl.lit("EUR")),
    )
