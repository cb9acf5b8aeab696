"""What some inputs' files hold beyond their declared rows: a year 0, a table's empty end, months, inverse quotes.

Each function changes the table ``valued``, by the statements in sql/ingest/layouts/.
"""

from collections.abc import Callable
from typing import Any

import duckdb

from almflow.sql import statement
from almflow.warehouse.errors import InputError, counted
from almflow.warehouse.ingest.plan import Plan
from almflow.warehouse.readers.rows import Note

Connection = duckdb.DuckDBPyConnection
Outcome = tuple[int, list[Note]]
"""How many rows were left out, and what there is to say."""


def _curves(connection: Connection, plan: Plan) -> Outcome:
    rows = _run(connection, "year_zero")
    return rows, _noted(rows, f"Maturity 0 is left out ({counted(rows, 'row')}): its discount factor is 1 at any rate.")


def _tables(connection: Connection, plan: Plan) -> Outcome:
    rows = _run(connection, "table_ends")
    return rows, _noted(rows, f"Ages before the first rate or after the last are left out ({counted(rows, 'row')}).")


def _triangles(connection: Connection, plan: Plan) -> Outcome:
    unit = plan.source.development_in
    shifted = _run(connection, "lag_zero") if unit != "months" else 0
    notes = _noted(shifted, "Its development counts from 0, so each value was raised by one.")
    if unit == "years":
        return 0, notes
    before = connection.execute("select count(*) from valued").fetchall()[0][0]
    connection.execute("set variable per_year = ?", [12 if unit == "months" else 4])
    after = _run(connection, "year_ends")
    if before and not after:
        raise InputError(
            f"none of its cells is at a year end, counting {unit} from the start of the origin year. Triangles are "
            "developed in whole calendar years: export the year-end cells, or give the transactions as `claims`."
        )
    message = f"Only year ends are developed. {counted(before - after, 'cell')} of other {unit} are left out."
    return before - after, notes + _noted(before - after, message)


def _exchange_rates(connection: Connection, plan: Plan) -> Outcome:
    base = plan.source.quoted_per or plan.rows.quoted_per
    if base in (None, "foreign"):
        return 0, []
    connection.execute("set variable quoted_per = ?", [base])
    if (line := _run(connection, "without_cross_rate")) is not None:
        raise InputError(
            f"line {line}: its rates are per {base}, so it needs one for the reporting currency on the same date. "
            "Leave such dates out with `where`."
        )
    _run(connection, "cross_rates")
    message = f"It is laid out like the ECB's files, so its rates were read as units per {base}; see `quoted_per`."
    return 0, _noted(not plan.source.quoted_per, message)


LAYOUTS: dict[str, Callable[[Connection, Plan], Outcome]] = {
    "curves": _curves,
    "tables": _tables,
    "triangles": _triangles,
    "exchange_rates": _exchange_rates,
}


def _run(connection: Connection, name: str) -> Any:
    return connection.execute(statement(f"ingest/layouts/{name}")).fetchall()[0][0]


def _noted(happened: int, message: str) -> list[Note]:
    return [Note("info", "layout_assumed", message)] if happened else []
