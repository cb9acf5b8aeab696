"""The careful reading of a file: its trimmed cells with their lines, and the problems of its bad rows."""

from typing import NamedTuple

import duckdb

from almflow.sql import statement
from almflow.warehouse.database import blames_file, identifier, literal
from almflow.warehouse.errors import InputError
from almflow.warehouse.ingest.columns import Field
from almflow.warehouse.ingest.plan import Plan
from almflow.warehouse.ingest.totals import incomplete, label
from almflow.warehouse.ingest.values import code_key
from almflow.warehouse.schema.table import Input


class Fault(NamedTuple):
    """A way in which a row can be wrong."""

    condition: str
    column: str
    expected: str
    cell: str
    """SQL for what was found."""


def key_columns(table: Input) -> tuple[str, ...]:
    """The columns by which a message names a row."""
    return table.key or (table.columns[0].name,)


def load_cells(connection: duckdb.DuckDBPyConnection, plan: Plan) -> None:
    """Create the table ``loaded`` and its view ``cells``, which has every line that is not empty."""
    if not connection.execute("select getvariable('has_format_macros')").fetchall()[0][0]:
        connection.execute(statement("ingest/macros/numbers"))
        connection.execute(statement("ingest/macros/dates"))
        connection.execute("set variable has_format_macros = true")
    rows, missing = plan.rows, [word.strip().lower() for word in plan.source.missing]

    def cell(field: Field) -> str:
        text = field.sql if field.kind != "text" else f"trimmed({field.sql})"
        nothing = [code.strip().lower() for code, value in plan.source.codes.get(field.name, {}).items() if value == ""]
        keys = ((f"lower(shown({text}::varchar))", missing), (code_key(text), nothing))
        filled = [f"{key} not in ({', '.join(map(literal, words))})" for key, words in keys if words]
        return f"case when {' and '.join(filled)} then {text} end" if filled else text

    cells = [f"{cell(field)} as {identifier(field.name)}" for field in (*plan.fields, *plan.arguments)]
    texts = [rows.text(index) for index, name in enumerate(rows.header) if name not in rows.added]
    first = f"coalesce(trimmed({texts[0]}), trimmed(concat_ws(' ', {', '.join(texts)})))"
    load = f"create or replace table loaded as select {', '.join(cells)}, line, flaw, {first} as first_cell from "
    try:
        loaded = connection.execute(f"{load}({rows.select})").fetchall()[0][0]
    except duckdb.Error as error:
        if not blames_file(error):
            raise
        if rows.line_by_line is None:
            raise InputError(f"it is damaged ({str(error).splitlines()[0]}).") from None
        loaded = None
    if rows.line_by_line and (loaded != rows.count or _has_quotes(connection, [*plan.fields, *plan.arguments])):
        connection.execute(f"{load}({rows.line_by_line(False).select})")
    connection.execute(
        f"create or replace view cells as select * replace (coalesce(line, rowid + {rows.header_line + 1}) as line) "
        "from loaded where first_cell is not null or flaw is not null"
    )


def record_problems(
    connection: duckdb.DuckDBPyConnection, plan: Plan, file: str, bad: str, faults: list[Fault]
) -> None:
    """Write the problems of the rows that ``bad`` selects. An uneven line or a totals row is a single problem."""
    keys = [field for field in plan.fields if field.name in key_columns(plan.table)]
    key = ", ".join([*(f"'{field.name} ' || shown({identifier(field.name)}::varchar)" for field in keys), "null"])
    connection.execute(
        f"create or replace table bad as select *, nullif(concat_ws(', ', {key}), '') as row_key, "
        f"{label(plan)} as total from ({bad})"
    )
    is_total = f"(total is not null and {incomplete(plan)})"
    uneven = "as many fields as the header has; is the line truncated, or does a value hold the separator?"
    selects = [
        f"select distinct line, null, total, 'a row of data, not a totals row', null from bad where {is_total}",
        f"select distinct line, null, flaw, '{uneven}', null from bad where flaw is not null and not {is_total}",
        *(
            f"select line, {literal(column)}, shown({cell}::varchar), {literal(expected)}, min(row_key) "
            f"from bad where {condition} and flaw is null and not {is_total} group by all"
            for condition, column, expected, cell in faults
        ),
    ]
    connection.execute(
        f"insert into problems select ?, ?, *, false from ({' union all '.join(selects)})", [plan.table.name, file]
    )
    connection.execute("drop table bad")


def _has_quotes(connection: duckdb.DuckDBPyConnection, fields: list[Field]) -> bool:
    """Whether DuckDB took a quotation mark for text, as it does after several blanks."""
    quoted = " or ".join(f"""prefix({identifier(field.name)}, '"')""" for field in fields if field.kind == "text")
    return bool(quoted and connection.execute(f"from loaded where {quoted} limit 1").fetchall())
