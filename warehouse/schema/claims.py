"""The inputs of claims reserving. Its results are declared in ``reserves``."""

from almflow.warehouse.schema import reserves
from almflow.warehouse.schema.common import INPUT_CURRENCY, MAX_YEARS, MONEY, RATE
from almflow.warehouse.schema.table import Column, Input

_LARGEST = 999e9
"""Transactions are added up as decimals of twelve digits and six places, which makes the sums exact."""

_SEGMENT = Column("segment", "text", "The line of business.", default="all")

CLAIMS = Input(
    "claims",
    "One row is a transaction on a claim.",
    (),
    (
        Column("claim_id", "text", "The claim.", required=True),
        Column("segment", "text", "The line of business.", required=True),
        Column("accident_date", "date", "The day of the loss.", required=True),
        Column("transaction_date", "date", "The day of the transaction.", required=True),
        Column(
            "paid",
            "number",
            "This payment; negative for a recovery.",
            MONEY,
            required=True,
            minimum=-_LARGEST,
            maximum=_LARGEST,
        ),
        Column(
            "case_reserve",
            "number",
            "The case reserve after the transaction. If empty, the last one less the payments since.",
            MONEY,
            minimum=-_LARGEST,
            maximum=_LARGEST,
        ),
        Column("sequence", "number", "Orders a claim's transactions within one day; the highest is the last."),
        INPUT_CURRENCY,
    ),
    total="paid",
)

TRIANGLE_CELLS = Input(
    "triangles",
    "One row is a cell of a ready-made triangle.",
    ("segment", "layer", "origin", "development"),
    (
        Column("origin", "integer", "The calendar year of origin.", required=True, minimum=1800, maximum=2200),
        Column("development", "integer", "Development year; 1 is the origin year.", minimum=1, maximum=MAX_YEARS),
        Column("calendar_year", "integer", "The year of the cell.", minimum=1800, maximum=2200),
        Column("paid", "number", "Cumulative payments.", MONEY),
        Column("paid_increment", "number", "The payments of this development year alone.", MONEY),
        _SEGMENT,
        Column("layer", "text", "The size of claims.", default="total", choices=("total", "basis", "large")),
        Column("incurred", "number", "Cumulative payments plus case reserves.", MONEY),
        Column("premium", "number", "The origin's earned premium.", MONEY),
        INPUT_CURRENCY,
    ),
    one_of=(("development", "calendar_year"), ("paid", "paid_increment")),
    total="paid",
    order=("segment", "layer", "origin", "development"),
)

EARNED_PREMIUMS = Input(
    "earned_premiums",
    "One row is a segment's volume in one calendar year. For the current year, give the whole year's plan.",
    ("segment", "origin"),
    (
        Column("origin", "integer", "The calendar year.", required=True, minimum=1800, maximum=2200),
        Column("premium", "number", "Earned premium, or another measure of volume.", MONEY, required=True),
        _SEGMENT,
        INPUT_CURRENCY,
    ),
    total="premium",
    order=("segment", "origin"),
)

UNEARNED_PREMIUMS = Input(
    "unearned_premiums",
    "One row is a segment's premium for cover after the valuation date.",
    ("segment",),
    (
        Column("unearned_premium", "number", "The premium not yet earned.", MONEY, required=True),
        _SEGMENT,
        Column(
            "expected_loss_ratio",
            "number",
            "Expected claims over premium. The default is the segment's setting.",
            RATE,
            minimum=0,
            maximum=10,
        ),
        INPUT_CURRENCY,
    ),
    total="unearned_premium",
    order=("segment",),
)

PAYOUT_PATTERNS = Input(
    "payout_patterns",
    "One row is a development year of a given payout pattern.",
    ("pattern", "development"),
    (
        Column("development", "integer", "1 is the origin year.", required=True, minimum=1, maximum=MAX_YEARS),
        Column("share_paid", "number", "The share paid by the end of the year.", RATE, minimum=0, maximum=2),
        Column("share_increment", "number", "The share paid in this year alone.", RATE, minimum=-1, maximum=2),
        Column("pattern", "text", "The name that a segment's `pattern` refers to.", default="standard"),
        Column(
            "loss_development_factor",
            "number",
            "Ultimate over incurred at the end of the year.",
            minimum=0.01,
            maximum=1000,
        ),
    ),
    one_of=(("share_paid", "share_increment"),),
    order=("pattern", "development"),
)

PRICE_INDICES = Input(
    "price_indices",
    "One row is the level of a price index on a day, or its average over a calendar year.",
    ("price_index", "date", "year"),
    (
        Column("level", "number", "The index, on any base.", required=True, minimum=1e-9),
        Column("date", "date", "The day of the level."),
        Column("year", "integer", "The year whose average it is.", minimum=1800, maximum=2200),
        Column("price_index", "text", "The name that a segment's `price_index` refers to.", default="prices"),
    ),
    one_of=(("date", "year"),),
    order=("price_index", "date", "year"),
)

TABLES = (CLAIMS, TRIANGLE_CELLS, EARNED_PREMIUMS, UNEARNED_PREMIUMS, PAYOUT_PATTERNS, PRICE_INDICES, *reserves.TABLES)
