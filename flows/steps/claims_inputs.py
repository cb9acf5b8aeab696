"""Read a run's claims inputs. Transactions are summed in DuckDB, and only the claims that matter are followed."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import polars as pl

from almflow.flows.run import Run
from almflow.sql import statement
from almflow.transforms.claims import balances, book, transactions
from almflow.transforms.claims.settings import ClaimsSettings
from almflow.warehouse.database import connect
from almflow.warehouse.schema.claims import (
    CLAIMS,
    EARNED_PREMIUMS,
    PAYOUT_PATTERNS,
    PRICE_INDICES,
    TRIANGLE_CELLS,
    UNEARNED_PREMIUMS,
)
from almflow.warehouse.schema.table import Input

TRANSACTIONS_AT_ONCE = 250_000
_SMALL_INPUTS = (TRIANGLE_CELLS, EARNED_PREMIUMS, UNEARNED_PREMIUMS, PAYOUT_PATTERNS, PRICE_INDICES)


def has_claims(run: Run) -> bool:
    """Whether any input has a row that could make a segment."""
    return any(_has_rows(run, table) for table in (CLAIMS, TRIANGLE_CELLS, EARNED_PREMIUMS, UNEARNED_PREMIUMS))


def read_inputs(run: Run) -> book.Inputs:
    """The inputs, with the transactions summed by year."""
    payments = pl.DataFrame(schema=transactions.PAYMENTS_BY_YEAR)
    if _has_rows(run, CLAIMS):
        with _query(run, "claims/payments") as result:
            payments = result.pl()
    return book.Inputs(run.valuation_date, payments, *map(run.folder.read, _SMALL_INPUTS))


def read_book(run: Run, inputs: book.Inputs, settings: ClaimsSettings) -> book.Book:
    """All triangles under the given settings."""
    segments = book.segments_of(inputs, settings)
    built = book.from_transactions(segments)
    limits = transactions.thresholds(built, inputs.prices)
    followed = transactions.followed(built, limits)
    claims = balances.claim_years(_whole_claims(run, followed) if followed.height else ())
    return book.assemble(inputs, segments, limits, claims, settings)


def _has_rows(run: Run, table: Input) -> bool:
    return bool(run.folder.files(table)) and not run.folder.scan(table).head(1).collect().is_empty()


def _whole_claims(run: Run, followed: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """The followed transactions, in batches that split no claim."""
    with _query(run, "claims/followed_transactions", followed=followed.to_dicts()) as result:
        held = pl.DataFrame()
        for batch in map(pl.DataFrame, result.to_arrow_reader(TRANSACTIONS_AT_ONCE)):
            unfinished = held.filter(claim_id=batch["claim_id"][0]) if held.height else batch.clear()
            if held.height > unfinished.height:
                yield held.head(held.height - unfinished.height)
            held = pl.concat([unfinished, batch], rechunk=True)
        if held.height:
            yield held


@contextmanager
def _query(run: Run, name: str, **variables: object) -> Iterator[duckdb.DuckDBPyRelation]:
    """A statement on the transactions. It writes nothing into the run, which may be a published one."""
    variables |= {"valuation_date": run.valuation_date, **transactions.year_labels(run.valuation_date)}
    with TemporaryDirectory(prefix="almflow-") as spill, connect(Path(spill), variables) as connection:
        connection.execute(f"create schema inputs; create view inputs.claims as {run.folder.select(CLAIMS)}")
        yield connection.sql(statement(name))
