"""The claims inputs as one book: its segments, and all its triangles numbered and ready to be projected."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from almflow.transforms.claims import ready_made, transactions
from almflow.transforms.claims.backtest import a_year_earlier
from almflow.transforms.claims.frames import CALENDAR_YEAR, CELL, GROSS, NAME, attach, note
from almflow.transforms.claims.prices import Prices, restate
from almflow.transforms.claims.settings import ClaimsSettings
from almflow.transforms.claims.terms import triangle_terms, with_settings
from almflow.transforms.findings import gather
from almflow.transforms.rates.dates import month_position

_PLACE = ("segment", "origin")
_NAMED_CELLS = pl.Schema(
    dict.fromkeys(NAME, pl.String())
    | dict.fromkeys(CELL[1:], pl.Int32())
    | dict.fromkeys(("paid", "incurred", "premium"), pl.Float64())
)


@dataclass(frozen=True)
class Inputs:
    """The claims inputs as they are stored, but for the transactions, which come as sums."""

    valuation_date: date
    payments: pl.DataFrame
    """``paid``, ``transactions`` and ``last_date`` by ``segment``, ``currency``, ``origin`` and ``year``."""
    triangles: pl.DataFrame
    earned_premiums: pl.DataFrame
    unearned_premiums: pl.DataFrame
    payout_patterns: pl.DataFrame
    price_indices: pl.DataFrame

    @property
    def now(self) -> float:
        """The valuation date in calendar years: 2025 is the end of 2025."""
        return month_position(self.valuation_date) / 12 - 1

    @property
    def prices(self) -> Prices:
        return Prices.from_rows(self.price_indices, self.valuation_date)

    @property
    def names(self) -> set[str]:
        """Every segment that an input mentions, on any date."""
        tables = (self.payments, self.triangles, self.earned_premiums, self.unearned_premiums)
        return {name for table in tables for name in table["segment"].unique()}


def segments_of(inputs: Inputs, settings: ClaimsSettings) -> pl.DataFrame:
    """One row per segment that exists at the valuation date, with its ``source`` and its settings.

    A cell of year y ends at time ``y - now``. A segment known only by its premiums is one without transactions so far.
    """
    year, origin = inputs.valuation_date.year, pl.col("origin")
    sources = {
        "triangles": ready_made.filled(inputs.triangles).filter(inputs.now >= CALENDAR_YEAR),
        "claims": inputs.payments.filter(pl.col("year") <= year),
        "earned_premiums": inputs.earned_premiums.filter(origin <= year),
        "unearned_premiums": inputs.unearned_premiums.with_columns(origin=pl.lit(year, pl.Int32)),
    }
    rows = pl.concat(
        table.group_by("segment").agg(pl.col("currency").min(), first_origin=origin.min(), source=pl.lit(name))
        for name, table in sources.items()
    )
    rows = rows.unique("segment", keep="first").sort("segment")
    rows = rows.with_columns(
        now=pl.when(source="triangles").then(inputs.now).otherwise(float(year)), last_year=pl.lit(year, pl.Int32)
    )
    return with_settings(rows, settings).with_columns(indexed=pl.col("price_index").is_not_null())


def from_transactions(segments: pl.DataFrame) -> pl.DataFrame:
    """The segments whose triangles are built here."""
    return segments.filter(pl.col("source") != "triangles")


@dataclass(frozen=True)
class Book:
    """Everything that is projected."""

    segments: pl.DataFrame
    terms: pl.DataFrame
    cells: pl.DataFrame
    unearned: pl.DataFrame
    large_claims: pl.DataFrame
    tried_thresholds: pl.DataFrame
    findings: pl.DataFrame

    @property
    def positions(self) -> pl.DataFrame:
        """The rows of ``segments`` for each ``kind`` of position: claims, and unearned premium where there is any."""
        unearned = self.segments.join(self.unearned, on="segment", how="semi", maintain_order="left")
        return pl.concat(
            [self.segments.with_columns(kind=pl.lit("claims")), unearned.with_columns(kind=pl.lit("unearned"))]
        )


def assemble(
    inputs: Inputs, segments: pl.DataFrame, limits: pl.DataFrame, claims: pl.DataFrame, settings: ClaimsSettings
) -> Book:
    """Build every triangle. ``limits`` are the ``thresholds`` and ``claims`` the balances of the claims followed."""
    built = from_transactions(segments)
    large = transactions.large_claims(claims, limits, built)
    parts, remarks = [pl.DataFrame(schema=_NAMED_CELLS)], gather()
    if built.height:
        parts.append(transactions.triangles(inputs.payments, claims, large, limits, built))
    if inputs.triangles.height:
        given, remarks = ready_made.triangles(inputs.triangles, int(inputs.now))
        parts.append(given)
    named = a_year_earlier(_with_premiums(pl.concat(parts, how="diagonal"), inputs, segments))
    terms = triangle_terms(named, segments, settings)
    cells = named.join(terms.select("triangle", *NAME), on=NAME).drop(NAME).sort(CELL)

    counts = large.group_by("segment", "variant").agg(large_claims=pl.col("large_since").count())
    tried = limits.filter(pl.col("variant") == pl.col("threshold").cast(pl.String)).unique(["segment", "variant"])
    unearned = attach(inputs.unearned_premiums, segments.select("segment", default="expected_loss_ratio"), "segment")
    return Book(
        segments,
        terms,
        restate(cells, terms, inputs.prices),
        unearned.with_columns(pl.coalesce("expected_loss_ratio", "default")).drop_nulls("expected_loss_ratio"),
        transactions.large_claim_table(claims, large, built),
        attach(tried, counts, ("segment", "variant")).with_columns(pl.col("large_claims").fill_null(0)),
        gather(
            transactions.timeliness(inputs.payments, inputs.valuation_date),
            transactions.unordered_days(large),
            remarks,
            _findings(inputs, segments, terms, named),
        ),
    )


def _with_premiums(cells: pl.DataFrame, inputs: Inputs, segments: pl.DataFrame) -> pl.DataFrame:
    """Give each cell its origin's ``premium`` and the ``segment_premium`` of all layers together.

    A triangle's own premium, as last stated, goes first. Twelve months that straddle two calendar years take their
    share of each. Before a segment's first premium there was none, unless it has older claims.
    """
    origin = (*NAME, "origin")
    stated = cells.drop_nulls("premium").sort("development").unique(origin, keep="last").select(*origin, "premium")
    wholes = stated.filter(layer="total").select(*_PLACE, stated="premium")
    earned = attach(inputs.earned_premiums, segments, "segment", "now", "first_origin").sort(_PLACE)
    premium, late = pl.col("premium"), pl.col("now") - inputs.now
    follows = (pl.col("origin").diff(1) == 1).fill_null(pl.col("origin") <= pl.col("first_origin"))
    before = pl.when(follows).then(premium.shift(fill_value=0)).over("segment")
    earned = earned.select(
        *_PLACE, earned=pl.when(late == 0).then(premium).otherwise(late * before + (1 - late) * premium)
    )
    rows = attach(attach(attach(cells.drop("premium"), stated, origin), wholes, _PLACE), earned, _PLACE)
    whole = pl.coalesce("stated", "earned")
    return rows.with_columns(premium=pl.coalesce(premium, whole), segment_premium=whole).drop("stated", "earned")


def _findings(inputs: Inputs, segments: pl.DataFrame, terms: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    segment, given = pl.col("segment"), segments.filter(source="triangles")
    separated = terms.filter(variant=GROSS, layer="basis")
    unsplit = given.join(separated, on="segment", how="anti").filter(
        pl.col("large_loss_threshold").is_not_null() | (pl.col("compare_thresholds").list.len() > 0)
    )
    last = cells.group_by("segment").agg(last=CALENDAR_YEAR.max())
    ended = given.join(last, on="segment").filter(pl.col("last") < pl.col("now"))
    ends = "The triangle ends with {}, before the valuation date. Losses that happened since then have no reserve."
    empty = "The segment has premiums but no claims so far. Only a given pattern and a loss ratio can value it."
    start = pl.col("first_origin") - pl.col("now")
    needs = pl.concat(
        [
            segments.select(segment, "price_index", earliest=start - 0.5),
            from_transactions(segments).select(segment, price_index="threshold_index", earliest=start),
        ]
    )
    return gather(
        note(
            unsplit,
            "info",
            "not_separated",
            pl.lit("Thresholds need transactions, so this ready-made triangle is not separated."),
        ),
        note(ended, "warning", "triangle_ends_early", pl.format(ends, "last")),
        note(segments.filter(pl.col("source").str.ends_with("premiums")), "warning", "no_claims", pl.lit(empty)),
        note(
            given.drop_nulls("claim_retention"),
            "warning",
            "excess_of_loss_not_applied",
            pl.lit("Per-claim excess of loss needs transactions, so it is not applied to this ready-made triangle."),
        ),
        inputs.prices.shortfalls(needs.group_by("segment", "price_index").min()),
    )
