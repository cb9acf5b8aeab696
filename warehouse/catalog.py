"""The catalog: commented views over the published Parquet files. It holds no data and can always be rebuilt."""

import glob
import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from almflow.warehouse.database import connect, identifier, literal
from almflow.warehouse.durable import move, sync
from almflow.warehouse.output import RUN_GLOB, Output, read_parquet
from almflow.warehouse.schema import INPUTS, OUTPUTS
from almflow.warehouse.schema.runs import RUNS
from almflow.warehouse.schema.table import SQL_TYPES, Column, Table

STAMP = "history.catalog_stamp()"
"""A macro that tells for which folder, runs and declarations a catalog was built."""

RUN_COLUMNS = RUNS.columns[:2]
"""What the history views add: run_id and valuation_date."""
FAILED_RUNS = replace(RUNS, name="failed_runs", description="One row is a run that failed or was killed.")

Stored = Mapping[str, frozenset[str]]
"""The columns that a run has, by the folder of their table."""


def declared_tables() -> tuple[Table, ...]:
    """Every table that a published run holds."""
    return (*OUTPUTS.values(), *INPUTS.values())


def schema_hash() -> str:
    """Identifies the declared tables, columns and types."""
    return _digest([(t.folder, [(c.name, c.type) for c in t.stored_columns]) for t in declared_tables()])


def stamp(output: Output, run_ids: Sequence[str]) -> str:
    """The stamp of a catalog that is up to date."""
    return _digest([str(output.path), list(run_ids), schema_hash()])


def write_catalog(output: Output, run_ids: Sequence[str]) -> None:
    """Build a new file and swap it in, so that an analyst who holds the old one open is not in the way."""
    output.staging.mkdir(exist_ok=True)
    draft = output.staging / output.catalog.name
    for leftover in output.staging.glob(f"{draft.name}*"):
        leftover.unlink()
    script = catalog_script(output, run_ids)
    with connect() as connection:
        connection.execute(f"attach {literal(draft)} as almflow (storage_version 'v1.0.0'); use almflow")
        connection.execute(f"begin; {script}; commit; checkpoint almflow")
    sync(draft)
    # A log left by somebody's write connection would be replayed into the new file.
    Path(f"{output.catalog}.wal").unlink(missing_ok=True)
    move(draft, output.catalog)


def catalog_script(output: Output, run_ids: Sequence[str]) -> str:
    """The statements that create all views over these runs, the last of which is current."""
    hashes = output.schema_hashes(run_ids)
    groups: dict[str, list[str]] = {}
    for run in run_ids:
        groups.setdefault(hashes[run], []).append(run)
    stored = {key: _stored_columns(output.runs / runs[-1]) for key, runs in groups.items()}
    current = {run_ids[-1]: stored[hashes[run_ids[-1]]]}
    history = {run: stored[hashes[run]] for run in run_ids}

    statements = [
        "create schema inputs",
        "create schema history",
        f"create macro {STAMP} as {literal(stamp(output, run_ids))}",
    ]
    for schema, tables in (("main", OUTPUTS), ("inputs", INPUTS)):
        for table in tables.values():
            statements += _view(schema, table, _select(output, table, current, history=False))
    for table in OUTPUTS.values():
        own = {column.name for column in table.columns}
        widened = replace(table, columns=(*(c for c in RUN_COLUMNS if c.name not in own), *table.columns))
        statements += _view("history", widened, _select(output, widened, history, history=True))
    statements += _view("history", FAILED_RUNS, _failed(output))
    return ";\n".join(statements)


def _stored_columns(run: Path) -> Stored:
    files = {}
    for table in declared_tables():
        if file := min((run / table.folder).glob("*.parquet"), default=None):
            files[str(file)] = table.folder
    listed = ", ".join(literal(glob.escape(file)) for file in files)
    with connect() as connection:
        rows = connection.sql(f"select file_name, list(name) from parquet_schema([{listed}]) group by all").fetchall()
    return {files[file]: frozenset(names) for file, names in rows}


def _select(output: Output, table: Table, runs: Mapping[str, Stored], history: bool) -> str:
    """One SELECT for each set of columns that the table has had. What a run lacks is NULL.

    DuckDB's union_by_name would do the same, but reads the footer of every file of every run for each query.
    """
    by_columns: dict[frozenset[str], list[str]] = {}
    for run, stored in runs.items():
        if table.folder in stored:
            by_columns.setdefault(stored[table.folder], []).append(run)
    selects = []
    for present, run_ids in by_columns.items():
        # A pattern keeps the catalog small, and working for those who hold it open while runs are pruned.
        folders = [RUN_GLOB] if history and len(by_columns) == 1 else run_ids
        files = read_parquet([f"{glob.escape(str(output.runs))}/{run}/{table.folder}/*.parquet" for run in folders])
        selects.append(f"select {_columns(table.stored_columns, present, history)} from {files}")
    return " union all ".join(selects) or f"select {_columns(table.stored_columns, frozenset(), False)} where false"


def _columns(columns: Iterable[Column], present: frozenset[str], history: bool) -> str:
    """The run comes from the file's name, so that a filter on it opens the files of that run only."""
    run_id = "list_extract(parse_path(filename), -3)"
    derived = {"run_id": run_id, "valuation_date": f"substring({run_id}, 1, 10)"} if history else {}
    return ", ".join(
        f"cast({identifier(c.name) if c.name in present else derived.get(c.name, 'null')} as {SQL_TYPES[c.type]})"
        f" as {identifier(c.name)}"
        for c in columns
    )


def _failed(output: Output) -> str:
    """A pattern, so that failures show without a new catalog. Publishing leaves an empty file for it to match."""
    empty = f"select {_columns(RUNS.columns, frozenset(), False)} where false"
    if not any(output.failed.glob("*.parquet")):
        return empty
    files = read_parquet([f"{glob.escape(str(output.failed))}/*.parquet"], by_name=True)
    names = ", ".join(identifier(column.name) for column in RUNS.columns)
    return f"select {names} from ({empty} union all by name select * from {files})"


def _view(schema: str, table: Table, select: str) -> Iterator[str]:
    name = f"{schema}.{identifier(table.name)}"
    yield f"create view {name} as {select}"
    key = f" Key within a run: {', '.join(table.key)}." if table.key else ""
    yield f"comment on view {name} is {literal(table.description + key)}"
    for column in table.stored_columns:
        unit = f" Unit: {column.unit}." if column.unit else ""
        yield f"comment on column {name}.{identifier(column.name)} is {literal(column.description + unit)}"


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
