"""Hedge proposals from the candidates, with the surplus before and after each."""

import polars as pl

from almflow.flows.steps.run import Run
from almflow.transforms.balance import hedges
from almflow.transforms.findings import finding, gather
from almflow.transforms.rates.market import Market
from almflow.transforms.rates.valuation import DELTAS
from almflow.warehouse.schema.assets import BOND_VALUES
from almflow.warehouse.schema.balance import BALANCE_DELTAS
from almflow.warehouse.schema.hedges import HEDGE_DELTAS, HEDGE_KEY_RATES, HEDGE_TRADES, HEDGES


def propose_hedges(run: Run, market: Market, payments: pl.DataFrame, candidates: pl.DataFrame) -> pl.DataFrame:
    """Write each configured proposal, from payments that have their books and betas. Returns the findings."""
    if not run.config.balance.hedges:
        idle = "There are candidates, but no [[balance.hedges]] says what to hedge with which budget."
        return gather(*([finding("info", "no_hedge", "hedge_candidates", idle)] if candidates.height else []))
    held, offered = (hedges.Portfolio.of(rows, market, run.config.market.key_rates) for rows in (payments, candidates))
    before = run.folder.read(BALANCE_DELTAS).filter(side="surplus")
    before = before.select("scenario", pl.col(DELTAS).name.suffix("_before"))
    nominals = run.folder.read(BOND_VALUES).select("nominal", position="bond_id")
    notes = []
    for number, hedge in enumerate(run.config.balance.hedges):
        proposal, name, part = hedges.propose(hedge, held, offered), pl.lit(hedge.name), f"data-{number:02}"
        trades = (
            proposal.trades.join(nominals, on="position", how="left", maintain_order="left")
            .with_columns(nominal=pl.when(action="buy").then("multiple").otherwise("nominal"), bond_id="position")
            .with_columns(units=pl.col("nominal") / 100)
        )
        added = hedges.traded_deltas(proposal.trades, held, offered, market, run.config.scenarios)
        deltas = before.join(added, on="scenario", maintain_order="left").with_columns(
            **{f"{delta}_after": pl.col(f"{delta}_before") + pl.col(delta) for delta in DELTAS}, hedge=name
        )
        key_rates = hedges.key_rates_after(proposal.trades, held, offered).with_columns(hedge=name)
        run.folder.write(HEDGES, proposal.goals, part)
        run.folder.write(HEDGE_TRADES, trades, part)
        run.folder.write(HEDGE_DELTAS, deltas, part)
        run.folder.write(HEDGE_KEY_RATES, key_rates, part)
        notes.append(hedges.hedge_findings(proposal.goals))
    return gather(*notes)
