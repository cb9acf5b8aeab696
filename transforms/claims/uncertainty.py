"""Mack's standard errors, the one-year error of Merz and Wuthrich, and Mack's test for calendar-year effects."""

import math

import polars as pl

from almflow.transforms.claims.frames import (
    CALENDAR_YEAR,
    GROSS,
    ORIGIN,
    STEP,
    attach,
    ratio,
    report,
    spread,
    total,
)
from almflow.transforms.claims.projection import Projection
from almflow.transforms.findings import gather

_PARTS = ("process", "estimation", "one_year")


def standard_errors(projection: Projection) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The errors by origin and by triangle, and findings. A tail scales them and adds no error of its own.

    The formulas are multiplied out so that they divide by no cell and no factor. Mack's textbook triangle has a total
    error of 4,638.98.
    """
    terms = projection.terms.filter(variant=GROSS)
    origins = projection.origins.join(terms, on="triangle", how="semi", maintain_order="left")
    others = origins.filter((pl.col("method") != "chain_ladder") | (pl.col("start") != pl.col("known")))
    terms = terms.select(
        "triangle",
        has_steps=pl.col("triangle").is_in(projection.developed.filter("uncertain")["triangle"].implode()),
        applies=~pl.col("patterned") & ~pl.col("triangle").is_in(others["triangle"].implode()),
        re_estimated=pl.col("latest_diagonals").is_null() & (pl.col("factors").list.len() == 0),
    )
    steps = projection.developed.with_columns(weight=pl.col("variance") * pl.col("to_ultimate").shift(-1) ** 2)
    steps = steps.filter("uncertain").select(*STEP, "factor", "weight", "volume")
    ends = steps.group_by("triangle").agg(end=pl.col("development").max())
    rows = spread(
        origins.select(*ORIGIN, "age", "start").join(ends, on="triangle", maintain_order="left"),
        "development",
        pl.col("age"),
        pl.col("end"),
    )
    cell, weight, volume = pl.col("cell"), pl.col("weight"), pl.col("volume")
    rows = attach(rows, steps, STEP).with_columns(
        cell=pl.col("start") * pl.col("factor").shift(fill_value=1).cum_prod().over(ORIGIN),
        next_year=pl.col("development") == pl.col("age"),
    )
    rows = rows.with_columns(cell=pl.when(cell >= 0).then(cell))

    # Next year reveals the successors of the diagonal cells, and with them a new factor for all younger origins.
    diagonal = pl.col("diagonal")
    columns = rows.group_by(STEP).agg(
        pl.col("weight", "volume").first(), cell=_all(cell), diagonal=total(cell * pl.col("next_year"))
    )
    news = weight * (diagonal + ratio(diagonal**2, volume))
    process, estimation = weight * cell, weight * ratio(cell**2, volume)
    by_origin = attach(rows, columns, STEP, "diagonal").with_columns(
        process=process,
        estimation=estimation,
        one_year=pl.when("next_year").then(process + estimation).otherwise(news * (cell / (volume + diagonal)) ** 2),
    )
    by_step = columns.with_columns(
        process=process, estimation=estimation, one_year=news * ((volume + cell) / (volume + diagonal)) ** 2
    )
    each = _errors(attach(origins.select(ORIGIN), terms, "triangle"), by_origin, ORIGIN)
    whole = _errors(terms, by_step, ("triangle",))
    return each, whole, _findings(whole, projection.terms)


def _all(values: pl.Expr) -> pl.Expr:
    """A sum that is NULL if any of its terms is."""
    return pl.when(values.null_count() == 0).then(total(values))


def _errors(keys: pl.DataFrame, parts: pl.DataFrame, by: tuple[str, ...]) -> pl.DataFrame:
    sums = parts.group_by(by).agg(*(_all(pl.col(name)).alias(name) for name in _PARTS), open=True)
    process, estimation, one_year = (
        pl.when("applies", "has_steps").then(pl.when("open").then(name).otherwise(0.0)) for name in _PARTS
    )
    return attach(keys, sums, by).select(
        *(*by, "applies", "re_estimated"),
        std_error=(process + estimation).sqrt(),
        process_error=process.sqrt(),
        estimation_error=estimation.sqrt(),
        one_year_error=pl.when("re_estimated").then(one_year.sqrt()),
    )


def _findings(errors: pl.DataFrame, terms: pl.DataFrame) -> pl.DataFrame:
    undefined = (
        "Mack's error is undefined, because a step has too few pairs with a positive start or a cell is negative."
    )
    other = "Mack's errors belong to chain ladder on the triangle's own cells and factors, so there are none here."
    selected = "the one-year error assumes that all factors are estimated anew from all diagonals, so there is none."
    applies, lacking = pl.col("applies"), pl.col("std_error").is_null()
    return gather(
        report(errors.filter(applies, lacking), terms, "info", "error_undefined", pl.lit(undefined)),
        report(errors.filter(~applies), terms, "info", "error_not_applicable", pl.lit(other)),
        report(errors.filter(~lacking, re_estimated=False), terms, "info", "error_not_applicable", pl.lit(selected)),
    )


def calendar_year_tests(projection: Projection) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Mack's test on the ratios of the developed amounts, and findings.

    Each ratio is high or low against its column's median. On the RAA triangle the statistic is 14, with mean 12.875.
    """
    terms = projection.terms.filter(variant=GROSS)
    parts = {"paid": projection.paid, "incurred": projection.incurred}
    pairs = pl.concat(
        part.pairs.join(terms.filter(develop=name), on="triangle", how="semi") for name, part in parts.items() if part
    )
    growth = pl.col("growth")
    ratios = pairs.filter(pl.col("amount") > 0).with_columns(growth=pl.col("following") / pl.col("amount"))
    ratios = ratios.with_columns(
        side=(growth - growth.median().over(STEP)).round(12).sign(), calendar_year=CALENDAR_YEAR + 1
    )
    diagonals = ratios.group_by("triangle", "calendar_year").agg(
        high=(pl.col("side") > 0).sum().cast(pl.Int32), low=(pl.col("side") < 0).sum().cast(pl.Int32)
    )
    n = pl.col("high") + pl.col("low")
    counts = diagonals.select(n.unique()).to_series()
    middles = {count: math.comb(count - 1, (count - 1) // 2) / 2**count if count else 0.0 for count in counts}
    middle = n.replace_strict(middles, default=0.0, return_dtype=pl.Float64)
    mean = n / 2 - middle * n
    diagonals = diagonals.with_columns(
        smaller=pl.min_horizontal("high", "low"), mean=mean, variance=n * (n - 1) * (0.25 - middle) + mean - mean**2
    )
    tests = (
        diagonals.sort(pl.col("smaller") - pl.col("mean"), -pl.col("calendar_year"))
        .group_by("triangle")
        .agg(
            pl.col("calendar_year").first(),
            total("variance"),
            statistic=pl.col("smaller").sum(),
            expected=total("mean"),
        )
    )
    distance = ratio((pl.col("statistic") - pl.col("expected")).abs(), pl.col("variance").sqrt())
    tests = attach(terms.select("triangle"), tests.with_columns(effect=distance > 2), "triangle")
    text = "Mack's test finds a calendar-year effect, which chain ladder does not allow for. {} is the most one-sided."
    return tests, report(
        tests.filter("effect"), terms, "info", "calendar_year_effect", pl.format(text, "calendar_year")
    )
