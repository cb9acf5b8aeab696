"""Reserving methods: from known cells to dated future payments."""

from dataclasses import dataclass

import polars as pl

from almflow.transforms.claims.factors import Development, develop, given_factors
from almflow.transforms.claims.frames import (
    CALENDAR_YEAR,
    EARLIER,
    GROSS,
    ORIGIN,
    RETAINED,
    STEP,
    attach,
    listed,
    ratio,
    report,
    spread,
    total,
)
from almflow.transforms.findings import gather

VOLUME_METHODS = ["cape_cod", "bornhuetter_ferguson"]
UNFINISHED_FACTOR = 1.1
"""A triangle whose last factor is above this has not shown the end of its development."""


@dataclass(frozen=True)
class Projection:
    """All triangles, projected."""

    terms: pl.DataFrame
    """``develop`` says what was developed after any fallback, and ``patterned`` whether its factors were given."""
    cells: pl.DataFrame
    paid: Development
    incurred: Development | None
    developed: pl.DataFrame
    """The pattern of whichever amounts each triangle develops."""
    origins: pl.DataFrame
    """One row per origin: its ``age``, ``method``, ``latest``, ``assumed_paid``, ``reserve`` and ``ultimate``."""
    future: pl.DataFrame
    """One row per projected cell: ``paid``, its ``increment``, and the ``amount`` of that still due at ``time``."""
    findings: pl.DataFrame


def project(cells: pl.DataFrame, terms: pl.DataFrame, patterns: pl.DataFrame) -> Projection:
    """Project every triangle by its own method. Mack's textbook triangle has a chain-ladder reserve of 28,429.85."""
    latest = cells.unique(ORIGIN, keep="last", maintain_order=True).rename({"development": "age", "paid": "latest"})
    paid_factors, incurred_factors = given_factors(terms, patterns)
    terms, lacking = _amounts_to_develop(terms, latest, paid_factors, incurred_factors)
    paid, incurred = develop(cells, terms, paid_factors, "paid"), None
    developed, chosen = paid.pattern, terms.filter(develop="incurred")["triangle"].implode()
    if (terms["develop"] == "incurred").any():
        on_incurred = pl.col("triangle").is_in(chosen)
        incurred = develop(cells.filter(on_incurred), terms, incurred_factors.filter(on_incurred), "incurred")
        developed = pl.concat([paid.pattern.filter(~on_incurred), incurred.pattern])

    origins = attach(latest, terms, "triangle", "method", "develop", "correct_first_cell", "expected_loss_ratio")
    origins = attach(origins, developed.rename({"development": "age"}), ("triangle", "age"), "to_ultimate", "share")
    origins = _apply_methods(_correct_first_cell(origins, cells), terms)
    future = _dated(_increments(origins, paid.pattern), terms)
    sums = future.group_by(ORIGIN).agg(reserve=total("amount"), assumed_paid=total("assumed_paid"))
    origins = attach(origins, sums, ORIGIN).with_columns(pl.col("reserve", "assumed_paid").fill_null(0))
    origins = origins.with_columns(ultimate=pl.col("latest") + pl.col("assumed_paid") + pl.col("reserve"))
    factors = [part.findings for part in (paid, incurred) if part]
    noted = gather(lacking, *factors, _too_short(developed, terms), _findings(origins, cells, terms))
    return Projection(terms, cells, paid, incurred, developed, origins, future, noted)


