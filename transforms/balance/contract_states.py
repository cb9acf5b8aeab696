"""The states through which life contracts pass between two valuation dates, from sums of their revalued values."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from almflow.transforms.balance.interval import Interval
from almflow.transforms.balance.positions import KEY, Passage
from almflow.transforms.rates import valuation
from almflow.transforms.rates.market import Market

_CHANGE = pl.col("change")


@dataclass(frozen=True)
class _Revalued:
    """Contracts that were valued beforehand, on the markets that the movements pass."""

    known: Sequence[tuple[Market, pl.DataFrame]]

    def values(self, market: Market) -> pl.DataFrame:
        (rows,) = (rows for valued_on, rows in self.known if valued_on is market)
        return valuation.totals(rows, KEY, ["amount"])


def with_positions(
    groups: pl.DataFrame, old_names: pl.DataFrame, names: pl.DataFrame, segment: Sequence[str]
) -> pl.DataFrame:
    """Add each night's position to the compared groups. A contract whose position has another name has changed."""
    # A segment can lack a position on one of the nights, when none of its contracts is in force.
    before, after = (pl.concat(both).unique(segment, keep="first") for both in ((old_names, names), (names, old_names)))
    after = after.select(pl.all().name.suffix("_today"))
    moved = (_CHANGE == "none") & (pl.col("position") != pl.col("position_today"))
    return (
        groups.join(before, on=segment, how="left", maintain_order="left")
        .join(after, on=[f"{name}_today" for name in segment], how="left", maintain_order="left")
        .with_columns(change=pl.when(moved).then(pl.lit("changed")).otherwise(_CHANGE))
    )


def contract_passage(groups: pl.DataFrame, paid: pl.DataFrame, interval: Interval, new_assumptions: bool) -> Passage:
    """A group has its ``change``, its old values ``aged``, ``rediscounted`` and ``repriced``, and a new ``value``.

    After the curves, the groups take their new value one ``change`` at a time. Nothing is left to a remainder: with
    equal assumptions the two valuations of an unchanged contract must agree, and reconciling will show it.
    """
    groups = groups.with_columns(kind=pl.lit("life"), side=pl.lit("liability"))
    old = groups.drop_nulls("position")
    new = groups.drop_nulls("position_today").with_columns(position="position_today", currency="currency_today")
    markets = {"aged": interval.old, "rediscounted": interval.new_interest, "repriced": interval.new}
    rolled = _Revalued([(market, old.select(*KEY, amount=stage)) for stage, market in markets.items()])

    def with_new(*changes: str) -> _Revalued:
        done = _CHANGE.is_in(["none", *changes] if new_assumptions else changes)
        kept, taken = old.filter(~done).select(*KEY, amount="repriced"), new.filter(done).select(*KEY, amount="value")
        return _Revalued([(interval.new, pl.concat([kept, taken.drop_nulls("amount")]))])

    updates = [
        ("assumptions", "life", with_new()),
        ("portfolio", "ended", with_new("ended")),
        ("portfolio", "changed", with_new("ended", "changed")),
        ("portfolio", "new", with_new("ended", "changed", "new")),
    ]
    return Passage(paid, rolled, updates=updates, remainder=None)
