"""Assets against liabilities: the duration gap, Redington's conditions and immunisation horizons."""

from collections.abc import Sequence

import polars as pl

from almflow.transforms.balance.books import in_reporting_currency
from almflow.transforms.balance.sheet import Sheet
from almflow.transforms.rates import valuation


def duration_gap(balance: pl.DataFrame, bpv_tolerance: float) -> pl.DataFrame:
    """One row from the three of the balance.

    Assets of 100 with modified duration 5 against liabilities of 75 with 2 have a gap of 3, a weighted gap of 3.5
    and a surplus duration of 14.
    """
    asset, liability, surplus = (_side(balance, side) for side in ("asset", "liability", "surplus"))
    rounding = valuation.NEGLIGIBLE * pl.col("surplus_absolute_value")
    assets, liabilities = pl.col("asset_present_value"), pl.col("liability_present_value")
    bpv_gap, convexity_gap = pl.col("surplus_bpv"), pl.col("surplus_dollar_convexity")
    allowed = bpv_tolerance * pl.col("liability_bpv").abs() + rounding * valuation.BASIS_POINT
    return (
        asset.hstack(liability)
        .hstack(surplus)
        .select(
            funding_ratio=pl.when(liabilities > rounding).then(assets / liabilities),
            duration_gap=pl.col("asset_modified_duration") - pl.col("liability_modified_duration"),
            weighted_duration_gap=pl.when(assets.abs() > rounding).then(bpv_gap / valuation.BASIS_POINT / assets),
            surplus_duration="surplus_modified_duration",
            bpv_gap=bpv_gap,
            dollar_convexity_gap=convexity_gap,
            values_cover=pl.col("surplus_present_value") >= -rounding,
            bpv_matched=bpv_gap.abs() <= allowed,
            convexity_higher=convexity_gap > rounding,
        )
        .with_columns(immunised=pl.all_horizontal("values_cover", "bpv_matched", "convexity_higher"))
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
