"""Claims: transactions and triangles in, reserves out."""

from almflow.warehouse.schema.common import INPUT_CURRENCY, MAX_YEARS, MONEY
from almflow.warehouse.schema.table import Column, Input

CLAIMS = Input(
    "claims",
    "One row is a transaction on a claim.",
    (),
    (
        Column("claim_id", "text", "The claim.", required=True),
        Column("segment", "text", "The line of business.", required=True),
        Column("accident_date", "date", "The day of the loss.", required=True),
        Column("transaction_date", "date", "The day of the transaction.", required=True),
        Column("paid", "number", "This payment; negative for a recovery.", MONEY, required=True),
        Column("case_reserve", "number", "The case reserve after the transaction.", MONEY),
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
        Column("segment", "text", "The line of business.", default="all"),
        Column("layer", "text", "The size of claims.", default="total", choices=("total", "basis", "large")),
        Column("incurred", "number", "Cumulative payments plus case reserves.", MONEY),
        Column("premium", "number", "The origin's earned premium.", MONEY),
        INPUT_CURRENCY,
    ),
    one_of=(("development", "calendar_year"), ("paid", "paid_increment")),
    total="paid",
    order=("segment", "layer", "origin", "development"),
)

TABLES = (CLAIMS, TRIANGLE_CELLS)
