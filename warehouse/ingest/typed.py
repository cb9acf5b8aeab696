"""One input's rows in DuckDB, typed and with defaults filled in.

A file as programs write it is typed in a single pass. Any surprise aborts that pass, and the file is read again
with care: formats are decided, and each bad cell becomes a row of ``problems`` and a NULL.

Rows that need no sorting and know their lines, as claims from Parquet do, skip the table: the single pass writes them
as they will be stored, and the checks read that file.
"""

import shutil
from dataclasses import dataclass
from pathlib import Path

import duckdb

from almflow.warehouse.database import blames_file, identifier, literal
from almflow.warehouse.ingest.cells import Fault, key_columns, record_problems
from almflow.warehouse.ingest.columns import Field
from almflow.warehouse.ingest.plan import Plan
from almflow.warehouse.ingest.understanding import Understanding, samples, understand
from almflow.warehouse.ingest.values import acceptable, default_of, is_plain, plain_value, value_of
from almflow.warehouse.ingest.written import failed, forget, read_written
from almflow.warehouse.readers.rows import Rows, parquet_scan
from almflow.warehouse.schema.table import SQL_TYPES, Column, Input

# Trying a dictionary and a Bloom filter on every column of amounts would take as long as the writing.
_PARQUET = "(format parquet, row_group_size 100000, dictionary_size_limit 1000, write_bloom_filter false)"

_MAY_BE_UNKNOWN = {("triangles", "paid")}
"""Alternatives of which a file needs a column, but a row needs no value."""


@dataclass(frozen=True)
class _Part:
    """One file's stretch of the table."""

    file: str
    offset: int
    """What turns a row's id into its line, where the reader gave none."""


