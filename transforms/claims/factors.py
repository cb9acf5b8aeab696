"""Development factors: estimated, selected, given or fitted, and the pattern that they make."""

from dataclasses import dataclass

import polars as pl

from almflow.transforms.claims.frames import CALENDAR_YEAR, CELL, STEP, attach, listed, ratio, report, spread, total
from almflow.transforms.claims.tails import curve_factor, tails
from almflow.transforms.findings import gather


@dataclass(frozen=True)
class Development:
    """How one kind of amount, paid or incurred, develops in each triangle."""

    pattern: pl.DataFrame
    """One row per development, up to the last, whose factor is 1 and whose ``source`` is NULL."""
    pairs: pl.DataFrame
    fits: pl.DataFrame
    findings: pl.DataFrame


def successive_pairs(cells: pl.DataFrame) -> pl.DataFrame:
    """The cells whose successor is known, with its amount as ``following``."""
    same_origin = pl.all_horizontal(pl.col("triangle", "origin") == pl.col("triangle", "origin").shift(-1))
    adjacent = same_origin & (pl.col("development").shift(-1) == pl.col("development") + 1)
    return cells.with_columns(following=pl.col("amount").shift(-1)).filter(adjacent)


def estimate(pairs: pl.DataFrame) -> pl.DataFrame:
    """Volume-weighted factors and Mack's sigma squared, as ``variance``. Zero is a value, not a gap."""
    start, following = pl.col("amount"), pl.col("following")
    sums = pairs.group_by(STEP).agg(volume=total(start), developed=total(following), pairs=pl.len())
    volume = pl.col("volume")
    sums = sums.with_columns(estimate=ratio(pl.col("developed"), pl.when(volume > 1e-9).then(volume)))
    positive = attach(pairs.filter(start > 0), sums, STEP, "estimate").drop_nulls("estimate")
    squares = positive.with_columns(square=start * (following / start - pl.col("estimate")) ** 2)
    spreads = squares.group_by(STEP).agg(squares=total("square"), positive=pl.len().cast(pl.Int32))
    return attach(sums, spreads, STEP).with_columns(variance=ratio(pl.col("squares"), pl.col("positive") - 1))


def extrapolate_variances(steps: pl.DataFrame) -> pl.DataFrame:
    """Mack's rule for steps with a single pair: the least of s1 squared over s2, s2 and s1, the two before it."""
    s1, s2 = (pl.when(pl.col("development") > back).then(pl.col("variance").shift(back)) for back in (1, 2))
    rule = (
        pl.when((s1 == 0) | (s2 == 0))
        .then(0.0)
        .when((s1 + s2).is_not_null())
        .then(pl.min_horizontal(s1**2 / s2, s2, s1))
    )
    while True:
        filled = steps.with_columns(variance=pl.coalesce("variance", pl.when(pl.col("positive") == 1).then(rule)))
        if filled["variance"].null_count() == steps["variance"].null_count():
            return filled
        steps = filled


