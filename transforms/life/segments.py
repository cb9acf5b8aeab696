"""Segments from their dated payments: a route to their values that passes no single contract's.

Every frame has ``segment`` and ``currency``. All its figures add up over batches of contracts.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
import polars as pl

from almflow.transforms.life import prices, technical
from almflow.transforms.life.arrays import Flags, in_turns, sums_by, sums_from
from almflow.transforms.life.compiled import LANES
from almflow.transforms.life.portfolio import Portfolio
from almflow.transforms.life.projection import Projection
from almflow.transforms.life.responses import mass_lapse, price_factors
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.scenarios import BASE, LIFE_RISKS, RISKS, Scenario
from almflow.transforms.rates.valuation import DELTAS

SEGMENT = ("segment", "currency")

Applied = tuple[Scenario, Flags]
"""A scenario, and by contract whether it applies."""
_Risks = tuple[str, ...]


def from_payments(projection: Projection, applied: Sequence[Applied]) -> dict[str, pl.DataFrame]:
    """The frames by segment:

    - ``payments``, by indexation and month: benefits and expenses less premiums, before indexation;
    - ``paths``, by year: the expected technical reserve and market value of what is left to pay then;
    - ``path_deltas``, by scenario and year: the deltas of that market value;
    - ``risks``, by scenario: the deltas of each risk alone, and of their interaction if there are several.
    """
    parts = [_from_payments(replace(projection, market=part), applied) for part in projection.market.by_accounts()]
    frames = {name: pl.concat(part[name] for part in parts) for name in parts[0]}
    reserves = technical.expected_reserves(projection.technical, projection.assumptions)
    expected = by_account(projection.technical, {"reserve": reserves}, year=np.arange(reserves.shape[1]))
    return frames | {"paths": pl.concat([expected, frames["paths"]], how="diagonal").fill_null(0)}


def _from_payments(projection: Projection, applied: Sequence[Applied]) -> dict[str, pl.DataFrame]:
    portfolio, (base, scenarios) = projection.market, _expected_payments(projection, applied)
    yearly = _yearly_discount(projection, BASE)
    by_risk: dict[tuple[str, str], Jet] = {}
    by_year: dict[str, Jet] = {}
    for (scenario, applies), moved in scenarios:
        risks = tuple(risk for risk in RISKS if scenario.moves(risk))
        whole = _worth(projection, scenario, applies, moved)
        by_year[scenario.name] = whole / (
            _yearly_discount(projection, scenario) if scenario.moves("interest") else yearly
        )
        alone = (_worth(projection, scenario.only(risk), applies, moved) if risks[1:] else whole for risk in risks)
        parts = {risk: worth[:, :1] for risk, worth in zip(risks, alone, strict=True)}
        if risks[1:]:
            parts["interaction"] = whole[:, :1] - Jet.joined(list(parts.values()), np.add.reduce)
        by_risk |= {(scenario.name, risk): part for risk, part in parts.items()}

    values = _left(projection, base, projection.discount * projection.amounts) / yearly
    years = np.arange(values.value.shape[1])
    frames = {
        "payments": _net(portfolio, base.value),
        "paths": by_account(portfolio, {"present_value": values.value}, year=years),
    }
    if by_year:
        labels = {"scenario": np.repeat(list(by_year), len(years)), "year": np.tile(years, len(by_year))}
        frames["path_deltas"] = by_account(portfolio, Jet.joined(list(by_year.values()), np.hstack).deltas(), **labels)
    if by_risk:
        labels = dict(zip(("scenario", "risk"), np.transpose(list(by_risk)), strict=True))
        frames["risks"] = by_account(portfolio, Jet.joined(list(by_risk.values()), np.hstack).deltas(), **labels)
    return frames


def sums(projection: Projection, columns: Mapping[str, Floats]) -> dict[str, Floats]:
    """By account, the sums of figures that are given by contract."""
    return dict(zip(columns, sums_by(projection.market.account, columns.values()), strict=True))


def by_scenario(projection: Projection, deltas: Mapping[str, Mapping[str, Floats]]) -> pl.DataFrame:
    """One row per segment and scenario, from each scenario's ``sums`` of deltas."""
    figures = {name: np.column_stack([each[name] for each in deltas.values()]) for name in DELTAS}
    return by_account(projection.market, figures, scenario=np.array(list(deltas)))


def by_account(portfolio: Portfolio, figures: Mapping[str, Floats], **labels: np.ndarray) -> pl.DataFrame:
    """One row for each figure of arrays by account and label."""
    accounts, each = portfolio.accounts.height, max(map(len, labels.values()), default=1)
    account, label = np.divmod(np.arange(accounts * each), each)
    columns = [pl.Series(name, values.ravel()) for name, values in figures.items()]
    return _segments(portfolio, account).hstack([*(pl.DataFrame(labels)[label] if labels else ()), *columns])


