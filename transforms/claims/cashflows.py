"""What a segment is expected to pay, gross and net of reinsurance: on past origins, and on unearned premium."""

import polars as pl

from almflow.transforms.claims.frames import GROSS, ORIGIN, RETAINED, attach, note, ratio, total
from almflow.transforms.claims.projection import Projection, payment_time, share_due
from almflow.transforms.rates.valuation import totals

_TREATIES = ("quota_share", "annual_stop_loss", "aggregate_stop_loss")
_PLACE = ("segment", "origin")


def position_triangles(terms: pl.DataFrame) -> pl.DataFrame:
    """The triangles that make up each position, basis and large if it is separated, by their ``cover``.

    ``gross`` is before all reinsurance, and ``kept`` after per-claim excess of loss, if there is one.
    """
    rows = terms.filter(pl.col("variant").is_in([GROSS, RETAINED]))
    rows = rows.filter((pl.col("layer") != "total") | (pl.len().over("segment", "variant") == 1))
    retained = pl.col("variant") == RETAINED
    return rows.select("triangle", "segment", gross=~retained, kept=retained | ~retained.any().over("segment"))


def net_share(rows: pl.DataFrame, by: tuple[str, ...]) -> pl.DataFrame:
    """Add ``net``: each ``kept`` payment of an origin, in order of time, after the stop losses and the quota share.

    Both stop losses are shares of the origin's ultimate, and ``years`` says how many years a payment stands for.
    """
    kept, capped = pl.col("kept"), pl.col("capped")
    ultimate = pl.when(pl.col("ultimate") > 0).then("ultimate")
    running = pl.min_horizontal(capped.cum_sum(), pl.col("aggregate_stop_loss") * ultimate)
    stopped = pl.when(pl.col("aggregate_stop_loss").is_null()).then(capped)
    return (
        rows.with_columns(ultimate=kept.cum_sum().last().over(by))
        .with_columns(capped=pl.min_horizontal(kept, pl.col("annual_stop_loss") * ultimate * pl.col("years")))
        .with_columns(
            net=stopped.otherwise((running - running.shift(fill_value=0)).over(by)) * (1 - pl.col("quota_share"))
        )
    )


def claim_cashflows(projection: Projection, segments: pl.DataFrame) -> pl.DataFrame:
    """Gross and net payments by segment, origin and time."""
    parts = position_triangles(projection.terms)
    stop_loss = pl.any_horizontal(pl.col(_TREATIES[1:]).is_not_null())
    stopped = parts.join(segments.filter(stop_loss), on="segment", how="semi").filter("kept")
    # Past payments count against a stop loss too.
    past = projection.cells.join(stopped, on="triangle", maintain_order="left").with_columns(
        increment=(pl.col("paid") - pl.col("paid").shift(fill_value=0)).over(ORIGIN),
        years=(pl.col("development") - pl.col("development").shift(fill_value=0)).over(ORIGIN),
    )
    future = projection.future.join(parts, on="triangle").with_columns(years=pl.lit(1, pl.Int32))
    key, amount = (*_PLACE, "development"), pl.col("amount")
    rows = (
        pl.concat([future, past.select(*key, "gross", "kept", "increment", "years")], how="diagonal")
        .with_columns(
            gross=amount * pl.col("gross"), due=amount * pl.col("kept"), kept=pl.col("increment") * pl.col("kept")
        )
        .group_by(key)
        .agg(total("gross"), total("due"), total("kept"), pl.col("time", "years").max())
        .sort(key)
    )
    rows = net_share(attach(rows, segments, "segment", *_TREATIES), _PLACE)
    kept = pl.col("kept")
    net = pl.when(kept != 0).then(pl.col("net") * (pl.col("due") / kept)).otherwise(0.0)
    return _nonzero(rows.select(*_PLACE, "time", "gross", net=net, kind=pl.lit("claims")))