def given_factors(terms: pl.DataFrame, patterns: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The paid and the incurred factors of triangles with a named pattern or a factor curve.

    A pattern is scaled to end at 1. Where nothing is paid yet, ``given`` is NULL and ``unstarted`` is true.
    """
    share, factor = pl.col("share_paid"), pl.col("loss_development_factor")
    run = (share.is_not_null() | (pl.col("development") == 1)).cum_sum()
    patterns = patterns.sort("pattern", "development").with_columns(run=run)
    patterns = patterns.with_columns(share_paid=pl.coalesce(share, "share_increment").cum_sum().over("run"))
    patterns = patterns.with_columns(
        paid=ratio(share.shift(-1).fill_null(share).over("pattern"), share),
        incurred=factor / factor.shift(-1).fill_null(1).over("pattern"),
    )
    named = terms.select("triangle", "pattern").join(patterns, on="pattern")
    curves = terms.select("triangle", "factor_curve").unnest("factor_curve").drop_nulls("curve")
    curves = spread(curves, "development", 1, pl.col("years"))
    curves = curves.with_columns(
        paid=pl.when(pl.col("development") < pl.col("years")).then(curve_factor()).otherwise(1)
    )
    paid = pl.concat(part.select(*STEP, given="paid", unstarted=pl.col("paid").is_null()) for part in (named, curves))
    return paid, named.drop_nulls("incurred").select(*STEP, given="incurred", unstarted=False)


def develop(cells: pl.DataFrame, terms: pl.DataFrame, given: pl.DataFrame, amounts: str) -> Development:
    """The pattern of the ``paid`` or ``incurred`` amounts. Hand factors go to the amounts that a triangle develops.

    Mack's textbook triangle has the factors 1.588, 1.488, 1.182, 1.074 and 1.047.
    """
    cells = cells.select(*CELL, amount=amounts).drop_nulls()
    hand = terms.filter(develop=amounts).select("triangle", "factors").explode("factors").unnest("factors").drop_nulls()
    excluded = terms.select("triangle", "exclude").explode("exclude").unnest("exclude").drop_nulls()
    pairs = successive_pairs(cells)
    chosen = _select(pairs, excluded, terms)

    # A step leads to the next development, so a pattern is one longer than its last factor other than 1.
    beyond = pl.col("development") + 1
    ends = [
        cells.select(STEP),
        hand.select("triangle", beyond),
        given.select("triangle", pl.when(pl.col("given") == 1).then("development").otherwise(beyond)),
    ]
    sizes = pl.concat(ends).group_by("triangle").agg(size=pl.col("development").max()).sort("triangle")
    shapes = cells.group_by("triangle").agg(observed=pl.col("development").max(), empty=(pl.col("amount") == 0).all())
    sizes = attach(
        sizes.with_columns(patterned=pl.col("triangle").is_in(given["triangle"].implode())), shapes, "triangle"
    )
    steps = spread(sizes, "development", 1, pl.col("size") - 1)
    steps = extrapolate_variances(attach(attach(attach(steps, estimate(chosen), STEP), hand, STEP), given, STEP))
    patterned, inside = pl.col("patterned"), pl.col("development") < pl.col("observed")
    steps = steps.with_columns(
        factor=pl.coalesce("hand", pl.when(patterned).then("given").otherwise("estimate"), 1.0),
        source=pl.when(pl.col("hand").is_not_null())
        .then(pl.lit("hand"))
        .when(patterned)
        .then(pl.lit("pattern"))
        .when(pl.col("estimate").is_not_null())
        .then(pl.lit("estimated"))
        .otherwise(pl.lit("fallback")),
        variance=pl.when(~patterned).then("variance"),
        uncertain=inside,
    )

    tail, fits = tails(steps, sizes.filter(~patterned).join(terms, on="triangle"))
    pattern = pl.concat([steps, tail.with_columns(source=pl.lit("tail"), uncertain=False)], how="diagonal")
    lengths = pl.concat([sizes.select("triangle", development="size"), tail.select("triangle", beyond)])
    final = lengths.group_by("triangle").max().with_columns(factor=1.0, uncertain=False)
    pattern = pl.concat([pattern, final], how="diagonal").sort(STEP)
    to_ultimate = pl.col("to_ultimate")
    pattern = pattern.with_columns(to_ultimate=pl.col("factor").cum_prod(reverse=True).over("triangle")).select(
        *(*STEP, "factor", "source", "pairs", "volume", "variance", "uncertain", "to_ultimate"),
        share=pl.when("unstarted").then(0.0).when(to_ultimate != 0).then(1 / to_ultimate),
    )
    idle = excluded.join(sizes, on="triangle", how="semi").join(pairs, on=CELL, how="anti")
    return Development(
        pattern, pairs, fits.with_columns(amounts=pl.lit(amounts)), _findings(steps, fits, idle, terms, amounts)
    )


def _select(pairs: pl.DataFrame, excluded: pl.DataFrame, terms: pl.DataFrame) -> pl.DataFrame:
    rows = attach(pairs, terms, "triangle", "latest_diagonals", "skip_zero_starts")
    recent = (CALENDAR_YEAR.max().over("triangle") - CALENDAR_YEAR < pl.col("latest_diagonals")).fill_null(True)
    rows = rows.filter(recent, ~pl.col("skip_zero_starts") | (pl.col("amount") != 0))
    return rows.join(excluded, on=CELL, how="anti")


def _findings(
    steps: pl.DataFrame, fits: pl.DataFrame, idle: pl.DataFrame, terms: pl.DataFrame, amounts: str
) -> pl.DataFrame:
    ones = steps.filter(~pl.col("empty"), source="fallback").group_by("triangle").agg(listed("development"))
    one = f"the {amounts} factors from developments {{}} have no positive amount to rest on, and are set to 1."
    unused = f"the {{}} tail of the {amounts} factors is not used, because {{}}. The reserve has no tail."
    nothing = "there is no ratio from origin {}, development {} to exclude."
    return gather(
        report(ones, terms, "warning", "factor_fallback", pl.format(one, "development")),
        report(
            fits.filter(~pl.col("used")), terms, "warning", "tail_not_used", pl.format(unused, "curve", "objection")
        ),
        report(idle, terms, "warning", "idle_exclusion", pl.format(nothing, "origin", "development")),
    )
