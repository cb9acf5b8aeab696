"""Movements: a chain of valuations from the previous run's values to this run's, one change at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from almflow.transforms.balance import cash
from almflow.transforms.balance.books import as_surplus
from almflow.transforms.balance.cash_findings import Changes, cash_findings
from almflow.transforms.balance.interval import Interval
from almflow.transforms.balance.positions import KEY, POSITION, Fixed, Passage, Positions
from almflow.transforms.findings import gather
from almflow.transforms.rates import valuation

CAUSES = ("time", "curves", "exchange_rates", "assumptions", "portfolio")
ROUNDING = 1e-6
"""A step smaller than this, in both currencies, is the rounding between two routes to one value."""

_STEP = pl.Schema(
    {**dict.fromkeys(KEY, pl.String()), "amount": pl.Float64(), "cause": pl.String(), "detail": pl.String()}
)
_AMOUNT = pl.col("amount")


@dataclass(frozen=True)
class Explanation:
    """One row of ``details`` for each position and step, and one of ``cash`` for each currency of payment."""

    details: pl.DataFrame
    cash: pl.DataFrame
    findings: pl.DataFrame


def explain_all(
    previous: Sequence[Positions],
    today: Sequence[Positions],
    before: pl.DataFrame,
    interval: Interval,
    cash_tolerance: float,
) -> Explanation:
    """Both runs give the same kinds in the same order. ``before`` holds the previous run's published positions."""
    nothing = pl.DataFrame(schema=_STEP)
    chains, due, accounts, stale, notes = [nothing], [nothing], [], [], []
    unpriced = [nothing.select(KEY)]
    for old, new in zip(previous, today, strict=True):
        if old.payments.is_empty() and new.payments.is_empty():
            continue
        passage = old.after(interval, new) if old.payments.height else Passage(old.payments, Fixed(old.payments))
        published = before.filter(pl.col("kind").is_in(old.payments["kind"].unique().implode()))
        chains.append(explain(passage, published, new.expected(interval.new), interval))
        due.append(passage.paid if passage.unpaid is None else _less(passage.paid, passage.unpaid))
        notes.append(passage.findings)
        unpriced += [] if passage.unpriced is None else [passage.unpriced]
        if old.is_cash:
            accounts.append(_accounts(chains[-1], published))
            stale.append(passage.stale)

    steps, payments = pl.concat(chains), _sum(*due).filter(_AMOUNT.abs() >= ROUNDING)
    invested = _traded(steps, "asset", interval)
    if accounts:
        booking = cash.book_to_accounts(payments, pl.concat(accounts), all(stale), invested, interval)
    else:
        booking = cash.book_without_accounts(payments, has_assets="asset" in steps["side"])
    assets = before.filter(side="asset").select(pl.col("present_value").abs() * interval.old.rate_of_row)
    either = steps.filter(detail="changed").join(pl.concat(unpriced), on=KEY, how="semi")
    changes = Changes(
        invested, _traded(either, "asset", interval), _traded(steps, "liability", interval), _due_today(today, interval)
    )
    notes.append(cash_findings(booking.summary, changes, cash_tolerance * _total(assets), interval))

    details = _in_reporting_currency(pl.concat([steps, booking.steps]), before, interval)
    details = details.filter(pl.any_horizontal(pl.col("amount", "local_amount").abs() >= ROUNDING))
    return Explanation(details, booking.summary, gather(*notes))


def explain(passage: Passage, before: pl.DataFrame, today: pl.DataFrame, interval: Interval) -> pl.DataFrame:
    """One row per position and step: the difference of two valuations, in the position's currency.

    ``before`` holds the previous run's positions, and ``today`` this run's payments.
    """
    rolled, carried = passage.rolled.values(interval.old), passage.carried or passage.rolled
    chain = [
        ("time", "unwinding", _sum(rolled, passage.paid)),
        ("time", "expected_payments", rolled),
        ("time", "unchanged_inputs", carried.values(interval.old) if passage.carried else rolled),
        ("curves", "interest", carried.values(interval.new_interest)),
        ("curves", "inflation", carried.values(interval.new)),
        *((cause, detail, state.values(interval.new)) for cause, detail, state in passage.updates),
    ]
    parts, reached = [], before.select(*KEY, amount="present_value")
    for cause, detail, values in chain:
        rows = pl.concat([values, reached.with_columns(-_AMOUNT)])
        parts.append(rows.with_columns(cause=pl.lit(cause), detail=pl.lit(detail)))
        reached = values
    steps = valuation.totals(pl.concat(parts), (*KEY, "cause", "detail"), ["amount"]).select(_STEP.names())
    if passage.remainder is None:
        return steps

    final = Fixed(today).values(interval.new)
    fate = pl.when(pl.col("was").is_null()).then(pl.lit("new")).when(pl.col("stays").is_null()).then(pl.lit("ended"))
    last = (
        _less(final, reached)
        .join(before.select(*KEY, was=True), on=KEY, how="left")
        .join(final.select(*KEY, stays=True), on=KEY, how="left")
        .select(*KEY, "amount", cause=pl.lit("portfolio"), detail=fate.otherwise(pl.lit(passage.remainder)))
    )
    return pl.concat([steps, last])


