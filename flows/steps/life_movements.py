"""Why the life book moved: last night's contracts are valued again, one change at a time."""

import polars as pl

from almflow.flows.steps.life_batches import Batch, keep, load_assumptions, partial_files
from almflow.flows.steps.life_revaluation import STAGES, with_values
from almflow.flows.steps.run import Run
from almflow.transforms.life.segments import SEGMENT
from almflow.transforms.rates import valuation
from almflow.transforms.rates.dates import years_between
from almflow.warehouse.database import exact_paths
from almflow.warehouse.folder import polars_schema
from almflow.warehouse.schema.life import POLICIES, RATE_TABLES
from almflow.warehouse.schema.life_results import LIFE_SEGMENTS
from almflow.warehouse.schema.positions import PAYMENTS, POSITIONS

_KEY = ("kind", "position", "currency", "cause", "detail")
_NO_BATCH = Batch(-1, 0, 0)
_NO_EFFECT_ON_VALUES = {
    "zzr_reference_rate",
    "zzr_corridor",
    "zzr_path",
    "contract_cashflows",
    "reserve_path_contracts",
    "batch_size",
}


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
    keep(run, _NO_BATCH, today=with_values(nobody, value=None), previous=with_values(nobody, **dict.fromkeys(STAGES)))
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
