"""Columns that several tables share."""

from almflow.warehouse.schema.table import Column

MONEY = "currency"
RATE = "decimal"
YEARS = "years"

MAX_YEARS = 200
"""The longest maturity, term or payment time that is accepted."""

INPUT_CURRENCY = Column("currency", "text", "Currency code. The default is the reporting currency.")
CURRENCY = Column("currency", "text", "The currency of the row's amounts.")
KIND = Column("kind", "text", "`claims`, `life`, `bond`, `cashflow`, `unearned`, `equity`, `property` or `cash`.")
POSITION = Column("position", "text", "The segment, bond or named position.")
SIDE = Column("side", "text", "`asset` or `liability`.")
SCENARIO = Column("scenario", "text", "The scenario's name.")
TIME = Column("time", "number", "Time from the valuation date.", YEARS)

MEASURES = (
    Column("present_value", "number", "Value on the market curve. A liability is benefits less premiums.", MONEY),
    Column("duration", "number", "Macaulay (Fisher-Weil) duration. NULL where the value is near 0.", YEARS),
    Column("modified_duration", "number", "Relative loss per unit rise of all spot rates.", YEARS),
    Column("convexity", "number", "Second derivative by the spot rates, over the present value.", "years squared"),
    Column("bpv", "number", "Gain in value when all spot rates fall by one basis point.", MONEY),
)

NUMERATORS = (
    Column("absolute_value", "number", "Sum of the discounted payments without their signs.", MONEY),
    Column("time_weighted_value", "number", "Duration times present value. Sum this, not the durations.", MONEY),
    Column("dollar_convexity", "number", "Convexity times present value. Sum this, not the convexities.", MONEY),
)

DELTAS = (
    Column("delta_first_order", "number", "Change in value, estimated from the first derivative.", MONEY),
    Column("delta_second_order", "number", "Change in value, estimated from the first two derivatives.", MONEY),
    Column("delta_exact", "number", "Change in value, by full revaluation.", MONEY),
)

SCENARIO_MEASURES = (
    Column("scenario_duration", "number", "Minus the first derivative along the scenario, over the value."),
    Column("scenario_convexity", "number", "The second derivative along the scenario, over the value."),
)
