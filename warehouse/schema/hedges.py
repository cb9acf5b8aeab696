"""Hedges: candidate bonds in, proposed trades out."""

from almflow.warehouse.schema.assets import BOND_TERMS
from almflow.warehouse.schema.common import DELTAS, MONEY, SCENARIO
from almflow.warehouse.schema.reporting import KEY_RATE, money
from almflow.warehouse.schema.table import Column, Input, Table

_HEDGE = Column("hedge", "text", "The proposal's name.")
_GOAL = Column("goal", "text", "`nominal` or `real` for the match of that book, or `horizon`.")
_CURRENCY = Column("currency", "text", "The currency of the bond or the curve.")

HEDGE_CANDIDATES = Input(
    "hedge_candidates",
    "One row is a bond that a hedge may buy.",
    ("bond_id",),
    (Column("bond_id", "text", "The bond.", required=True), *BOND_TERMS),
    order=("bond_id",),
    checked_as="bonds",
)

HEDGES = Table(
    "hedges",
    "One row is a goal of a hedge proposal, and whether it can be met.",
    ("hedge", "goal"),
    (
        _HEDGE,
        _GOAL,
        Column("feasible", "boolean", "Whether the candidates can meet it within the budget, without short sales."),
        Column("reason", "text", "Why not, or why a part of the budget stays in cash."),
        money("budget", "New money plus the proceeds of the bonds sold."),
        money("invested", "The cost of the bonds bought."),
        Column("target", "number", "The liabilities' beta-weighted bpv, or the horizon in years."),
        Column("assets_before", "number", "The assets' beta-weighted bpv, or their duration, today."),
        Column("assets_after", "number", "The same after the trades."),
    ),
)

HEDGE_TRADES = Table(
    "hedge_trades",
    "One row is a proposed purchase or sale.",
    ("hedge", "action", "bond_id"),
    (
        _HEDGE,
        _GOAL,
        Column("action", "text", "`buy` a candidate or `sell` a holding."),
        Column("bond_id", "text", "The bond."),
        _CURRENCY,
        Column("nominal", "number", "The nominal traded.", MONEY),
        Column("units", "number", "The same in units of 100 nominal."),
        money("market_value", "Its price, accrued interest included."),
        Column("share", "number", "Its part of the budget."),
    ),
)

HEDGE_DELTAS = Table(
    "hedge_deltas",
    "One row is the change in the surplus under a scenario, before and after a proposal's trades.",
    ("hedge", "scenario"),
    (
        _HEDGE,
        SCENARIO,
        *(
            money(f"{delta.name}_{when}", f"{when.capitalize()} the trades. {delta.description}")
            for delta in DELTAS
            for when in ("before", "after")
        ),
    ),
)

HEDGE_KEY_RATES = Table(
    "hedge_key_rates",
    "One row is a key-rate gap of one curve, before and after a proposal's trades.",
    ("hedge", "currency", "key_rate"),
    (
        _HEDGE,
        _CURRENCY,
        KEY_RATE,
        money("gap_before", "The assets' bpv less the liabilities' at this key maturity."),
        money("gap_after", "The same after the trades."),
    ),
)

TABLES = (HEDGE_CANDIDATES, HEDGES, HEDGE_TRADES, HEDGE_DELTAS, HEDGE_KEY_RATES)
