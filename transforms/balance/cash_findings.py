"""What the movements assumed about cash, and the payments that the balance does not show."""

from typing import Any, NamedTuple

import polars as pl

from almflow.transforms.balance.cash import FLOWS
from almflow.transforms.balance.interval import Interval
from almflow.transforms.findings import finding, gather

_WITHOUT_ACCOUNTS = {
    "outside_book": "The book has no cash holding, so this money counts as leaving or entering it, under portfolio. "
    "Add the bank accounts to `holdings` with the kind cash.",
    "none": "The book has no assets, so this counts under time, with no cash to set it against.",
}


class Changes(NamedTuple):
    """What the later inputs show, in the reporting currency."""

    invested: float
    """The change in the portfolio of all assets, cash included: money that was spent at once has arrived."""
    unpriced: float
    """The part of that which may be a change of prices instead."""
    incurred: float
    """The change in the portfolio of the liabilities. New business brings in premiums that nobody expected."""
    due_today: float
    """The net receipts that are dated on the later day, and so still count as due."""


def cash_findings(summary: pl.DataFrame, changes: Changes, tolerated: float, interval: Interval) -> pl.DataFrame:
    """A note for each currency, and a warning if the cash contradicts the payments by more than is ``tolerated``."""
    notes = [_assumed(row, interval) for row in summary.iter_rows(named=True)]
    booked, currency = summary.filter(pl.col("accounts") > 0), interval.new.currency
    receipts, payments = booked.select((pl.col(FLOWS) * interval.new.rate_of_row).sum()).row(0)
    net, tolerated, since = receipts - payments, max(tolerated, 0.005), f"Since {interval.start}"
    # Where a holding has no units, the doubt is for the book: a warning needs a gap under both readings.
    least, most = sorted((changes.invested - net, changes.invested - changes.unpriced - net))
    if abs(changes.due_today) > tolerated and least - tolerated <= changes.due_today <= most + tolerated:
        code = "cash_ahead"
        missing = changes.due_today
        text = (
            f"A net {abs(missing):,.2f} {currency} is dated {interval.end} and still counts as due, but the assets "
            "seem to show it already. If so it counts twice, and the surplus is off by that amount for this date."
        )
    elif (booked["cash_change"] == 0).all():
        code = "stale_cash"
        missing = min(max(net - changes.invested + changes.unpriced, min(net, 0)), max(net, 0))
        text = (
            f"{since}, a net {abs(net):,.2f} {currency} was expected to {'arrive' if net > 0 else 'go out'}, but no "
            f"cash balance in {' or '.join(sorted(booked['currency']))} has moved, and trades do not explain "
            f"{abs(missing):,.2f} of it. If the payments were made since then, the surplus is off by that amount "
            "until `holdings` is brought up to date."
        )
    elif most < 0:
        code = "cash_shortfall"
        missing = min(-most, receipts)
        text = (
            f"{since}, {receipts:,.2f} {currency} was expected to arrive, but {missing:,.2f} of it shows neither in "
            "cash nor in other assets. That counts under portfolio. Check that the payments were made, and that "
            "`holdings` lists every account."
        )
    else:
        # More than the payments themselves has another source, such as premiums.
        code = "cash_not_paid"
        missing = max(least - max(changes.incurred, 0), 0) if least <= payments + tolerated else 0
        text = (
            f"{since}, {payments:,.2f} {currency} was expected to go out, but the assets are {missing:,.2f} higher "
            "than that leaves them. This counts as a gain under portfolio. If no other money came in, a payment is "
            "still owed: give it a later date."
        )
    return gather(*notes, *([finding("warning", code, "holdings", text)] if abs(missing) > tolerated else []))


def _assumed(row: dict[str, Any], interval: Interval) -> pl.DataFrame:
    currency, treatment = row["currency"], row["treatment"]
    sentences = [
        f"Since {interval.start}, positions were expected to bring in {row['expected_receipts']:,.2f} and to cost "
        f"{row['expected_payments']:,.2f} {currency}."
    ]
    if treatment in _WITHOUT_ACCOUNTS:
        return finding("info", "no_cash_account", currency, f"{sentences[0]} {_WITHOUT_ACCOUNTS[treatment]}")
    if row["converted"]:
        sentences.append("That includes payments in currencies without an account, which are taken as converted.")
    if treatment == "stale":
        sentences.append(
            "`holdings` repeats the previous run's file, so what trades do not explain is unchanged_inputs."
        )
    else:
        shared = f", shared among {row['accounts']:.0f} accounts as their balances moved" if row["accounts"] > 1 else ""
        sentences.append(
            f"This is set against cash under time{shared}. Cash changed by {row['cash_change']:+,.2f}, and the "
            f"difference of {round(row['difference'], 2) + 0:+,.2f} counts under portfolio."
        )
    return finding("info", "expected_cash", currency, " ".join(sentences))
