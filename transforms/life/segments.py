"""Segments from their dated payments: a route to their values that passes no single contract's.

Every frame has ``segment`` and ``currency``. All its figures add up over batches of contracts.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from almflow.transforms.life.arrays import Ints, sums_from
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
    amount = projection.payments[account, month]
    return _rows(ledger, account, indexed=ledger.indexed[account], time=ledger.times[month], amount=amount)


def reserve_paths(projection: Projection) -> pl.DataFrame:
    """One row per account and year: the expected technical reserve or market value of what is left to pay then."""
    technical, ledger = projection.technical, projection.ledger
    reserves = _left(technical.ledger, Jet.constant(technical.payments() * technical.discount)).value
    reserves *= np.exp(technical.force * np.arange(reserves.shape[1]))
    values = _left(ledger, projection.index * projection.discount * projection.payments)
    values /= ledger.yearly_discount(projection.market)
    frames = _by_year(technical.ledger, reserve=reserves), _by_year(ledger, present_value=values.value)
    return pl.concat(frames, how="diagonal").fill_null(0)


def path_deltas(response: Response) -> pl.DataFrame:
    """One row per account and year: the deltas of the market value then."""
    ledger = response.projection.ledger
    path = _worth(response, *RISKS) / ledger.yearly_discount(response.projection.market, response.scenario)
    return _by_year(ledger, scenario=response.scenario.name, **path.deltas())


def risk_deltas(response: Response) -> pl.DataFrame:
    """One row per account and risk that the scenario moves, and one for their interaction if there are several."""
    ledger, risks = response.projection.ledger, [risk for risk in RISKS if response.scenario.moves(risk)]
    parts = {risk: _worth(response, risk)[:, 0] for risk in risks}
    if len(risks) > 1:
        parts["interaction"] = _worth(response, *risks)[:, 0] - Jet.joined(list(parts.values()), np.add.reduce)
    deltas = Jet.joined([Jet.constant(np.zeros(0)), *parts.values()], np.concatenate).deltas()
    number, account = np.divmod(np.arange(len(parts) * len(ledger.samples)), len(ledger.samples))
    return _rows(ledger, account, scenario=response.scenario.name, risk=_texts(list(parts), number), **deltas)


def contract_sums(projection: Projection, rows: pl.DataFrame, **labels: str) -> pl.DataFrame:
    """One row per nominal account: the sums of numbers given by contract."""
    ledger = projection.ledger
    sums = {column.name: np.bincount(ledger.account, column.to_numpy()) for column in rows}
    return _rows(ledger, np.flatnonzero(~ledger.indexed), **labels, **sums)


def _worth(response: Response, *risks: str) -> Jet:
    """What is left to pay from each year on, at today's value, as the given risks move it."""
    (later, at_once), (discount, index) = response.payments(*risks), response.market(*risks)
    path = _left(response.projection.ledger, later * index * discount)
    return path + at_once[:, None] * np.eye(1, path.value.shape[1])


def _left(ledger: Ledger, amounts: Jet) -> Jet:
    """By account and whole year from the valuation date, the sum of the amounts from then on."""
    return amounts.map(lambda part: sums_from(part)[:, int(ledger.contracts.fraction > 0) :: 12])


def _by_year(ledger: Ledger, **columns: Floats | str) -> pl.DataFrame:
    years = ledger.shape[1] // 12
    account, year = np.divmod(np.arange(len(ledger.samples) * years), years)
    flat = {name: values if isinstance(values, str) else values.ravel() for name, values in columns.items()}
    return _rows(ledger, account, year=year, **flat)


def _rows(ledger: Ledger, account: Ints, **columns: object) -> pl.DataFrame:
    """Built from arrays alone: these frames are small and many, and each polars query has a fixed cost."""
    contracts, sample = ledger.contracts, ledger.samples[account]
    segment = _texts(contracts.segments, contracts.segment[sample])
    currency = _texts(contracts.currencies, contracts.currency[sample])
    filled = {name: _texts([v], 0 * account) if isinstance(v, str) else v for name, v in columns.items()}
    return pl.DataFrame({"segment": segment, "currency": currency, **filled})


def _texts(names: Sequence[str], numbers: Ints) -> pl.Series:
    return pl.Series(np.array(names, object)[numbers].tolist(), dtype=pl.String)
