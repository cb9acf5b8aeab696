"""One contract year by year, laid out so that a spreadsheet can repeat its valuation."""

import numpy as np
import polars as pl

from almflow.transforms.life.cashflows import COLUMNS
from almflow.transforms.life.cohorts import Cohorts, Population
from almflow.transforms.life.contracts import ACTIVE, Contracts
from almflow.transforms.life.decrements import Decrements
from almflow.transforms.life.legs import BENEFITS, EXPENSES, PREMIUMS
from almflow.transforms.life.projection import Assumptions, Projection
from almflow.transforms.life.states import State
from almflow.transforms.life.values import at_anniversaries, present_values
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.scenarios import BASE


def explanation(contract: Contracts, assumptions: Assumptions) -> pl.DataFrame:
    """One row per policy year of a single contract. The first row is what is left of the current one.

    A payment stands in the year in which it is made, so a death benefit stands one row below its death. In each row,
    ``net_cashflow * discount_factor + instalment_adjustment`` is ``present_value``.
    """
    projection = Projection(contract, assumptions)
    years = projection.ledger.shape[1] // 12
    year = np.arange(years)
    time = np.maximum(year - contract.year_passed[0], 0)
    rows = pl.DataFrame(
        {
            "policy_year": contract.policy_year[0] + year,
            "time": time,
            "age": contract.age[0] + year,
            **_rates(projection, years),
            **_cashflows(projection, years),
            "discount_factor": assumptions.market.discount(contract.currencies[0], time).value,
        }
    )
    net = pl.sum_horizontal(*BENEFITS, EXPENSES) - pl.col(PREMIUMS)
    adjustment = pl.col("present_value") - pl.col("net_cashflow") * pl.col("discount_factor")
    unused = [name for name in COLUMNS[3:] if not rows[name].abs().sum()]
    last = ("net_cashflow", "discount_factor", "instalment_adjustment", "present_value")
    return (
        rows.with_columns(net_cashflow=net)
        .with_columns(instalment_adjustment=pl.when(adjustment.abs() > 1e-9).then(adjustment).otherwise(0))
        .select(pl.exclude(*last, *unused), *last)
        .join(_reserves(projection), on="policy_year", how="left", maintain_order="left")
    )


def _rates(projection: Projection, years: int) -> dict[str, Floats]:
    """The rates that the contract uses, and the probabilities that follow from them."""
    contract, until = projection.contracts, projection.contracts.lapse_until
    rates, population = (
        Decrements(contract, projection.basis, years),
        Population(contract, projection.basis),
    )

    def probability(state: State, *, lapses: bool = True) -> Jet:
        start = Cohorts(population, state, np.array([0]), years, until * lapses).probability()
        return Jet.constant(np.minimum(start.value, 1))

    columns = {
        "technical_mortality": Decrements(contract, projection.assumptions.technical_basis, years).mortality(BASE),
        "mortality": rates.mortality(BASE),
        "lapse_rate": rates.lapse(BASE, until),
        "survival": probability(State.ALIVE, lapses=False),
        "in_force": probability(State.ALIVE),
    }
    if contract.survivor_annuity[0]:
        columns |= {"partner_mortality": rates.mortality(BASE, partner=True), "widowed": probability(State.WIDOWED)}
    if contract.disabled_year[0] != ACTIVE:
        duration = contract.policy_year - contract.disabled_year
        columns |= {
            "disabled_mortality": rates.disabled_mortality(BASE, duration),
            "reactivation": rates.reactivation(BASE, duration),
            "disabled": probability(State.STILL_DISABLED),
        }
    elif contract.disability_annuity[0]:
        columns |= {
            "incidence": rates.incidence(BASE),
            "active": probability(State.ACTIVE),
            "disabled": probability(State.DISABLED_LATER),
        }
    return {name: column.value[0] for name, column in columns.items()}


def _cashflows(projection: Projection, years: int) -> dict[str, Floats]:
    ledger = projection.ledger
    policy_year = (ledger.months + projection.contracts.month[0]) // 12

    def yearly(grid: Floats) -> Floats:
        return np.bincount(policy_year, (grid * projection.index.value).sum(axis=0))[:years].astype(np.float64)

    columns = {name: np.zeros(years) for name in COLUMNS}
    for block in ledger.blocks:
        columns[block.legs.column] += yearly(block.payments(block.base, Jet.constant(np.ones(1))).value)
    columns[EXPENSES] += projection.expense_share[0] * columns[PREMIUMS]
    return columns | {"present_value": yearly(projection.payments * projection.discount.value)}


def _reserves(projection: Projection) -> pl.DataFrame:
    """Today, and at each later anniversary if the contract is then in force in today's state."""
    contract = projection.contracts
    later = at_anniversaries(contract, projection.assumptions)
    stages = [projection, Projection(later, projection.assumptions)] if len(later) else [projection]
    values = pl.concat(present_values(stage).with_columns(policy_year=stage.contracts.policy_year) for stage in stages)
    return values.unique("policy_year", keep="first").select("policy_year", "reserve", market_value="present_value")
