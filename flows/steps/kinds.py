"""The kinds of position that a run can hold or buy. No other step of the balance names one."""

from collections.abc import Callable

import polars as pl

from almflow.flows.steps.claims_inputs import CLAIMS_INPUTS
from almflow.flows.steps.life_batches import LIFE_INPUTS
from almflow.flows.steps.life_movements import Life
from almflow.flows.steps.movements_claims import Claims
from almflow.flows.steps.run import Run
from almflow.transforms.assets.bond_positions import Bonds
from almflow.transforms.assets.bonds import project_bonds
from almflow.transforms.assets.plain_positions import Cash, Cashflows, Holdings
from almflow.transforms.balance.positions import Positions
from almflow.transforms.balance.sheet import Sheet
from almflow.transforms.findings import gather
from almflow.transforms.rates.market import Market
from almflow.warehouse.schema.assets import BOND_VALUES, BONDS, CASHFLOWS, HOLDINGS
from almflow.warehouse.schema.hedges import HEDGE_CANDIDATES
from almflow.warehouse.schema.life_results import LIFE_SEGMENTS
from almflow.warehouse.schema.positions import PAYMENTS

KINDS: dict[tuple[str, ...], Callable[[Run, pl.DataFrame], Positions]] = {
    ("bond",): lambda run, payments: Bonds(payments, run.folder.read(BONDS), run.folder.read(BOND_VALUES)),
    ("cashflow",): lambda run, payments: Cashflows(payments, run.folder.read(CASHFLOWS)),
    ("claims", "unearned"): Claims,
    ("cash",): lambda run, payments: Cash(payments, run.folder.read(HOLDINGS)),
    ("equity", "property"): lambda run, payments: Holdings(payments, run.folder.read(HOLDINGS)),
    ("life",): Life,
}
"""For each group of kinds, how their positions come from a run and their rows of its ``payments``."""


HELD = (PAYMENTS, BONDS, BOND_VALUES, CASHFLOWS, HOLDINGS)
"""The tables that ``held`` reads."""
MOVED = (*CLAIMS_INPUTS, *LIFE_INPUTS, LIFE_SEGMENTS)
"""Those that the kinds also read to say what they are after time has passed."""


def held(run: Run) -> list[Positions]:
    """A run's positions, one entry for each of ``KINDS``."""
    payments = run.folder.read(PAYMENTS)
    if unknown := set(payments["kind"].unique()).difference(*KINDS):
        raise LookupError(f"The kinds {sorted(unknown)} have payments but no entry in KINDS, so nothing values them.")
    return [load(run, payments.filter(pl.col("kind").is_in(kinds))) for kinds, load in KINDS.items()]


def _candidate_bonds(run: Run, market: Market) -> tuple[list[Positions], pl.DataFrame]:
    terms = run.folder.read(HEDGE_CANDIDATES).with_columns(nominal=1.0)
    if terms.is_empty():
        return [], gather()
    projection = project_bonds(terms, market, run.valuation_date, yields=False)
    return [Bonds(projection.payments, terms, projection.values)], projection.findings


CANDIDATES = [_candidate_bonds]
"""What a hedge may buy: each entry gives positions with a nominal of 1, and its findings."""

OFFERED = (HEDGE_CANDIDATES,)
"""The tables that ``offered`` reads."""


def offered(run: Run, market: Market) -> tuple[Sheet, pl.DataFrame]:
    """The candidates of the hedges, and the findings about them."""
    loaded = [load(run, market) for load in CANDIDATES]
    notes = gather(*(notes for _, notes in loaded)).with_columns(message=pl.format("Hedge candidate: {}", "message"))
    return Sheet([part for parts, _ in loaded for part in parts], market), notes
