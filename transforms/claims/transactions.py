"""Triangles from transactions: the total, its split at each threshold, and what excess of loss leaves of them.

``payments`` has all that was paid by ``segment``, ``origin`` and ``year``. ``claims`` has the rows of
``balances.claim_years``. ``segments`` has one row per segment, with its settings.
"""

from datetime import date, timedelta

import polars as pl

from almflow.transforms.claims.frames import (
    EARLIER,
    GROSS,
    NAME,
    RETAINED,
    attach,
    note,
    remainder,
    running_total,
    spread,
    total,
)
from almflow.transforms.claims.prices import Prices
from almflow.transforms.findings import findings, gather

PAYMENTS_BY_YEAR = pl.Schema(
    dict.fromkeys(("segment", "currency"), pl.String())
    | dict.fromkeys(("origin", "year", "transactions"), pl.Int32())
    | {"paid": pl.Float64(), "last_date": pl.Date()}
)
CLAIM = ("segment", "claim_id")
_YEAR = ("segment", "origin", "year")
_HALF_MILLIONTH = 5e-7


def year_labels(valuation_date: date) -> dict[str, int]:
    """``year(day + shift_days) + shift_years`` labels the twelve months that end on the valuation date's day and month.

    The shift goes to the turn of the year in the direction that passes no 29 February.
    """
    if (valuation_date.month, valuation_date.day) < (2, 29):
        return {"shift_days": -valuation_date.timetuple().tm_yday, "shift_years": 1}
    return {"shift_days": (date(valuation_date.year, 12, 31) - valuation_date) // timedelta(1), "shift_years": 0}


def thresholds(segments: pl.DataFrame, prices: Prices) -> pl.DataFrame:
    """One row per segment, variant and origin: the ``threshold`` as set, and the ``indexed`` one of the origin."""
    chosen = segments.drop_nulls("large_loss_threshold").with_columns(threshold="large_loss_threshold")
    tried = segments.with_columns(threshold="compare_thresholds").explode("threshold").drop_nulls("threshold")
    variants = pl.concat(
        [
            chosen.with_columns(variant=pl.lit(GROSS)),
            chosen.with_columns(variant=pl.lit(EARLIER)),
            chosen.drop_nulls("claim_retention").with_columns(variant=pl.lit(RETAINED)),
            tried.with_columns(variant=pl.col("threshold").cast(pl.String)),
        ]
    )
    rows = spread(variants, "origin", pl.col("first_origin"), pl.col("last_year"))
    age = pl.col("last_year") - pl.col("origin")
    growth = (1 + pl.col("threshold_growth").fill_null(0)) ** age * prices.uplift(rows, "threshold_index", -age)
    return rows.select("segment", "variant", "origin", "threshold", indexed=pl.col("threshold") / growth)


def followed(segments: pl.DataFrame, limits: pl.DataFrame) -> pl.DataFrame:
    """The segments in which single claims are followed: all of them, or those that could reach the ``lowest`` limit."""
    lowest = limits.group_by("segment").agg(lowest=pl.col("indexed").min())
    return (
        attach(segments, lowest, "segment")
        .select(
            "segment",
            lowest=pl.min_horizontal("lowest", "claim_retention") * (1 - 1e-9),
            all_claims="needs_incurred",
            by_line=pl.col("same_day_reserve") == "last_line",
        )
        .filter(pl.col("lowest").is_not_null() | pl.col("all_claims"))
    )


def large_claims(claims: pl.DataFrame, limits: pl.DataFrame, segments: pl.DataFrame) -> pl.DataFrame:
    """One row per variant and claim that reached its threshold, or ``might`` have under another order within a day."""
    rows = claims.drop_nulls("claim_id").select(*CLAIM, "origin", "year", "peak", "possible_peak")
    limit = pl.col("indexed") - _HALF_MILLIONTH
    return (
        rows.join(attach(limits, segments, "segment", "last_year"), on=["segment", "origin"])
        .filter(
            pl.col("possible_peak") >= limit, (pl.col("variant") != EARLIER) | (pl.col("year") < pl.col("last_year"))
        )
        .with_columns(large_since=pl.when(pl.col("peak") >= limit).then("year"))
        .group_by("variant", *CLAIM)
        .agg(pl.col("origin", "indexed", "large_since").min(), pl.col("peak").max())
        .with_columns(might=pl.col("large_since").is_null())
    )


def triangles(
    payments: pl.DataFrame, claims: pl.DataFrame, large: pl.DataFrame, limits: pl.DataFrame, segments: pl.DataFrame
) -> pl.DataFrame:
    """Every cell from a segment's first origin to the valuation date; a year without payments is one of no change."""
    claims = attach(claims, segments, "segment", "claim_retention", "claim_limit", "large_part")
    whole = _totals(payments, claims, segments)
    variants = limits.select("segment", "variant").unique()
    source = pl.when(variant=RETAINED).then(pl.lit(RETAINED)).otherwise(pl.lit(GROSS))
    split = variants.with_columns(source=source).join(whole.rename({"variant": "source"}), on=["segment", "source"])
    split = _accumulate(split, _large_changes(claims, large), ("variant", *_YEAR), "large_paid", "large_incurred")
    layers = [
        whole.with_columns(layer=pl.lit("total")),
        split.with_columns(
            layer=pl.lit("large"),
            paid="large_paid",
            incurred=pl.when(pl.col("incurred").is_not_null()).then("large_incurred"),
        ),
        split.with_columns(
            layer=pl.lit("basis"),
            paid=remainder(pl.col("paid"), pl.col("large_paid")),
            incurred=remainder(pl.col("incurred"), pl.col("large_incurred")),
        ),
    ]
    development = pl.col("year") - pl.col("origin") + 1
    return pl.concat(layer.select(*NAME, "origin", "paid", "incurred", development=development) for layer in layers)


def large_claim_table(claims: pl.DataFrame, large: pl.DataFrame, segments: pl.DataFrame) -> pl.DataFrame:
    """The large claims with their balances at the valuation date."""
    latest = claims.drop_nulls("claim_id").unique(CLAIM, keep="last")
    rows = attach(large.filter(~pl.col("might"), variant=GROSS), latest, CLAIM, "paid", "case_reserve")
    rows = attach(rows, segments, "segment", "large_part")
    return rows.with_columns(threshold="indexed", large_paid=_large_part(pl.col("paid"))).sort(CLAIM)


def unordered_days(large: pl.DataFrame) -> pl.DataFrame:
    """Findings for claims whose layer depends on the order of one day's transactions."""
    doubts = large.filter("might", variant=GROSS).group_by("segment").agg(pl.len(), pl.col("claim_id").min())
    text = (
        "{} claims, such as '{}', have several case reserves on one day and would be large if the highest were the "
        'last. The lowest is taken. Give a `sequence` column, or set same_day_reserve = "last_line".'
    )
    return note(doubts, "warning", "same_day_reserves", pl.format(text, "len", "claim_id"))


def timeliness(payments: pl.DataFrame, valuation_date: date, stale_after_days: int = 45) -> pl.DataFrame:
    """Findings for transactions after the valuation date, and for an extract that ends long before it."""
    later = payments.filter(pl.col("year") > valuation_date.year).group_by("segment").agg(pl.col("transactions").sum())
    left_out = pl.format("{} transactions are later than the valuation date and are left out.", "transactions")
    ended = payments.select(pl.col("last_date").max()).filter(
        pl.col("last_date") < valuation_date - timedelta(stale_after_days)
    )
    text = "The last transaction is of {}. The time since counts as time without claims, which lowers the reserves."
    return gather(
        note(later, "info", "later_transactions", left_out),
        findings(ended, "warning", "stale_claims", pl.lit("claims"), pl.format(text, "last_date")),
    )


def _totals(payments: pl.DataFrame, claims: pl.DataFrame, segments: pl.DataFrame) -> pl.DataFrame:
    """The total triangles, gross and retained. Incurred is known where all claims were followed."""
    origins = spread(segments, "origin", pl.col("first_origin"), pl.col("last_year"))
    grid = origins.select("segment", "origin", "last_year", "needs_incurred", "claim_retention")
    grid = _accumulate(spread(grid, "year", pl.col("origin"), pl.col("last_year")), payments, _YEAR, "paid")
    single = pl.col("claim_id").is_not_null()
    paid, before = pl.col("paid"), pl.col("paid_before")
    changes = claims.with_columns(
        case=pl.col("case_reserve") - pl.col("case_before"),
        ceded_paid=pl.when(single).then(_ceded(paid) - _ceded(before)),
        ceded_incurred=pl.when(single).then(
            _ceded(paid + pl.col("case_reserve")) - _ceded(before + pl.col("case_before"))
        ),
    )
    grid = _accumulate(grid, changes, _YEAR, "case", "ceded_paid", "ceded_incurred")
    has_reserves = pl.col("segment").is_in(claims.filter("stated")["segment"].unique().implode())
    gross = grid.with_columns(
        variant=pl.lit(GROSS), incurred=pl.when(pl.col("needs_incurred") & has_reserves).then(paid + pl.col("case"))
    )
    retained = gross.drop_nulls("claim_retention").with_columns(
        variant=pl.lit(RETAINED),
        paid=remainder(paid, pl.col("ceded_paid")),
        incurred=remainder(pl.col("incurred"), pl.col("ceded_incurred")),
    )
    return pl.concat([gross, retained]).select("variant", *_YEAR, "paid", "incurred")


def _large_changes(claims: pl.DataFrame, large: pl.DataFrame) -> pl.DataFrame:
    def part(amount: pl.Expr) -> pl.Expr:
        return _large_part(pl.when(variant=RETAINED).then(amount - _ceded(amount)).otherwise(amount))

    paid, before = pl.col("paid"), pl.col("paid_before")
    rows = claims.join(large.filter(~pl.col("might")).select("variant", *CLAIM, "indexed"), on=CLAIM)
    return rows.select(
        "variant",
        *_YEAR,
        large_paid=part(paid) - part(before),
        large_incurred=part(paid + pl.col("case_reserve")) - part(before + pl.col("case_before")),
    )


def _large_part(amount: pl.Expr) -> pl.Expr:
    return pl.when(large_part="excess").then((amount - pl.col("indexed")).clip(0)).otherwise(amount)


def _ceded(amount: pl.Expr) -> pl.Expr:
    return pl.min_horizontal((amount - pl.col("claim_retention")).clip(0).fill_null(0), "claim_limit")


def _accumulate(grid: pl.DataFrame, changes: pl.DataFrame, by: tuple[str, ...], *columns: str) -> pl.DataFrame:
    """The grid with the changes summed by cell and accumulated over the years, which are the last of the keys."""
    sums = changes.group_by(by).agg(map(total, columns))
    rows = attach(grid.sort(by), sums, by)
    return rows.with_columns(running_total(pl.col(name).fill_null(0)).over(by[:-1]).alias(name) for name in columns)
