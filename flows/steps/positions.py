"""Value every position from its payments."""

import polars as pl

from almflow.flows.steps.market import load_market
from almflow.flows.steps.run import Run
from almflow.transforms.rates import valuation
from almflow.warehouse.schema.positions import KEY_RATES, PAYMENTS, POSITION_CASHFLOWS, POSITION_DELTAS, POSITIONS

POSITION = ("kind", "position")
SCENARIOS_AT_ONCE = 16


def value_positions(run: Run) -> None:
    """Measures, cash flows, key rates and deltas. Life deltas come from the life steps, which also move the amounts."""
    market, payments = load_market(run), run.folder.read(PAYMENTS)
    rows = valuation.discounted(payments, market)
    prices = {currency: float(market.exchange_rate(currency).value) for currency in payments["currency"].unique()}
    positions = valuation.with_ratios(valuation.totals(rows, (*POSITION, "side", "currency"), valuation.SUMS))
    exchange_rate = pl.col("currency").replace_strict(prices, return_dtype=pl.Float64)
    run.folder.write(POSITIONS, positions.with_columns(exchange_rate=exchange_rate))

    cashflows = valuation.totals(rows, (*POSITION, "time", "discount_factor"), ["expected"])
    run.folder.write(POSITION_CASHFLOWS, cashflows.rename({"expected": "amount"}).filter(pl.col("amount") != 0))
    run.folder.write(KEY_RATES, valuation.key_rates(payments, market, run.config.market.key_rates, POSITION))

    others = payments.filter(pl.col("kind") != "life")
    for first in range(0, len(run.config.scenarios), SCENARIOS_AT_ONCE):
        scenarios = run.config.scenarios[first : first + SCENARIOS_AT_ONCE]
        run.folder.write(POSITION_DELTAS, valuation.deltas(others, market, scenarios, POSITION), f"data-{first:04}")
