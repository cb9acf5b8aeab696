"""Why the values moved since the previous valuation date."""

from almflow.warehouse.schema.common import KIND, MONEY, POSITION, SIDE
from almflow.warehouse.schema.reporting import BALANCE_SIDE, money
from almflow.warehouse.schema.table import Column, Table

_CAUSE = Column("cause", "text", "`time`, `curves`, `exchange_rates`, `assumptions` or `portfolio`, in this order.")
_AMOUNT = money("amount", "The change in present value. A rise is positive, also for a liability.")
_CURRENCY = Column("currency", "text", "The position's currency.")
_LOCAL = Column("local_amount", "number", "The change in the position's currency. NULL if that changed.", MONEY)

MOVEMENTS = Table(
    "movements",
    "One row is a cause of a position's change since the previous valuation date. The five sum to the change.",
    ("kind", "position", "cause"),
    (KIND, POSITION, _CAUSE, _AMOUNT, SIDE, _CURRENCY, _LOCAL),
)

MOVEMENT_DETAILS = Table(
    "movement_details",
    "One row is a step of the revaluation within a cause. Steps without effect are left out.",
    ("kind", "position", "side", "currency", "cause", "detail"),
    (
        KIND,
        POSITION,
        SIDE,
        _CURRENCY,
        _CAUSE,
        Column("detail", "text", "The step, such as `unwinding`, `spreads`, `new` or `claims_experience`."),
        _AMOUNT,
        _LOCAL,
    ),
)

BALANCE_MOVEMENTS = Table(
    "balance_movements",
    "One row is a cause of a side's change since the previous valuation date.",
    ("side", "cause"),
    (BALANCE_SIDE, _CAUSE, Column("step", "integer", "The cause's place in the order, from 1."), _AMOUNT),
)

PREVIOUS_POSITIONS = Table(
    "previous_positions",
    "One row is a position as the run that the movements start from published it.",
    ("kind", "position"),
    (
        KIND,
        POSITION,
        SIDE,
        _CURRENCY,
        Column("previous_date", "date", "That run's valuation date."),
        Column("present_value", "number", "The position's value then.", MONEY),
        Column("exchange_rate", "number", "Units of the reporting currency for one unit of its currency then."),
    ),
)

CASH_MOVEMENTS = Table(
    "cash_movements",
    "One row sets the payments expected since the previous valuation date against the cash of one currency.",
    ("currency",),
    (
        Column("currency", "text", "The accounts' currency; without any accounts, that of the payments."),
        Column(
            "treatment",
            "text",
            "`accounts`; `stale` if the holdings file is the previous one; `outside_book` without any cash holding; "
            "`none` without any assets.",
        ),
        Column("accounts", "integer", "The number of cash holdings that share the payments."),
        Column("expected_receipts", "number", "The sum over the positions that were to bring money in.", MONEY),
        Column("expected_payments", "number", "The sum over those that were to cost money.", MONEY),
        Column("cash_change", "number", "The change in the accounts' balances. NULL without accounts.", MONEY),
        Column("difference", "number", "That change less the receipts, plus the payments.", MONEY),
    ),
)

TABLES = (MOVEMENTS, MOVEMENT_DETAILS, BALANCE_MOVEMENTS, CASH_MOVEMENTS, PREVIOUS_POSITIONS)
