"""Last night's contracts, valued again at tonight's date, and tonight's values to compare them with."""

from dataclasses import replace

import polars as pl

from almflow.flows.steps.declarations import step
from almflow.flows.steps.life_batches import Batch, batches, keep, load_assumptions
from almflow.flows.steps.market import MARKET, load_market
from almflow.flows.steps.run import Run
from almflow.transforms.life.contracts import status
from almflow.transforms.life.revaluation import revalue
from almflow.transforms.life.segments import SEGMENT
from almflow.warehouse.schema.life import POLICIES

STAGES = ("aged", "rediscounted", "repriced")
"""A previous contract's value today: on the previous curves, with today's interest, and with today's inflation too."""


def keep_todays_values(run: Run, batch: Batch, policies: pl.DataFrame, values: pl.DataFrame | None) -> None:
    """Put aside what tonight's batch contributes to the comparison. A contract that is not in force is worth 0."""
    if run.previous is not None:
        keep(run, batch, today=with_values(policies, value=None if values is None else values["present_value"]))


@step()
def plan_revaluation(run: Run) -> list[Batch]:
    """Cut the previous run's policies into batches."""
    return [] if run.previous is None else batches(run.previous, run.config.life.batch_size)


@step(reads=MARKET)
def revalue_life_batch(run: Run, batch: Batch) -> int:
    """Value a batch of the previous policies at today's date: on the previous curves, and then on today's."""
    assert run.previous is not None
    before = replace(load_assumptions(run.previous), valuation_date=run.valuation_date, scenarios=())
    # A currency that has left the book may have left the curves too.
    after = replace(before.market, curves={**before.market.curves, **load_market(run).curves})
    # A contract that had not begun is new business when it does, even if the previous file listed it.
    begun = batch.policies(run.previous).filter(status(run.previous.valuation_date) != "not_begun")
    policies = begun.with_columns(status=status(run.valuation_date))
    in_force = policies.filter(status="in_force")
    values = map(pl.Series, revalue(in_force, before, after)) if in_force.height else [None] * len(STAGES)
    keep(run, batch, previous=with_values(policies, **dict(zip(STAGES, values, strict=True))))
    return batch.length


def with_values(policies: pl.DataFrame, **values: pl.Series | None) -> pl.DataFrame:
    """Each policy's fingerprint, with values that are given for those in force."""
    fingerprint = policies.select(column.name for column in POLICIES.columns).hash_rows()
    in_force = (policies["status"] == "in_force").arg_true()
    zeros = pl.zeros(policies.height, pl.Float64, eager=True)
    columns = {
        name: zeros if given is None else zeros.clone().scatter(in_force, given) for name, given in values.items()
    }
    return policies.select("contract_id", *SEGMENT).with_columns(fingerprint=fingerprint, **columns)
