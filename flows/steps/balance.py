"""Add the positions up to a balance, and analyse it."""

import polars as pl

from almflow.flows.run import Run
from almflow.flows.steps.market import load_market
from almflow.sql import statement
from almflow.transforms.rates import valuation
from almflow.warehouse.folder import polars_schema
from almflow.warehouse.schema import balance as tables
from almflow.warehouse.schema.positions import POSITIONS


def aggregate(run: Run, name: str) -> pl.DataFrame:
    """The result of a statement in ``sql/balance``."""
    sql = statement("balance/sides") + statement(f"balance/{name}")
    with run.folder.connect(sql, currency=run.config.currency) as connection:
        return connection.sql(sql).pl()


def aggregate_balance(run: Run) -> None:
    """The balance in total, by currency, by scenario, by key maturity and by year. Only numerators are added."""
    write = run.folder.write
    write(tables.BALANCE_BY_CURRENCY, valuation.with_ratios(aggregate(run, "by_currency")))
    write(tables.BALANCE_BY_REGION, valuation.with_ratios(aggregate(run, "by_region")))
    write(tables.BALANCE, valuation.with_ratios(aggregate(run, "total")))
    write(tables.SCENARIO_EXCHANGE_RATES, _scenario_exchange_rates(run))
    write(tables.BALANCE_DELTAS, valuation.with_scenario_ratios(aggregate(run, "deltas")))
    key_rates = aggregate(run, "key_rates").with_columns(
        key_rate_duration=valuation.per_value(pl.col("bpv") / valuation.BASIS_POINT),
        convexity=valuation.per_value(pl.col("dollar_convexity")),
    )
    write(tables.BALANCE_KEY_RATES, key_rates)
    write(tables.CASHFLOW_GAP, aggregate(run, "cashflow_gap"))


def _scenario_exchange_rates(run: Run) -> pl.DataFrame:
    market = load_market(run)
    rows = [
        (currency, scenario.name, float(rate.value), float(rate.first))
        for currency in run.folder.read(POSITIONS)["currency"].unique().sort()
        for scenario in run.config.scenarios
        for rate in [market.exchange_rate(currency, scenario)]
    ]
    return pl.DataFrame(rows, polars_schema(tables.SCENARIO_EXCHANGE_RATES), orient="row")


def analyse_balance(run: Run) -> None: ...
