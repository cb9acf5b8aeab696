"""What a proposal's trades do to the deltas and the key-rate gaps of the surplus."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from almflow.transforms.balance.hedges import Portfolio
from almflow.transforms.balance.positions import POSITION
from almflow.transforms.balance.sheet import Sheet
from almflow.transforms.rates import valuation
from almflow.transforms.rates.jet import Jet
from almflow.transforms.rates.scenarios import Scenario
from almflow.transforms.rates.valuation import DELTAS


def deltas_after(
    before: pl.DataFrame, trades: pl.DataFrame, held: Portfolio, offered: Portfolio, scenarios: Sequence[Scenario]
) -> pl.DataFrame:
    """One row per scenario: the surplus's deltas ``before`` and after the trades. New money is cash until then."""
    added = {scenario.name: np.zeros(len(DELTAS)) for scenario in scenarios}
    named = {scenario.name: scenario for scenario in scenarios}
    for action, portfolio in (("sell", held), ("buy", offered)):
        for row in _local_deltas(trades.filter(action=action), portfolio.sheet, scenarios).iter_rows(named=True):
            first, second, exact = (row[name] for name in DELTAS)
            today = row["present_value"]
            value = Jet(*map(np.array, (today, first, 2 * (second - first), today + exact)))
            rate = portfolio.sheet.market.exchange_rate(row["currency"], named[row["scenario"]])
            added[row["scenario"]] += list((value * rate).deltas().values())
    schema = {"scenario": pl.String, **dict.fromkeys(DELTAS, pl.Float64)}
    changes = pl.DataFrame([(name, *deltas) for name, deltas in added.items()], schema, orient="row")
    return (
        before.select("scenario", pl.col(DELTAS).name.suffix("_before"))
        .join(changes, on="scenario", maintain_order="left")
        .with_columns(**{f"{delta}_after": pl.col(f"{delta}_before") + pl.col(delta) for delta in DELTAS})
    )


def key_rates_after(trades: pl.DataFrame, held: Portfolio, offered: Portfolio) -> pl.DataFrame:
    """One row per currency and key maturity: the gap before and after the trades."""
    key, bpv = ("currency", "key_rate"), pl.col("bpv")
    traded = [
        _with_multiples(portfolio.key_rates, trades.filter(action=action)).select(
            *key, gap_before=0.0, gap_after=bpv * pl.col("multiple")
        )
        for action, portfolio in (("sell", held), ("buy", offered))
    ]
    rows = pl.concat([held.key_rates.select(*key, gap_before=bpv, gap_after=bpv), *traded])
    gaps = valuation.totals(rows, key, ("gap_before", "gap_after"))
    currencies = pl.concat([held.key_rates["currency"], trades["currency"]]).unique()
    return gaps.filter(pl.col("currency").is_in(currencies.implode()))


def _local_deltas(trades: pl.DataFrame, sheet: Sheet, scenarios: Sequence[Scenario]) -> pl.DataFrame:
    """One row per currency and scenario. Only the kinds that are traded are asked."""
    kinds = trades["kind"].unique().implode()
    traded = Sheet([part for part in sheet.parts if part.payments["kind"].is_in(kinds).any()], sheet.market)
    return traded.deltas(scenarios, ["currency"], _with_multiples(traded.payments, trades)["multiple"].to_numpy())


def _with_multiples(rows: pl.DataFrame, trades: pl.DataFrame) -> pl.DataFrame:
    multiples = trades.select(*POSITION, "multiple")
    joined = rows.join(multiples, on=POSITION, how="left", maintain_order="left")
    return joined.with_columns(pl.col("multiple").fill_null(0))
