"""The careful reading of a file: its trimmed cells with their lines, and the problems of its bad rows."""

from typing import NamedTuple

import duckdb

from almflow.sql import statement
from almflow.warehouse.database import identifier, literal
from almflow.warehouse.errors import InputError
from almflow.warehouse.ingest.columns import Field
from almflow.warehouse.readers.rows import Rows
from almflow.warehouse.schema.table import Input

_TOTALS = r"(?i)((grand |sub-?)?totals?|sum|(gesamt|zwischen)?summe|gesamt|insgesamt)\b.{0,30}"


class Fault(NamedTuple):
    """A way in which a row can be wrong."""

    condition: str
    column: str
    expected: str


def blames_file(error: duckdb.Error) -> bool:
    """Whether a file's content caused an error, not the disk or the memory. Damaged Parquet raises the base class."""
    return type(error) in (duckdb.Error, duckdb.InvalidInputException, duckdb.ConversionException)


def value_of(name: str) -> str:
    """The name under which a cell's value stands beside the cell."""
    return identifier(f"{name} value")


def key_columns(table: Input) -> tuple[str, ...]:
    """The columns by which a message names a row."""
    return table.key or (table.columns[0].name,)


def load_cells(connection: duckdb.DuckDBPyConnection, rows: Rows, fields: list[Field], missing: list[str]) -> None:
    """Create the table ``loaded`` and its view ``cells``, which has every line that is not empty."""
    if not connection.execute("select getvariable('has_format_macros')").fetchall()[0][0]:
        connection.execute(statement("ingest/macros/numbers"))
        connection.execute(statement("ingest/macros/dates"))
        connection.execute("set variable has_format_macros = true")
    blanks = ", ".join(literal(word.strip().lower()) for word in missing)

    def cell(field: Field) -> str:
        text = field.sql if field.kind != "text" else f"trimmed({field.sql})"
        return f"case when lower(shown({text}::varchar)) not in ({blanks}) then {text} end" if missing else text

    cells = ", ".join(f"{cell(field)} as {identifier(field.name)}" for field in fields)
    texts = [rows.text(index) for index in range(len(rows.header))]
    first = f"coalesce(trimmed({texts[0]}), trimmed(concat({', '.join(texts)})))"
    load = f"create or replace table loaded as select {cells}, line, flaw, {first} as first_cell from "
    try:
        loaded = connection.execute(f"{load}({rows.select})").fetchall()[0][0]
    except duckdb.Error as error:
        if not blames_file(error):
            raise
        if rows.line_by_line is None:
            raise InputError(f"it is damaged ({str(error).splitlines()[0]}).") from None
        loaded = None
    if rows.line_by_line and (loaded != rows.count or _has_quotes(connection, fields)):
        connection.execute(f"{load}({rows.line_by_line(False).select})")
    connection.execute(
        f"create or replace view cells as select * replace (coalesce(line, rowid + {rows.header_line + 1}) as line) "
        "from loaded where first_cell is not null or flaw is not null"
    )


def record_problems(
    connection: duckdb.DuckDBPyConnection, table: Input, file: str, bad: str, fields: list[Field], faults: list[Fault]
) -> None:
    """Write the problems of the rows that ``bad`` selects. An uneven line or a totals row is a single problem."""
    keys = [field for field in fields if field.name in key_columns(table)]
    key = ", ".join([*(f"'{field.name} ' || shown({identifier(field.name)}::varchar)" for field in keys), "null"])
    names = [identifier(field.name) for field in keys if field.kind == "text" and not field.column.choices]
    connection.execute(
        f"create or replace table bad as select *, nullif(concat_ws(', ', {key}), '') as row_key, list_filter("
        f"[{', '.join(['first_cell', *names])}], lambda cell: regexp_full_match(cell, {literal(_TOTALS)}))[1] as total "
        f"from ({bad})"
    )
    # A holding called "Total Energies" is told from a totals row by having all its required values.
    gaps = [f"{value_of(field.name)} is null" for field in fields if field.column.required]
    is_total = f"(total is not null and ({' or '.join(gaps) or 'false'}))"
    uneven = "as many fields as the header has; is the line truncated, or does a value hold the separator?"
    selects = [
        f"select distinct line, null, total, 'a row of data, not a totals row', null from bad where {is_total}",
        f"select distinct line, null, flaw, '{uneven}', null from bad where flaw is not null and not {is_total}",
        *(
            f"select line, '{column}', shown({identifier(column)}::varchar), {literal(expected)}, min(row_key) "
            f"from bad where {condition} and flaw is null and not {is_total} group by all"
            for condition, column, expected in faults
        ),
    ]
    connection.execute(
        f"insert into problems select ?, ?, *, false from ({' union all '.join(selects)})", [table.name, file]
    )
    connection.execute("drop table bad")


def _has_quotes(connection: duckdb.DuckDBPyConnection, fields: list[Field]) -> bool:
    """Whether DuckDB took a quotation mark for text, as it does after several blanks."""
    quoted = " or ".join(f"""prefix({identifier(field.name)}, '"')""" for field in fields if field.kind == "text")
    return bool(quoted and connection.execute(f"from loaded where {quoted} limit 1").fetchall())
