"""Settings that name what the inputs lack or lack what their method needs, and triangles that count in months."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches

import polars as pl

from almflow.transforms.claims.book import Inputs
from almflow.transforms.claims.frames import CALENDAR_YEAR, attach
from almflow.transforms.claims.ready_made import filled
from almflow.transforms.claims.settings import ClaimsSettings
from almflow.transforms.claims.terms import LAYERS, with_settings
from almflow.transforms.errors import AssumptionError


def check_settings(inputs: Inputs, segments: pl.DataFrame, settings: ClaimsSettings) -> None:
    """Refuse all such settings at once."""
    layered = inputs.triangles.filter(pl.col("layer") != "total")["segment"].implode()
    split = pl.col("large_loss_threshold").is_not_null() | (pl.col("compare_thresholds").list.len() > 0)
    separated = pl.when(source="triangles").then(pl.col("segment").is_in(layered)).otherwise(split)
    triangles = segments.select("segment", separated=separated).join(pl.DataFrame({"layer": LAYERS}), how="cross")
    terms = with_settings(triangles.filter(pl.col("separated") | (pl.col("layer") == "total")), settings)
    indices, patterns = inputs.price_indices["price_index"], inputs.payout_patterns["pattern"]
    unpriced = inputs.unearned_premiums.filter(pl.col("expected_loss_ratio").is_null())
    no_ratio = pl.col("expected_loss_ratio").is_null()
    no_pattern = pl.col("pattern").is_null() & pl.col("factor_curve").is_null()
    problems = [
        *_unknown(settings.segments, inputs.names, "[claims.segments] names the segment", "claims input"),
        *_unknown(terms["pattern"].drop_nulls(), patterns, "[claims] names the pattern", "row of payout_patterns"),
        *_unknown(
            pl.concat([segments["price_index"], segments["threshold_index"]]).drop_nulls(),
            indices,
            "[claims] names the price index",
            "row of price_indices",
        ),
        *_lacking(
            terms.filter(no_ratio, method="bornhuetter_ferguson"), "bornhuetter_ferguson needs an expected_loss_ratio"
        ),
        *_lacking(terms.filter(no_pattern, method="payout_pattern"), "the method payout_pattern needs a pattern"),
        *_lacking(
            segments.filter(no_ratio).join(unpriced, on="segment", how="semi"),
            "unearned premium needs an expected_loss_ratio, here or as a column of unearned_premiums",
        ),
    ]
    if problems:
        raise AssumptionError("\n".join(problems))


def check_development_years(inputs: Inputs) -> None:
    """Refuse triangles that count months or quarters: read as years, their cells would lie in the future."""
    development, cells = pl.col("development"), filled(inputs.triangles)
    if cells.is_empty():
        return
    ages = cells.group_by("segment", "origin").agg(age=development.max()).sort("segment", "origin")
    # In years, each origin is one development younger than the one before it.
    slope = (-pl.col("age").diff() / pl.col("origin").diff()).drop_nulls()
    slopes = ages.group_by("segment").agg(slope=slope.filter(slope != 0).median())
    shapes = cells.group_by("segment").agg(
        pl.col("source_file", "source_line").sort_by("source_file", "source_line").first(),
        values=development.unique().sort(),
        year_ends=(development % 12 == 0).all(),
        quarter_ends=((development - development.min()) % 3 == 0).all() & (development.min() > 1),
        is_later=(inputs.now < CALENDAR_YEAR).any(),
        is_far_later=(inputs.now + 2 < CALENDAR_YEAR).any(),
    )
    count = pl.col("values").list.len()
    in_steps = pl.col("quarter_ends") & ((pl.col("is_later") & (pl.col("year_ends") | (count > 1))) | (count > 3))
    sloping = pl.col("is_far_later") & pl.col("slope").is_in([2.0, 4.0, 12.0])
    doubted = attach(shapes, slopes, "segment").with_columns(in_steps=in_steps).filter(in_steps | sloping)
    if doubted.is_empty():
        return
    first = doubted.sort("source_file", "source_line").row(0, named=True)
    names, unit = _some(sorted(doubted["segment"])), "quarters" if first["slope"] == 4 else "months"
    if first["in_steps"]:
        sign = f"every value of {names} is a multiple of 12" if first["year_ends"] else f"{names} has only the values"
        sign += (
            ""
            if first["year_ends"]
            else f" {', '.join(map(str, first['values'][:6]))}{', ...' * (len(first['values']) > 6)}"
        )
    else:
        sign = f"in {names}, each origin ends {first['slope']:.0f} developments before the previous one"
    usable = unit == "quarters" or any(value % 12 == 0 for value in first["values"])
    remedy = (
        f'Set development_in = "{unit}" to use the cells at the year ends.'
        if usable
        else 'None is a year end, which development_in = "months" needs: export those, or give `claims`.'
    )
    if first["slope"] == 2 and not first["in_steps"]:
        unit, remedy = "half-years", 'Set derive = { development = "6 * development" } and development_in = "months".'
    raise AssumptionError(
        f"{first['source_file']}, line {first['source_line']}, column development: {sign}, which looks like {unit}. "
        f"Expected years: 1 for the origin year, then 2, 3 and so on. {remedy}"
    )


def _unknown(names: Iterable[str], known: Iterable[str], what: str, where: str) -> Iterator[str]:
    known = sorted(set(known))
    for name in sorted(set(names).difference(known)):
        nearest = get_close_matches(name, known, n=1)
        hint = f"Did you mean {nearest[0]!r}?" if nearest else f"Known: {_some(known) or 'none'}."
        yield f"{what} {name!r}, which no {where} has. {hint}"


def _lacking(rows: pl.DataFrame, need: str) -> Iterator[str]:
    if rows.height:
        yield f"[claims]: {need}. It is missing for {_some(sorted(set(rows['segment'])))}."


def _some(names: list[str], most: int = 8) -> str:
    return ", ".join(map(repr, names[:most])) + (f" and {len(names) - most} more" if len(names) > most else "")
