"""Reserve every claims segment and hand its net payments to the valuation."""

import polars as pl

from almflow.flows.steps.claims_inputs import CLAIMS_INPUTS, has_claims, read_book, read_inputs
from almflow.flows.steps.declarations import step
from almflow.flows.steps.market import MARKET, load_market
from almflow.flows.steps.run import Run
from almflow.transforms.claims import cashflows, doubts, drift, ready_made, separation, tables, uncertainty
from almflow.transforms.claims.backtest import backtest
from almflow.transforms.claims.book import Book, Inputs, segments_of
from almflow.transforms.claims.checks import check_development_years, check_settings
from almflow.transforms.claims.frames import GROSS, ORIGIN, attach
from almflow.transforms.claims.projection import Projection, project
from almflow.transforms.claims.settings import ClaimsSettings
from almflow.transforms.findings import finding, gather
from almflow.transforms.rates import valuation
from almflow.transforms.rates.market import Market, inflation_name
from almflow.warehouse.folder import polars_schema
from almflow.warehouse.schema import reserves
from almflow.warehouse.schema.positions import PAYMENTS
from almflow.warehouse.schema.runs import FINDINGS

_SEGMENTS = {"segment": pl.String, "source": pl.String}


@step(reads=(*MARKET, *CLAIMS_INPUTS), writes=(*reserves.TABLES, PAYMENTS, FINDINGS))
def reserve_claims(run: Run) -> None:
    """Triangles, reserves, their diagnostics and the net payments of every segment."""
    if not has_claims(run):
        text = "The segment has settings, but there are no claims inputs."
        idle = [finding("warning", "idle_segment", name, text) for name in run.config.claims.segments]
        run.folder.write(FINDINGS, gather(*idle, _lost(run, pl.DataFrame(schema=_SEGMENTS))), "claims")
        return
    market = load_market(run)
    inputs = _checked_inputs(run, market)
    book = read_book(run, inputs, run.config.claims)
    projection = project(book.cells, book.terms, inputs.payout_patterns)
    remarks = _write_reserves(run, projection, market)
    _write_comparisons(run, book, projection)
    _write_positions(run, book, projection, market)
    cessions = cashflows.negative_cessions(projection)
    run.folder.write(
        FINDINGS, gather(book.findings, projection.findings, remarks, cessions, _lost(run, book.segments)), "claims"
    )


def claim_payments(run: Run, settings: ClaimsSettings, later: float = 0.0) -> pl.DataFrame:
    """The payments that a run's stored inputs give under any settings, as they would stand ``later`` years on.

    It writes nothing. A pattern or a price index that the stored inputs lack is left out.
    """
    if not has_claims(run):
        return pl.DataFrame(schema=polars_schema(PAYMENTS))
    inputs = read_inputs(run)
    book = read_book(run, inputs, settings)
    projection = project(book.cells, book.terms, inputs.payout_patterns)
    flows = _cashflows(run, book, projection, cashflows.new_origins(projection, book.segments))
    payments = valuation.complete(cashflows.position_payments(flows, book.positions, later))
    return payments.select(polars_schema(PAYMENTS).names())


def _checked_inputs(run: Run, market: Market) -> Inputs:
    inputs = read_inputs(run)
    check_development_years(inputs)
    segments = segments_of(inputs, run.config.claims)
    check_settings(inputs, segments, run.config.claims)
    if (inputs.triangles["layer"] != "total").any():
        ready_made.triangles(inputs.triangles, int(inputs.now))
    for currency in segments.filter("indexed")["currency"].unique().sort():
        market.curve(inflation_name(currency))
    return inputs


def _lost(run: Run, segments: pl.DataFrame) -> pl.DataFrame:
    if run.previous is None:
        return gather()
    return doubts.lost_segments(run.previous.folder.read(reserves.CLAIM_TOTALS), segments, run.previous.valuation_date)


def _write_reserves(run: Run, projection: Projection, market: Market) -> pl.DataFrame:
    origins, wholes = tables.reserves(projection, market)
    errors, total_errors, undefined = uncertainty.standard_errors(projection)
    tests, effects = uncertainty.calendar_year_tests(projection)
    run.folder.write(reserves.TRIANGLES, tables.triangles(projection))
    run.folder.write(reserves.DEVELOPMENT_FACTORS, tables.development_factors(projection))
    run.folder.write(reserves.TAIL_FITS, tables.tail_fits(projection))
    run.folder.write(reserves.CLAIM_RESERVES, attach(origins, errors, ORIGIN))
    run.folder.write(reserves.CLAIM_TOTALS, attach(wholes, total_errors, "triangle"))
    run.folder.write(reserves.CALENDAR_YEAR_TESTS, tables.published(tests, projection))
    return gather(undefined, effects, doubts.negative_reserves(wholes))


def _write_comparisons(run: Run, book: Book, projection: Projection) -> None:
    splits, steps = separation.compare(projection)
    tried = book.tried_thresholds.join(splits, on=separation.SPLIT).sort("segment", "threshold")
    run.folder.write(reserves.SEPARATION, splits.filter(variant=GROSS))
    run.folder.write(reserves.SEPARATION_STEPS, steps)
    run.folder.write(reserves.THRESHOLD_DELTAS, tried)
    run.folder.write(reserves.LARGE_CLAIMS, book.large_claims)
    run.folder.write(reserves.CLAIM_BACKTESTS, backtest(projection))


def _write_positions(run: Run, book: Book, projection: Projection, market: Market) -> None:
    shares = cashflows.new_origins(projection, book.segments)
    flows = _cashflows(run, book, projection, shares)
    covers = tables.reinsurance(flows, book.positions, market)
    unearned = covers.filter(kind="unearned", cover="gross")
    run.folder.write(reserves.CLAIM_CASHFLOWS, flows)
    run.folder.write(reserves.REINSURANCE, covers)
    run.folder.write(reserves.UNEARNED_RESERVES, attach(unearned, book.unearned, "segment"))
    run.folder.write(PAYMENTS, valuation.complete(cashflows.position_payments(flows, book.positions)), "claims")

    remaining = drift.remaining_payments(shares, book.segments)
    ages = drift.by_age(remaining, market)
    run.folder.write(reserves.DURATION_BY_AGE, ages)
    run.folder.write(reserves.DURATION_DRIFT, drift.drift(ages, book.segments))
    run.folder.write(reserves.DURATION_GRID, drift.grid(remaining, book.segments, market))


def _cashflows(run: Run, book: Book, projection: Projection, shares: pl.DataFrame) -> pl.DataFrame:
    unearned = cashflows.unearned_cashflows(book.unearned, shares, book.segments, run.valuation_date.year)
    return pl.concat([cashflows.claim_cashflows(projection, book.segments), unearned])
