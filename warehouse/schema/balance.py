"""The balance sheet and its analysis. Amounts are in the reporting currency unless a column says otherwise."""

from almflow.warehouse.schema import hedges, movements
from almflow.warehouse.schema.common import (
    CURRENCY,
    DELTAS,
    KIND,
    MEASURES,
    NUMERATORS,
    POSITION,
    RATE,
    SCENARIO,
    SCENARIO_MEASURES,
    SIDE,
    YEARS,
)
from almflow.warehouse.schema.reporting import BALANCE_SIDE, BOOK, KEY_RATE, money, reported
from almflow.warehouse.schema.table import Column, Input, Table

_SUMS = reported(*MEASURES, *NUMERATORS)
_SHIFT = Column("shift", "number", "The parallel change of the spot rates.", RATE)
_HORIZON = Column("horizon", "number", "When the change in value and the change in interest earned cancel.", YEARS)
_CURRENCY = Column("currency", "text", "The currency that the positions are held in.")

YIELDS = Input(
    "yields",
    "One row is a yield on one day, from which yield betas are fitted.",
    ("series", "date"),
    (
        Column("series", "text", "The name of the yield's history.", required=True),
        Column("date", "date", "The day it was observed.", required=True),
        Column("rate", "number", "The yield: 0.03 is 3 %. Empty on a holiday.", RATE, minimum=-0.2, maximum=0.9),
    ),
    order=("series", "date"),
)

BALANCE = Table("balance", "One row is a side of the balance, or the surplus.", ("side",), (BALANCE_SIDE, *_SUMS))

BALANCE_DELTAS = Table(
    "balance_deltas",
    "One row is a side's change in value under a scenario, exchange rates included.",
    ("side", "scenario"),
    (BALANCE_SIDE, SCENARIO, *reported(*DELTAS), *SCENARIO_MEASURES),
)

SCENARIO_EXCHANGE_RATES = Table(
    "scenario_exchange_rates",
    "One row is the price of a currency under a scenario.",
    ("currency", "scenario"),
    (
        _CURRENCY,
        SCENARIO,
        Column("exchange_rate", "number", "Units of the reporting currency for one of its units, today."),
        Column("change", "number", "What the scenario adds to that rate."),
    ),
)

BALANCE_BY_CURRENCY = Table(
    "balance_by_currency",
    "One row is the part of a side that is held in one currency.",
    ("currency", "side"),
    (
        _CURRENCY,
        BALANCE_SIDE,
        Column("domestic", "boolean", "Whether it is the reporting currency."),
        Column("local_value", "number", "The present value in that currency.", "currency"),
        *_SUMS,
    ),
)

BALANCE_BY_REGION = Table(
    "balance_by_region",
    "One row is the part of a side that is held in the reporting currency, or in all others together.",
    ("region", "side"),
    (Column("region", "text", "`domestic` or `foreign`."), BALANCE_SIDE, *_SUMS),
)

BALANCE_KEY_RATES = Table(
    "balance_key_rates",
    "One row is a side's sensitivity to one key maturity. The surplus's bpv is the key-rate gap.",
    ("side", "key_rate"),
    (
        BALANCE_SIDE,
        KEY_RATE,
        Column("key_rate_duration", "number", "Its part of the modified duration.", YEARS),
        money("bpv", "Its part of the bpv."),
        Column("convexity", "number", "Its part of the convexity.", "years squared"),
        *reported(NUMERATORS[-1]),
    ),
)

CASHFLOW_GAP = Table(
    "cashflow_gap",
    "One row is a year's expected payments, undiscounted, at today's exchange rates. Equity and property are left out.",
    ("year",),
    (
        Column("year", "integer", "Year 1 is 0 <= t < 1."),
        money("assets", "What the assets pay. Cash counts in year 1."),
        money("liabilities", "What the liabilities cost."),
        money("gap", "Assets less liabilities."),
        money("cumulative_gap", "The gaps up to and including this year."),
    ),
)

_BOOK_COLUMNS = (
    Column("real_modified_duration", "number", "Relative loss per unit rise of real rates; real book only.", YEARS),
    Column("beta", "number", "The yield beta, weighted by bpv."),
    Column("book_bpv", "number", "The bpv by the book's own rates: nominal or real.", "currency"),
    Column("beta_weighted_bpv", "number", "`book_bpv` times beta: what a hedge matches.", "currency"),
)

POSITION_BOOKS = Table(
    "position_books",
    "One row is the nominal or the real part of a position, in its own currency.",
    ("kind", "position", "book"),
    (KIND, POSITION, BOOK, SIDE, CURRENCY, *MEASURES, *NUMERATORS, *_BOOK_COLUMNS),
)

BALANCE_BY_BOOK = Table(
    "balance_by_book",
    "One row is the nominal or the real part of a side.",
    ("book", "side"),
    (BOOK, BALANCE_SIDE, *_SUMS, *reported(*_BOOK_COLUMNS)),
)

