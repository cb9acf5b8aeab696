"""The time between two valuation dates, and what it does to dated payments."""

from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from almflow.transforms.lazy import cached_property
from almflow.transforms.rates import valuation
from almflow.transforms.rates.dates import years_between
from almflow.transforms.rates.market import Market, inflation_name

_SAME_DAY = 1e-9
_AMOUNT = pl.col("amount")


@dataclass(frozen=True)
class Interval:
    """Two valuation dates and their markets."""

    start: date
    end: date
    old: Market
    new: Market

    @classmethod
    def between(cls, start: date, end: date, old: Market, new: Market) -> "Interval":
        """Each market borrows the quotes that it lacks for the positions that ended or began."""
        curves, prices = {**old.curves, **new.curves}, {**old.exchange_rates, **new.exchange_rates}
        old = replace(old, exchange_rates={**prices, **old.exchange_rates})
        return cls(start, end, old, replace(new, curves=curves, exchange_rates=prices))

    @property
    def years(self) -> float:
        return years_between(self.start, self.end)

    @cached_property
    def new_interest(self) -> Market:
        """The new discount curves with the old inflation."""
        inflation = {name: curve for name, curve in self.old.curves.items() if name.endswith(inflation_name(""))}
        return replace(self.new, curves={**self.new.curves, **inflation})

    def inflation(self, rows: pl.DataFrame, indexed: pl.Expr, start: pl.Expr, share: float = 1.0) -> pl.Series:
        """The old curve's growth of prices from ``start`` to the end of the interval, or of a share of it."""
        until = share * self.years
        unit = rows.with_columns(indexed=indexed, index_start=start.clip(upper_bound=until), time=until, amount=1.0)
        unit = unit.select("currency", "time", "amount", "indexed", "index_start")
        return pl.Series(valuation.expected_amounts(unit, self.old).value)

    def past(self, *, due_on_the_day: bool = True) -> pl.Expr:
        """Whether a payment falls into the interval. One on its last day is still due, or else past."""
        return pl.col("time") - self.years < (-_SAME_DAY if due_on_the_day else _SAME_DAY)


def roll_forward(payments: pl.DataFrame, interval: Interval) -> pl.DataFrame:
    """Payments that are still due, as seen from the end of the interval."""
    later = (pl.col("time", "index_start") - interval.years).clip(lower_bound=0)
    return in_later_prices(payments, interval).with_columns(later)


def in_later_prices(payments: pl.DataFrame, interval: Interval) -> pl.DataFrame:
    """Indexed amounts with the inflation that was expected in the interval."""
    return payments.with_columns(_AMOUNT * interval.inflation(payments, pl.col("indexed"), pl.col("index_start")))


def expected_meanwhile(payments: pl.DataFrame, remaining: pl.DataFrame, interval: Interval) -> pl.DataFrame:
    """What was to be paid evenly through the interval: the payments less those that remain, both in the old prices."""
    rows = pl.concat([payments, remaining.with_columns(-_AMOUNT)])
    return rows.with_columns(_AMOUNT * interval.inflation(rows, pl.col("indexed"), pl.lit(0.0), share=0.5))
