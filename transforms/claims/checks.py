"""Settings that name what the inputs lack or lack what their method needs, and triangles that count in months."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches

import polars as pl

from almflow.transforms.claims.book import Inputs
from almflow.transforms.claims.frames import CALENDAR_YEAR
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
    """Refuse triangles whose developments are 12, 24, ...: read as years, their cells would lie in the future."""
    in_months = (pl.col("development") % 12 == 0).all() & (inputs.now < CALENDAR_YEAR).any()
    rows = filled(inputs.triangles).filter(in_months.over("segment")).sort("source_file", "source_line")
    if rows.height:
        file, line = rows.select("source_file", "source_line").row(0)
        raise AssumptionError(
            f"{file}, line {line}, column development: every value of {_some(sorted(set(rows['segment'])))} is a "
            "multiple of 12, which looks like months. Expected years: 1 for the origin year, then 2, 3 and so on."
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
