"""Add the positions up to a balance, and analyse it."""

from collections.abc import Callable
from contextlib import AbstractContextManager

import polars as pl

from almflow.flows.steps.balance_hedges import books_and_hedges
from almflow.flows.steps.declarations import step
from almflow.flows.steps.kinds import HELD, OFFERED, held
from almflow.flows.steps.market import MARKET, load_market
from almflow.flows.steps.run import Run
from almflow.sql import statement
from almflow.transforms.balance import books, gap, limits, value_at_risk
from almflow.transforms.balance.positions import POSITION
from almflow.transforms.balance.sheet import Sheet
from almflow.transforms.findings import gather
from almflow.transforms.rates import valuation
from almflow.warehouse.schema import balance as tables
from almflow.warehouse.schema.hedges import HEDGE_DELTAS, HEDGE_KEY_RATES, HEDGE_TRADES, HEDGES
from almflow.warehouse.schema.market import CURVES, SCENARIOS
from almflow.warehouse.schema.positions import KEY_RATES, POSITION_CASHFLOWS, POSITION_DELTAS, POSITIONS
from almflow.warehouse.schema.runs import FINDINGS

_SUMS = (
    tables.SCENARIO_EXCHANGE_RATES,
    tables.BALANCE_BY_CURRENCY,
    tables.BALANCE_BY_REGION,
    tables.BALANCE,
    tables.BALANCE_DELTAS,
    tables.BALANCE_KEY_RATES,
)
_ANALYSES = (
    tables.DURATION_GAP,
    tables.DURATION_GAP_BY_CURRENCY,
    tables.LIMIT_CHECKS,
    tables.LIMIT_CHECKS_BY_CURRENCY,
    tables.POSITION_HORIZONS,
    tables.BALANCE_HORIZONS,
    tables.HISTORICAL_LOSSES,
    tables.VALUE_AT_RISK,
    tables.BALANCE_BY_BOOK,
    tables.CASHFLOW_GAP,
    tables.YIELD_BETAS,
    tables.POSITION_BOOKS,
)


def database(run: Run, **variables: object) -> AbstractContextManager[Callable[[str], pl.DataFrame]]:
    """Yields a function that runs a statement in ``sql/balance``."""
    return run.folder.database(statement("balance/sides"), currency=run.config.currency, **variables)


@step(reads=(*MARKET, POSITIONS, POSITION_DELTAS, KEY_RATES, SCENARIOS), writes=_SUMS)
def aggregate_balance(run: Run) -> None:
    """The balance in total, by currency, by scenario and by key maturity. Only numerators are added."""
    write, currencies = run.folder.write, run.folder.read(POSITIONS)["currency"].unique().sort()
    rates = books.scenario_exchange_rates(currencies, load_market(run), run.config.scenarios)
    write(tables.SCENARIO_EXCHANGE_RATES, rates)
    with database(run) as query:
        write(tables.BALANCE_BY_CURRENCY, valuation.with_ratios(query("balance/by_currency")))
        write(tables.BALANCE_BY_REGION, valuation.with_ratios(query("balance/by_region")))
        write(tables.BALANCE, valuation.with_ratios(query("balance/total")))
        write(tables.BALANCE_DELTAS, valuation.with_scenario_ratios(query("balance/deltas")))
        write(tables.BALANCE_KEY_RATES, valuation.with_key_rate_ratios(query("balance/key_rates")))


@step(
    reads=(*MARKET, *HELD, *OFFERED, *_SUMS, tables.YIELDS, POSITIONS, POSITION_CASHFLOWS),
    writes=(*_ANALYSES, HEDGES, HEDGE_TRADES, HEDGE_DELTAS, HEDGE_KEY_RATES, FINDINGS),
)
def analyse_balance(run: Run) -> None:
    """Gaps and their limits, horizons, value at risk, betas, the two books and the hedges."""
    sheet = Sheet(held(run), load_market(run))
    notes = [_gaps(run), _rate_changes(run, sheet)] if sheet.payments.height else []
    run.folder.write(FINDINGS, gather(*notes, books_and_hedges(run, sheet)), "balance")
    left_out = [kind for part in sheet.parts if not part.in_cashflow_gap for kind in part.payments["kind"].unique()]
    with database(run, left_out=left_out) as query:
        run.folder.write(tables.BALANCE_BY_BOOK, books.with_book_ratios(query("balance/by_book")))
        run.folder.write(tables.CASHFLOW_GAP, query("balance/cashflow_gap"))


def _gaps(run: Run) -> pl.DataFrame:
    """The gaps and their limits, for the whole book and by currency."""
    settings, read, write = run.config.balance, run.folder.read, run.folder.write
    by_currency = gap.gaps_by_currency(read(tables.BALANCE_BY_CURRENCY), settings.bpv_tolerance)
    gaps = gap.duration_gap(read(tables.BALANCE), by_currency, settings.bpv_tolerance)
    checks = limits.gap_checks(gaps, read(tables.BALANCE_KEY_RATES), settings.limits)
    currency_checks = limits.currency_checks(by_currency, settings)
    write(tables.DURATION_GAP, gaps)
    write(tables.DURATION_GAP_BY_CURRENCY, by_currency)
    write(tables.LIMIT_CHECKS, limits.with_worst_currency(checks, currency_checks), "gaps")
    write(tables.LIMIT_CHECKS_BY_CURRENCY, currency_checks)
    breaches = limits.limit_findings(checks), limits.currency_findings(currency_checks)
    return gather(gap.gap_findings(gaps, by_currency), *breaches)


def _rate_changes(run: Run, sheet: Sheet) -> pl.DataFrame:
    """Immunisation horizons for given changes of the rates, and the value at risk for past ones."""
    shifts, settings = run.config.balance.horizon_shifts, run.config.balance.value_at_risk
    by_position, by_side = gap.immunisation_horizons(sheet, shifts, POSITION, ("side",))
    run.folder.write(tables.POSITION_HORIZONS, by_position)
    run.folder.write(tables.BALANCE_HORIZONS, by_side)

    currencies = value_at_risk.currencies_at_risk(sheet.payments)
    past = value_at_risk.history(run.folder.read(CURVES), currencies, settings, run.valuation_date)
    losses = value_at_risk.historical_losses(sheet, past, run.config.market.smith_wilson, settings.holding_period)
    quantiles = value_at_risk.value_at_risk(losses, settings)
    run.folder.write(tables.HISTORICAL_LOSSES, losses)
    run.folder.write(tables.VALUE_AT_RISK, quantiles)
    wanted = "value_at_risk" in run.config.balance.model_fields_set
    return value_at_risk.history_findings(quantiles, past, currencies, wanted)
