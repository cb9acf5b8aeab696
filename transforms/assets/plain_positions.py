"""Plain cash flows and holdings as positions, and the states through which they pass between two valuation dates."""

from dataclasses import replace
from typing import Self

import polars as pl

from almflow.transforms.assets.cashflows import cashflow_payments
from almflow.transforms.balance.interval import Interval, roll_forward
from almflow.transforms.balance.positions import KEY, Fixed, Passage


class _Listed(Fixed):
    """Payments with the rows of the input that they came from."""

    def __init__(self, payments: pl.DataFrame, rows: pl.DataFrame) -> None:
        super().__init__(payments)
        self._rows = rows


class Cashflows(_Listed):
    """The positions of the ``cashflows`` input."""

    def after(self, interval: Interval, successor: Self) -> Passage:
        """Rows that the new file repeats are read again: times from today if all are the same, dates by amount."""
        old, new = self._rows, successor._rows

        def times(rows: pl.DataFrame) -> pl.DataFrame:
            return rows.drop_nulls("time").group_by("position").agg(pl.col("time").unique().sort())

        same_times = times(old).join(times(new), on=("position", "time"))["position"].implode()
        dated = new.drop_nulls("date").select("position", "date", "amount", listed=True).unique()
        rows = old.join(dated, on=("position", "date", "amount"), how="left", maintain_order="left")
        unmoved = pl.col("date").is_null() & pl.col("position").is_in(same_times)
        repeated = pl.col("listed").is_not_null() | unmoved
        moved = roll_forward(
            cashflow_payments(rows.filter(~repeated), interval.start).filter(~interval.past()), interval
        )
        carried = pl.concat([cashflow_payments(rows.filter(repeated), interval.end), moved])
        unpaid = Fixed(cashflow_payments(rows.filter(unmoved), interval.start)).paid(interval)
        return replace(super().after(interval, successor), carried=Fixed(carried), unpaid=unpaid)


class Holdings(_Listed):
    """Assets at market value."""

    in_cashflow_gap = False

    def after(self, interval: Interval, successor: Self) -> Passage:
        """Holdings neither unwind nor pay. Where both runs give their units, the old units get the new price."""
        key, units = ("kind", "position", "currency"), pl.col("units")
        prices = successor._rows.filter(units != 0).select(*key, price=pl.col("market_value") / units)
        held = self._rows.select(*key, units).join(prices, on=key)
        repriced = self.payments.join(held, on=key, how="left", maintain_order="left").with_columns(
            amount=pl.coalesce(units * pl.col("price"), "amount")
        )
        unpriced = self.payments.join(held.drop_nulls("units"), on=key, how="anti").select(KEY)
        return Passage(self.payments.clear(), self, updates=[("curves", "prices", Fixed(repriced))], unpriced=unpriced)


class Cash(Holdings):
    """Accounts, which are money at once."""

    in_cashflow_gap = True
    is_cash = True

    def after(self, interval: Interval, successor: Self) -> Passage:
        old, new = (each._rows.drop("source_line") for each in (self, successor))
        return replace(super().after(interval, successor), stale=old.equals(new), unpriced=None)
