"""Assets against liabilities: the duration gap, Redington's conditions and immunisation horizons."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from almflow.transforms.rates import valuation
from almflow.transforms.rates.jet import Floats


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


def spot_growth(discounted: pl.DataFrame) -> Floats:
    """One plus the rate at which each row of ``valuation.discounted`` is discounted, its spread included."""
    times = discounted["time"].to_numpy()
    growth: Floats = discounted["discount_factor"].to_numpy() ** (-1 / np.where(times > 0, times, 1))
    return growth


def relative_change(times: Floats, growth: Floats, shift: Floats | float) -> Floats:
    """The relative change in the value of each payment when its spot rate moves by the shift."""
    change: Floats = np.expm1(-times * np.log1p(shift / growth))
    return change


def immunisation_horizons(discounted: pl.DataFrame, shifts: Sequence[float], by: Sequence[str]) -> pl.DataFrame:
    """One row per group and shift h: ``ln(PV(r) / PV(r + h)) / ln((1 + r + h) / (1 + r))``.

    1 + r is the duration over the modified duration: the flat rate if the curve is flat, and on any curve the rate
    with which the horizon tends to the duration. NULL where the value is near 0 or the shift changes its sign.
    """
    groups, times, growth = valuation.Groups(discounted, by), discounted["time"].to_numpy(), spot_growth(discounted)
    sums = groups.keys.with_columns(pl.Series(name, groups.sum(discounted[name].to_numpy())) for name in valuation.SUMS)
    rate_growth = pl.col("time_weighted_value") * valuation.BASIS_POINT / pl.col("bpv")
    values = discounted["present_value"].to_numpy()

    def horizons(shift: float) -> pl.DataFrame:
        change = valuation.per_value(pl.lit(pl.Series(groups.sum(values * relative_change(times, growth, shift)))))
        horizon = pl.when(change == 0).then(0.0).otherwise(-change.log1p() / (shift / rate_growth).log1p())
        return sums.select(*by, shift=shift, horizon=pl.when(horizon.is_finite() & (change > -1)).then(horizon))

    empty = groups.keys.with_columns(shift=0.0, horizon=0.0).clear()
    return pl.concat([empty, *map(horizons, sorted(set(shifts)))])


def _side(balance: pl.DataFrame, side: str) -> pl.DataFrame:
    return balance.filter(side=side).select(pl.all().name.prefix(f"{side}_"))