class TypedInput:
    """The table ``typed.NAME``, and the view ``inputs.NAME`` of all rows with their file and line."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, table: Input, scratch: Path) -> None:
        self.connection, self.table = connection, table
        self.name = identifier(table.name)
        self._scratch = scratch
        self._parts: list[_Part] = []
        """The files whose rows are in the table."""
        self._stored: dict[str, Path] = {}
        """The other files, and where their rows are."""
        self._headings: dict[str, dict[str, str]] = {}
        self._next_row = 0
        self.size = 0
        """The rows that were read, with those rejected since."""
        columns = ", ".join(f"{identifier(column.name)} {SQL_TYPES[column.type]}" for column in table.columns)
        connection.execute(f"create table typed.{self.name} ({columns}, line integer, part integer, flawed boolean)")

    def add(self, file: str, plan: Plan) -> Understanding:
        """Append the rows of a file."""
        rows, before = plan.rows, self.size
        if rows.count == 0:
            return understand(plan, {})
        understood = (plan.is_literal and self._add_plain(file, plan)) or self._add_written(file, plan)
        self._headings[file] = {field.name: field.heading for field in plan.fields}
        if file not in self._stored:
            self._parts.append(_Part(file, rows.header_line + 1 - self._next_row))
            self._next_row += self.size - before
        return understood

    def finish(self) -> None:
        """Create the view, once all files are added."""
        selects = [self._select("")] if self._parts else []
        selects += [f"from {parquet_scan(*self._stored.values())}"] if self._stored else []
        self.connection.execute(f"create view inputs.{self.name} as {' union all '.join(selects)}")

    def remove_problem_rows(self) -> int:
        """Delete the rows on the lines that ``problems`` names, and count them."""
        lines = f"(select source_file, source_line from problems where input = {literal(self.table.name)})"
        count = f"select count(*) from inputs.{self.name}"
        before = self._count(count)
        if self._parts:
            self.connection.execute(f"delete from typed.{self.name} where ({self._file}, {self._line}) in {lines}")
        for (file,) in self.connection.execute(f"select distinct source_file from {lines}").fetchall():
            if path := self._stored.get(file):
                bad = f"select source_line from {lines} where source_file = {literal(file)}"
                self._copy(f"from {parquet_scan(path)} where source_line not in ({bad})", path.with_suffix(".kept"))
                path.with_suffix(".kept").replace(path)
        return before - self._count(count)

    def write(self, folder: Path) -> None:
        """Store the rows as Parquet, in the declared order. Each file is whole or absent."""
        paths = list(self._stored.values())
        if self._parts:
            paths.append(self._scratch / f"{self.table.name}.parquet")
            self._copy(self._select(f"order by {', '.join(self.table.order)}" if self.table.order else ""), paths[-1])
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        for number, path in enumerate(paths):
            path.replace(folder / f"data{f'{number:06}' if number else ''}.parquet")

    def heading(self, file: str, column: str) -> str:
        """What a file calls a declared column."""
        return self._headings.get(file, {}).get(column, column)

    def row_key(self) -> str:
        """SQL that names a row by its key, as in ``contract_id A7``."""
        parts = ", ".join(f"'{name} ' || {identifier(name)}" for name in key_columns(self.table))
        return f"nullif(concat_ws(', ', {parts}), '')"

    @property
    def _file(self) -> str:
        return self._by_part([literal(part.file) for part in self._parts])

    @property
    def _line(self) -> str:
        return f"coalesce(line, rowid + {self._by_part([str(part.offset) for part in self._parts])})::integer"

    def _by_part(self, values: list[str]) -> str:
        return values[0] if len(values) == 1 else f"[{', '.join(values)}][part]"

    def _select(self, order: str) -> str:
        """The stored columns. The file's name is added after the sort, which would otherwise move it with each row."""
        columns = ", ".join(identifier(column.name) for column in self.table.columns)
        rows = f"select {columns}, part, {self._line} as source_line from typed.{self.name} {order}"
        return f"select {columns}, {self._file} as source_file, source_line from ({rows})"

    def _add_plain(self, file: str, plan: Plan) -> Understanding | None:
        rows, fields = plan.rows, plan.fields
        values = {field.name: plain_value(field, identifier(field.name)) for field in fields}
        read = _with_values(_plain_cells(rows, fields), values)
        surprises = [
            f"({identifier(f.name)} is not null and not {is_plain(f.column, value_of(f.name))})" for f in fields
        ]
        surprise = " or ".join([*surprises, *(gap.condition for gap in self._gaps(plan))])
        self.connection.begin()
        try:
            if self.table.order or rows.count is not None:
                added = self._insert(
                    read, fields, f"case when {surprise} then error('not plain') else false end", False
                )
            else:
                added = self._store(file, read, fields, surprise)
        except duckdb.Error as error:
            if not blames_file(error):
                raise
            added = None
        if added is None or rows.count not in (None, added):
            self.connection.rollback()
            return None
        self.connection.commit()
        self.size += added
        # Such cells are their values, and the stored rows are quicker to reach than the file.
        stored = self._stored.get(file)
        own = parquet_scan(stored) if stored else f"typed.{self.name} where rowid >= {self._next_row}"
        pairs = ", ".join(f"{identifier(f.name)}, {identifier(f.name)} as {value_of(f.name)}" for f in fields)
        return understand(plan, samples(self.connection, plan, f"(select {pairs}, null as line from {own})"))

    def _add_written(self, file: str, plan: Plan) -> Understanding:
        connection = self.connection
        try:
            written = read_written(connection, plan)
            faults = [*(() if written.formats.undecided and plan.derived else self._gaps(plan)), *written.faults]
            flawed = " or ".join(["flaw is not null", *(fault.condition for fault in faults)])
            self.size += self._insert("from valued", plan.fields, flawed, True)
            bad_lines = f"select line from typed.{self.name} where flawed and part = {len(self._parts) + 1}"
            if connection.execute(f"{bad_lines} limit 1").fetchall():
                record_problems(
                    connection, plan, file, f"from valued where line in ({bad_lines}) and ({flawed})", faults
                )
            for problem in written.formats.problems:
                connection.execute(
                    "insert into problems values (?, ?, ?, ?, ?, ?, null, true)", [self.table.name, file, *problem]
                )
            return understand(plan, samples(connection, plan, "valued"), written)
        finally:
            forget(connection)

    def _gaps(self, plan: Plan) -> list[Fault]:
        """The cells that a row may not leave empty. Where a rule has failed, that is the problem."""

        def empty(name: str) -> str:
            return f"{identifier(name)} is null{f' and not {failed(name)}' if name in plan.derived else ''}"

        required = [field.name for field in plan.fields if field.column.required]
        gaps = [Fault(f"({empty(name)})", name, "a value, since the column is required", "null") for name in required]
        for group in self.table.one_of:
            if (self.table.name, group[0]) not in _MAY_BE_UNKNOWN:
                given = [field.name for field in plan.fields if field.name in group]
                expected = f"a value in {' or '.join(group)}"
                gaps.append(Fault(f"({' and '.join(map(empty, given))})", given[0], expected, "null"))
        return gaps

    def _insert(self, read: str, fields: list[Field], flawed: str, blank_bad_cells: bool) -> int:
        row = f"{self._columns(fields, blank_bad_cells)}, line, {len(self._parts) + 1}, {flawed}"
        return self._count(f"insert into typed.{self.name} select {row} from ({read})")

    def _store(self, file: str, read: str, fields: list[Field], surprise: str) -> int:
        path = self._scratch / f"{self.table.name}{len(self._stored)}.parquet"
        line = f"case when {surprise} then error('not plain') else line end::integer"
        row = f"{self._columns(fields, False)}, {literal(file)} as source_file, {line} as source_line"
        added = self._copy(f"select {row} from ({read})", path)
        self._stored[file] = path
        return added

    def _copy(self, select: str, target: Path) -> int:
        return self._count(f"copy ({select}) to {literal(target)} {_PARQUET}")

    def _count(self, sql: str) -> int:
        return int(self.connection.execute(sql).fetchall()[0][0])

    def _columns(self, fields: list[Field], blank_bad_cells: bool) -> str:
        supplied = {field.name for field in fields}

        def stored(column: Column) -> str:
            otherwise = default_of(column)
            if column.name not in supplied:
                return otherwise
            value = value_of(column.name)
            if blank_bad_cells:
                empty = f"{identifier(column.name)} is null"
                return f"case when {empty} then {otherwise} when {acceptable(column, value)} then {value} end"
            return value if otherwise == "null" else f"coalesce({value}, {otherwise})"

        return ", ".join(f"({stored(c)})::{SQL_TYPES[c.type]} as {identifier(c.name)}" for c in self.table.columns)


def _plain_cells(rows: Rows, fields: list[Field]) -> str:
    """The cells of a file under their declared names. The reader parses the numbers if it can."""
    texts = {place for field in fields if field.column.type not in ("integer", "number") for place in field.places}
    texts |= {place for field in fields if len(field.places) > 1 for place in field.places}
    numbers = {place for field in fields for place in field.places} - texts if rows.with_numbers else set()

    def cell(field: Field) -> str:
        if numbers.intersection(field.places):
            return f"c{field.places[0]}"
        may_be_blank = field.kind == "text" and rows.count is None and not field.column.required
        return f"nullif({field.sql}, '')" if may_be_blank else field.sql

    cells = ", ".join(f"{cell(field)} as {identifier(field.name)}" for field in fields)
    return f"(select {cells}, line from ({rows.with_numbers(numbers) if rows.with_numbers else rows.select}))"


def _with_values(cells: str, values: dict[str, str]) -> str:
    return f"select *, {', '.join(f'{sql} as {value_of(name)}' for name, sql in values.items())} from {cells}"