def by_cause(details: pl.DataFrame, before: pl.DataFrame, today: pl.DataFrame) -> pl.DataFrame:
    """Five rows for each position of either run, under its latest side and currency."""
    positions = (
        pl.concat([before.select(KEY), today.select(KEY)])
        .group_by(POSITION)
        .agg(pl.col("side", "currency").last(), one_currency=pl.col("currency").n_unique() == 1)
        .sort(POSITION)
    )
    sums = valuation.totals(details, (*POSITION, "cause"), ("amount", "local_amount"))
    return (
        positions.join(pl.DataFrame({"cause": CAUSES}), how="cross", maintain_order="left_right")
        .join(sums, on=(*POSITION, "cause"), how="left", maintain_order="left")
        .with_columns(
            _AMOUNT.fill_null(0), local_amount=pl.when("one_currency").then(pl.col("local_amount").fill_null(0))
        )
    )


def _due_today(today: Sequence[Positions], interval: Interval) -> float:
    """The net receipts that fall on the later valuation date and are still counted, in the reporting currency."""
    payable = [each.payments for each in today if each.in_cashflow_gap and not each.is_cash]
    signed = [as_surplus(rows.filter(time=0), "amount") for rows in payable]
    return math.fsum(_total(rows.select(_AMOUNT * interval.new.rate_of_row)) for rows in signed)


def _traded(steps: pl.DataFrame, side: str, interval: Interval) -> float:
    """What a side gained under portfolio. No money moves when a position only changes its side."""
    changes = steps.filter(_AMOUNT.abs() >= ROUNDING, cause="portfolio")
    trades = changes.filter(pl.col("side").n_unique().over(POSITION) == 1, side=side)
    return _total(trades.select(_AMOUNT * interval.new.rate_of_row))


def _accounts(steps: pl.DataFrame, before: pl.DataFrame) -> pl.DataFrame:
    """Each account's last step as its ``change``, and the larger of its two balances as its ``size``."""
    opening = pl.col("present_value").fill_null(0)
    return (
        steps.filter(cause="portfolio")
        .join(before.select(*KEY, "present_value"), on=KEY, how="left")
        .select(*KEY, "detail", change=_AMOUNT, size=pl.max_horizontal(opening, opening + _AMOUNT))
    )


def _in_reporting_currency(steps: pl.DataFrame, before: pl.DataFrame, interval: Interval) -> pl.DataFrame:
    """Convert the steps, and add the one between: the position after time and curves, at the new exchange rate."""
    early = pl.col("cause").is_in(CAUSES[: CAUSES.index("exchange_rates")])
    old, new = interval.old.rate_of_row, interval.new.rate_of_row
    exposure = _sum(before.select(*KEY, amount="present_value"), steps.filter(early))
    step = {"cause": pl.lit("exchange_rates"), "detail": pl.lit("exchange_rates"), "local_amount": pl.lit(0.0)}
    converted = steps.with_columns(local_amount=_AMOUNT, amount=_AMOUNT * pl.when(early).then(old).otherwise(new))
    rows = pl.concat([converted, exposure.with_columns(_AMOUNT * (new - old), **step)], how="diagonal")
    return valuation.totals(rows, (*KEY, "cause", "detail"), ("amount", "local_amount"))


def _sum(*frames: pl.DataFrame) -> pl.DataFrame:
    return valuation.totals(pl.concat(frame.select(*KEY, "amount") for frame in frames), KEY, ["amount"])


def _total(column: pl.DataFrame) -> float:
    return math.fsum(column.to_series())


def _less(values: pl.DataFrame, earlier: pl.DataFrame) -> pl.DataFrame:
    return _sum(values, earlier.with_columns(-_AMOUNT))
