"""One contract year by year, laid out so that a spreadsheet can repeat its valuation."""

import numpy as np
import polars as pl

from almflow.transforms.life import states
from almflow.transforms.life.assumptions import Assumptions
from almflow.transforms.life.cashflows import by_year
from almflow.transforms.life.legs import BENEFITS, COLUMNS, EXPENSES, PREMIUMS
from almflow.transforms.life.portfolio import Portfolio
from almflow.transforms.life.projection import Projection, project
from almflow.transforms.life.states import State
from almflow.transforms.life.values import at_anniversaries
from almflow.transforms.rates.jet import Floats

_NET = pl.sum_horizontal(*BENEFITS, EXPENSES) - pl.col(PREMIUMS)


def explanation(contract: pl.DataFrame, assumptions: Assumptions) -> pl.DataFrame:
    """One row per policy year of a single contract. The first row is what is left of the current one.

    A payment stands in the year in which it is made, so a death benefit stands one row below its death. In each row,
    ``net_cashflow * discount_factor + instalment_adjustment`` is ``present_value``.
    """
    projection, terms = project(contract, assumptions), contract.row(0, named=True)
    years = max(int(projection.market.book.last_month[0]) // 12 + 1, 1)
    year = np.arange(years)
    time = np.maximum(year - terms["months_passed"] / 12, 0)
    rows = pl.DataFrame(
        {
            "policy_year": terms["policy_year"] + year,
            "time": time,
            "age": terms["entry_age"] + terms["policy_year"] + year,
            **_rates(projection, years),
            **_cashflows(projection, years, 1.0),
            "discount_factor": assumptions.market.discount(terms["currency"], time).value,
            "present_value": pl.DataFrame(_cashflows(projection, years, projection.discount.value))
            .select(_NET)
            .to_series(),
        }
    )
    adjustment = pl.col("present_value") - pl.col("net_cashflow") * pl.col("discount_factor")
    unused = [name for name in COLUMNS[3:] if not rows[name].abs().sum()]
    last = ("net_cashflow", "discount_factor", "instalment_adjustment", "present_value")
    return (
        rows.with_columns(net_cashflow=_NET)
        .with_columns(instalment_adjustment=pl.when(adjustment.abs() > 1e-9).then(adjustment).otherwise(0))
        .select(pl.exclude(*last, *unused), *last)
        .join(_reserves(contract, projection), on="policy_year", how="left", maintain_order="left")
    )


def _rates(projection: Projection, years: int) -> dict[str, Floats]:
    """The rates that the contract uses, and the probabilities that follow from them. The formulas run uncompiled."""
    market = projection.market
    life = market.book.lives.view(np.recarray)[0]

    def rate(name: str, portfolio: Portfolio = market) -> Floats:
        own = portfolio.book.lives.view(np.recarray)[0]
        decrement = getattr(own, name)
        rates = (
            states.rate(own, decrement, k, decrement.duration + k, portfolio.book.rates, None) for k in range(years)
        )
        return np.fromiter(rates, np.float64)

    def probability(state: State, *, lapses: bool = True) -> Floats:
        own, chances = market.book.lives.copy().view(np.recarray)[0], np.zeros((len(State), 2, years))
        own.years, own.years_in[state], own.lapse_years = years, years, own.lapse_years * lapses
        states.probabilities(own, 0, market.book.rates, None, chances)
        at_start: Floats = np.clip(chances[state, states.START], 0, 1)
        return at_start

    columns = {
        "technical_mortality": rate("mortality", projection.technical),
        "mortality": rate("mortality"),
        "lapse_rate": rate("lapse") * (np.arange(years) < life.lapse_years),
        "survival": probability(State.ALIVE, lapses=False),
        "in_force": probability(State.ALIVE),
    }
    if life.partner_mortality.row:
        columns |= {"partner_mortality": rate("partner_mortality"), "widowed": probability(State.WIDOWED)}
    if life.disabled:
        columns |= {name: rate(name) for name in ("disabled_mortality", "reactivation")}
    elif life.incidence.row:
        columns |= {"incidence": rate("incidence"), "active": probability(State.ACTIVE)}
    if life.disabled_mortality.row:
        columns["disabled"] = probability(State.DISABLED)
    return columns


def _cashflows(projection: Projection, years: int, discount: Floats | float) -> dict[str, Floats]:
    columns = by_year(projection, projection.market, np.zeros(1, np.int64), years, discount, policy_years=True)
    return dict.fromkeys(COLUMNS, np.zeros(years)) | columns


def _reserves(contract: pl.DataFrame, projection: Projection) -> pl.DataFrame:
    """Today, and at each later anniversary if the contract is then in force in today's state."""
    later = at_anniversaries(contract, projection.assumptions)
    stages = [projection, project(later, projection.assumptions)] if later.height else [projection]
    columns = (pl.col("policy_year").cast(pl.Int64), "reserve", pl.col("present_value").alias("market_value"))
    return pl.concat(stage.contracts.select(columns) for stage in stages).unique("policy_year", keep="first")
