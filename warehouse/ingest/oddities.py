"""What is worth a word about the way a file's cells are written, though they can be read."""

import duckdb

from almflow.warehouse.database import identifier
from almflow.warehouse.errors import InputError
from almflow.warehouse.ingest.columns import Field
from almflow.warehouse.ingest.formats import Formats
from almflow.warehouse.ingest.plan import Plan
from almflow.warehouse.ingest.values import value_of
from almflow.warehouse.readers.rows import Note
from almflow.warehouse.schema.common import MONEY

MAX_VERDICTS = 20
_INTEREST = {"curves.rate", "yields.rate", "bonds.coupon", "hedge_candidates.coupon", "policies.technical_rate"}


def oddities(connection: duckdb.DuckDBPyConnection, plan: Plan, formats: Formats) -> list[Note]:
    """Notes on the view ``cells``: amounts with another currency's sign, and dates that are bare numbers."""
    own = f"coalesce({'currency_of(currency)' if plan.field('currency') else 'null'}, getvariable('currency'))"
    recoded = "currency" in plan.derived or "currency" in plan.source.codes
    notes = []
    for field in (field for field in (*plan.fields, *plan.arguments) if field.kind == "text"):
        cell = identifier(field.name)
        example = f"select line, shown({cell}) from cells where {{}} order by line limit 1"
        if field.column.unit == MONEY and not recoded:
            for line, value in connection.execute(example.format(f"is_foreign({cell}, {own})")).fetchall():
                message = (
                    f"Line {line}, column {field.heading}: {value!r} has a sign that is not the row's currency. "
                    "Signs are ignored; give the currency in the column `currency`."
                )
                notes.append(Note("warning", "foreign_currency_sign", message))
        elif field.column.type == "date" and "%" not in formats.styles[field.name]:
            for line, value in connection.execute(example.format(f"is_serial({cell})")).fetchall():
                message = f"Line {line}, column {field.heading}: numbers such as {value} were read as Excel's dates."
                notes.append(Note("info", "format_assumed", message))
    return notes


def implied_percent(connection: duckdb.DuckDBPyConnection, plan: Plan) -> tuple[str, ...]:
    """The columns that a file's layout gives in percent, unless their values speak against it."""
    percent = tuple(name for name in plan.rows.percent if name not in plan.source.scale and name not in plan.derived)
    for name in percent:
        largest = f"select max(abs(try_cast(replace(shown({identifier(name)}), ',', '.') as double))) from cells"
        ((size,),) = connection.execute(largest).fetchall()
        if size is not None and size < 0.2:
            raise InputError(
                f"it is laid out like FRED's files, which are in percent, but no value exceeds {size}. "
                f'Set percent = ["{name}"] if they are percentages, or percent = [] if they are decimals.'
            )
    return percent


def tiny_percentages(connection: duckdb.DuckDBPyConnection, plan: Plan) -> list[Note]:
    """Rates of interest that `percent` leaves below 0.1 % throughout were decimals already."""
    notes = []
    for name in plan.source.percent or ():
        if f"{plan.table.name}.{name}" in _INTEREST and plan.field(name):
            ((size,),) = connection.execute(f"select max(abs({value_of(name)})) from valued").fetchall()
            if size and size < 0.001:
                message = (
                    f"`percent` lists {name}, which is then at most {100 * size:.4g} %. If the file holds decimals, as "
                    "a workbook's cells in percent format do, take it off the list."
                )
                notes.append(Note("warning", "rates_too_small", message))
    return notes


def verdicts_on(connection: duckdb.DuckDBPyConnection, field: Field) -> dict[str, bool]:
    """Each value of a column of codes, and whether `where` keeps a row with it. Nothing for a column of many values."""
    cell = identifier(field.name)
    found = connection.execute(
        f"select shown({cell}), bool_or(not is_out) from valued where {cell} is not null "
        f"group by 1 order by 1 limit {MAX_VERDICTS + 1}"
    ).fetchall()
    return dict(found) if len(found) <= MAX_VERDICTS else {}


def spelt_apart(field: Field, verdicts: dict[str, bool]) -> list[Note]:
    """A value that is left out while another spelling of it is kept."""
    kept = {value.lower(): value for value, is_kept in verdicts.items() if is_kept}
    return [
        Note(
            "warning",
            "where_undecided",
            f"`where` keeps {kept[value.lower()]!r} in column {field.heading}, but leaves out {value!r}. To treat them "
            f"alike, compare lower({identifier(field.heading)}).",
        )
        for value, is_kept in verdicts.items()
        if not is_kept and value.lower() in kept
    ]
