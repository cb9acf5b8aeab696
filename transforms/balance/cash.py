"""Expected payments set against cash, so that money which only changes its place moves no surplus.

A payment leaves its position under ``time``, and so it enters an account under ``time`` too. Only what the account's
balance did beyond that is a change of the portfolio.
"""

import math
from dataclasses import dataclass

import polars as pl

from almflow.transforms.balance.books import as_surplus
from almflow.transforms.balance.interval import Interval
from almflow.transforms.balance.positions import KEY
from almflow.transforms.rates import valuation

FLOWS = ("expected_receipts", "expected_payments")
_AMOUNT, _CHANGE = pl.col("amount"), pl.col("change")
_RECEIPTS, _PAYMENTS = map(pl.col, FLOWS)


@dataclass(frozen=True)
class Booking:
    """Further ``steps``, which sum to 0 for each position, and one row of ``summary`` for each currency booked in."""

    steps: pl.DataFrame
    summary: pl.DataFrame


def book_to_accounts(
    due: pl.DataFrame, accounts: pl.DataFrame, stale: bool, invested: float, interval: Interval
) -> Booking:
    """``due`` has each position's ``amount``. An account has its ``size``, and its ``change`` with that ``detail``.

    A payment goes to the accounts of its currency. Without any it is converted at the new exchange rate, into the
    reporting currency or else that of the largest account. If the balances are ``stale``, the way back to them is time,
    except for the part of the net payments that was ``invested`` in other assets, or raised by selling some.
    """
    old, new = interval.old.rate_of_row, interval.new.rate_of_row
    accounts = accounts.sort(pl.col("size") * new, "position", descending=[True, False])
    held = accounts["currency"]
    home = interval.new.currency if interval.new.currency in held else held[0]
    flows = _flows(
        as_surplus(due, "amount")
        .with_columns(at_old=_AMOUNT * old, at_new=_AMOUNT * new, converted=~pl.col("currency").is_in(held.implode()))
        .with_columns(currency=pl.when("converted").then(pl.lit(home)).otherwise("currency"))
        .with_columns(amount=pl.when("converted").then(pl.col("at_new") / new).otherwise(_AMOUNT))
        .with_columns(conversion=pl.when("converted").then(_AMOUNT - pl.col("at_old") / old).otherwise(0.0)),
        "conversion",
        "converted",
    )
    booked, conversion = pl.col("booked"), pl.col("conversion")
    takes_most = pl.int_range(pl.len()) == booked.abs().arg_max()
    rows = (
        accounts.join(flows, on="currency", maintain_order="left")
        .with_columns(booked=_shared().over("currency"))
        .with_columns(conversion * takes_most.over("currency"))
    )
    net = math.fsum(flows.select((_RECEIPTS - _PAYMENTS) * new).to_series())
    traded = min(max(invested / net, 0.0), 1.0) if net else 0.0
    explained = traded if stale else 1.0
    steps = [
        _step(rows, "time", pl.lit("expected_cash"), booked - conversion),
        _step(rows, "time", pl.lit("unchanged_inputs"), (conversion - booked) * (1 - explained)),
        _step(rows, "exchange_rates", pl.lit("conversion"), conversion * explained),
        _step(rows, "portfolio", pl.col("detail"), -booked * explained),
    ]
    changes = valuation.totals(rows.with_columns(accounts=1.0), ["currency"], ("change", "accounts"))
    summary = flows.join(changes, on="currency", maintain_order="left").with_columns(
        treatment=pl.lit("stale" if explained < 1 - 1e-9 else "accounts"),
        cash_change=_CHANGE,
        difference=_CHANGE - _RECEIPTS + _PAYMENTS,
    )
    return Booking(pl.concat(steps), summary)


def book_without_accounts(due: pl.DataFrame, has_assets: bool) -> Booking:
    """The money leaves the book or comes from outside it, which changes the portfolio.

    Liabilities alone have no surplus to explain, so their payments stay under time.
    """
    rows = due if has_assets else due.clear()
    steps = [
        _step(rows, "time", pl.lit("expected_cash"), _AMOUNT),
        _step(rows, "portfolio", pl.lit("outside_book"), -_AMOUNT),
    ]
    summary = _flows(as_surplus(due, "amount")).with_columns(
        treatment=pl.lit("outside_book" if has_assets else "none"),
        accounts=0,
        **dict.fromkeys(("cash_change", "difference"), pl.lit(None, pl.Float64)),
    )
    return Booking(pl.concat(steps), summary)


def _flows(signed: pl.DataFrame, *more: str) -> pl.DataFrame:
    """One row per currency: what the positions were to bring in, and what they were to cost."""
    parts = signed.with_columns(expected_receipts=_AMOUNT.clip(0), expected_payments=(-_AMOUNT).clip(0))
    return valuation.totals(parts, ["currency"], (*FLOWS, *more))


def _shared() -> pl.Expr:
    """Each account's part of its currency's net payments. The first account is the largest.

    Receipts go to the accounts that rose and payments to those that fell, in proportion and as far as they moved. The
    largest account takes what no balance shows.
    """
    net, rise, fall = _RECEIPTS - _PAYMENTS, _CHANGE.clip(0), (-_CHANGE).clip(0)
    net_in, net_out = net.clip(0), (-net).clip(0)
    both_ways = pl.min_horizontal(_RECEIPTS - net_in, rise.sum() - net_in, fall.sum() - net_out).clip(0)

    def part(amount: pl.Expr, moved: pl.Expr) -> pl.Expr:
        shown = pl.min_horizontal(amount, moved.sum())
        in_proportion = pl.when(moved > 0).then(shown * moved / moved.sum()).otherwise(0.0)
        return in_proportion + (amount - shown) * (pl.int_range(pl.len()) == 0)

    return part(net_in + both_ways, rise) - part(net_out + both_ways, fall)


def _step(rows: pl.DataFrame, cause: str, detail: pl.Expr, amount: pl.Expr) -> pl.DataFrame:
    return rows.select(*KEY, amount=amount, cause=pl.lit(cause), detail=detail)


def expected_inflow(payments: pl.DataFrame, years: float) -> float:
    """The net receipts within that time, over all currencies as they are. Holdings stand at time 0, and pay nothing."""
    due = payments.filter(pl.col("time") > 0, pl.col("time") <= years + 1e-9)
    return math.fsum(as_surplus(due, "amount")["amount"])
