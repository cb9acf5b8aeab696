"""Assets against liabilities: the duration gap, Redington's conditions and immunisation horizons."""

from collections.abc import Sequence

import polars as pl

from almflow.transforms.balance.books import in_reporting_currency
from almflow.transforms.balance.sheet import Sheet
from almflow.transforms.findings import finding, gather
from almflow.transforms.rates import valuation

CONDITIONS = ("values_cover", "bpv_matched", "convexity_higher")

_ASSETS, _LIABILITIES = pl.col("asset_present_value"), pl.col("liability_present_value")


def duration_gap(balance: pl.DataFrame, by_currency: pl.DataFrame, bpv_tolerance: float) -> pl.DataFrame:
    """One row from the three of the balance. A condition holds if it does in total and in each row of ``by_currency``.

    Assets of 100 with modified duration 5 against liabilities of 75 with 2 have a gap of 3, a weighted gap of 3.5
    and a surplus duration of 14.
    """
    gaps = _gaps(balance, bpv_tolerance).with_columns(immunised_in_total=pl.all_horizontal(CONDITIONS))
    gaps = gaps.with_columns(pl.col(name) & by_currency[name].all() for name in CONDITIONS)
    return gaps.with_columns(immunised=pl.all_horizontal(CONDITIONS))


def gaps_by_currency(balance_by_currency: pl.DataFrame, bpv_tolerance: float) -> pl.DataFrame:
    """One row per currency: its own gaps and conditions, and what it adds to the gaps of the whole book.

    Where no payment depends on rates, as with a bank account, there is no convexity to compare.
    """

    def over_all(numerator: pl.Expr, side: str) -> pl.Expr:
        value, size = (pl.col(f"{side}_{name}").sum() for name in ("present_value", "absolute_value"))
        return pl.when(value.abs() > valuation.NEGLIGIBLE * size).then(numerator / value)

    def duration_added(side: str) -> pl.Expr:
        return over_all(pl.col(f"{side}_bpv") / valuation.BASIS_POINT, side)

    sensitive = pl.any_horizontal(pl.col("asset_bpv", "liability_bpv", "surplus_dollar_convexity") != 0)
    return (
        _gaps(balance_by_currency, bpv_tolerance)
        .with_columns(
            currency="asset_currency",
            assets=_ASSETS,
            liabilities=_LIABILITIES,
            share=pl.max_horizontal(over_all(_ASSETS, "asset").abs(), over_all(_LIABILITIES, "liability").abs()),
            duration_gap_contribution=duration_added("asset") - duration_added("liability"),
            weighted_duration_gap_contribution=over_all(pl.col("bpv_gap") / valuation.BASIS_POINT, "asset"),
            convexity_higher=pl.when(sensitive).then("convexity_higher"),
        )
        .with_columns(immunised=pl.all_horizontal(pl.col(CONDITIONS).fill_null(True)))
    )


def gap_findings(gap: pl.DataFrame, by_currency: pl.DataFrame) -> pl.DataFrame:
    """A warning where the totals look immunised only because currencies offset each other."""
    failing = by_currency.filter(~pl.col("immunised"))["currency"]
    text = (
        f"The totals meet Redington's conditions, but the positions in {', '.join(failing)} do not on their own. "
        "Each currency has its own rates, so the book is not immunised: see duration_gap_by_currency."
    )
    offset = gap["immunised_in_total"].item() and len(failing)
    return finding("warning", "currency_mismatch", "duration_gap", text) if offset else gather()


def _gaps(sides: pl.DataFrame, bpv_tolerance: float) -> pl.DataFrame:
    """Each three rows of sides next to each other, with their gaps and Redington's ``CONDITIONS``."""
    asset, liability, surplus = (_side(sides, side) for side in ("asset", "liability", "surplus"))
    rounding = valuation.NEGLIGIBLE * pl.col("surplus_absolute_value")
    bpv_gap, convexity_gap = pl.col("surplus_bpv"), pl.col("surplus_dollar_convexity")
    allowed = bpv_tolerance * pl.col("liability_bpv").abs() + rounding * valuation.BASIS_POINT
    return (
        asset.hstack(liability)
        .hstack(surplus)
        .with_columns(
            funding_ratio=pl.when(rounding < _LIABILITIES).then(_ASSETS / _LIABILITIES),
            duration_gap=pl.col("asset_modified_duration") - pl.col("liability_modified_duration"),
            weighted_duration_gap=pl.when(_ASSETS.abs() > rounding).then(bpv_gap / valuation.BASIS_POINT / _ASSETS),
            surplus_duration="surplus_modified_duration",
            bpv_gap=bpv_gap,
            dollar_convexity_gap=convexity_gap,
            values_cover=pl.col("surplus_present_value") >= -rounding,
            bpv_matched=bpv_gap.abs() <= allowed,
            convexity_higher=convexity_gap > rounding,
        )
    )


def immunisation_horizons(sheet: Sheet, shifts: Sequence[float], *groupings: Sequence[str]) -> list[pl.DataFrame]:
    """For each grouping, one row per group and shift h: ``ln(PV(r) / PV(r + h)) / ln((1 + r + h) / (1 + r))``.

    1 + r is the duration over the modified duration: the flat rate if the curve is flat, and on any curve the rate
    with which the horizon tends to the duration. NULL where the value is near 0 or the shift changes its sign.
    """
    changes = {f"change {shift}": pl.Series(sheet.changes(shift)) for shift in shifts}
    figures = (*valuation.SUMS, *changes)
    rows = in_reporting_currency(sheet.rows.with_columns(**changes), sheet.market, *figures)
    rate_growth = pl.col("time_weighted_value") * valuation.BASIS_POINT / pl.col("bpv")

    def horizon(shift: float) -> pl.Expr:
        change = valuation.per_value(pl.col(f"change {shift}"))
        years = pl.when(change == 0).then(0.0).otherwise(-change.log1p() / (shift / rate_growth).log1p())
        return pl.when(years.is_finite() & (change > -1)).then(years)

    def horizons(by: Sequence[str]) -> pl.DataFrame:
        sums = valuation.totals(rows, by, figures)
        empty = sums.select(*by, shift=0.0, horizon=0.0).clear()
        return pl.concat([empty, *(sums.select(*by, shift=h, horizon=horizon(h)) for h in sorted(set(shifts)))])

    return [horizons(by) for by in groupings]


def _side(balance: pl.DataFrame, side: str) -> pl.DataFrame:
    return balance.filter(side=side).select(pl.all().name.prefix(f"{side}_"))
