"""Why the life book moved: last night's contracts are valued again, one change at a time."""

from dataclasses import replace

import polars as pl

from almflow.flows.steps.life_batches import Batch, batches, keep, load_assumptions, partial_files
from almflow.flows.steps.market import load_market
from almflow.flows.steps.run import Run
from almflow.transforms.life.contracts import status
from almflow.transforms.life.projection import Assumptions, Projection
from almflow.transforms.life.segments import SEGMENT
from almflow.transforms.rates import valuation
from almflow.transforms.rates.dates import years_between
from almflow.transforms.rates.jet import Floats
from almflow.warehouse.database import exact_paths
from almflow.warehouse.folder import polars_schema
from almflow.warehouse.schema.life import POLICIES, RATE_TABLES
from almflow.warehouse.schema.life_results import LIFE_SEGMENTS
from almflow.warehouse.schema.positions import PAYMENTS, POSITIONS

_KEY = ("kind", "position", "currency", "cause", "detail")
_STAGES = ("aged", "rediscounted", "repriced")
"""A previous contract's value today: on the previous curves, with today's interest, and with today's inflation too."""
_NO_BATCH = Batch(-1, 0, 0)
_NO_EFFECT_ON_VALUES = {
    "zzr_reference_rate",
    "zzr_corridor",
    "zzr_path",
    "contract_cashflows",
    "reserve_path_contracts",
    "batch_size",
}


def keep_todays_values(run: Run, batch: Batch, policies: pl.DataFrame, values: pl.DataFrame | None) -> None:
    """Put aside what tonight's batch contributes to the comparison. A contract that is not in force is worth 0."""
    if run.previous is not None:
        keep(run, batch, today=_with_values(policies, value=None if values is None else values["present_value"]))


def plan_revaluation(run: Run) -> list[Batch]:
    """Cut the previous run's policies into batches."""
    return [] if run.previous is None else batches(run.previous, run.config.life.batch_size)


def revalue_life_batch(run: Run, batch: Batch) -> int:
    """Value a batch of the previous policies at today's date: on the previous curves, and then on today's."""
    assert run.previous is not None
    before = replace(load_assumptions(run.previous), valuation_date=run.valuation_date, scenarios=())
    # A currency that has left the book may have left the curves too.
    curves = {**before.market.curves, **load_market(run).curves}
    after = replace(before, market=replace(before.market, curves=curves))
    # A contract that had not begun is new business when it does, even if the previous file listed it.
    begun = batch.policies(run.previous).filter(status(run.previous.valuation_date) != "not_begun")
    policies = begun.with_columns(status=status(run.valuation_date))
    in_force = policies.filter(status="in_force")
    values = map(pl.Series, _revalue(in_force, before, after)) if in_force.height else [None] * len(_STAGES)
    keep(run, batch, previous=_with_values(policies, **dict(zip(_STAGES, values, strict=True))))
    return batch.length


def _revalue(policies: pl.DataFrame, before: Assumptions, after: Assumptions) -> tuple[Floats, Floats, Floats]:
    projection = Projection(before.contracts(policies), before)
    discount, index = projection.ledger.discount(after.market), projection.ledger.index(after.market)
    repriced = rediscounted = projection.worth((discount * projection.index).value)
    if projection.contracts.annuity_indexed.any():
        # The inflation curve also reaches their net premiums and surrender values.
        repriced = Projection(after.contracts(policies), after).present_values
    elif (index.value != projection.index.value).any():
        repriced = projection.worth((discount * index).value)
    return projection.present_values, rediscounted, repriced


def _with_values(policies: pl.DataFrame, **values: pl.Series | None) -> pl.DataFrame:
    """Each policy's fingerprint, with values that are given for those in force."""
    fingerprint = policies.select(column.name for column in POLICIES.columns).hash_rows()
    in_force = (policies["status"] == "in_force").arg_true()
    zeros = pl.zeros(policies.height, pl.Float64, eager=True)
    columns = {
        name: zeros if given is None else zeros.clone().scatter(in_force, given) for name, given in values.items()
    }
    return policies.select("contract_id", *SEGMENT).with_columns(fingerprint=fingerprint, **columns)


