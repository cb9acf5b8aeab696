"""The two books with their betas, and the hedge proposals for them."""

import polars as pl

from almflow.flows.steps.kinds import offered
from almflow.flows.steps.run import Run
from almflow.transforms.balance import betas, books, hedge_effects, hedges
from almflow.transforms.balance.sheet import Sheet
from almflow.transforms.findings import finding, gather
from almflow.warehouse.schema.balance import BALANCE_DELTAS, POSITION_BOOKS, YIELD_BETAS, YIELDS
from almflow.warehouse.schema.hedges import HEDGE_DELTAS, HEDGE_KEY_RATES, HEDGE_TRADES, HEDGES


def books_and_hedges(run: Run, sheet: Sheet) -> pl.DataFrame:
    """Give every position its betas, publish its books, and hedge them. Returns the findings."""
    settings, yields = run.config.balance.betas, run.folder.read(YIELDS)
    candidates, notes = offered(run, sheet.market)
    fits = betas.fit_betas(yields, settings, run.valuation_date)
    sources = [betas.beta_sources(each.payments, each.particulars, fits, settings) for each in (sheet, candidates)]
    sums = books.book_sums(betas.with_betas(sheet.rows, sources[0]), sheet.market)
    run.folder.write(YIELD_BETAS, fits)
    run.folder.write(POSITION_BOOKS, books.with_book_ratios(sums))
    notes = gather(betas.beta_findings(yields, fits, pl.concat(sources), settings), notes)

    if not run.config.balance.hedges:
        idle = "There are candidates, but no [[balance.hedges]] says what to hedge with which budget."
        return gather(
            notes, *([finding("info", "no_hedge", "hedge_candidates", idle)] if candidates.rows.height else [])
        )
    keys = run.config.market.key_rates
    offers = books.book_sums(betas.with_betas(candidates.rows, sources[1]), sheet.market)
    proposals = _propose(run, hedges.Portfolio.of(sheet, sums, keys), hedges.Portfolio.of(candidates, offers, keys))
    return gather(notes, proposals)


def _propose(run: Run, held: hedges.Portfolio, candidates: hedges.Portfolio) -> pl.DataFrame:
    before, notes = run.folder.read(BALANCE_DELTAS).filter(side="surplus"), []
    for number, hedge in enumerate(run.config.balance.hedges):
        proposal, name, part = hedges.propose(hedge, held, candidates), pl.lit(hedge.name), f"data-{number:02}"
        deltas = hedge_effects.deltas_after(before, proposal.trades, held, candidates, run.config.scenarios)
        key_rates = hedge_effects.key_rates_after(proposal.trades, held, candidates)
        run.folder.write(HEDGES, proposal.goals, part)
        run.folder.write(HEDGE_TRADES, proposal.trades.with_columns(bond_id="position"), part)
        run.folder.write(HEDGE_DELTAS, deltas.with_columns(hedge=name), part)
        run.folder.write(HEDGE_KEY_RATES, key_rates.with_columns(hedge=name), part)
        notes.append(hedges.hedge_findings(proposal.goals))
    return gather(*notes)
