"""Separated against aggregated reserves: the conditions of Klemmt and Ajne, and what they predict."""

import polars as pl

from almflow.transforms.claims.frames import CALENDAR_YEAR, EARLIER, GROSS, ORIGIN, RETAINED, STEP, attach, ratio, total
from almflow.transforms.claims.projection import Projection

SPLIT = ("segment", "variant")
CONDITIONS = ("klemmt_large_loss", "klemmt_hyperinflation", "ajne_long_tail", "ajne_growth")
_TIE = 1e-12

_VERDICTS = {
    "klemmt": "Both Klemmt conditions hold, so theory predicts that the separated reserve is the higher one.",
    "klemmt_mirrored": "Both Klemmt conditions hold the other way round, so theory predicts that the separated reserve "
    "is the higher one.",
    "equal": "Basis and large claims develop or grow alike, so theory predicts that separating changes nothing.",
    "ajne": "Both Ajne conditions hold, so theory predicts that the separated reserve is at least as high.",
    "ajne_mirrored": "Both Ajne conditions hold the other way round, so theory predicts that the separated reserve is "
    "at least as high.",
    "opposed": "The layer with the longer tail grows more slowly, so by Ajne the separated reserve is at most as high.",
    "none": "Neither pair of conditions holds throughout, so theory does not predict the sign of the delta.",
    "not_positive": "The theory needs complete triangles of positive cells, so it does not predict the sign here.",
    "not_plain": "The theory covers plain chain ladder on paid cells up to the valuation date, without selection or "
    "tail, so it does not predict the sign here.",
}
_PREDICTIONS = {
    **dict.fromkeys(("klemmt", "klemmt_mirrored"), "higher"),
    **dict.fromkeys(("ajne", "ajne_mirrored"), "not_lower"),
    "equal": "equal",
    "opposed": "not_higher",
}


def compare(projection: Projection) -> tuple[pl.DataFrame, pl.DataFrame]:
    """One row for each split of a segment, with its verdict, and one for each comparison behind it."""
    terms = projection.terms.filter(~pl.col("variant").is_in([EARLIER, RETAINED]))
    separated = terms.filter(layer="basis")["segment"].implode()
    terms = terms.filter(pl.col("segment").is_in(separated))
    cells = projection.cells.join(terms, on="triangle", how="semi", maintain_order="left")
    layers = attach(terms, _properties(projection, cells), "triangle").with_columns(
        plain=pl.all_horizontal(
            pl.col("untouched"),
            pl.col("develop") == "paid",
            pl.col("latest_diagonals").is_null(),
            pl.col("exclude").list.len() == 0,
            pl.col("superimposed_inflation") == 0,
        )
    )
    parts = layers.filter(pl.col("layer") != "total")
    wholes = layers.filter(layer="total").select("segment", reserve_aggregated="reserve", whole_plain="plain")
    splits = parts.group_by(SPLIT).agg(pl.col("plain", "positive").all(), reserve_separated=total("reserve"))
    steps = _steps(projection, cells, parts)
    rows = attach(attach(splits, wholes, "segment"), _outcomes(steps), SPLIT).with_columns(
        case=_case(), reserve_delta=pl.col("reserve_separated") - pl.col("reserve_aggregated")
    )
    delta, case = pl.col("reserve_delta").round(2), pl.col("case")
    found = (
        pl.when(delta == 0)
        .then(pl.lit("The two reserves are equal."))
        .when(delta > 0)
        .then(pl.format("Separating raises the reserve by {}.", delta.cast(pl.Decimal(38, 2), strict=False)))
        .otherwise(pl.format("Separating lowers the reserve by {}.", (-delta).cast(pl.Decimal(38, 2), strict=False)))
    )
    return rows.with_columns(
        prediction=case.replace_strict(_PREDICTIONS, default=None, return_dtype=pl.String),
        verdict=pl.concat_str(
            case.replace_strict(_VERDICTS, return_dtype=pl.String), found, separator=" ", ignore_nulls=True
        ),
    ).sort(SPLIT), steps.filter(variant=GROSS)


