"""The states through which bonds, plain cash flows and holdings pass between two valuation dates.

Some inputs are stated as of the valuation date: a price, an index ratio, an annuity's nominal, a time from today.
The time step lets them develop as was expected. Where the new files repeat the old figure, the way back to it belongs
to time as well, since no other input has changed.
"""

from datetime import date

import polars as pl

from almflow.transforms.assets.bonds import ANNUITIES, CAPITAL_INDEXED, LINKED, project_bonds, unindexed_payments
from almflow.transforms.assets.cashflows import cashflow_payments
from almflow.transforms.assets.schedule import running_periods
from almflow.transforms.balance.movements import Interval, Subject, roll_forward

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


def bond_states(
    payments: pl.DataFrame, values: pl.DataFrame, old: pl.DataFrame, new: pl.DataFrame, interval: Interval
) -> Subject:
    """From the previous payments and bond values, and both runs' inputs. New quotes count if the terms are equal."""
    latest = new.select(*_TERMS, pl.col(_QUOTES).name.prefix("new_"), listed=True)
    bonds = (
        old.filter(pl.col("maturity_date") > interval.end)
        .join(values.select("bond_id", "payment_scale", old_spread="spread", old_ratio="index_ratio"), on="bond_id")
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
    updates = [("curves", "index_ratios", indexed), ("curves", "spreads", priced)]
    return Subject(*roll_forward(payments, interval), carried.payments, updates, "trades")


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


def cashflow_states(payments: pl.DataFrame, old: pl.DataFrame, new: pl.DataFrame, interval: Interval) -> Subject:
    """A position's times from today count as repeated if they all are; a dated row, if its amount is."""

    def times(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.drop_nulls("time").group_by("position").agg(pl.col("time").unique().sort())

    unmoved = times(old).join(times(new), on=("position", "time"))["position"].implode()
    dated = new.drop_nulls("date").select("position", "date", "amount", listed=True).unique()
    rows = old.join(dated, on=("position", "date", "amount"), how="left", maintain_order="left")
    repeated = _LISTED.is_not_null() | (pl.col("date").is_null() & pl.col("position").is_in(unmoved))
    _, moved = roll_forward(cashflow_payments(rows.filter(~repeated), interval.start), interval)
    carried = pl.concat([cashflow_payments(rows.filter(repeated), interval.end), moved])
    return Subject(*roll_forward(payments, interval), carried, [], "changed")


def holding_states(payments: pl.DataFrame, old: pl.DataFrame, new: pl.DataFrame) -> Subject:
    """Holdings neither unwind nor pay. Where both runs give their units, the old units get the new price."""
    key = ("kind", "position", "currency")
    prices = new.filter(pl.col("units") != 0).select(*key, price=pl.col("market_value") / pl.col("units"))
    repriced = payments.join(old.select(*key, "units").join(prices, on=key), on=key, how="left", maintain_order="left")
    repriced = repriced.with_columns(amount=pl.coalesce(pl.col("units") * pl.col("price"), "amount"))
    return Subject(payments.clear(), payments, payments, [("curves", "prices", repriced)], "changed")
