"""Ready-made triangles: cut at the valuation date, made cumulative, and completed to three layers."""

import polars as pl

from almflow.transforms.claims.frames import (
    CALENDAR_YEAR,
    GROSS,
    attach,
    listed,
    note,
    remainder,
    running_total,
    spread,
)
from almflow.transforms.claims.terms import LAYERS
from almflow.transforms.errors import AssumptionError
from almflow.transforms.findings import gather

_LAYER = ("segment", "layer")
_ORIGIN = (*_LAYER, "origin")
_CELL = ("segment", "origin", "development")
ROUNDING = 0.011
"""How far a given total may lie from basis plus large."""


def filled(rows: pl.DataFrame) -> pl.DataFrame:
    """The input's rows that hold a payment, each with its ``development``. A wide triangle has empty cells too."""
    development = pl.coalesce("development", pl.col("calendar_year") - pl.col("origin") + 1)
    return rows.filter(pl.coalesce("paid", "paid_increment").is_not_null()).with_columns(development=development)


def triangles(rows: pl.DataFrame, last_year: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The known cells of the ``triangles`` input up to the calendar year ``last_year``, and findings."""
    blank = rows.join(filled(rows), on="segment", how="anti").unique("segment")
    rows = filled(rows)
    is_later = last_year < CALENDAR_YEAR
    later = rows.group_by("segment").agg(len=is_later.sum(), is_lost=is_later.all()).filter(pl.col("len") > 0)
    rows = rows.with_columns(last=CALENDAR_YEAR.max().over("segment").clip(upper_bound=last_year))
    grid = _cumulative(rows.filter(last_year >= CALENDAR_YEAR))
    cells, completed = _layers(grid.drop_nulls("paid"))
    cut = pl.format("{} cells end after the valuation date and are left out.", "len")
    lost = pl.format(
        "All its {} cells end after the valuation date, so the segment has no reserve. Check the valuation date, and "
        "that development counts years; see `development_in`.",
        "len",
    )
    zeros = grid.filter("assumed").group_by("segment").len()
    assumed = pl.format("{} increments are not given. They count as years without payments.", "len")
    return cells.with_columns(variant=pl.lit(GROSS)), gather(
        note(later.filter(is_lost=False), "info", "later_cells", cut),
        note(later.filter("is_lost"), "warning", "later_cells", lost),
        note(zeros, "info", "missing_increments", assumed),
        note(blank, "warning", "no_cells", "All its cells are empty, so the segment has no triangle."),
        completed,
        _gaps(cells),
    )


def _cumulative(rows: pl.DataFrame) -> pl.DataFrame:
    """Every cell up to the last diagonal. A triangle of increments alone has no gaps; in any other they stay NULL."""
    paid, increment = pl.col("paid"), pl.col("paid_increment")
    shapes = rows.group_by(_LAYER).agg(pl.col("last").first(), incremental=paid.is_null().all())
    shapes = attach(shapes, rows.group_by("segment").agg(first=pl.col("origin").min()), "segment")
    origins = spread(shapes, "origin", pl.col("first"), pl.col("last"))
    grid = spread(origins, "development", 1, pl.col("last") - pl.col("origin") + 1).sort(*_ORIGIN, "development")
    grid = attach(grid, rows.drop("last"), (*_ORIGIN, "development"))
    grid = grid.with_columns(
        assumed=pl.col("incremental") & increment.is_null(),
        step=pl.coalesce(paid, increment, pl.when("incremental").then(0.0)),
        run=(paid.is_not_null() | (pl.col("development") == 1)).cum_sum(),
    )
    if rows["paid"].null_count() == 0:
        return grid
    step = pl.col("step")
    return grid.with_columns(paid=pl.when(step.is_null().cum_sum() == 0).then(running_total(step)).over("run"))


def _layers(cells: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Any two layers give the third. A segment with basis or large alone has nothing in the other."""
    columns = (*_ORIGIN, "development", "paid", "incurred", "premium")
    present = cells.group_by("segment").agg((pl.col("layer") == layer).any().alias(f"has_{layer}") for layer in LAYERS)
    present = present.filter(pl.col("has_basis") | pl.col("has_large"))
    alone = pl.sum_horizontal(f"has_{layer}" for layer in LAYERS) == 1
    text = pl.lit("Only one of the layers basis and large is given. The other counts as empty.")
    noted = note(present.filter(alone), "warning", "missing_layer", text)
    if present.is_empty():
        return cells.select(columns), noted

    wide = cells.select(_CELL).unique().join(present.with_columns(alone=alone), on="segment")
    for layer in LAYERS:
        amounts = pl.col("paid", "incurred", "premium", "source_file", "source_line").name.suffix(f"_{layer}")
        wide = attach(wide, cells.filter(layer=layer).select(*_CELL, amounts), _CELL)
    _check_totals(wide)
    basis_premium, large_premium = pl.col("premium_basis"), pl.col("premium_large")
    shared = pl.when(basis_premium != large_premium).then(basis_premium + large_premium)
    wide = wide.with_columns(
        *_completed("paid"),
        *_completed("incurred"),
        premium_total=pl.coalesce("premium_total", shared, basis_premium, large_premium),
    )
    layers = [
        wide.with_columns(layer=pl.lit(layer), **{name: f"{name}_{layer}" for name in columns[-3:]}) for layer in LAYERS
    ]
    plain = cells.join(present, on="segment", how="anti")
    return pl.concat(part.select(columns) for part in (plain, *layers)).drop_nulls("paid"), noted


def _completed(amount: str) -> list[pl.Expr]:
    whole, basis, large = (pl.col(f"{amount}_{layer}") for layer in LAYERS)
    nothing = pl.when(pl.col("alone") & pl.coalesce(basis, large).is_not_null()).then(0.0)
    return [
        pl.coalesce(basis + large, whole, pl.when("alone").then(pl.coalesce(basis, large))).alias(f"{amount}_total"),
        pl.coalesce(basis, remainder(whole, large), nothing).alias(f"{amount}_basis"),
        pl.coalesce(large, remainder(whole, basis), nothing).alias(f"{amount}_large"),
    ]


def _check_totals(wide: pl.DataFrame) -> None:
    for amount in ("paid", "incurred"):
        whole, basis, large = (pl.col(f"{amount}_{layer}") for layer in LAYERS)
        wrong = wide.filter((whole - basis - large).abs() > ROUNDING + 1e-12 * whole.abs()).sort(_CELL)
        if wrong.height:
            place = pl.format("{}, line {}, ", "source_file_total", "source_line_total").fill_null("")
            text = "  {}column {}: segment '{}', origin {}, development {} has {}, but basis plus large is {}"
            lines = wrong.head(10).select(pl.format(text, place, pl.lit(amount), *_CELL, whole, basis + large))
            heading = f"triangles: in {wrong.height} cells the total differs from its layers. Mend it or leave it out."
            raise AssumptionError("\n".join([heading, *lines.to_series()]))


def _gaps(cells: pl.DataFrame) -> pl.DataFrame:
    """Findings for origins that lack cells which the segment's shape leads one to expect."""
    origin = pl.col("origin")
    shapes = cells.group_by("segment").agg(
        first=origin.min(), newest=origin.max(), last=CALENDAR_YEAR.max(), size=pl.col("development").max()
    )
    layers = attach(cells.select(_LAYER).unique(), shapes, "segment")
    counts = attach(spread(layers, "origin", pl.col("first"), pl.col("last")), cells.group_by(_ORIGIN).len(), _ORIGIN)
    short = counts.filter(pl.col("len").fill_null(0) < pl.min_horizontal("size", pl.col("last") - origin + 1))
    text = (
        "Origins {} lack cells. These count as unknown: an origin is projected from its last known cell, and one "
        "without any has no reserve."
    )
    rows = short.group_by("segment").agg(listed(origin))
    return note(rows, "warning", "missing_cells", pl.format(text, "origin"))
