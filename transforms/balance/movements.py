"""Movements: a chain of valuations from the previous run's values to this run's, one change at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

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
    """One row of ``details`` for each position and step, in both currencies."""

    details: pl.DataFrame
    findings: pl.DataFrame


def explain_all(
    previous: Sequence[Positions], today: Sequence[Positions], before: pl.DataFrame, interval: Interval
) -> Explanation:
    """Both runs give the same kinds in the same order. ``before`` holds the previous run's published positions."""
    steps, passages = [pl.DataFrame(schema=_STEP)], []
    for old, new in zip(previous, today, strict=True):
        if old.payments.height or new.payments.height:
            passage = old.after(interval, new) if old.payments.height else Passage(old.payments, Fixed(old.payments))
            published = before.filter(pl.col("kind").is_in(old.payments["kind"].unique().implode()))
            steps.append(explain(passage, published, new.expected(interval.new), interval))
            passages.append(passage)
    details = _in_reporting_currency(pl.concat(steps), before, interval)
    details = details.filter(pl.any_horizontal(pl.col("amount", "local_amount").abs() >= ROUNDING))
    return Explanation(details, gather(*(passage.findings for passage in passages)))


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
    steps, reached = [], before.select(*KEY, amount="present_value")
    for cause, detail, values in chain:
        steps.append(_less(values, reached).with_columns(cause=pl.lit(cause), detail=pl.lit(detail)))
        reached = values
    if passage.remainder is None:
        return pl.concat(steps)

    final = Fixed(today).values(interval.new)
    fate = pl.when(pl.col("was").is_null()).then(pl.lit("new")).when(pl.col("stays").is_null()).then(pl.lit("ended"))
    last = (
        _less(final, reached)
        .join(before.select(*KEY, was=True), on=KEY, how="left")
        .join(final.select(*KEY, stays=True), on=KEY, how="left")
        .select(*KEY, "amount", cause=pl.lit("portfolio"), detail=fate.otherwise(pl.lit(passage.remainder)))
    )
    return pl.concat([*steps, last])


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


def _less(values: pl.DataFrame, earlier: pl.DataFrame) -> pl.DataFrame:
    return _sum(values, earlier.with_columns(-_AMOUNT))
