"""What is worth a word about the way a file's cells are written, though they can be read."""

import duckdb

from almflow.warehouse.database import identifier
from almflow.warehouse.errors import InputError
from almflow.warehouse.ingest.columns import Field
from almflow.warehouse.readers.rows import Note, Rows
from almflow.warehouse.schema.common import MONEY
from almflow.warehouse.sources import Source


def oddities(connection: duckdb.DuckDBPyConnection, fields: list[Field], source: Source, currency: str) -> list[Note]:
    """Notes on the view ``cells``: amounts with another currency's sign, and dates that are bare numbers."""
    own = "coalesce(currency_of(currency), $1)" if any(field.name == "currency" for field in fields) else "$1"
    notes = []
    for field in (field for field in fields if field.kind == "text"):
        cell = identifier(field.name)
        example = f"select line, shown({cell}) from cells where {{}} order by line limit 1"
        if field.column.unit == MONEY:
            for line, value in connection.execute(example.format(f"is_foreign({cell}, {own})"), [currency]).fetchall():
                message = (
                    f"Line {line}, column {field.heading}: {value!r} has a sign that is not the row's currency. "
                    "Signs are ignored; give the currency in the column `currency`."
                )
                notes.append(Note("warning", "foreign_currency_sign", message))
        elif field.column.type == "date" and not source.date_format:
            for line, value in connection.execute(example.format(f"is_serial({cell})")).fetchall():
                message = f"Line {line}, column {field.heading}: numbers such as {value} were read as Excel's dates."
                notes.append(Note("info", "format_assumed", message))
    return notes


def implied_percent(connection: duckdb.DuckDBPyConnection, rows: Rows) -> tuple[str, ...]:
    """The columns that a file's layout gives in percent, unless their values speak against it."""
    for name in rows.percent:
        largest = f"select max(abs(try_cast(replace(shown({identifier(name)}), ',', '.') as double))) from cells"
        ((size,),) = connection.execute(largest).fetchall()
        if size is not None and size < 0.2:
            raise InputError(
                f"it is laid out like FRED's files, which are in percent, but no value exceeds {size}. "
                f'Set percent = ["{name}"] if they are percentages, or percent = [] if they are decimals.'
            )
    return rows.percent
