"""Reserves that point to a misread input rather than to the business."""

from datetime import date

import polars as pl

from almflow.transforms.claims.frames import note

NEGLIGIBLE = 0.001
"""A negative reserve within this share of the payments so far is a rounding of the factors."""


def negative_reserves(totals: pl.DataFrame) -> pl.DataFrame:
    """A finding for each segment that expects to receive more than it pays. ``totals`` is ``claim_totals``."""
    rows = totals.filter(pl.col("reserve") < -NEGLIGIBLE * pl.col("latest").abs() - 0.005, layer="total")
    text = (
        "The reserve is negative, at {}. Unless recoveries are expected, check that a triangle's paid is cumulative "
        "(yearly payments are paid_increment), and that payments are positive (see `scale`)."
    )
    return note(rows, "warning", "negative_reserve", pl.format(text, pl.col("reserve").round(2)))


def lost_segments(before: pl.DataFrame, segments: pl.DataFrame, day: date) -> pl.DataFrame:
    """A finding for each segment without cells that had a reserve in ``before``, that day's ``claim_totals``."""
    with_cells = segments.filter(pl.col("source").is_in(["claims", "triangles"]))
    had_cells = before.filter(pl.col("reserve") != 0, pl.col("latest") != 0, layer="total")
    text = (
        f"It had a reserve of {{}} on {day}, and has no cells now. If it was not renamed or sold, check the export, "
        "`where` and `codes`."
    )
    lost = had_cells.join(with_cells, on="segment", how="anti")
    return note(lost, "warning", "segment_gone", pl.format(text, pl.col("reserve").round(2)))
