"""The catalog's views and comments, as SQL made from the table declarations.

The views find the output folder and the current run through two macros, so they stay the same from night to night.
DuckDB 1.x finds the macros of an attached catalog only by their schema.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from almflow.warehouse.database import identifier, literal
from almflow.warehouse.output import RUN_GLOB
from almflow.warehouse.schema import INPUTS, OUTPUTS
from almflow.warehouse.schema.runs import RUNS
from almflow.warehouse.schema.table import SQL_TYPES, Column, Table

RUN_COLUMNS = RUNS.columns[:2]
"""What the history views add: run_id and valuation_date."""
FAILED_RUNS = replace(RUNS, name="failed_runs", description="One row is a run that failed or was killed.")

Stored = Mapping[str, frozenset[str]]
"""The columns that a run has, by the folder of their table."""


def view_statements(runs: Mapping[str, Stored], has_failures: bool) -> Iterator[str]:
    """The statements that create all views over these runs, the last of which is current."""
    yield from ("create schema inputs", "create schema history")
    current = list(runs.values())[-1]
    for schema, tables in (("main", OUTPUTS), ("inputs", INPUTS)):
        for table in tables.values():
            present = current.get(table.folder)
            select = _select(table, present, ["main.almflow_current_run()"], {}) if present else _empty(table)
            yield from _view(schema, table, select)
    for table in OUTPUTS.values():
        own = {column.name for column in table.columns}
        widened = replace(table, columns=(*(c for c in RUN_COLUMNS if c.name not in own), *table.columns))
        yield from _view("history", widened, _history(widened, runs))
    yield from _view("history", FAILED_RUNS, _failed() if has_failures else _empty(RUNS))


def _history(table: Table, runs: Mapping[str, Stored]) -> str:
    """One SELECT for each set of columns that the table has had.

    DuckDB's union_by_name would do the same, but reads the footer of every file of every run for each query. The run
    comes from the file's name, so that a filter on it opens the files of that run only.
    """
    by_columns: dict[frozenset[str], list[str]] = {}
    for run, stored in runs.items():
        if table.folder in stored:
            by_columns.setdefault(stored[table.folder], []).append(run)
    run_id = "list_extract(parse_path(filename), -3)"
    derived = {"run_id": run_id, "valuation_date": f"cast(substring({run_id}, 1, 10) as date)"}
    # A pattern keeps working for those who hold the catalog open while runs are pruned.
    selects = [
        _select(table, present, map(literal, [RUN_GLOB] if len(by_columns) == 1 else run_ids), derived)
        for present, run_ids in by_columns.items()
    ]
    return " union all ".join(selects) or _empty(table)


def _select(table: Table, present: frozenset[str], runs: Iterable[str], derived: Mapping[str, str]) -> str:
    """A column that the files lack is derived, or NULL."""
    columns = (
        identifier(c.name) if c.name in present else f"{derived.get(c.name, _null(c))} as {identifier(c.name)}"
        for c in table.stored_columns
    )
    files = ", ".join(f"concat(main.almflow_folder(), '/runs/', {run}, '/{table.folder}/*.parquet')" for run in runs)
    return f"select {', '.join(columns)} from read_parquet([{files}], filename = true, hive_partitioning = false)"


def _failed() -> str:
    """A pattern, so that failures show without a new catalog. Publishing leaves an empty file for it to match."""
    files = (
        "read_parquet(main.almflow_folder() || '/failed/*.parquet', union_by_name = true, hive_partitioning = false)"
    )
    names = ", ".join(identifier(column.name) for column in RUNS.columns)
    return f"select {names} from ({_empty(RUNS)} union all by name select * from {files})"


def _empty(table: Table) -> str:
    return f"select {', '.join(f'{_null(c)} as {identifier(c.name)}' for c in table.stored_columns)} where false"


def _null(column: Column) -> str:
    return f"cast(null as {SQL_TYPES[column.type]})"


def _view(schema: str, table: Table, select: str) -> Iterator[str]:
    name = f"{schema}.{identifier(table.name)}"
    yield f"create view {name} as {select}"
    key = f" Key within a run: {', '.join(table.key)}." if table.key else ""
    yield f"comment on view {name} is {literal(table.description + key)}"
    for column in table.stored_columns:
        unit = f" Unit: {column.unit}." if column.unit else ""
        yield f"comment on column {name}.{identifier(column.name)} is {literal(column.description + unit)}"
