"""What the claims transforms share.

All triangles go through together. ``terms`` has one row for each: its number ``triangle``, its ``segment``, ``variant``
and ``layer``, and its settings as columns. ``cells`` has one row for each known cell, sorted by ``CELL``.
"""

import polars as pl

from almflow.transforms.findings import Severity, findings, gather

NAME = ("segment", "variant", "layer")
ORIGIN = ("triangle", "origin")
STEP = ("triangle", "development")
CELL = (*ORIGIN, "development")

GROSS = "gross"
"""The variant that is published."""
RETAINED = "retained"
"""The variant after per-claim excess of loss."""
EARLIER = "earlier"
"""The variant that was known a year before the last diagonal. Any other is named by the threshold that it tries."""

CALENDAR_YEAR = pl.col("origin") + pl.col("development") - 1


def total(values: pl.Expr | str) -> pl.Expr:
    """A group's sum, added in ascending order so that it is the same in every run."""
    return (pl.col(values) if isinstance(values, str) else values).sort().sum()


def ratio(numerator: pl.Expr, denominator: pl.Expr) -> pl.Expr:
    """A quotient; NULL unless the denominator is positive."""
    return pl.when(denominator > 0).then(numerator / denominator)


def remainder(whole: pl.Expr, part: pl.Expr) -> pl.Expr:
    """A difference in which rounding leaves no crumbs: factors tell 0 from nearly 0."""
    return pl.when((whole - part).abs() <= 1e-13 * whole.abs()).then(0.0).otherwise(whole - part)


def running_total(increments: pl.Expr) -> pl.Expr:
    """A cumulative sum that returns to exactly 0 when payments are recovered in full."""
    running = increments.cum_sum()
    return pl.when(running.abs() <= 1e-14 * increments.abs().cum_sum()).then(0.0).otherwise(running)


def spread(rows: pl.DataFrame, name: str, first: pl.Expr | int, last: pl.Expr | int) -> pl.DataFrame:
    """Each row once for every whole number from ``first`` to ``last``; not at all if there is none."""
    numbers = pl.int_ranges(first, last + 1, dtype=pl.Int32)
    return rows.with_columns(numbers.alias(name)).explode(name).drop_nulls(name)


def attach(rows: pl.DataFrame, other: pl.DataFrame, on: str | tuple[str, ...], *columns: str) -> pl.DataFrame:
    """The rows in their order, with columns looked up in another frame: the named ones, or else all."""
    keys = [on] if isinstance(on, str) else list(on)
    return rows.join(other.select(*keys, *columns) if columns else other, on=keys, how="left", maintain_order="left")


def listed(values: pl.Expr | str) -> pl.Expr:
    """A group's whole numbers as text for a message."""
    return (pl.col(values) if isinstance(values, str) else values).unique().sort().cast(pl.String).str.join(", ")


def note(rows: pl.DataFrame, severity: Severity, code: str, text: pl.Expr | str) -> pl.DataFrame:
    """A finding for each row, about its segment."""
    if rows.is_empty():
        return gather()
    return findings(rows, severity, code, pl.col("segment"), pl.lit(text) if isinstance(text, str) else text)


def report(rows: pl.DataFrame, terms: pl.DataFrame, severity: Severity, code: str, text: pl.Expr) -> pl.DataFrame:
    """A finding for each row whose triangle enters a published reserve. It names the segment and the layer."""
    if rows.is_empty():
        return gather()
    named = rows.join(terms.select("triangle", *NAME), on="triangle").filter(pl.col("variant").is_in([GROSS, RETAINED]))
    cover = pl.when(variant=RETAINED).then(pl.lit(" after excess of loss")).otherwise(pl.lit(""))
    return note(named, severity, code, pl.format("Layer {}{}: {}", "layer", cover, text))
