"""Refuse early what the balance's steps would refuse, without valuing the life book."""

import polars as pl

from almflow.flows.steps.declarations import step
from almflow.flows.steps.kinds import HELD, OFFERED, held, offered
from almflow.flows.steps.market import MARKET, check_rates, load_market, outline_life
from almflow.flows.steps.run import Run
from almflow.transforms.balance import betas, hedges, limits, value_at_risk
from almflow.transforms.balance.sheet import Sheet
from almflow.transforms.rates.checks import check_spreads
from almflow.warehouse.schema.balance import YIELDS
from almflow.warehouse.schema.life import POLICIES
from almflow.warehouse.schema.market import CURVES


@step(reads=(*MARKET, *HELD, *OFFERED, POLICIES, YIELDS))
def check_balance(run: Run) -> None:
    """Judge the scenarios, limits, betas, hedges and past curves against the positions. It writes nothing."""
    settings, market, day = run.config.balance, load_market(run), run.valuation_date
    sheet, (candidates, _) = Sheet(held(run), market), offered(run, market)
    for valued in (sheet, candidates) if settings.hedges else (sheet,):
        check_rates(run, market, valued.payments)
        check_spreads(valued.payments, valued.particulars, market, run.config.scenarios)

    life = outline_life(run)
    payments = pl.concat([sheet.payments.select(life.columns), life])
    if payments.height:
        limits.check_key_rates(run.config.market.key_rates, settings.limits)

    fits = betas.fit_betas(run.folder.read(YIELDS), settings.betas, day)
    betas.beta_sources(payments, sheet.particulars, fits, settings.betas)
    betas.beta_sources(candidates.payments, candidates.particulars, fits, settings.betas)

    for hedge in settings.hedges:
        hedges.check_candidates(hedge, candidates)

    if smith_wilson := run.config.market.smith_wilson:
        currencies = value_at_risk.currencies_at_risk(payments)
        past = value_at_risk.history(run.folder.read(CURVES), currencies, settings.value_at_risk, day)
        value_at_risk.past_curves(past.filter(pl.col("curve").is_in(smith_wilson)), smith_wilson)
