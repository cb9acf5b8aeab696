"""Segments from their dated payments: a route to their values that passes no single contract's.

Every frame has ``segment`` and ``currency``. All its figures add up over batches of contracts.
"""

import numpy as np
import polars as pl

from almflow.transforms.life.arrays import factorize, sums_from
from almflow.transforms.life.ledger import Ledger
from almflow.transforms.life.projection import Projection
from almflow.transforms.life.response import Response
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.scenarios import RISKS

SEGMENT = ("segment", "currency")


def payments(projection: Projection) -> pl.DataFrame:
    """One row per account and month with a payment: benefits and expenses less premiums, before indexation."""
    ledger = projection.ledger
    account, month = np.nonzero(projection.payments)
    return projection.contracts.labels(ledger.samples[account]).with_columns(
        indexed=ledger.indexed[account], time=ledger.times[month], amount=projection.payments[account, month]
    )


def reserve_paths(projection: Projection) -> pl.DataFrame:
    """One row per account and year: the expected technical reserve or market value of what is left to pay then."""
    technical, ledger, market = projection.technical, projection.ledger, projection.market
    reserves = _left(technical.ledger, Jet.constant(technical.payments() * technical.discount)).value
    reserves *= np.exp(technical.force * np.arange(reserves.shape[1]))
    values = _left(ledger, projection.index * projection.discount * projection.payments) / ledger.yearly_discount(
        market
    )
    frames = _by_year(technical.ledger, reserve=reserves), _by_year(ledger, present_value=values.value)
    return pl.concat(frames, how="diagonal").fill_null(0)


def path_deltas(response: Response) -> pl.DataFrame:
    """One row per account and year: the deltas of the market value then."""
    ledger = response.projection.ledger
    path = _worth(response, *RISKS) / ledger.yearly_discount(response.projection.market, response.scenario)
    return _by_year(ledger, **path.deltas()).with_columns(scenario=pl.lit(response.scenario.name))


def risk_deltas(response: Response) -> pl.DataFrame:
    """One row per account and risk that the scenario moves, and one for their interaction if there are several."""
    ledger, risks = response.projection.ledger, [risk for risk in RISKS if response.scenario.moves(risk)]
    parts = {risk: _worth(response, risk)[:, 0] for risk in risks}
    if len(risks) > 1:
        parts["interaction"] = _worth(response, *risks)[:, 0] - Jet.joined(list(parts.values()), np.add.reduce)
    accounts = ledger.contracts.labels(ledger.samples).with_columns(scenario=pl.lit(response.scenario.name))
    nothing = Jet.constant(np.zeros(accounts.height))
    frames = [accounts.with_columns(risk=pl.lit(risk), **part.deltas()) for risk, part in parts.items()]
    return pl.concat([accounts.with_columns(risk=pl.lit(""), **nothing.deltas()).clear(), *frames])


def contract_sums(projection: Projection, rows: pl.DataFrame) -> pl.DataFrame:
    """One row per segment and currency: the sums of numbers given by contract."""
    contracts = projection.contracts
    samples, group = factorize(contracts.segment, contracts.currency)
    sums = {column.name: np.bincount(group, column.to_numpy(), len(samples)) for column in rows}
    return contracts.labels(samples).with_columns(**sums)


def _worth(response: Response, *risks: str) -> Jet:
    """What is left to pay from each year on, at today's value, as the given risks move it."""
    (later, at_once), (discount, index) = response.payments(*risks), response.market(*risks)
    path = _left(response.projection.ledger, later * index * discount)
    return path + at_once[:, None] * np.eye(1, path.value.shape[1])


def _left(ledger: Ledger, amounts: Jet) -> Jet:
    """By account and whole year from the valuation date, the sum of the amounts from then on."""
    return amounts.map(lambda part: sums_from(part)[:, int(ledger.contracts.fraction > 0) :: 12])


def _by_year(ledger: Ledger, **columns: Floats) -> pl.DataFrame:
    years = ledger.shape[1] // 12
    account, year = np.divmod(np.arange(len(ledger.samples) * years), years)
    rows = ledger.contracts.labels(ledger.samples[account])
    return rows.with_columns(year=year, **{name: values.ravel() for name, values in columns.items()})
