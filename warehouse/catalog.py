"""The catalog: commented views over the published Parquet files. It holds no data and can always be rebuilt."""

import glob
import hashlib
import tempfile
from collections.abc import Sequence
from pathlib import Path

import duckdb

from almflow.warehouse.database import connect, exact_paths, literal
from almflow.warehouse.durable import replace_file
from almflow.warehouse.output import FORMAT_VERSION, Output
from almflow.warehouse.schema import INPUTS, OUTPUTS
from almflow.warehouse.schema.table import Table
from almflow.warehouse.views import Stored, view_statements

TEMPLATE = ".catalog-"

_last_built: dict[str, bytes] = {}
"""The template that this process built last, for its next output folder."""


def declared_tables() -> tuple[Table, ...]:
    """Every table that a published run holds."""
    return (*OUTPUTS.values(), *INPUTS.values())


def schema_hash() -> str:
    """Identifies the declared tables, columns and types."""
    return _digest([(t.folder, [(c.name, c.type) for c in t.stored_columns]) for t in declared_tables()])


def stamp(output: Output, run_ids: Sequence[str]) -> str:
    """The stamp of a catalog that is up to date."""
    return _digest([str(output.path), list(run_ids), FORMAT_VERSION, schema_hash()])


def write_catalog(output: Output, run_ids: Sequence[str]) -> None:
    """Build a new file and swap it in, so that an analyst who holds the old one open is not in the way."""
    content, template = build_catalog(output, run_ids)
    output.staging.mkdir(exist_ok=True)
    if not template.exists():
        drop_templates(output)
        replace_file(template, content, output.staging)
    # A log left by somebody's write connection would be replayed into the new file.
    Path(f"{output.catalog}.wal").unlink(missing_ok=True)
    replace_file(output.catalog, content, output.staging)


def drop_templates(output: Output) -> None:
    """A template is an untouched catalog, named by its views. Copying it saves a second of commenting columns."""
    for template in output.path.glob(f"{TEMPLATE}*"):
        template.unlink()


def build_catalog(output: Output, run_ids: Sequence[str]) -> tuple[bytes, Path]:
    """A catalog file over these runs, the last of which is current, and the place of its template."""
    macros = {
        "almflow_folder": glob.escape(str(output.path)),
        "almflow_current_run": run_ids[-1],
        "almflow_stamp": stamp(output, run_ids),
    }
    pointers = ";".join(f"create or replace macro {name}() as {literal(value)}" for name, value in macros.items())
    with connect() as connection:
        connection.execute("set threads = 1")  # waking other threads would double the cost of each small statement
        hashes = output.schema_hashes(connection, run_ids)
        samples = {key: run for run, key in hashes.items()}
        stored = {key: _stored_columns(connection, output.runs / run) for key, run in samples.items()}
        has_failures = any(output.failed.glob("*.parquet"))
        views = ";".join(view_statements({run: stored[hashes[run]] for run in run_ids}, has_failures))
        template = output.path / f"{TEMPLATE}{_digest(views)}"
        try:
            content = _database(connection, _last_built.get(template.name) or template.read_bytes(), pointers)
        except (OSError, duckdb.Error):
            content = _database(connection, None, f"{pointers}; {views}")
            _last_built.clear()
            _last_built[template.name] = content
    return content, template


def _database(connection: duckdb.DuckDBPyConnection, template: bytes | None, script: str) -> bytes:
    """A file that DuckDB 1.0 can open. It is made elsewhere: DuckDB cannot write one whose path has a question mark."""
    with tempfile.TemporaryDirectory(prefix="almflow-") as folder:
        file = Path(folder, "almflow.duckdb")
        if template:
            file.write_bytes(template)
        connection.execute(f"attach or replace {literal(file)} as almflow (storage_version 'v1.0.0')")
        with connection.cursor() as cursor:
            cursor.execute(f"use almflow; begin; {script}; commit; checkpoint almflow")
        connection.execute("detach almflow")
        return file.read_bytes()


def _stored_columns(connection: duckdb.DuckDBPyConnection, run: Path) -> Stored:
    files = {}
    for table in declared_tables():
        if file := min((run / table.folder).glob("*.parquet"), default=None):
            files[str(file)] = table.folder
    listed = ", ".join(map(literal, exact_paths(files)))
    rows = connection.sql(f"select file_name, list(name) from parquet_schema([{listed}]) group by all").fetchall()
    return {files[file]: frozenset(names) for file, names in rows}


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