_GAPS = (
    Column("funding_ratio", "number", "Assets over liabilities."),
    Column("duration_gap", "number", "Modified duration of the assets less that of the liabilities.", YEARS),
    Column("weighted_duration_gap", "number", "The same, with the liabilities' weighted by L / A.", YEARS),
    Column("surplus_duration", "number", "Modified duration of the surplus.", YEARS),
    money("bpv_gap", "The assets' bpv less the liabilities'."),
    money("dollar_convexity_gap", "The assets' dollar convexity less the liabilities'."),
    Column("values_cover", "boolean", "Redington's first condition: the assets are worth the liabilities."),
    Column("bpv_matched", "boolean", "His second: the bpvs are equal, within the configured tolerance."),
    Column("convexity_higher", "boolean", "His third: the assets have the higher dollar convexity."),
    Column("immunised", "boolean", "Whether all three hold."),
)

DURATION_GAP = Table(
    "duration_gap",
    "The one row compares the assets with the liabilities. A condition holds only if it does in every currency.",
    (),
    _GAPS,
)

DURATION_GAP_BY_CURRENCY = Table(
    "duration_gap_by_currency",
    "One row compares the assets with the liabilities of one currency. If no rate moves any of them, "
    "`convexity_higher` is NULL and does not count.",
    ("currency",),
    (
        _CURRENCY,
        money("assets", "The present value of its assets."),
        money("liabilities", "The present value of its liabilities."),
        Column("share", "number", "The larger of its shares of all assets and of all liabilities.", RATE),
        *_GAPS,
        Column("duration_gap_contribution", "number", "Its part of the whole book's duration gap.", YEARS),
        Column("weighted_duration_gap_contribution", "number", "Its part of the whole book's weighted gap.", YEARS),
    ),
)

POSITION_HORIZONS = Table(
    "position_horizons",
    "One row is a position's immunisation horizon for one shift.",
    ("kind", "position", "shift"),
    (KIND, POSITION, _SHIFT, _HORIZON),
)

BALANCE_HORIZONS = Table(
    "balance_horizons",
    "One row is the immunisation horizon of the assets or the liabilities for one shift.",
    ("side", "shift"),
    (SIDE, _SHIFT, _HORIZON),
)

YIELD_BETAS = Table(
    "yield_betas",
    "One row is the least-squares fit of a yield series on a market rate.",
    ("series", "market"),
    (
        Column("series", "text", "The yield that is explained."),
        Column("market", "text", "The series that stands for the market rate."),
        Column("method", "text", "`levels` or `changes`."),
        Column("observations", "integer", "The days, or changes, that both series have."),
        Column("first_date", "date", "The first day used."),
        Column("last_date", "date", "The last day used."),
        Column("beta", "number", "The slope. NULL if it cannot be fitted."),
        Column("intercept", "number", "The yield, or its change, where the market's is 0.", RATE),
        Column("r_squared", "number", "The share of the yield's variance that the market rate explains."),
    ),
)

HISTORICAL_LOSSES = Table(
    "historical_losses",
    "One row is a past change of the curves, applied to today's cash flows.",
    ("end_date",),
    (
        Column("start_date", "date", "The day of the curves before the change."),
        Column("end_date", "date", "The day of the curves after it."),
        money("loss", "The fall in the surplus; negative for a gain."),
    ),
)

VALUE_AT_RISK = Table(
    "value_at_risk",
    "One row is a quantile of the historical losses of surplus.",
    ("confidence",),
    (
        Column("confidence", "number", "The share of the losses that are no larger.", RATE),
        money("value_at_risk", "The loss at that quantile."),
        money("expected_shortfall", "The mean of the worst losses beyond that share."),
        Column("observations", "integer", "The number of changes."),
        Column("holding_days", "number", "The mean length of a change.", "days"),
    ),
)

_LIMIT = Column("name", "text", "The key in `[balance.limits]`.")
_CHECK = (
    Column("value", "number", "The figure, with its sign. NULL if it is undefined."),
    Column("maximum", "number", "The largest size allowed."),
    Column("breached", "boolean", "Whether the figure's size is above the maximum."),
)

LIMIT_CHECKS = Table(
    "limit_checks",
    "One row compares a figure with its limit. A duration gap is the largest of the book and its currencies.",
    ("name", "subject"),
    (_LIMIT, Column("subject", "text", "`surplus`, or the key maturity."), *_CHECK),
)

LIMIT_CHECKS_BY_CURRENCY = Table(
    "limit_checks_by_currency",
    "One row compares a duration gap of one currency with its configured limit.",
    ("name", "currency"),
    (
        _LIMIT,
        _CURRENCY,
        Column("figure", "text", "`own` for the currency's own gap, or its `contribution` to that of the book."),
        *_CHECK,
    ),
)

TABLES: tuple[Table, ...] = (
    YIELDS,
    BALANCE,
    BALANCE_DELTAS,
    SCENARIO_EXCHANGE_RATES,
    BALANCE_BY_CURRENCY,
    BALANCE_BY_REGION,
    BALANCE_KEY_RATES,
    CASHFLOW_GAP,
    POSITION_BOOKS,
    BALANCE_BY_BOOK,
    DURATION_GAP,
    DURATION_GAP_BY_CURRENCY,
    POSITION_HORIZONS,
    BALANCE_HORIZONS,
    YIELD_BETAS,
    HISTORICAL_LOSSES,
    VALUE_AT_RISK,
    LIMIT_CHECKS,
    LIMIT_CHECKS_BY_CURRENCY,
    *hedges.TABLES,
    *movements.TABLES,
)
