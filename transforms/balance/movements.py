"""Movements: a chain of valuations from the previous run's values to this run's, one change at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from almflow.transforms.rates import valuation
from almflow.transforms.rates.dates import years_between
from almflow.transforms.rates.market import Market, inflation_name

CAUSES = ("time", "curves", "exchange_rates", "assumptions", "portfolio")
KEY = ("kind", "position", "side", "currency")
"""A position that changes its side or its currency ends, and another begins."""

_SAME_DAY = 1e-9
_AMOUNT, _TIME = pl.col("amount"), pl.col("time")


@dataclass(frozen=True)
class Interval:
    """Two valuation dates and their markets."""

    start: date
    end: date
    old: Market
    new: Market

    @classmethod
    def between(cls, start: date, end: date, old: Market, new: Market) -> "Interval":
        """Curves and exchange rates that the new market lacks keep their last quotes, for the positions that ended."""
        curves, prices = {**old.curves, **new.curves}, {**old.exchange_rates, **new.exchange_rates}
        return cls(start, end, old, replace(new, curves=curves, exchange_rates=prices))

    @property
    def years(self) -> float:
        return years_between(self.start, self.end)

    @property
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


@dataclass(frozen=True)
class Subject:
    """The states through which the previous run's positions of some kinds pass. Each is a frame of payments."""

    paid: pl.DataFrame
    """What was expected to be paid in the interval, inflation included."""
    rolled: pl.DataFrame
    """What then remains."""
    carried: pl.DataFrame
    """The same, except that inputs which were not brought up to date are read again on the new date."""
    updates: Sequence[tuple[str, str, pl.DataFrame]]
    """The cause, detail and payments of each later state, on the new market."""
    remainder: str
    """The detail of the last step, for a position that both runs hold."""


def roll_forward(payments: pl.DataFrame, interval: Interval) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The payments that fall into the interval, and the others as seen from its end.

    A bond's payment on the valuation date is past; any other is still due.
    """
    last = pl.when(kind="bond").then(_SAME_DAY).otherwise(-_SAME_DAY)
    past = _TIME - interval.years < last
    paid, due = payments.filter(past), payments.filter(~past)
    later = (pl.col("time", "index_start") - interval.years).clip(lower_bound=0)
    paid = paid.with_columns(amount=pl.Series(valuation.expected_amounts(paid, interval.old).value))
    return paid, in_later_prices(due, interval).with_columns(later)


def in_later_prices(payments: pl.DataFrame, interval: Interval) -> pl.DataFrame:
    """Indexed amounts with the inflation that was expected in the interval."""
    return payments.with_columns(_AMOUNT * interval.inflation(payments, pl.col("indexed"), pl.col("index_start")))


def expected_meanwhile(payments: pl.DataFrame, remaining: pl.DataFrame, interval: Interval) -> pl.DataFrame:
    """What was to be paid evenly through the interval: the payments less those that remain, both in the old prices."""
    rows = pl.concat([payments, remaining.with_columns(-_AMOUNT)])
    return rows.with_columns(_AMOUNT * interval.inflation(rows, pl.col("indexed"), pl.lit(0.0), share=0.5))


def explain(subject: Subject, before: pl.DataFrame, today: pl.DataFrame, interval: Interval) -> pl.DataFrame:
    """One row per position and step: the difference of two valuations, in the position's currency.

    ``before`` holds the previous run's positions, and ``today`` this run's payments.
    """
    rolled = _values(subject.rolled, interval.old)
    chain = [
        ("time", "unwinding", _sum(rolled, subject.paid)),
        ("time", "expected_payments", rolled),
        ("time", "unchanged_inputs", _values(subject.carried, interval.old)),
        ("curves", "interest", _values(subject.carried, interval.new_interest)),
        ("curves", "inflation", _values(subject.carried, interval.new)),
        *((cause, detail, _values(payments, interval.new)) for cause, detail, payments in subject.updates),
    ]
    steps, reached = [], before.select(*KEY, amount="present_value")
    for cause, detail, values in chain:
        steps.append(_less(values, reached).with_columns(cause=pl.lit(cause), detail=pl.lit(detail)))
        reached = values

    final = _values(today, interval.new)
    fate = pl.when(pl.col("was").is_null()).then(pl.lit("new")).when(pl.col("stays").is_null()).then(pl.lit("ended"))
    last = (
        _less(final, reached)
        .join(before.select(*KEY, was=True), on=KEY, how="left")
        .join(final.select(*KEY, stays=True), on=KEY, how="left")
        .select(*KEY, "amount", cause=pl.lit("portfolio"), detail=fate.otherwise(pl.lit(subject.remainder)))
    )
    return pl.concat([*steps, last])


def in_reporting_currency(steps: pl.DataFrame, before: pl.DataFrame, interval: Interval) -> pl.DataFrame:
    """Convert the steps, and add the one between: the position after time and curves, at the new exchange rate."""
    early = pl.col("cause").is_in(CAUSES[: CAUSES.index("exchange_rates")])
    old, new = _rate(interval.old), _rate(interval.new)
    exposure = _sum(before.select(*KEY, amount="present_value"), steps.filter(early))
    step = {"cause": pl.lit("exchange_rates"), "detail": pl.lit("exchange_rates"), "local_amount": pl.lit(0.0)}
    converted = steps.with_columns(local_amount=_AMOUNT, amount=_AMOUNT * pl.when(early).then(old).otherwise(new))
    rows = pl.concat([converted, exposure.with_columns(_AMOUNT * (new - old), **step)], how="diagonal")
    return valuation.totals(rows, (*KEY, "cause", "detail"), ("amount", "local_amount"))


def by_cause(details: pl.DataFrame, before: pl.DataFrame, today: pl.DataFrame) -> pl.DataFrame:
    """Five rows for each position of either run, under its latest side and currency."""
    position = ("kind", "position")
    positions = (
        pl.concat([before.select(KEY), today.select(KEY)])
        .group_by(position)
        .agg(pl.col("side", "currency").last(), one_currency=pl.col("currency").n_unique() == 1)
        .sort(position)
    )
    sums = valuation.totals(details, (*position, "cause"), ("amount", "local_amount"))
    return (
        positions.join(pl.DataFrame({"cause": CAUSES}), how="cross", maintain_order="left_right")
        .join(sums, on=(*position, "cause"), how="left", maintain_order="left")
        .with_columns(
            _AMOUNT.fill_null(0), local_amount=pl.when("one_currency").then(pl.col("local_amount").fill_null(0))
        )
    )


def _values(payments: pl.DataFrame, market: Market) -> pl.DataFrame:
    expected, discount = valuation.expected_amounts(payments, market), valuation.discount_factors(payments, market)
    return _sum(payments.select(KEY).with_columns(amount=pl.Series(expected.value * discount.value)))


def _sum(*frames: pl.DataFrame) -> pl.DataFrame:
    return valuation.totals(pl.concat(frame.select(*KEY, "amount") for frame in frames), KEY, ["amount"])


def _less(values: pl.DataFrame, earlier: pl.DataFrame) -> pl.DataFrame:
    return _sum(values, earlier.with_columns(-_AMOUNT))


def _rate(market: Market) -> pl.Expr:
    """0 for a currency that the market lacks: nothing was held in it then."""
    rates = {**market.exchange_rates, market.currency: 1.0}
    return pl.col("currency").replace_strict(rates, default=0.0, return_dtype=pl.Float64)
