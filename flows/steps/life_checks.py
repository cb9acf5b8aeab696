"""Check the life settings against the book before any contract is valued."""

import difflib

import polars as pl

from almflow.flows.steps.declarations import step
from almflow.flows.steps.life_batches import LIFE_INPUTS, Assumed, corridor_rates, load_assumptions
from almflow.flows.steps.run import Run
from almflow.transforms.findings import finding, gather
from almflow.transforms.life.checks import check_policies
from almflow.transforms.life.zzr import reference_year
from almflow.warehouse.schema.life import POLICIES
from almflow.warehouse.schema.life_results import ZZR_REFERENCE_RATES
from almflow.warehouse.schema.runs import FINDINGS


@step(reads=LIFE_INPUTS, writes=(ZZR_REFERENCE_RATES, FINDINGS))
def check_life(run: Run, assumed: Assumed = load_assumptions) -> None:
    """Refuse settings that name what does not exist or that do not cover the book, and fix the ZZR reference rate."""
    notes, policies = _publish_corridor(run), run.folder.scan(POLICIES)
    segments = policies.select("segment", "currency").unique().collect(engine="streaming")
    if segments.height:
        notes += _unused_segments(run, segments["segment"].to_list())
        check_policies(policies, assumed(run), segments["currency"].unique().to_list())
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