def _properties(projection: Projection, cells: pl.DataFrame) -> pl.DataFrame:
    """Each triangle's reserve, whether its cells are complete and ``positive``, and its projection ``untouched``."""
    origin = pl.col("origin")
    shapes = cells.group_by("triangle").agg(
        pl.len(),
        positive=(pl.col("paid") > 0).all(),
        size=pl.col("development").max(),
        origins=origin.max() - origin.min() + 1,
        last=CALENDAR_YEAR.max(),
    )
    origins = attach(
        projection.origins.join(shapes, on="triangle"), cells.group_by(ORIGIN).agg(known_cells=pl.len()), ORIGIN
    )
    complete = pl.col("known_cells") == pl.min_horizontal("size", pl.col("last") - origin + 1)
    as_it_is = (
        (pl.col("method") == "chain_ladder") & (pl.col("start") == pl.col("known")) & (pl.col("assumed_paid") == 0)
    )
    selected = projection.paid.pattern.filter(pl.col("source").is_in(["hand", "pattern", "tail"]))["triangle"].implode()
    return (
        origins.group_by("triangle")
        .agg(
            reserve=total("reserve"),
            positive=(pl.col("positive") & complete).all() & (pl.len() == pl.col("origins").first()),
            untouched=as_it_is.all(),
        )
        .with_columns(pl.col("untouched") & ~pl.col("triangle").is_in(selected))
    )


def _steps(projection: Projection, cells: pl.DataFrame, parts: pl.DataFrame) -> pl.DataFrame:
    """The figures of both layers side by side, for each condition and step."""
    pattern = projection.paid.pattern.filter("uncertain")
    paid, ultimate = pl.col("paid"), pl.col("ultimate")
    newest = cells.group_by(STEP).agg(growth=ratio(paid.last(), total(paid.head(pl.len() - 1))))
    pattern = attach(pattern, newest, STEP).with_columns(
        pl.when(pl.col("source") != "fallback").then(name) for name in ("factor", "to_ultimate")
    )
    origins = projection.origins.join(parts, on="triangle", how="semi", maintain_order="left")
    origins = origins.with_columns(older=ultimate.cum_sum().shift().over("triangle")).drop_nulls("older")
    figures = (
        pattern.select("triangle", step="development", value="factor"),
        pattern.select("triangle", step="development", value="growth"),
        pattern.select("triangle", step="development", value="to_ultimate"),
        origins.select("triangle", step="origin", value=ratio(ultimate, pl.col("older"))),
    )
    rows = pl.concat(part.with_columns(condition=pl.lit(name)) for name, part in zip(CONDITIONS, figures, strict=True))
    rows = rows.join(parts.select("triangle", *SPLIT, "layer"), on="triangle")
    key = (*SPLIT, "condition", "step")
    basis, large = (rows.filter(layer=layer).select(*key, pl.col("value").alias(layer)) for layer in ("basis", "large"))
    gap, order = pl.col("large") - pl.col("basis"), pl.col("order")
    fails = (~pl.col("holds")).fill_null(False)
    return (
        basis.join(large, on=key, how="full", coalesce=True)
        .sort(key)
        .with_columns(order=pl.when(gap.abs() <= _TIE * pl.col("large").abs()).then(0).otherwise(gap.sign()))
        .with_columns(
            holds=pl.when(pl.col("condition").str.starts_with("klemmt")).then(order > 0).otherwise(order >= 0)
        )
        .with_columns(first_failure=fails & (fails.cum_sum().over(key[:-1]) == 1))
    )


def _outcomes(steps: pl.DataFrame) -> pl.DataFrame:
    """For each condition, whether it holds, and the least and the greatest sign of large less basis."""
    columns = []
    for name in CONDITIONS:
        own = pl.col("condition") == name
        columns += [
            pl.col("holds").filter(own).all(ignore_nulls=False).alias(name),
            pl.col("order").filter(own).min().alias(f"{name}_least"),
            pl.col("order").filter(own).max().alias(f"{name}_greatest"),
        ]
    return steps.group_by(SPLIT).agg(columns)


def _case() -> pl.Expr:
    """Which theorem applies. They are symmetric in the two layers, so each has a mirror image."""
    factors, cells, tail, growth = ((pl.col(f"{name}_least"), pl.col(f"{name}_greatest")) for name in CONDITIONS)
    longer, shorter, faster, slower = tail[0] >= 0, tail[1] <= 0, growth[0] >= 0, growth[1] <= 0
    cases = {
        "not_plain": ~(pl.col("plain") & pl.col("whole_plain")),
        "not_positive": ~pl.col("positive"),
        "equal": (longer & shorter) | (faster & slower) | tail[0].is_null(),
        "klemmt": (factors[0] > 0) & (cells[0] > 0),
        "klemmt_mirrored": (factors[1] < 0) & (cells[1] < 0),
        "ajne": longer & faster,
        "ajne_mirrored": shorter & slower,
        "opposed": (longer & slower) | (shorter & faster),
    }
    return pl.coalesce(*(pl.when(holds).then(pl.lit(name)) for name, holds in cases.items()), pl.lit("none"))