def new_origins(projection: Projection, segments: pl.DataFrame) -> pl.DataFrame:
    """How an origin with a gross ultimate of 1 is paid, ``gross`` and ``net``, by development and ``time``.

    Layers weigh as their ultimates do. Without any, the basis or total pattern stands for the segment.
    """
    sizes = projection.origins.group_by("triangle").agg(size=total("ultimate").clip(0))
    parts = attach(
        attach(position_triangles(projection.terms), sizes, "triangle"), projection.terms, "triangle", "layer"
    )
    whole = (pl.col("size") * pl.col("gross")).sort().sum().over("segment")
    parts = parts.with_columns(
        weight=pl.coalesce(ratio(pl.col("size"), whole), (pl.col("layer") != "large").cast(pl.Float64))
    )
    share = pl.col("share").fill_null(0)
    rows = projection.paid.pattern.join(parts, on="triangle", maintain_order="left").with_columns(
        part=pl.col("weight") * (share - pl.when(pl.col("development") > 1).then(share.shift()).otherwise(0))
    )
    rows = (
        rows.with_columns(pl.col("gross", "kept") * pl.col("part"))
        .group_by("segment", "development")
        .agg(total("gross"), total("kept"), years=1)
        .sort("segment", "development")
    )
    rows = net_share(attach(rows, segments, "segment", "payment_timing", *_TREATIES), ("segment",))
    return rows.select("segment", "development", "gross", "net", time=payment_time(pl.col("development")))


def unearned_cashflows(unearned: pl.DataFrame, shares: pl.DataFrame, segments: pl.DataFrame, year: int) -> pl.DataFrame:
    """Unearned premium times its loss ratio, paid like a new origin half a year later."""
    rows = attach(unearned.join(shares, on="segment"), segments, "segment", "superimposed_inflation")
    time = pl.col("time") + 0.5
    cost = pl.col("unearned_premium") * pl.col("expected_loss_ratio") * (1 + pl.col("superimposed_inflation")) ** time
    return _nonzero(
        rows.select(
            "segment",
            pl.lit(year + 1, pl.Int32).alias("origin"),
            time,
            pl.col("gross", "net") * cost,
            kind=pl.lit("unearned"),
        )
    ).sort("segment", "time")


def negative_cessions(projection: Projection) -> pl.DataFrame:
    """Findings for segments in which excess of loss raises the reserve, as two separate projections can.

    The triangles are compared before any other cover, whose cession could hide it.
    """
    reserve = pl.col("reserve")
    origins = projection.origins.join(position_triangles(projection.terms), on="triangle")
    rows = origins.group_by("segment").agg(excess=total(reserve * pl.col("kept")) - total(reserve * pl.col("gross")))
    text = (
        "The triangles after excess of loss give a reserve {} above the gross one, and the balance holds the higher. "
        "Too few claims may exceed the retention for their ceded part to be projected."
    )
    message = pl.format(text, pl.col("excess").round(2))
    return note(rows.filter(pl.col("excess") > 0.005), "warning", "negative_cession", message)


def _nonzero(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter((pl.col("gross") != 0) | (pl.col("net") != 0)).with_columns(
        ceded=pl.col("gross") - pl.col("net")
    )


def position_payments(cashflows: pl.DataFrame, positions: pl.DataFrame, later: float = 0.0) -> pl.DataFrame:
    """The net payments of each row of ``positions``, as they stand ``later`` years on if all goes as expected.

    Each payment stands for the year, or the rest of the year, around or before it. What passes is dropped pro rata.
    """
    key = ("kind", "segment")
    rows = attach(
        totals(cashflows.filter(pl.col("net") != 0), (*key, "time"), ["net"]), positions, key, "payment_timing"
    )
    if later:
        time = pl.col("time")
        end = pl.when(payment_timing="mid_year").then(pl.min_horizontal(time + 0.5, 2 * time)).otherwise(time)
        rows = rows.filter(end > later).with_columns(
            time=payment_time(end - later), net=pl.col("net") * share_due(end - later) / share_due(end)
        )
    return attach(positions, rows, key, "time", "net").select(
        *("kind", "currency", "beta"),
        position="segment",
        side=pl.lit("liability"),
        indexed="indexed",
        time=pl.col("time").fill_null(0),
        amount=pl.col("net").fill_null(0),
    )
