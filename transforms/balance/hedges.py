"""Hedge proposals: which candidates to buy so that a book is matched, or the assets reach a horizon."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from almflow.transforms.balance.allocation import allocate
from almflow.transforms.balance.books import BOOK_SUMS, as_surplus, in_reporting_currency
from almflow.transforms.balance.positions import POSITION
from almflow.transforms.balance.settings import Hedge
from almflow.transforms.balance.sheet import Sheet
from almflow.transforms.errors import AssumptionError
from almflow.transforms.findings import findings, gather
from almflow.transforms.rates import valuation
from almflow.transforms.rates.jet import Floats
from almflow.transforms.sources import blaming, listed

_ASSET, _KEY = pl.col("side") == "asset", ("currency", "key_rate")
_LIVE = pl.col("present_value") > 0


@dataclass(frozen=True)
class Portfolio:
    """Positions with their figures in the reporting currency. A candidate has a nominal of 1."""

    sheet: Sheet
    sums: pl.DataFrame
    """By position and book."""
    key_rates: pl.DataFrame
    """By position, book and key maturity, with the liabilities' negative."""

    @classmethod
    def of(cls, sheet: Sheet, book_sums: pl.DataFrame, maturities: Sequence[float]) -> "Portfolio":
        """Both frames get the ``nominal`` of the positions that can be traded."""
        key_rates = as_surplus(sheet.key_rates(maturities, (*POSITION, "book", "side", "currency")), "bpv")
        nominals = sheet.particulars.select(*POSITION, "nominal")
        sums, key_rates = (
            in_reporting_currency(rows, sheet.market, *amounts).join(
                nominals, on=POSITION, how="left", maintain_order="left"
            )
            for rows, amounts in ((book_sums, BOOK_SUMS), (key_rates, ["bpv"]))
        )
        return cls(sheet, sums, key_rates)


@dataclass(frozen=True)
class Proposal:
    """The outcome for each goal, and the trades. ``multiple`` is the multiple of the position that is added."""

    goals: pl.DataFrame
    trades: pl.DataFrame


def check_candidates(hedge: Hedge, offered: Sheet) -> None:
    """Refuse a hedge that names what cannot be bought."""
    if not hedge.candidates:
        return
    live = offered.measures().filter(_LIVE)["position"]
    for name in hedge.candidates:
        if name not in live:
            row = offered.particulars.filter(position=name)["source"]
            why = "It has matured or is worth nothing: take it off the list." if len(row) else listed(live)
            text = f"Hedge {hedge.name!r} names {name!r}, which is no live bond in `hedge_candidates`. {why}"
            raise AssumptionError(blaming(row[0] if len(row) else None, text))


def propose(hedge: Hedge, held: Portfolio, offered: Portfolio) -> Proposal:
    """Meet each goal on its own. A goal that cannot be met gets its reason and no trades."""
    check_candidates(hedge, offered.sheet)
    candidates = offered.sums.filter(_LIVE)
    if hedge.candidates is not None:
        candidates = candidates.filter(pl.col("position").is_in(hedge.candidates))
    outcomes = [_meet(goal, hedge, held, offered.key_rates, candidates) for goal in hedge.budgets]
    goals = pl.DataFrame([goal for goal, _ in outcomes], schema_overrides={"reason": pl.String})
    nominal = pl.col("nominal") * pl.col("multiple").abs()
    trades = pl.concat(trades for _, trades in outcomes).with_columns(nominal=nominal, units=nominal / 100)
    return Proposal(goals.with_columns(hedge=pl.lit(hedge.name)), trades.with_columns(hedge=pl.lit(hedge.name)))


