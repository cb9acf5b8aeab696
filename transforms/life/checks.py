"""Whatever would keep a book from being valued, found without valuing it."""

import polars as pl

from almflow.transforms.life.assumptions import Assumptions
from almflow.transforms.life.contracts import FAULT, as_contracts, faults, refuse, status, with_codes
from almflow.transforms.life.coverage import missing_rates
from almflow.transforms.life.covers import GUARANTEED, LEGS
from almflow.transforms.life.leg_arrays import legs_of
from almflow.transforms.life.legs import PREMIUMS, follows_inflation
from almflow.transforms.life.technical import with_net_premiums
from almflow.transforms.rates.market import inflation_name


def check_policies(policies: pl.LazyFrame, assumptions: Assumptions, currencies: list[str]) -> None:
    """Raise the ``AssumptionError`` that valuing these policies, which are in these currencies, would raise."""
    contracts = as_contracts(policies.filter(status(assumptions.valuation_date) == "in_force"), assumptions)
    refuse(pl.concat([missing_rates(contracts, assumptions), _missing_inflation(contracts, assumptions, currencies)]))
    _check_net_premiums(contracts, assumptions)


def _missing_inflation(contracts: pl.LazyFrame, assumptions: Assumptions, currencies: list[str]) -> pl.DataFrame:
    """The contracts with payments that follow inflation, in one of the currencies that has no curve for it."""
    lacking = {
        each: inflation_name(each) for each in currencies if inflation_name(each) not in assumptions.market.curves
    }
    if not lacking:
        return pl.DataFrame(schema=FAULT)
    what = (
        pl.when(pl.col("expense_per_contract") > 0).then(pl.lit("expense_per_contract")).otherwise(pl.lit("a benefit"))
    )
    problem = pl.format("{} grows with inflation, so the curves need '{}'.", what, pl.col("currency").replace(lacking))
    chosen = contracts.filter(pl.col("currency").is_in(list(lacking)), follows_inflation(LEGS))
    return faults(chosen, problem).collect(engine="streaming")


def _check_net_premiums(contracts: pl.LazyFrame, assumptions: Assumptions) -> None:
    """Only a contract whose benefits grow with its premium can lack a net premium."""
    grows = pl.any_horizontal(False, *(leg.applies for leg in GUARANTEED if leg.per_premium and leg.column != PREMIUMS))
    if not contracts.select(grows.any()).collect(engine="streaming").item():  # which reads only a few columns
        return
    doubtful = contracts.filter(grows, pl.col("premium").is_null())
    for batch in doubtful.collect_batches(chunk_size=assumptions.settings.batch_size):
        with_net_premiums(with_codes(batch), legs_of(batch, GUARANTEED), assumptions)
