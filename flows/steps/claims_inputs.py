"""Read a run's claims inputs. Transactions are summed in DuckDB, and only the claims that matter are followed."""

import polars as pl

from almflow.flows.steps.run import Run
from almflow.sql import statement
from almflow.transforms.claims import balances, book, transactions
from almflow.transforms.claims.candidates import followed_transactions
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

_SMALL_INPUTS = (TRIANGLE_CELLS, EARNED_PREMIUMS, UNEARNED_PREMIUMS, PAYOUT_PATTERNS, PRICE_INDICES)

CLAIMS_INPUTS = (CLAIMS, *_SMALL_INPUTS)


def has_claims(run: Run) -> bool:
    """Whether any input has a row that could make a segment."""
    return any(_has_rows(run, table) for table in (CLAIMS, TRIANGLE_CELLS, EARNED_PREMIUMS, UNEARNED_PREMIUMS))


def read_inputs(run: Run) -> book.Inputs:
    """The inputs, with the transactions summed by year."""
    return book.Inputs(run.valuation_date, _payments(run), *map(run.folder.read, _SMALL_INPUTS))


def read_book(run: Run, inputs: book.Inputs, settings: ClaimsSettings) -> book.Book:
    """All triangles under the given settings."""
    segments = book.segments_of(inputs, settings)
    built = book.from_transactions(segments)
    limits = transactions.thresholds(built, inputs.prices)
    followed = transactions.followed(built, limits)
    claims = balances.claim_years(followed_transactions(run.folder.scan(CLAIMS), followed, run.valuation_date))
    return book.assemble(inputs, segments, limits, claims, settings)


def _has_rows(run: Run, table: Input) -> bool:
    return bool(run.folder.files(table)) and not run.folder.scan(table).head(1).collect().is_empty()


def _payments(run: Run) -> pl.DataFrame:
    """The transactions summed by year. Nothing is written into the run, which may be a published one."""
    if not _has_rows(run, CLAIMS):
        return pl.DataFrame(schema=transactions.PAYMENTS_BY_YEAR)
    with connect(None, transactions.year_labels(run.valuation_date)) as connection:
        connection.execute(f"create schema inputs; create view inputs.claims as {run.folder.select(CLAIMS)}")
        sums: pl.DataFrame = connection.sql(statement("claims/payments")).pl()
    return sums
