"""The last diagonal, as it was expected a year earlier and as it came."""

import polars as pl

from almflow.transforms.claims.frames import CALENDAR_YEAR, CELL, EARLIER, GROSS, attach, total
from almflow.transforms.claims.projection import Projection


def a_year_earlier(cells: pl.DataFrame) -> pl.DataFrame:
    """Named cells, with the variant ``EARLIER`` completed and cut before each segment's last diagonal.

    Transactions bring their own earlier layers, in which a claim that became large in the last year is still basis.
    """
    earlier = pl.col("variant") == EARLIER
    own = cells.filter(earlier).select("segment", "layer").unique()
    copies = cells.filter(variant=GROSS).join(own, on=["segment", "layer"], how="anti")
    cells = pl.concat([cells, copies.with_columns(variant=pl.lit(EARLIER))])
    return cells.filter(~earlier | (CALENDAR_YEAR.max().over("segment") > CALENDAR_YEAR))


def backtest(projection: Projection) -> pl.DataFrame:
    """One row per segment and origin that has the last two diagonals."""
    terms, place = projection.terms, ("segment", "origin")
    pairs = projection.paid.pairs.join(
        terms.filter(variant=GROSS, layer="total").select("triangle", "segment"), on="triangle"
    )
    actual = pairs.filter(CALENDAR_YEAR.max().over("segment") == CALENDAR_YEAR).select(
        *place, "development", actual=pl.col("following") - pl.col("amount")
    )
    earlier = terms.filter(variant=EARLIER).select("triangle", "segment", separated=pl.col("layer") != "total")
    origins = projection.origins.select("triangle", "origin", development="age").join(earlier, on="triangle")
    origins = origins.join(actual, on=[*place, "development"]).with_columns(pl.col("development") + 1)
    rows = attach(origins, projection.future, CELL, "increment")
    increment, separated = pl.col("increment").fill_null(0), pl.col("separated")
    rows = rows.group_by(place).agg(
        pl.col("actual").first(),
        expected_aggregated=pl.when((~separated).any()).then(total(increment.filter(~separated))),
        expected_separated=pl.when(separated.sum() == 2).then(total(increment.filter(separated))),
    )
    return rows.sort(place).with_columns(
        error_aggregated=pl.col("actual") - pl.col("expected_aggregated"),
        error_separated=pl.col("actual") - pl.col("expected_separated"),
    )
