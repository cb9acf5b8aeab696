"""Check the life settings against the book before any contract is valued."""

import difflib

import polars as pl

from almflow.flows.steps.life_batches import corridor_rates, load_assumptions
from almflow.flows.steps.run import Run
from almflow.transforms.errors import AssumptionError
from almflow.transforms.findings import finding, gather
from almflow.transforms.life.ages import entry_age
from almflow.transforms.life.contracts import status
from almflow.transforms.life.projection import Assumptions, Projection
from almflow.transforms.life.response import Response
from almflow.transforms.life.zzr import reference_year
from almflow.transforms.rates.market import inflation_name
from almflow.transforms.rates.scenarios import BASE
from almflow.warehouse.schema.life import POLICIES
from almflow.warehouse.schema.life_results import ZZR_REFERENCE_RATES
from almflow.warehouse.schema.runs import FINDINGS


def check_life(run: Run) -> None:
    """Refuse settings that name what does not exist or that do not cover the book, and fix the ZZR reference rate."""
    notes = _publish_corridor(run)
    if run.folder.files(POLICIES):
        segments = run.folder.scan(POLICIES).select("segment", "currency").unique().collect(engine="streaming")
        if segments.height:
            assumptions = load_assumptions(run)
            notes += _unused_segments(run, segments["segment"].to_list())
            _check_expenses(assumptions, segments)
            _check_other_tables(run, assumptions)
    run.folder.write(FINDINGS, gather(*notes), "life-settings")


def _publish_corridor(run: Run) -> list[pl.DataFrame]:
    rates, needed = corridor_rates(run), reference_year(run.valuation_date)
    if rates is None:
        return []
    run.folder.write(ZZR_REFERENCE_RATES, rates)
    if (year := rates["year"][-1]) == needed:
        return []
    message = f"The valuation date calls for the reference rate of {needed}. The nearest known, of {year}, is used."
    return [finding("warning", "zzr_rate_of_another_year", "zzr_corridor", message)]


def _unused_segments(run: Run, segments: list[str]) -> list[pl.DataFrame]:
    notes = []
    for name in sorted(set(run.config.life.segments) - set(segments)):
        hint = "".join(f" Did you mean {near!r}?" for near in difflib.get_close_matches(name, segments, 1))
        message = f"[life.segments] names a segment that no contract has, so its settings are not used.{hint}"
        notes.append(finding("warning", "unused_life_segment", name, message))
    return notes


def _check_expenses(assumptions: Assumptions, segments: pl.DataFrame) -> None:
    settings = assumptions.settings
    own = {name: settings.behaviour(name).expense_per_contract for name in settings.segments}
    expense = pl.col("segment").replace_strict(own, default=settings.expense_per_contract, return_dtype=pl.Float64)
    for currency in segments.filter(expense > 0)["currency"].unique().sort():
        if (name := inflation_name(currency)) not in assumptions.market.curves:
            raise AssumptionError(f"expense_per_contract grows with inflation, so the curves need {name!r}.")


def _check_other_tables(run: Run, assumptions: Assumptions) -> None:
    """Best-estimate and scenario tables must cover the book. The youngest life on each table is the test."""
    swaps = [scenario for scenario in assumptions.scenarios if scenario.tables]
    basis = assumptions.market_basis
    if not swaps and (basis.substitute == range(len(basis.substitute))).all():
        return
    age = entry_age(pl.col("birth_date"), pl.col("entry_age"), assumptions.settings.age_rule)
    birth_year = (pl.col("start_date").dt.year() - age).alias("birth_year")
    in_force = run.folder.scan(POLICIES).filter(status(run.valuation_date) == "in_force").with_columns(birth_year)
    tables = ["table", "sex", "incidence_table", "disabled_table", "reactivation_table"]
    latest = in_force.group_by(tables).agg(pl.col("birth_year").max()).collect(engine="streaming")
    youngest = in_force.join(latest.lazy(), on=[*tables, "birth_year"], how="semi", nulls_equal=True)
    policies = (
        youngest.collect(engine="streaming").sort("contract_id").unique(tables, keep="first", maintain_order=True)
    )
    if policies.height:
        projection = Projection(assumptions.contracts(policies), assumptions)
        for scenario in (BASE, *swaps):
            Response(projection, scenario).deltas()
