"""Columns that the tables in the reporting currency share."""

from dataclasses import replace

from almflow.warehouse.schema.common import MONEY, YEARS
from almflow.warehouse.schema.table import Column

REPORTING_MONEY = "reporting currency"

BALANCE_SIDE = Column("side", "text", "`asset`, `liability` or `surplus`, which is assets less liabilities.")
BOOK = Column("book", "text", "`real` for payments that follow inflation, else `nominal`.")
KEY_RATE = Column("key_rate", "number", "The key maturity.", YEARS)


def money(name: str, description: str) -> Column:
    """An amount in the reporting currency."""
    return Column(name, "number", description, REPORTING_MONEY)


def reported(*columns: Column) -> tuple[Column, ...]:
    """The same columns, with their amounts in the reporting currency."""
    return tuple(replace(column, unit=REPORTING_MONEY) if column.unit == MONEY else column for column in columns)
