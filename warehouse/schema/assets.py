"""Bonds, other cash flows and holdings at market value."""

from almflow.warehouse.schema.common import CURRENCY, INPUT_CURRENCY, MAX_YEARS, MONEY, RATE, YEARS
from almflow.warehouse.schema.table import Column, Input, Table

_BETA = Column("beta", "number", "How far its yield moves with the market rate.", default=1.0, minimum=-10, maximum=10)
_YIELD_SERIES = Column("yield_series", "text", "The series in `yields` whose fitted beta replaces `beta`.")

BOND_TERMS = (
    Column("maturity_date", "date", "The day of the last payment.", required=True),
    Column(
        "kind",
        "text",
        "How it pays. The last four are capital indexed, indexed annuity, indexed zero and interest indexed.",
        default="fixed",
        choices=("fixed", "zero", "annuity", "cib", "iab", "izcb", "iib"),
    ),
    Column("coupon", "number", "The yearly coupon rate: 0.03 is 3 %.", RATE, default=0.0, minimum=0, maximum=0.5),
    Column("frequency", "integer", "Coupons a year.", default=1, choices=(1, 2, 3, 4, 6, 12)),
    Column("price", "number", "Clean price, before the index ratio.", "per 100", minimum=0, maximum=10_000),
    Column("spread", "number", "Spread over the curve, used if there is no price.", RATE, minimum=-0.2, maximum=0.5),
    Column("issue_date", "date", "The day interest starts to accrue."),
    Column("first_coupon_date", "date", "The first coupon date, if the first period is long."),
    Column(
        "day_count",
        "text",
        "How interest accrues. `act/act` is the ICMA rule and `30/360` the bond basis.",
        default="act/act",
        choices=("act/act", "act/act_isda", "act/360", "act/365", "30/360", "30e/360"),
    ),
    Column(
        "index_ratio",
        "number",
        "`cib`, `iab` and `izcb`: the price index at the valuation date over the one at issue.",
        minimum=0.1,
        maximum=50,
    ),
    Column(
        "accrued_inflation",
        "number",
        "`iib`: the rise of the price index since the running coupon period began.",
        RATE,
        minimum=-0.5,
        maximum=0.9,
    ),
    Column(
        "deflation_floor", "boolean", "Whether an inflation-linked bond is protected from deflation.", default=False
    ),
    _BETA,
    _YIELD_SERIES,
    INPUT_CURRENCY,
)

BONDS = Input(
    "bonds",
    "One row is a holding of a bond.",
    ("bond_id",),
    (
        Column("bond_id", "text", "The holding.", required=True),
        Column("nominal", "number", "The nominal outstanding, before indexation.", MONEY, required=True),
        *BOND_TERMS,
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
    order=("position", "time", "date", "indexed", "amount", "beta"),
)

HOLDINGS = Input(
    "holdings",
    "One row is equity, property or cash, which enters the balance at its market value.",
    ("position",),
    (
        Column("position", "text", "The holding.", required=True),
        Column("kind", "text", "What it is.", required=True, choices=("equity", "property", "cash")),
        Column("market_value", "number", "Its value at the valuation date.", MONEY, required=True),
        Column("units", "number", "The number of shares or units. With it, movements tell prices from trades."),
        INPUT_CURRENCY,
    ),
    total="market_value",
    order=("position",),
)

BOND_VALUES = Table(
    "bond_values",
    "One row is a bond as the market quotes it. Its measures on the curve are in `positions`.",
    ("bond_id",),
    (
        Column("bond_id", "text", "The holding."),
        Column("kind", "text", "How it pays."),
        CURRENCY,
        Column("nominal", "number", "The nominal outstanding, before indexation.", MONEY),
        Column("maturity_date", "date", "The day of the last payment."),
        Column("clean_price", "number", "The given price, or else the one on the curve.", "per 100"),
        Column("accrued", "number", "Accrued interest, before the index ratio.", "per 100"),
        Column("dirty_price", "number", "Clean price plus accrued interest, before the index ratio.", "per 100"),
        Column("index_ratio", "number", "The index ratio that was used; 1 for a bond without one."),
        Column("accrued_interest", "number", "Accrued interest of the holding.", MONEY),
        Column("market_value", "number", "The holding's value, accrued interest included.", MONEY),
        Column("spread", "number", "Added to the annual spot rates to give the dirty price.", RATE),
        Column("payment_scale", "number", "1, unless no spread reaches the price and the payments were scaled to it."),
        Column(
            "yield_to_maturity",
            "number",
            "On the bond's day count, compounded at its frequency; a real yield if it is inflation-linked.",
            RATE,
        ),
        Column("yield_duration", "number", "Macaulay duration at that yield.", YEARS),
        Column("yield_modified_duration", "number", "Relative loss per unit rise of that yield.", YEARS),
        Column("yield_convexity", "number", "Second derivative by that yield, over the price.", "years squared"),
    ),
)

TABLES = (BONDS, CASHFLOWS, HOLDINGS, BOND_VALUES)
