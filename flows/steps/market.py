"""The market of a run: curves, exchange rates and shock tables as of its valuation date."""

from datetime import timedelta

import polars as pl

from almflow.flows.steps.declarations import step
from almflow.flows.steps.run import Run
from almflow.transforms.balance.life_outline import life_outline
from almflow.transforms.findings import findings, gather
from almflow.transforms.rates import checks
from almflow.transforms.rates.curve import Curve
from almflow.transforms.rates.market import Market, in_force
from almflow.transforms.rates.shocks import Shock
from almflow.transforms.rates.smith_wilson import extrapolate_rows
from almflow.warehouse.folder import polars_schema
from almflow.warehouse.schema.life import POLICIES
from almflow.warehouse.schema.market import CURVE_RATES, CURVES, EXCHANGE_RATES, SCENARIOS, SHOCKS
from almflow.warehouse.schema.rate_tables import MAX_AGE
from almflow.warehouse.schema.runs import FINDINGS

PUBLISHED_YEARS = 150

MARKET = (CURVES, EXCHANGE_RATES, SHOCKS)
"""The tables that ``load_market`` reads."""


def load_market(run: Run) -> Market:
    """The market from a run's stored inputs."""
    rows = _curves_in_force(run)
    curves = {str(name): Curve.from_rows(points) for (name,), points in rows.group_by("curve")}
    prices = in_force(run.folder.read(EXCHANGE_RATES), "currency", run.valuation_date)
    shocks = {str(name): Shock.from_rows(points) for (name,), points in run.folder.read(SHOCKS).group_by("shock")}
    quoted = Market(run.config.currency, curves)
    fits = {
        name: extrapolate_rows(quoted.curve(name), fit, rows.filter(curve=name))
        for name, fit in run.config.market.smith_wilson.items()
    }
    return Market(run.config.currency, curves | fits, dict(prices.select("currency", "rate").iter_rows()), shocks)


@step(reads=(*MARKET, POLICIES), writes=(CURVE_RATES, SCENARIOS, FINDINGS))
def prepare_market(run: Run) -> None:
    """Check the scenarios, and publish the curves and scenarios as the run uses them."""
    market, scenarios = load_market(run), run.config.scenarios
    checks.check_names(market, scenarios)
    check_rates(run, market, outline_life(run))  # The life batches do not wait for check_balance.
    curves = _curves_in_force(run).unique("curve").sort("curve")
    prices = in_force(run.folder.read(EXCHANGE_RATES), "currency", run.valuation_date)
    rates = [
        market.curve(name)
        .yearly_rates(PUBLISHED_YEARS)
        .with_columns(curve=pl.lit(name), curve_date=pl.lit(day, pl.Date))
        for name, day in curves.select("curve", "date").iter_rows()
    ]
    if rates:
        run.folder.write(CURVE_RATES, pl.concat(rates))
    listed = [
        (s.name, n, s.model_dump_json(exclude_defaults=True, exclude={"name"})) for n, s in enumerate(scenarios, 1)
    ]
    run.folder.write(SCENARIOS, pl.DataFrame(listed, schema=polars_schema(SCENARIOS), orient="row"))
    stale = [_stale(run, curves, "curve", "curve"), _stale(run, prices, "currency", "exchange_rate")]
    run.folder.write(FINDINGS, gather(*stale, checks.idle_scenarios(scenarios)), "market")


def check_rates(run: Run, market: Market, payments: pl.DataFrame) -> None:
    """Refuse a scenario that takes a curve of these payments to -100 %."""
    checks.check_curves(payments, market, run.config.scenarios, _curves_in_force(run), run.folder.read(SHOCKS))


def outline_life(run: Run) -> pl.DataFrame:
    """Rows that stand in for the life book's payments in the checks."""
    return life_outline(run.folder.scan(POLICIES), run.valuation_date, run.config.currency, MAX_AGE)


def _curves_in_force(run: Run) -> pl.DataFrame:
    return in_force(run.folder.read(CURVES), "curve", run.valuation_date)


def _stale(run: Run, rows: pl.DataFrame, name: str, what: str) -> pl.DataFrame:
    old = rows.filter(pl.col("date") < run.valuation_date - timedelta(run.config.market.stale_after_days))
    age = (run.valuation_date - pl.col("date")).dt.total_days()
    text = f"The latest {what.replace('_', ' ')} is of {{}}, {{}} days before the valuation date. It is used as it is."
    return findings(old, "warning", f"stale_{what}", pl.col(name), pl.format(text, "date", age))