def life_movements(run: Run) -> pl.DataFrame:
    """One row per position, cause and detail, in the position's currency."""
    previous = run.previous
    if previous is None or not (run.folder.files(LIFE_SEGMENTS) or previous.folder.read(LIFE_SEGMENTS).height):
        return pl.DataFrame(schema={**dict.fromkeys(_KEY, pl.String), "amount": pl.Float64})
    groups = _compared(run, previous)
    old = groups.filter(pl.col("position").is_not_null())
    new = groups.filter(pl.col("position_today").is_not_null()).with_columns(
        position="position_today", currency="currency_today"
    )
    published = previous.folder.read(POSITIONS).filter(kind="life")
    paid, amount = _paid_meanwhile(run, previous), pl.col("expected")

    def part(rows: pl.DataFrame, cause: str, detail: str, amount: pl.Expr) -> pl.DataFrame:
        return rows.select("position", "currency", cause=pl.lit(cause), detail=pl.lit(detail), amount=amount)

    parts = [
        part(paid, "time", "expected_payments", -amount),
        part(paid, "time", "unwinding", amount),
        part(published, "time", "unwinding", -pl.col("present_value")),
        part(old, "time", "unwinding", pl.col("aged")),
        part(old, "curves", "interest", pl.col("rediscounted") - pl.col("aged")),
        part(old, "curves", "inflation", pl.col("repriced") - pl.col("rediscounted")),
        part(old.filter(change="ended"), "portfolio", "ended", -pl.col("repriced")),
        part(old.filter(change="changed"), "portfolio", "changed", -pl.col("repriced")),
        part(new.filter(change="changed"), "portfolio", "changed", pl.col("value")),
        part(new.filter(change="new"), "portfolio", "new", pl.col("value")),
    ]
    # With equal assumptions the two valuations of an unchanged contract must agree, and reconciling will show it.
    if _assumptions_differ(run, previous):
        parts.append(part(old.filter(change="none"), "assumptions", "life", pl.col("value") - pl.col("repriced")))
    return valuation.totals(pl.concat(parts).with_columns(kind=pl.lit("life")), _KEY, ["amount"])


def _compared(run: Run, previous: Run) -> pl.DataFrame:
    """The sums of both nights' values, by each night's position and by what has happened to the contracts."""
    nobody = pl.DataFrame(schema=polars_schema(POLICIES)).with_columns(status=pl.lit(""))
    keep(
        run, _NO_BATCH, today=_with_values(nobody, value=None), previous=_with_values(nobody, **dict.fromkeys(_STAGES))
    )
    files = {name: exact_paths(partial_files(run, name)) for name in ("previous", "today")}
    groups = run.folder.query("life/compare_contracts", **files)
    names, old_names = (night.folder.read(LIFE_SEGMENTS).select(*SEGMENT, "position") for night in (run, previous))
    # A segment can lack a position on one of the nights, when none of its contracts is in force.
    before, after = (pl.concat(both).unique(SEGMENT, keep="first") for both in ((old_names, names), (names, old_names)))
    moved = (pl.col("change") == "none") & (pl.col("position") != pl.col("position_today"))
    return (
        groups.join(before, on=SEGMENT, how="left", maintain_order="left")
        .join(
            after.select(pl.all().name.suffix("_today")),
            on=("segment_today", "currency_today"),
            how="left",
            maintain_order="left",
        )
        .with_columns(change=pl.when(moved).then(pl.lit("changed")).otherwise("change"))
    )


def _paid_meanwhile(run: Run, previous: Run) -> pl.DataFrame:
    """The payments that the previous run expected before today. One at exactly today's date is still due."""
    gap = years_between(previous.valuation_date, run.valuation_date)
    due = previous.folder.scan(PAYMENTS).filter(pl.col("kind") == "life", pl.col("time") < gap - 1e-9).collect()
    return valuation.discounted(due, load_assumptions(previous).market)


def _assumptions_differ(run: Run, previous: Run) -> bool:
    settings = [night.config.life.model_dump(exclude=_NO_EFFECT_ON_VALUES) for night in (run, previous)]
    overrides = [
        [night.config.life.behaviour(name) for name in night.config.life.segments] for night in (run, previous)
    ]
    tables = [night.folder.read(RATE_TABLES).select(c.name for c in RATE_TABLES.columns) for night in (run, previous)]
    return settings[0] != settings[1] or overrides[0] != overrides[1] or not tables[0].equals(tables[1])
