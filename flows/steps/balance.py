"""Add the positions up to a balance, and analyse it."""

from collections.abc import Callable
from contextlib import AbstractContextManager

import polars as pl

from almflow.flows.steps.balance_hedges import propose_hedges
from almflow.flows.steps.market import load_market
from almflow.flows.steps.run import Run
from almflow.sql import statement
from almflow.transforms.assets.bonds import project_bonds
from almflow.transforms.balance import betas, books, gap, limits, value_at_risk
from almflow.transforms.findings import gather
from almflow.transforms.rates import valuation
from almflow.transforms.rates.market import Market
from almflow.warehouse.folder import polars_schema
from almflow.warehouse.schema import balance as tables
from almflow.warehouse.schema.assets import BONDS
from almflow.warehouse.schema.hedges import HEDGE_CANDIDATES
from almflow.warehouse.schema.market import CURVES
from almflow.warehouse.schema.positions import PAYMENTS, POSITIONS
from almflow.warehouse.schema.runs import FINDINGS


def aggregate(run: Run, name: str) -> pl.DataFrame:
    """The result of a statement in ``sql/balance``."""
    with _database(run) as query:
        return query(f"balance/{name}")


def aggregate_balance(run: Run) -> None:
    """The balance in total, by currency, by scenario, by key maturity and by year. Only numerators are added."""
    write = run.folder.write
    write(tables.SCENARIO_EXCHANGE_RATES, _scenario_exchange_rates(run))
    with _database(run) as query:
        write(tables.BALANCE_BY_CURRENCY, valuation.with_ratios(query("balance/by_currency")))
        write(tables.BALANCE_BY_REGION, valuation.with_ratios(query("balance/by_region")))
        write(tables.BALANCE, valuation.with_ratios(query("balance/total")))
        write(tables.BALANCE_DELTAS, valuation.with_scenario_ratios(query("balance/deltas")))
        key_rates = query("balance/key_rates").with_columns(
            key_rate_duration=valuation.per_value(pl.col("bpv") / valuation.BASIS_POINT),
            convexity=valuation.per_value(pl.col("dollar_convexity")),
        )
        write(tables.BALANCE_KEY_RATES, key_rates)
        write(tables.CASHFLOW_GAP, query("balance/cashflow_gap"))


def _database(run: Run) -> AbstractContextManager[Callable[[str], pl.DataFrame]]:
    return run.folder.database(statement("balance/sides"), currency=run.config.currency)


def _scenario_exchange_rates(run: Run) -> pl.DataFrame:
    market = load_market(run)
    rows = [
        (currency, scenario.name, float(rate.value), float(rate.first))
        for currency in run.folder.read(POSITIONS)["currency"].unique().sort()
        for scenario in run.config.scenarios
        for rate in [market.exchange_rate(currency, scenario)]
    ]
    return pl.DataFrame(rows, polars_schema(tables.SCENARIO_EXCHANGE_RATES), orient="row")


def analyse_balance(run: Run) -> None:
    """Gaps and their limits, horizons, value at risk, betas, the two books and the hedges."""
    market, payments = load_market(run), run.folder.read(PAYMENTS)
    notes = [_gaps(run), _rate_changes(run, market, payments)] if payments.height else []
    run.folder.write(FINDINGS, gather(*notes, _books_and_hedges(run, market, payments)), "balance")


def _gaps(run: Run) -> pl.DataFrame:
    settings = run.config.balance
    gaps = gap.duration_gap(run.folder.read(tables.BALANCE), settings.bpv_tolerance)
    checks = limits.gap_checks(gaps, run.folder.read(tables.BALANCE_KEY_RATES), settings.limits)
    run.folder.write(tables.DURATION_GAP, gaps)
    run.folder.write(tables.LIMIT_CHECKS, checks, "gaps")
    return limits.limit_findings(checks)


def _rate_changes(run: Run, market: Market, payments: pl.DataFrame) -> pl.DataFrame:
    """Immunisation horizons for given changes of the rates, and the value at risk for past ones."""
    shifts, settings = run.config.balance.horizon_shifts, run.config.balance.value_at_risk
    rows = valuation.discounted(books.in_reporting_currency(payments, market), market)
    run.folder.write(tables.POSITION_HORIZONS, gap.immunisation_horizons(rows, shifts, ("kind", "position")))
    run.folder.write(tables.BALANCE_HORIZONS, gap.immunisation_horizons(rows, shifts, ("side",)))

    currencies = rows.filter(pl.col("time") > 0)["currency"].unique().sort().to_list()
    past = value_at_risk.history(run.folder.read(CURVES), currencies, settings, run.valuation_date)
    surplus, fits = books.as_surplus(rows, "present_value"), run.config.market.smith_wilson
    losses = value_at_risk.historical_losses(surplus, past, fits, settings.holding_period)
    quantiles = value_at_risk.value_at_risk(losses, settings)
    run.folder.write(tables.HISTORICAL_LOSSES, losses)
    run.folder.write(tables.VALUE_AT_RISK, quantiles)
    wanted = "value_at_risk" in run.config.balance.model_fields_set
    return value_at_risk.history_findings(quantiles, past, currencies, wanted)


def _books_and_hedges(run: Run, market: Market, payments: pl.DataFrame) -> pl.DataFrame:
    """Give every payment its book and its beta, publish the two books, and hedge them."""
    settings, yields = run.config.balance.betas, run.folder.read(tables.YIELDS)
    fits = betas.fit_betas(yields, settings, run.valuation_date)
    run.folder.write(tables.YIELD_BETAS, fits)

    def classified(rows: pl.DataFrame, bonds: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        rows = books.with_books(rows, bonds)
        sources = betas.beta_sources(rows, bonds, fits, settings)
        return betas.with_betas(rows, sources), sources

    payments, sources = classified(payments, run.folder.read(BONDS))
    run.folder.write(tables.POSITION_BOOKS, books.with_book_ratios(books.book_sums(payments, market)))
    run.folder.write(tables.BALANCE_BY_BOOK, books.with_book_ratios(aggregate(run, "by_book")))

    candidates, notes = payments.clear(), []
    if (terms := run.folder.read(HEDGE_CANDIDATES)).height:
        projection = project_bonds(terms.with_columns(nominal=1.0), market, run.valuation_date, yields=False)
        candidates, more = classified(projection.payments, terms)
        sources = pl.concat([sources, more])
        notes.append(projection.findings.with_columns(message=pl.format("Hedge candidate: {}", "message")))
    proposals = propose_hedges(run, market, payments, candidates)
    return gather(betas.beta_findings(yields, fits, sources, settings), *notes, proposals)
