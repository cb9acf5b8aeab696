"""How scenarios change what contracts are worth. No contract's premium or surrender values change."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from almflow.transforms.life import prices
from almflow.transforms.life.arrays import Flags, in_turns
from almflow.transforms.life.compiled import LANES
from almflow.transforms.life.projection import Projection
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.scenarios import Scenario


@dataclass(frozen=True, eq=False)
class Response:
    """One scenario. Arrays are by contract."""

    scenario: Scenario
    deltas: dict[str, Floats]
    applies: Flags
    """Whether the scenario is applied to the contract. If not, its deltas are 0."""


def respond(projection: Projection, scenarios: Sequence[Scenario]) -> Iterator[list[Response]]:
    """The responses, a few at a time: first to the scenarios that move these contracts' rates, then to the others."""
    moves_rates = projection.market.decrements.moved_by
    for turn in in_turns([each for each in scenarios if moves_rates(each)], LANES):
        factors = [price_factors(projection, scenario) for scenario in turn]
        values = projection.market.shocked_values(turn, [discount * amounts for discount, amounts in factors])
        count = projection.market.count
        yield [_response(projection, s, jet * count, d) for s, jet, (d, _) in zip(turn, values, factors, strict=True)]
    for turn in in_turns([each for each in scenarios if not moves_rates(each)], LANES):
        factors = [price_factors(projection, scenario) for scenario in turn]
        values = _repriced(projection, [discount * amounts for discount, amounts in factors])
        yield [_response(projection, s, jet, d) for s, jet, (d, _) in zip(turn, values, factors, strict=True)]


def price_factors(projection: Projection, scenario: Scenario) -> tuple[Jet, Jet]:
    """The discount factors, and what is paid for 1, under a scenario."""
    portfolio, market = projection.market, projection.assumptions.market
    return (
        prices.discount(portfolio, market, scenario) if scenario.moves("interest") else projection.discount,
        prices.amounts(portfolio, market, scenario) if scenario.moves("inflation", "expenses") else projection.amounts,
    )


def mass_lapse(projection: Projection, scenario: Scenario) -> tuple[Jet, Jet]:
    """By contract, the share that stays on the valuation date, and what the others are paid."""
    contracts = projection.contracts
    leaving = Jet.line(np.zeros(contracts.height), contracts["can_lapse"].to_numpy() * (scenario.mass_lapse or 0.0))
    return 1 - leaving, leaving * contracts["paid_on_lapse"].to_numpy()


def _repriced(projection: Projection, moved: Sequence[Jet]) -> list[Jet]:
    """Today's values where only prices move. The probabilities stay, so each change is just one more price."""
    portfolio = projection.market
    value = projection.contracts["present_value"].to_numpy()
    value = value * prices.discount_to_moment(portfolio, projection.discount).value
    changes = [
        part for jet in moved if not jet.is_constant for part in (jet.first, jet.second, jet.shocked - jet.value)
    ]
    sums = iter(portfolio.values(changes) * portfolio.count if changes else ())
    return [
        Jet.constant(value) if jet.is_constant else Jet(value, next(sums), next(sums), value + next(sums))
        for jet in moved
    ]


def _response(projection: Projection, scenario: Scenario, values: Jet, discount: Jet) -> Response:
    if projection.contracts["time"].max():
        values /= prices.discount_to_moment(projection.market, discount)
    if scenario.mass_lapse is not None:
        staying, paid = mass_lapse(projection, scenario)
        values = values * staying + paid
    deltas = values.deltas()
    if not scenario.only_adverse:
        return Response(scenario, deltas, np.ones(len(values.value), np.bool_))
    hurt = deltas["delta_exact"] > 1e-12 * np.abs(values.value)  # Rounding does not make a contract hurt.
    return Response(scenario, {name: np.where(hurt, delta, 0) for name, delta in deltas.items()}, hurt)
