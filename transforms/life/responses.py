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
from almflow.transforms.rates.scenarios import MARKET_RISKS, Scenario


@dataclass(frozen=True, eq=False)
class Response:
    """One scenario. Arrays are by contract."""

    scenario: Scenario
    deltas: dict[str, Floats]
    applies: Flags
    """Whether the scenario is applied to the contract. If not, its deltas are 0."""


def respond(projection: Projection, scenarios: Sequence[Scenario]) -> Iterator[Response]:
    """The responses to the scenarios that move these contracts' rates, then to those that move prices, then others."""
    portfolio, moves_rates = projection.market, projection.market.decrements.moved_by
    moving, others = ([each for each in scenarios if moves_rates(each) == moves] for moves in (True, False))
    repricing, rest = (
        [each for each in others if each.moves(*MARKET_RISKS, "expenses") == moves] for moves in (True, False)
    )
    for turn in (*in_turns(moving, LANES), *in_turns(repricing, LANES)):
        factors = [price_factors(projection, scenario) for scenario in turn]
        values = portfolio.shocked_values(turn, [discount * amounts for discount, amounts in factors])
        for scenario, value, (discount, _) in zip(turn, values, factors, strict=True):
            then = prices.discount_to_moment(portfolio, discount)
            yield _response(projection, scenario, value if then is None else value / then)
    for scenario in rest:
        yield _response(projection, scenario, Jet.constant(projection.contracts["present_value"].to_numpy()))


def price_factors(projection: Projection, scenario: Scenario) -> tuple[Jet, Jet]:
    """The discount factors, and what is paid for 1, under a scenario."""
    portfolio, market = projection.market, projection.assumptions.market
    return (
        prices.discount(portfolio, market, scenario) if scenario.moves("interest") else projection.discount,
        prices.amounts(portfolio, market, scenario) if scenario.moves("inflation", "expenses") else projection.amounts,
    )


def mass_lapse(projection: Projection, scenario: Scenario) -> tuple[Floats, Floats]:
    """By contract, the share that lapses on the valuation date, and what that share is paid."""
    share = projection.contracts["can_lapse"].to_numpy() * (scenario.mass_lapse or 0.0)
    return share, share * projection.contracts["paid_on_lapse"].to_numpy()


def _response(projection: Projection, scenario: Scenario, values: Jet) -> Response:
    if scenario.mass_lapse is not None:
        share, paid = mass_lapse(projection, scenario)
        values = values * Jet.line(np.ones_like(share), 1 - share) + Jet.line(np.zeros_like(paid), paid)
    deltas = values.deltas()
    if not scenario.only_adverse:
        return Response(scenario, deltas, np.ones(len(values.value), np.bool_))
    hurt = deltas["delta_exact"] > 1e-12 * np.abs(values.value)  # Rounding does not make a contract hurt.
    return Response(scenario, {name: delta * hurt + 0.0 for name, delta in deltas.items()}, hurt)  # + 0.0 ends a -0.0