def _amounts_to_develop(
    terms: pl.DataFrame, latest: pl.DataFrame, paid_factors: pl.DataFrame, incurred_factors: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    def among(rows: pl.DataFrame) -> pl.Expr:
        return pl.col("triangle").is_in(rows["triangle"].implode())

    wanted = (pl.col("develop") == "incurred") | ((pl.col("method") == "payout_pattern") & among(incurred_factors))
    unknown = among(latest.filter(pl.col("incurred").is_null()))
    text = pl.lit(
        "not every origin has an incurred amount in its last cell, so the paid amounts are developed instead."
    )
    noted = report(terms.filter(wanted & unknown).select("triangle"), terms, "warning", "no_incurred", text)
    return terms.with_columns(
        develop=pl.when(wanted & ~unknown).then(pl.lit("incurred")).otherwise(pl.lit("paid")),
        patterned=pl.when(wanted & ~unknown).then(among(incurred_factors)).otherwise(among(paid_factors)),
    ), noted


def _correct_first_cell(origins: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """Add ``known``, the latest developed amount, and ``start``, which for the newest origin may be its correction."""
    firsts = cells.filter(development=1).select(*ORIGIN, first_paid="paid", first_incurred="incurred")
    on_paid = pl.col("develop") == "paid"
    first = pl.when(on_paid).then("first_paid").otherwise("first_incurred")
    origins = attach(origins, firsts, ORIGIN).with_columns(
        known=pl.when(on_paid).then("latest").otherwise("incurred"),
        volume=pl.when(pl.col("premium") > 0).then("premium"),
        first=first,
        to_correct=pl.col("correct_first_cell")
        & (pl.col("age") == 1)
        & (pl.col("origin") == pl.col("origin").max().over("triangle")),
    )
    usable = origins.filter("correct_first_cell").drop_nulls(["first", "volume"])
    rates = usable.group_by("triangle").agg(first_rate=total("first") / total("volume"))
    corrected = pl.when("to_correct").then(pl.col("volume") * pl.col("first_rate"))
    return attach(origins, rates, "triangle").with_columns(start=pl.coalesce(corrected, "known"))


def _apply_methods(origins: pl.DataFrame, terms: pl.DataFrame) -> pl.DataFrame:
    """Add the a-priori ultimate ``prior`` where a volume method applies, and what is ``unpaid`` after the last cell."""
    start, share, volume, method = pl.col("start"), pl.col("share"), pl.col("volume"), pl.col("method")
    usable = volume.is_not_null() & (share >= 0)
    cape_cod = origins.filter(usable, method="cape_cod").with_columns(used=volume * share)
    ratios = cape_cod.group_by("triangle").agg(cape_cod=ratio(total(start), total("used")))
    origins = attach(attach(origins, ratios, "triangle"), _parts_of_prior(origins, terms), "triangle")
    base = pl.when("own_ratio").then(volume).otherwise("segment_premium")
    prior = (
        pl.when(usable, method="cape_cod")
        .then(volume * pl.col("cape_cod"))
        .when(usable, method="bornhuetter_ferguson")
        .then(base * pl.col("expected_loss_ratio") * pl.col("part"))
    )
    origins = origins.with_columns(prior=prior).with_columns(fell_back=method.is_in(VOLUME_METHODS) & prior.is_null())
    emerging = pl.coalesce(pl.col("prior") * (1 - share), start * (pl.col("to_ultimate") - 1))
    return origins.with_columns(
        method=pl.when("fell_back").then(pl.lit("chain_ladder")).otherwise(method),
        loss_ratio=pl.col("prior") / volume,
        unpaid=emerging + pl.col("known") - pl.col("latest"),
    )


def _parts_of_prior(origins: pl.DataFrame, terms: pl.DataFrame) -> pl.DataFrame:
    """The part of an expected loss ratio that falls to each triangle, in proportion to chain-ladder ultimates.

    A segment's ratio is for basis and large together. Every ratio is gross and meant for the chosen threshold.
    """
    sizes = origins.group_by("triangle").agg(size=total(pl.col("start") * pl.col("to_ultimate")).clip(0))
    variant, layer, own = pl.col("variant"), pl.col("layer"), pl.col("own_ratio")
    rows = attach(terms.select("triangle", "segment", "variant", "layer", "own_ratio"), sizes, "triangle")
    rows = rows.with_columns(whole=pl.when(own | (layer == "total")).then(layer).otherwise(pl.lit("both")))
    wholes = rows.group_by("segment", "variant", "whole").agg(whole_size=total("size"))
    rows = rows.with_columns(
        variant=pl.when((variant == RETAINED) | (own & (variant != EARLIER))).then(pl.lit(GROSS)).otherwise(variant)
    )
    otherwise = (own | (layer != "large")).cast(pl.Float64)
    part = pl.coalesce(ratio(pl.col("size"), pl.col("whole_size")), otherwise)
    return attach(rows, wholes, ("segment", "variant", "whole")).select("triangle", "own_ratio", part=part)


def _increments(origins: pl.DataFrame, pattern: pl.DataFrame) -> pl.DataFrame:
    """Each origin's future payments by development.

    What an incurred method leaves unpaid follows the rises of the paid pattern; if none is left, it takes one year.
    """
    ends = pattern.group_by("triangle").agg(end=pl.col("development").max())
    age, unpaid, on_incurred = pl.col("age"), pl.col("unpaid"), pl.col("develop") == "incurred"
    rows = attach(origins.select(*ORIGIN, "age", "latest", "start", "prior", "unpaid", "develop"), ends, "triangle")
    rows = spread(rows, "development", age + 1, pl.max_horizontal("end", age + (on_incurred & (unpaid != 0))))
    steps = pattern.select("triangle", pl.col("development") + 1, "factor", rise=pl.col("share").diff().shift(-1))
    rows = attach(rows, steps.filter(pattern["source"].is_not_null()), STEP)
    rows = rows.with_columns(grown=pl.col("factor").cum_prod().over(ORIGIN), weight=pl.col("rise").fill_null(0).clip(0))
    opening = pl.col("development") == age + 1
    weights = pl.col("weight").cum_sum().last().over(ORIGIN)
    increment = (
        pl.when(on_incurred)
        .then(unpaid * pl.coalesce(ratio(pl.col("weight"), weights), opening.cast(pl.Float64)))
        .when(pl.col("prior").is_not_null())
        .then(pl.col("prior") * pl.col("rise"))
        .otherwise(pl.col("start") * (pl.col("grown") - pl.when(opening).then(1).otherwise(pl.col("grown").shift())))
    )
    return rows.select(*ORIGIN, "development", "latest", increment=increment)


def share_due(end: pl.Expr) -> pl.Expr:
    """How much of the year that ends at a time lies after the valuation date."""
    return end.cast(pl.Float64).clip(0, 1)


def payment_time(end: pl.Expr) -> pl.Expr:
    """When that share is paid: in its middle or at its end, by the row's ``payment_timing``."""
    return pl.when(payment_timing="mid_year").then(end - share_due(end) / 2).otherwise(end).clip(0)


def _dated(increments: pl.DataFrame, terms: pl.DataFrame) -> pl.DataFrame:
    """Date each increment. What falls before the valuation date, pro rata, counts as paid."""
    rows = attach(increments, terms, "triangle", "now", "payment_timing", "superimposed_inflation")
    end = CALENDAR_YEAR - pl.col("now")
    due, time = share_due(end), payment_time(end)
    amount, assumed = pl.col("amount"), pl.col("assumed_paid")
    return rows.with_columns(
        time=time,
        amount=pl.col("increment") * due * (1 + pl.col("superimposed_inflation")) ** time,
        assumed_paid=pl.col("increment") * (1 - due),
    ).select(
        *(*ORIGIN, "development", "time", "amount", "assumed_paid"),
        increment=amount + assumed,
        paid=pl.col("latest") + (amount + assumed).cum_sum().over(ORIGIN),
    )


def _too_short(developed: pl.DataFrame, terms: pl.DataFrame) -> pl.DataFrame:
    """Findings for triangles that end while they still develop, and that no tail or given factor continues."""
    steps = developed.drop_nulls("source").unique("triangle", keep="last", maintain_order=True)
    ends = attach(terms.filter(~pl.col("patterned")).select("triangle"), steps, "triangle", "source", "factor")
    factor = pl.col("factor")
    short = ends.filter(factor.is_null() | ((pl.col("source") == "estimated") & (factor > UNFINISHED_FACTOR)))
    sign = pl.format("its last factor is {}", factor.round(3)).fill_null("it has one development year only")
    text = "{}, and no development is expected after that. The reserve may be far too low: give a tail or a pattern."
    return report(short, terms, "warning", "triangle_too_short", pl.format(text, sign))


def _findings(origins: pl.DataFrame, cells: pl.DataFrame, terms: pl.DataFrame) -> pl.DataFrame:
    def by_triangle(*conditions: pl.Expr | str) -> pl.DataFrame:
        return origins.filter(*conditions).group_by("triangle").agg(listed("origin"), total("assumed_paid").round(2))

    signs = cells.group_by("triangle").agg(empty=(pl.col("paid") == 0).all(), negative=(pl.col("paid") < 0).any())
    uncorrected = by_triangle("to_correct", pl.col("volume").is_null())
    blind = by_triangle(pl.col("prior").is_null(), pl.col("start") == 0, pl.col("age") == 1, pl.col("to_ultimate") > 1)
    early = by_triangle(pl.col("prior").is_null(), pl.col("share") == 0)
    texts = {
        "method_fallback": "origins {} lack a positive premium or a usable pattern, so they get chain ladder.",
        "first_cell_not_corrected": "origin {} has no positive premium, so its first cell is not corrected.",
        "zero_first_cell": "origin {} has nothing to develop yet, so chain ladder expects nothing of it.",
        "pattern_not_started": "the pattern pays nothing by the age of origins {}, so their reserves are too low.",
    }
    cases = (by_triangle("fell_back"), uncorrected, blind, early)
    dropped = "payments of {} were expected between the last known cells and the valuation date. They count as paid."
    return gather(
        *(
            report(rows, terms, "warning", code, pl.format(text, "origin"))
            for (code, text), rows in zip(texts.items(), cases, strict=True)
        ),
        report(
            by_triangle(pl.col("assumed_paid") != 0),
            terms,
            "warning",
            "assumed_paid",
            pl.format(dropped, "assumed_paid"),
        ),
        report(signs.filter("empty"), terms, "info", "empty_triangle", pl.lit("nothing has been paid.")),
        report(
            signs.filter("negative"),
            terms,
            "warning",
            "negative_cells",
            pl.lit("cumulative payments are negative in some cells."),
        ),
    )
