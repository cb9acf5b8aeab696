"""The few claims whose running balance is needed, found without sorting all transactions."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from almflow.transforms.claims.balances import MILLIONTHS
from almflow.transforms.claims.transactions import year_labels

TRANSACTIONS_AT_ONCE = 1_000_000
TRANSACTIONS_PER_BUCKET = 4
LEAST_BUCKETS = 65_536


def followed_transactions(claims: pl.LazyFrame, followed: pl.DataFrame, valuation_date: date) -> Iterator[pl.DataFrame]:
    """Batches of whole claims, in order and in millionths: ``all_claims``, or those that could reach ``lowest``.

    Claims are hashed into buckets. A bucket's payments plus its highest case reserve bound the peak of each claim in
    it, in any order. Sharing a bucket can only bring in a claim too many.
    """
    if followed.is_empty():
        return
    size = max(claims.select(pl.len()).collect().item() // TRANSACTIONS_PER_BUCKET, LEAST_BUCKETS)
    bucket = (pl.col("claim_id").hash() % size).cast(pl.UInt32)
    claims = claims.filter(pl.col("transaction_date") <= valuation_date)
    counts = _counts_of_candidates(claims.with_columns(bucket=bucket).join(followed.lazy(), on="segment"), size)
    buckets = np.flatnonzero(counts).astype(np.uint32)
    batches = (np.cumsum(counts[buckets]) - 1) // TRANSACTIONS_AT_ONCE
    for number in np.unique(batches):
        chosen = claims.filter(bucket.is_in(pl.Series(buckets[batches == number]).implode()))
        yield _in_order(chosen.join(followed.lazy(), on="segment"), valuation_date).collect(engine="streaming")


def _counts_of_candidates(rows: pl.LazyFrame, size: int) -> np.ndarray:
    """Each bucket's number of transactions; 0 if none of its claims can matter."""
    shares = rows.select(
        "bucket",
        paid=pl.when("all_claims").then(1.0).otherwise(pl.col("paid").clip(0) / pl.col("lowest")),
        case=(pl.col("case_reserve") / pl.col("lowest")).fill_null(0),
    )
    paid, case, counts = np.zeros(size), np.zeros(size), np.zeros(size, np.int64)
    for batch in shares.collect_batches(maintain_order=False):
        places = batch["bucket"].to_numpy().astype(np.intp)
        np.add.at(paid, places, batch["paid"].to_numpy())
        np.maximum.at(case, places, batch["case"].to_numpy())
        np.add.at(counts, places, 1)
    return np.where(paid + case >= 1, counts, 0)


def _in_order(rows: pl.LazyFrame, valuation_date: date) -> pl.LazyFrame:
    """Within a day, by sequence, by line if the segment says so, and then with the lowest case reserve last."""
    shift, by_line = year_labels(valuation_date), pl.col("by_line")

    def label(name: str) -> pl.Expr:
        return (pl.col(name) + pl.duration(days=shift["shift_days"])).dt.year() + shift["shift_years"]

    return rows.sort(
        *("claim_id", "segment", "transaction_date", pl.col("sequence").fill_null(-np.inf)),
        *(pl.when(by_line).then(name).alias(name) for name in ("source_file", "source_line")),
        *(-pl.col("case_reserve"), "paid"),
        nulls_last=True,
    ).select(
        *("claim_id", "segment", "transaction_date", "lowest"),
        (pl.col("paid", "case_reserve") * MILLIONTHS).round().cast(pl.Int64),
        origin=label("accident_date"),
        year=label("transaction_date"),
        unordered=pl.col("sequence").is_null() & ~by_line,
    )
