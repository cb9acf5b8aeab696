"""What the movements assumed about cash, and the payments that the balance does not show."""

from typing import Any

import polars as pl

from almflow.transforms.balance.cash import FLOWS
from almflow.transforms.balance.interval import Interval
from almflow.transforms.findings import finding, gather

_WITHOUT_ACCOUNTS = {
    "outside_book": "The book has no cash holding, so this money counts as leaving or entering it, under portfolio. "
    "Add the bank accounts to `holdings` with the kind cash.",
    "none": "The book has no assets, so this counts under time, with no cash to set it against.",
}


def cash_findings(summary: pl.DataFrame, invested: float, tolerated: float, interval: Interval) -> pl.DataFrame:
    """A note for each currency, and a warning if more than is ``tolerated`` of the payments shows nowhere.

    ``invested`` is the change in the portfolio of all assets, cash included: money that was spent at once has arrived.
    More cash than expected is no warning if the balances have moved, since new business brings in premiums.
    """
    notes = [_assumed(row, interval) for row in summary.iter_rows(named=True)]
    booked, currency = summary.filter(pl.col("accounts") > 0), interval.new.currency
    receipts, payments = booked.select((pl.col(FLOWS) * interval.new.rate_of_row).sum()).row(0)
    net, tolerated = receipts - payments, max(tolerated, 0.005)
    if (booked["cash_change"] == 0).all():
        missing = min(max(net - invested, min(net, 0)), max(net, 0))
        text = (
            f"Since {interval.start}, a net {abs(net):,.2f} {currency} was expected to "
            f"{'arrive' if net > 0 else 'go out'}, but no cash balance has moved, and trades do not explain "
            f"{abs(missing):,.2f} of it. If the payments were made, the surplus is off by that amount until "
            "`holdings` is brought up to date."
        )
        code = "stale_cash"
    else:
        missing = min(max(net - invested, 0), receipts)
        text = (
            f"Since {interval.start}, {receipts:,.2f} {currency} was expected to arrive, but {missing:,.2f} of it "
            "shows neither in cash nor in other assets. That counts under portfolio. Check that the payments were "
            "made, and that `holdings` lists every account."
        )
        code = "cash_shortfall"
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
