"""Bonds and other cash flows."""

from almflow.warehouse.schema.common import INPUT_CURRENCY, MAX_YEARS, MONEY, RATE, YEARS
from almflow.warehouse.schema.table import Column, Input

_BETA = Column("beta", "number", "How far the position's yield moves with the market rate.", default=1.0)

BONDS = Input(
    "bonds",
    "One row is a holding of a bond.",
    ("bond_id",),
    (
        Column("bond_id", "text", "The holding.", required=True),
        Column("nominal", "number", "The nominal held.", MONEY, required=True),
        Column("maturity_date", "date", "The day of the last payment.", required=True),
        Column(
            "kind",
            "text",
            "How it pays.",
            default="fixed",
            choices=("fixed", "zero", "annuity", "cib", "iab", "izcb", "iib"),
        ),
        Column("coupon", "number", "The yearly coupon rate: 0.03 is 3 %.", RATE, default=0.0, minimum=0, maximum=0.5),
        Column("frequency", "integer", "Coupons a year.", default=1, choices=(1, 2, 3, 4, 6, 12)),
        Column("price", "number", "Clean price.", "per 100"),
        Column("issue_date", "date", "The day interest starts to accrue."),
        Column("index_ratio", "number", "The price index at the valuation date over the one at issue."),
        _BETA,
        INPUT_CURRENCY,
    ),
    total="nominal",
    order=("bond_id",),
)

CASHFLOWS = Input(
    "cashflows",
    "One row is any other payment.",
    (),
    (
        Column("position", "text", "The position that it belongs to.", required=True),
        Column("side", "text", "The side of the balance.", required=True, choices=("asset", "liability")),
        Column("time", "number", "Time from the valuation date.", YEARS, minimum=0, maximum=MAX_YEARS),
        Column("date", "date", "The day of the payment."),
        Column("amount", "number", "The payment; in valuation-date prices if indexed.", MONEY, required=True),
        Column("indexed", "boolean", "Whether it grows with inflation.", default=False),
        _BETA,
        INPUT_CURRENCY,
    ),
    one_of=(("time", "date"),),
    total="amount",
    order=("position", "time", "date", "indexed", "amount"),
)

TABLES = (BONDS, CASHFLOWS)
