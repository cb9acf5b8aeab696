"""Positions: every asset and liability as dated payments, with its value and sensitivities."""

from almflow.warehouse.schema.common import (
    CURRENCY,
    DELTAS,
    KIND,
    MEASURES,
    MONEY,
    NUMERATORS,
    POSITION,
    RATE,
    SCENARIO,
    SCENARIO_MEASURES,
    SIDE,
    TIME,
    YEARS,
)
from almflow.warehouse.schema.table import Column, Table

PAYMENTS = Table(
    "payments",
    "One row is a projected payment before indexation, as the valuation receives it.",
    (),
    (
        KIND,
        POSITION,
        SIDE,
        CURRENCY,
        TIME,
        Column("amount", "number", "The payment; in the prices of `index_start` if it is indexed.", MONEY),
        Column("indexed", "boolean", "Whether it grows with inflation from `index_start` to `time`."),
        Column("index_start", "number", "The time from which inflation counts; usually 0.", YEARS),
        Column("floor", "number", "The least that is paid after indexation; NULL if there is no floor.", MONEY),
        Column("spread", "number", "Added to the spot rate when this payment is discounted.", RATE),
        Column("beta", "number", "How far the position's yield moves with the market rate."),
    ),
)

POSITIONS = Table(
    "positions",
    "One row is an asset or a liability: a segment, a bond or a named position.",
    ("kind", "position"),
    (
        KIND,
        POSITION,
        SIDE,
        CURRENCY,
        *MEASURES,
        *NUMERATORS,
        Column("exchange_rate", "number", "Units of the reporting currency for one unit of the row's currency."),
    ),
)

POSITION_CASHFLOWS = Table(
    "position_cashflows",
    "One row is what a position is expected to pay at one time.",
    ("kind", "position", "time"),
    (
        KIND,
        POSITION,
        TIME,
        Column("amount", "number", "The expected payment, inflation included, undiscounted.", MONEY),
        Column("discount_factor", "number", "Today's value of 1 paid then, the position's spread included."),
    ),
)

POSITION_DELTAS = Table(
    "position_deltas",
    "One row is a position's change in value under a scenario, in its own currency.",
    ("kind", "position", "scenario"),
    (KIND, POSITION, SCENARIO, *DELTAS, *SCENARIO_MEASURES),
)

KEY_RATES = Table(
    "key_rates",
    "One row is the part of a position's interest sensitivity that belongs to one key maturity.",
    ("kind", "position", "key_rate"),
    (
        KIND,
        POSITION,
        Column("key_rate", "number", "The key maturity.", YEARS),
        Column("key_rate_duration", "number", "Its part of the modified duration.", YEARS),
        Column("bpv", "number", "Its part of the bpv.", MONEY),
        Column("convexity", "number", "Its part of the convexity.", "years squared"),
        NUMERATORS[-1],
    ),
)

TABLES = (PAYMENTS, POSITIONS, POSITION_CASHFLOWS, POSITION_DELTAS, KEY_RATES)