def _segments(portfolio: Portfolio, account: np.ndarray) -> pl.DataFrame:
    return portfolio.accounts[SEGMENT][account]


def _net(portfolio: Portfolio, payments: Floats) -> pl.DataFrame:
    signed, indexed = payments * prices.signs(portfolio), portfolio.kinds["indexed"]
    net = np.stack([signed[:, ~indexed].sum(axis=1), signed[:, indexed].sum(axis=1)], axis=1)
    account, is_indexed, month = np.nonzero(net)
    columns = {"indexed": is_indexed > 0, "time": portfolio.times[month], "amount": net[account, is_indexed, month]}
    return _segments(portfolio, account).hstack(pl.DataFrame(columns))


def _expected_payments(
    projection: Projection, applied: Sequence[Applied]
) -> tuple[Jet, Iterator[tuple[Applied, dict[_Risks, Jet]]]]:
    """The payments of the base; and for each scenario those of the contracts that it applies to, by the risks moved."""
    # Any scenario that applies to all contracts has the base as its value, so one of those goes first.
    wanted = sorted(
        ((each, _cases(projection, each[0])) for each in applied), key=lambda w: w[0][0].only_adverse or not w[1]
    )
    cases = [(scenario.only(*risks), applies) for (scenario, applies), own in wanted for risks in own]
    needs_base = not cases or cases[0][0].only_adverse
    cases[:0] = [(BASE, np.ones(projection.contracts.height, np.bool_))] * needs_base
    results = chain.from_iterable(
        projection.market.payments([scenario for scenario, _ in turn], [_staying(projection, *case) for case in turn])
        for turn in in_turns(cases, LANES)
    )
    first = next(results)
    base, results = Jet.constant(first.value), results if needs_base else chain([first], results)

    def by_risks(own: list[_Risks]) -> dict[_Risks, Jet]:
        moved = {risks: next(results) for risks in own}
        return moved | {(): Jet.constant(moved[own[0]].value) if own else base}

    return base, ((each, by_risks(own)) for each, own in wanted)


def _cases(projection: Projection, scenario: Scenario) -> list[_Risks]:
    """The sets of risks under which a scenario needs payments of its own: all together, and each alone."""
    together = _moving_payments(projection, scenario)
    if not together and not (scenario.only_adverse and scenario.moves("expenses")):
        return []
    return list(dict.fromkeys([together, *((risk,) for risk in together)]))


def _moving_payments(projection: Projection, scenario: Scenario) -> _Risks:
    """The risks with which a scenario moves these contracts' expected payments, and not just their prices."""
    alone = {risk: scenario.only(risk) for risk in LIFE_RISKS if scenario.moves(risk)}
    moves_rates = projection.market.decrements.moved_by
    return tuple(risk for risk, part in alone.items() if moves_rates(part) or part.mass_lapse is not None)


def _staying(projection: Projection, scenario: Scenario, applies: Flags) -> Jet:
    before = applies.astype(np.float64)
    if scenario.mass_lapse is None:
        return Jet.constant(before)
    return Jet.line(before, before * (1 - mass_lapse(projection, scenario)[0]))


def _worth(projection: Projection, scenario: Scenario, applies: Flags, moved: dict[_Risks, Jet]) -> Jet:
    """By segment and year, what is left to pay from then on under a scenario, at today's value."""
    discount, amounts = price_factors(projection, scenario)
    left = _left(projection, moved[_moving_payments(projection, scenario)], discount * amounts)
    if scenario.mass_lapse is None:
        return left
    account, accounts = projection.market.account, projection.market.accounts.height
    leaving = applies & (account >= 0) & (account < accounts)
    paid = np.bincount(account[leaving], mass_lapse(projection, scenario)[1][leaving], accounts).astype(np.float64)
    return left + Jet.line(np.zeros_like(paid), paid)[:, None] * np.eye(1, left.value.shape[1])


def _left(projection: Projection, paid: Jet, price: Jet) -> Jet:
    """By segment and whole year from the valuation date, the value of the payments from then on."""
    portfolio = projection.market
    first = np.searchsorted(portfolio.times, 0)
    return (paid * price[portfolio.price_row]).map(lambda part: sums_from(part.sum(axis=1))[:, first::12])


def _yearly_discount(projection: Projection, scenario: Scenario) -> Jet:
    """By segment, the discount factors of whole years from the valuation date."""
    portfolio = projection.market
    years = np.arange(np.count_nonzero(portfolio.times >= 0) / 12)
    return prices.discount_at(portfolio, projection.assumptions.market, scenario, years)[portfolio.price_row]
