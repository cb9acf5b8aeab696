"""Bonds as positions, and the states through which they pass between two valuation dates.

Some inputs are stated as of the valuation date: a price, an index ratio, an annuity's nominal. The time step lets them
develop as was expected. Where the new file repeats the old figure, the way back to it belongs to time as well, since no
other input has changed.
"""

from dataclasses import replace
from datetime import date
from typing import Self

import polars as pl

from almflow.transforms.assets.bonds import ANNUITIES, CAPITAL_INDEXED, LINKED, project_bonds, unindexed_payments
from almflow.transforms.assets.schedule import running_periods
from almflow.transforms.balance.interval import Interval
from almflow.transforms.balance.positions import Fixed, Passage
from almflow.transforms.sources import SOURCE

_TERMS = (
    "bond_id",
    "kind",
    "currency",
    "maturity_date",
    "coupon",
    "frequency",
    "day_count",
    "issue_date",
    "first_coupon_date",
    "deflation_floor",
)
_QUOTES = ("nominal", "price", "spread", "index_ratio", "accrued_inflation")
_KIND, _LISTED = pl.col("kind"), pl.col("listed")


class Bonds(Fixed):
    """Bonds with their rows of the input, ``terms``, and of ``bond_values``."""

    due_on_the_day = False

    def __init__(self, payments: pl.DataFrame, terms: pl.DataFrame, quoted: pl.DataFrame) -> None:
        super().__init__(payments)
        self._terms, self._quoted = terms, quoted

    @property
    def particulars(self) -> pl.DataFrame:
        return self._terms.select(
            "yield_series", "nominal", kind=pl.lit("bond"), position="bond_id", real=_KIND.is_in(LINKED), source=SOURCE
        )

    def after(self, interval: Interval, successor: Self) -> Passage:
        """The successor's quotes count for a bond whose terms are the same."""
        latest = successor._terms.select(*_TERMS, pl.col(_QUOTES).name.prefix("new_"), listed=True)
        solved = self._quoted.select("bond_id", "payment_scale", old_spread="spread", old_ratio="index_ratio")
        bonds = (
            self._terms.filter(pl.col("maturity_date") > interval.end)
            .join(solved, on="bond_id")
            .join(latest, on=_TERMS, how="left", nulls_equal=True)
            .sort("bond_id")
        )
        bonds = _developed(bonds, interval)
        carried = project_bonds(bonds, interval.old, interval.end, yields=False)

        def quoted(*names: str) -> list[pl.Expr]:
            return [pl.when(_LISTED).then(f"new_{name}").otherwise(name).alias(name) for name in names]

        bonds = bonds.with_columns(
            *quoted("index_ratio", "accrued_inflation"),
            *carried.values["spread", "payment_scale"],
            price=pl.lit(None, pl.Float64),
        )
        linked = bonds.filter(_KIND.is_in(LINKED))
        others = carried.payments.filter(~pl.col("position").is_in(linked["bond_id"].implode()))
        indexed = pl.concat([others, project_bonds(linked, interval.new, interval.end, yields=False).payments])
        bonds = bonds.with_columns(
            *quoted("price", "spread"), payment_scale=pl.when(_LISTED).then(1).otherwise("payment_scale")
        )
        priced = project_bonds(bonds, interval.new, interval.end, yields=False).payments
        return replace(
            super().after(interval, successor),
            carried=Fixed(carried.payments),
            updates=[("curves", "index_ratios", Fixed(indexed)), ("curves", "spreads", Fixed(priced))],
            remainder="trades",
        )


def _developed(bonds: pl.DataFrame, interval: Interval) -> pl.DataFrame:
    """The old rows on the new date: each quote as it was expected to become, unless the new file repeats it."""
    growth = interval.inflation(bonds, _KIND.is_in(LINKED), pl.lit(0.0))
    then, now = (running_periods(bonds.with_row_index("bond"), day) for day in (interval.start, interval.end))
    same_period = then["accrual_start"] == now["accrual_start"]
    outstanding = _level_payments(then, interval.start) / _level_payments(now, interval.end)

    def repeated(name: str) -> pl.Expr:
        return _LISTED & pl.col(name).eq_missing(pl.col(f"new_{name}"))

    expected = {
        "nominal": pl.col("nominal") * outstanding,
        "index_ratio": pl.when(_KIND.is_in(CAPITAL_INDEXED)).then(pl.col("old_ratio") * growth),
        "accrued_inflation": pl.when(same_period).then((1 + pl.col("accrued_inflation")) * growth - 1),
        "price": pl.lit(None, pl.Float64),
    }
    return bonds.with_columns(
        **{name: pl.when(repeated(name)).then(name).otherwise(value) for name, value in expected.items()},
        spread=pl.when(repeated("price")).then("spread").otherwise("old_spread"),
    )


def _level_payments(bonds: pl.DataFrame, day: date) -> pl.Series:
    """An annuity's payment for each unit of its outstanding nominal, and 1 for other bonds."""
    last = unindexed_payments(bonds.filter(_KIND.is_in(ANNUITIES)), day).filter(later=0)
    return bonds.select("bond").join(last, on="bond", how="left", maintain_order="left")["amount"].fill_null(1.0)