def _meet(
    goal: str, hedge: Hedge, held: Portfolio, offered_keys: pl.DataFrame, candidates: pl.DataFrame
) -> tuple[dict[str, Any], pl.DataFrame]:
    """A match needs so much beta-weighted bpv in its book, and a horizon so much time-weighted value in all assets."""
    horizon = hedge.horizon
    scope = pl.col("book").is_in(["nominal", "real"] if horizon else [goal])
    figure = "time_weighted_value" if horizon else "beta_weighted_bpv"
    for_sale = pl.col("nominal").is_not_null() & hedge.sell_bonds
    assets, candidates = held.sums.filter(scope, _ASSET), candidates.filter(scope)
    sold, value = assets.filter(for_sale), _total(assets, "present_value")
    budget = hedge.budgets[goal] + _total(sold, "present_value")
    value_after = value + hedge.budgets[goal]
    target = horizon * value_after if horizon else _total(held.sums.filter(scope, ~_ASSET), figure)
    before, kept = _total(assets, figure), _total(assets.filter(~for_sale), figure)

    sensitivities = (candidates[figure] / candidates["present_value"]).to_numpy()
    shares = None
    if candidates.is_empty():
        reason = "There is no candidate" + ("." if horizon else f" for the {goal} book.")
    elif budget <= 0:
        reason = "There is no budget to invest."
    else:
        gaps = valuation.totals(held.key_rates.filter(scope, ~for_sale), _KEY, ["bpv"])
        table = _key_rate_table(gaps, offered_keys, candidates)
        shares = allocate(sensitivities, (target - kept) / budget, table[:, 1:], table[:, 0] / budget)
        low, high = (kept + budget * end for end in (min(sensitivities.min(), 0), max(sensitivities.max(), 0)))
        reason = _out_of_reach(low, high, target, value_after if horizon else None)

    feasible = shares is not None
    bought = candidates.with_columns(market_value=pl.Series(shares * budget) if shares is not None else 0.0)
    bought = bought.filter(pl.col("market_value") > 0).with_columns(action=pl.lit("buy"))
    bought = bought.with_columns(multiple=pl.col("market_value") / pl.col("present_value"))
    sales = sold.filter(pl.lit(feasible)).with_columns(
        market_value="present_value", action=pl.lit("sell"), multiple=-1.0
    )
    trades = pl.concat([bought, sales]).with_columns(added=pl.col("multiple") * pl.col(figure), goal=pl.lit(goal))
    invested, after = _total(bought, "market_value"), before + _total(trades, "added")
    in_cash = f"Even the least sensitive candidate would overshoot, so {budget - invested:,.2f} stays in cash."
    outcome = {
        "goal": goal,
        "feasible": feasible,
        "reason": reason if not feasible else in_cash if invested < budget * (1 - 1e-6) else None,
        "budget": budget,
        "invested": invested,
        "target": horizon or target,
        "assets_before": _ratio(before, value) if horizon else before,
        "assets_after": _ratio(after, value_after if feasible else value) if horizon else after,
    }
    return outcome, trades.with_columns(share=pl.col("market_value") / budget)


def _key_rate_table(gaps: pl.DataFrame, key_rates: pl.DataFrame, candidates: pl.DataFrame) -> Floats:
    """Currencies and key maturities down. Across, the gap and then each candidate's bpv per unit of value."""
    numbered = candidates.select(*POSITION, price="present_value").with_row_index("column", 1)
    cells = pl.concat(
        [
            gaps.select(*_KEY, "bpv", column=pl.lit(0, pl.UInt32)),
            key_rates.join(numbered, on=POSITION).select(*_KEY, pl.col("bpv") / pl.col("price"), "column"),
        ]
    )
    rows = valuation.Groups(cells, _KEY)
    table = np.zeros((rows.keys.height, candidates.height + 1))
    table[rows.numbers, cells["column"].to_numpy()] = cells["bpv"].to_numpy()
    return table


def _out_of_reach(low: float, high: float, target: float, value: float | None) -> str:
    """Why a target is missed. With the assets' value, the figures are durations."""
    what, unit = ("duration", value) if value else ("beta-weighted bpv", 1.0)
    advice = (
        "It needs a larger budget or longer candidates."
        if target > high
        else "The assets that are kept exceed it already, so some would have to be sold."
    )
    reach = f"from {low / unit:,.2f} to {high / unit:,.2f}"
    return f"The assets' {what} can range {reach}, but the target is {target / unit:,.2f}. {advice}"


def hedge_findings(goals: pl.DataFrame) -> pl.DataFrame:
    """The goals that cannot be met, and those that leave cash."""
    feasible, name = pl.col("feasible"), pl.col("hedge")
    impossible = pl.format("The {} goal cannot be met. {}", "goal", "reason")
    in_part = pl.format("The {} goal is met. {}", "goal", "reason")
    return gather(
        findings(goals.filter(~feasible), "warning", "impossible_hedge", name, impossible),
        findings(goals.filter(feasible).drop_nulls("reason"), "info", "hedge_leaves_cash", name, in_part),
    )


def _total(rows: pl.DataFrame, column: str) -> float:
    return math.fsum(rows[column].to_numpy())


def _ratio(numerator: float, value: float) -> float | None:
    return numerator / value if value else None
