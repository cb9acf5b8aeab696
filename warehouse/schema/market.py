"""Market data: curves, exchange rates and interest shock tables."""

from almflow.warehouse.schema.common import MAX_YEARS, RATE, YEARS
from almflow.warehouse.schema.table import Column, Input, Table

_DATE = Column("date", "date", "The day it was observed. The latest on or before the valuation date applies.")

CURVES = Input(
    "curves",
    "One row is a rate of a curve. `EUR` discounts euro and `EUR_inflation` is its inflation. One row is a flat curve.",
    ("curve", "date", "maturity"),
    (
        Column("curve", "text", "The curve's name.", required=True),
        Column("maturity", "number", "Time to maturity.", YEARS, required=True, minimum=1e-4, maximum=MAX_YEARS),
        Column("rate", "number", "The rate: 0.03 is 3 %.", RATE, required=True, minimum=-0.2, maximum=0.9),
        Column(
            "kind",
            "text",
            "A forward rate runs from the previous maturity to its own.",
            default="spot",
            choices=("spot", "forward"),
        ),
        Column(
            "compounding",
            "text",
            "How often the rate compounds.",
            default="annual",
            choices=("annual", "semiannual", "quarterly", "monthly", "continuous"),
        ),
        _DATE,
    ),
    order=("curve", "date", "maturity"),
)

EXCHANGE_RATES = Input(
    "exchange_rates",
    "One row is the price of a foreign currency.",
    ("currency", "date"),
    (
        Column("currency", "text", "The foreign currency.", required=True),
        Column("rate", "number", "Units of the reporting currency for one of its units.", required=True, minimum=1e-12),
        _DATE,
    ),
    order=("currency", "date"),
)

SHOCKS = Input(
    "shocks",
    "One row is an interest shock at one maturity: a spot rate s becomes `s * (1 + relative) + absolute`.",
    ("shock", "maturity"),
    (
        Column("shock", "text", "The name that a scenario's `shock` refers to.", required=True),
        Column("maturity", "number", "Time to maturity.", YEARS, required=True, minimum=0, maximum=MAX_YEARS),
        Column("relative", "number", "Relative change; negative is down.", RATE, default=0.0, minimum=-1, maximum=5),
        Column("absolute", "number", "Added change; negative is down.", RATE, default=0.0, minimum=-0.2, maximum=0.2),
        Column("floor", "number", "The shock takes no rate below this.", RATE, minimum=-0.2, maximum=0.2),
    ),
    order=("shock", "maturity"),
)

CURVE_RATES = Table(
    "curve_rates",
    "One row is a whole year of a curve as the run used it, after interpolation and extrapolation.",
    ("curve", "maturity"),
    (
        Column("curve", "text", "The curve's name."),
        Column("maturity", "number", "Time to maturity.", YEARS),
        Column("curve_date", "date", "The day the curve was observed; NULL if it is undated."),
        Column("spot_rate", "number", "Annual spot rate.", RATE),
        Column("forward_rate", "number", "Annual forward rate of the year that ends here.", RATE),
        Column("discount_factor", "number", "Today's value of 1 paid at the maturity."),
    ),
)

SCENARIOS = Table(
    "scenarios",
    "One row is a scenario that the run computed.",
    ("scenario",),
    (
        Column("scenario", "text", "The scenario's name."),
        Column("number", "integer", "Its place in the configuration, from 1."),
        Column("definition", "text", "What it changes, as JSON."),
    ),
)

TABLES = (CURVES, EXCHANGE_RATES, SHOCKS, CURVE_RATES, SCENARIOS)
