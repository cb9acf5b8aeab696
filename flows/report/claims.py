"""Claim reserves: the largest segments as tables, and any one segment's triangles, verdict and duration drift."""

from typing import Any

import polars as pl

from almflow.flows.report.blocks import (
    MEASURES,
    Block,
    Explorer,
    Section,
    Text,
    change,
    grid,
    money,
    text,
    yes_no,
)
from almflow.flows.report.wording import sentence, shortened
from almflow.flows.steps.run import Run
from almflow.warehouse.schema.positions import POSITIONS
from almflow.warehouse.schema.reserves import (
    CLAIM_RESERVES,
    CLAIM_TOTALS,
    DURATION_BY_AGE,
    DURATION_DRIFT,
    REINSURANCE,
    SEPARATION,
    TRIANGLES,
)

LISTED = 15
MAX_CELLS = 300_000
"""The page holds the largest segments' triangles up to this many cells."""

CONDITIONS = {
    "klemmt_large_loss": "Klemmt: large loss",
    "klemmt_hyperinflation": "Klemmt: hyperinflation",
    "ajne_long_tail": "Ajne: long tail",
    "ajne_growth": "Ajne: growth",
}


def claims_section(run: Run) -> Section:
    segments = _segments(run)
    if segments.is_empty():
        return Section("Claims", [])
    columns = {
        "segment": ("Segment", text),
        "currency": ("Currency", text),
        "gross": ("Gross reserve", money),
        "net": ("Net reserve", money),
        "present_value": ("Net present value", money),
        "modified_duration": MEASURES["modified_duration"],
        "std_error": ("Mack error, aggregated", money),
    }
    blocks: list[Block] = [*grid("Reserves, the largest first", segments, columns, most=LISTED, table="reinsurance")]
    separation = run.folder.read(SEPARATION).sort(-pl.col("reserve_delta").abs(), "segment")
    columns = {
        "segment": ("Segment", text),
        "reserve_separated": ("Basis plus large", money),
        "reserve_aggregated": ("Aggregated", money),
        "reserve_delta": ("Delta", change),
        **{name: (header, yes_no) for name, header in CONDITIONS.items()},
    }
    blocks += grid("Separated against aggregated reserves", separation, columns, most=LISTED, table="separation")
    explored = _explored(run, segments, separation)
    if len(explored) < segments.height:
        blocks.append(Text(f"The {len(explored):,} largest segments are shown below. The table triangles has all."))
    return Section("Claims", [*blocks, Explorer(explored)] if explored else blocks)


def _segments(run: Run) -> pl.DataFrame:
    """One row for each segment, by its value in the reporting currency."""
    covers = run.folder.read(REINSURANCE).filter(kind="claims")
    gross = covers.filter(cover="gross").select("segment", gross="reserve")
    errors = run.folder.read(CLAIM_TOTALS).filter(layer="total").select("segment", "std_error")
    prices = run.folder.read(POSITIONS).filter(kind="claims").select("exchange_rate", segment="position")
    segments = covers.filter(cover="net").rename({"reserve": "net"})
    for more in (gross, errors, prices):
        segments = segments.join(more, on="segment", how="left")
    return segments.sort(-(pl.col("present_value") * pl.col("exchange_rate")).abs(), "segment", nulls_last=True)


def _explored(run: Run, segments: pl.DataFrame, separation: pl.DataFrame) -> list[dict[str, Any]]:
    """What report.js draws. The tail's cells are left out; they show in the ultimate."""
    last_known = pl.col("development").filter(~pl.col("projected")).max().over("segment")
    cells = run.folder.read(TRIANGLES).filter(pl.col("development") <= last_known)
    sizes = cells.group_by("segment").len()
    chosen = segments.select("segment", "currency").join(sizes, on="segment", maintain_order="left")
    chosen = chosen.filter(pl.col("len").cum_sum() <= MAX_CELLS).drop("len")

    origin = ("segment", "layer", "origin")
    rows = (
        cells.join(chosen, on="segment", how="semi")
        .sort(*origin, "development")
        .group_by(origin, maintain_order=True)
        .agg("development", pl.col("paid").round(2), known=pl.col("development").filter(~pl.col("projected")).max())
        .join(run.folder.read(CLAIM_RESERVES).select(*origin, "ultimate", "reserve"), on=origin, how="left")
        .sort(origin)
        .with_columns(pl.col("ultimate", "reserve").round(2))
    )
    layers = _nested(rows.group_by("segment", "layer", maintain_order=True).agg(pl.all()), "layers")
    duration = pl.col("duration").round(3)
    ages = run.folder.read(DURATION_BY_AGE).sort("segment", "age").group_by("segment").agg("age", by_age=duration)
    drift = run.folder.read(DURATION_DRIFT).sort("segment", "growth", "years")
    drift = _nested(drift.group_by("segment", "growth", maintain_order=True).agg("years", duration), "drift")
    for more in (layers, ages, drift, separation.select("segment", "verdict")):
        chosen = chosen.join(more, on="segment", how="left", maintain_order="left")
    return [
        row | {"label": shortened(row["segment"]), "verdict": row["verdict"] and sentence(row["verdict"])}
        for row in chosen.to_dicts()
    ]


def _nested(rows: pl.DataFrame, name: str) -> pl.DataFrame:
    return rows.group_by("segment").agg(pl.struct(pl.exclude("segment")).alias(name))
