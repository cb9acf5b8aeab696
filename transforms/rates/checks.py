"""Scenarios that name what does not exist, that change nothing, or that take a rate to -100 %."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from almflow.transforms.errors import AssumptionError
from almflow.transforms.findings import finding, gather
from almflow.transforms.rates.curve import MONTHS
from almflow.transforms.rates.market import Market, inflation_name
from almflow.transforms.rates.scenarios import BASE, RISKS, Scenario
from almflow.transforms.sources import blaming, source_of


def check_names(market: Market, scenarios: Sequence[Scenario]) -> None:
    """Look up every name, so that a misspelt one fails here and cannot pass as a scenario without effect."""
    for scenario in scenarios:
        for names in (scenario.curve, scenario.inflation_curve):
            for currency, name in ({market.currency: names} if isinstance(names, str) else names or {}).items():
                market.curve(currency if names is scenario.curve else inflation_name(currency))
                market.curve(name)
        for currency in scenario.currencies or ():
            market.curve(currency)
        for currency in scenario.currency_shift if isinstance(scenario.currency_shift, dict) else ():
            market.exchange_rate(currency)
        if scenario.shock is not None:
            market.shock(scenario.shock)


def idle_scenarios(scenarios: Sequence[Scenario]) -> pl.DataFrame:
    """A warning for each scenario that moves no risk."""
    idle = (each.name for each in scenarios if not each.moves(*RISKS) and each.currency_shift is None)
    message = "The scenario changes nothing, so its deltas are 0."
    return gather(*(finding("warning", "idle_scenario", name, message) for name in idle))


def check_curves(
    payments: pl.DataFrame, market: Market, scenarios: Sequence[Scenario], curves: pl.DataFrame, shocks: pl.DataFrame
) -> None:
    """No scenario may take a curve that the payments use to -100 % before the last of them.

    ``curves`` and ``shocks`` are the rows in force, of which the message names the one at that maturity.
    """
    time = pl.col("time")
    ends = payments.group_by("currency").agg(interest=time.max(), inflation=time.filter("indexed").max())
    for currency, *lasts in ends.sort("currency").iter_rows():
        uses = (("interest", currency, market.growth), ("inflation", inflation_name(currency), market.index))
        for (risk, name, factor), last in zip(uses, lasts, strict=True):
            if last is None or name not in market.curves:
                continue
            times = np.append(MONTHS[: np.searchsorted(MONTHS, last)], last)
            for scenario in (scenario for scenario in scenarios if scenario.moves(risk)):
                with np.errstate(all="ignore"):
                    broken = times[~(factor(currency, times, scenario).shocked > 0)]
                if len(broken):
                    raise _too_low(scenario, name, broken[0], curves, shocks if risk == "interest" else shocks.clear())


def check_spreads(
    payments: pl.DataFrame, particulars: pl.DataFrame, market: Market, scenarios: Sequence[Scenario]
) -> None:
    """No position's negative spread may take its rate to -100 %, in the base or in a scenario."""
    for (currency,), rows in payments.filter(pl.col("spread") < 0).group_by("currency", maintain_order=True):
        times, place = np.unique(rows["time"].to_numpy(), return_inverse=True)
        for scenario in (BASE, *(scenario for scenario in scenarios if scenario.moves("interest"))):
            rates = market.growth(str(currency), times, scenario).shocked[place] + rows["spread"].to_numpy()
            if (rates <= 0).any():
                row = rows.filter(rates <= 0).join(particulars, on=("kind", "position"), how="left").row(0, named=True)
                text = (
                    f"With its spread of {row['spread']:.2%}, the rate of {row['position']!r} at {row['time']:.4g} "
                    f"years is -100 % or below in the scenario {scenario.name!r}. Correct its price or spread, or "
                    "make the scenario milder."
                )
                raise AssumptionError(blaming(row["source"], text))


def _too_low(scenario: Scenario, name: str, time: float, curves: pl.DataFrame, shocks: pl.DataFrame) -> AssumptionError:
    def row_at(rows: pl.DataFrame) -> str | None:
        """The row whose period holds the time; the last one past the end."""
        rows = rows.sort("maturity")
        return source_of(pl.concat([rows.filter(pl.col("maturity") >= time - 1e-9), rows.tail(1)]))

    shock = row_at(shocks.filter(pl.col("shock") == pl.lit(scenario.shock, pl.String)))
    text = (
        f"The scenario {scenario.name!r} takes a rate of the curve {name!r} to -100 % or below at {time:.4g} years. "
        f"Correct the curve's rate there, or make the {f'shock in {shock}' if shock else 'scenario'} milder."
    )
    return AssumptionError(blaming(row_at(curves.filter(curve=name)), text))
