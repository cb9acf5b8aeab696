"""One input's rows in DuckDB, typed and with defaults filled in.

A file as programs write it is typed in a single pass. Any surprise aborts that pass, and the file is read again
with care: formats are decided, and each bad cell becomes a row of ``problems`` and a NULL.
"""

from dataclasses import dataclass

import duckdb

from almflow.sql import statement
from almflow.warehouse.database import identifier, literal
from almflow.warehouse.errors import InputError
from almflow.warehouse.ingest.columns import Field
from almflow.warehouse.ingest.formats import decide
from almflow.warehouse.ingest.oddities import implied_percent, oddities
from almflow.warehouse.ingest.values import acceptable, expectation, plain_value, written_value
from almflow.warehouse.readers.rows import Note, Rows
from almflow.warehouse.schema.table import SQL_TYPES, Column, Input
from almflow.warehouse.sources import Source

_MAY_BE_UNKNOWN = {("triangles", "paid")}
"""Alternatives of which a file needs a column, but a row needs no value."""
_TOTALS = r"(?i)((grand |sub-?)?totals?|sum|(gesamt|zwischen)?summe|gesamt|insgesamt)\b.{0,30}"
_BAD_FILE = (duckdb.InvalidInputException, duckdb.ConversionException)


@dataclass(frozen=True)
class _Part:
    """One file's stretch of the table."""

    file: str
    offset: int
    """What turns a row's id into its line, where the reader gave none."""
    headings: dict[str, str]


class TypedInput:
    """The table ``typed.NAME`` and its view ``inputs.NAME``, which adds each row's file and line."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, table: Input, currency: str) -> None:
        self.connection, self.table, self._currency = connection, table, currency
        self.name = identifier(table.name)
        self._parts: list[_Part] = []
        self._size = 0
        columns = ", ".join(f"{identifier(column.name)} {SQL_TYPES[column.type]}" for column in table.columns)
        connection.execute(f"create table typed.{self.name} ({columns}, line integer, part integer, flawed boolean)")

    def add(self, file: str, rows: Rows, fields: list[Field], source: Source) -> list[Note]:
        """Append the rows of a file."""
        headings, offset = {field.name: field.heading for field in fields}, rows.header_line + 1 - self._size
        regional = source.decimal == "," or source.date_format or source.missing or source.percent or rows.percent
        plain = rows.separator == "," and not regional and not rows.unfolded and self._add_plain(rows, fields)
        notes = [] if plain else self._add_written(file, rows, fields, source)
        self._parts.append(_Part(file, offset, headings))
        return notes

    def finish(self) -> None:
        """Create the view, once all files are added."""
        files = ", ".join(literal(part.file) for part in self._parts)
        offsets = ", ".join(str(part.offset) for part in self._parts)
        file, offset = f"[{files}][part]", f"[{offsets}][part]"
        if len(self._parts) == 1:
            file, offset = files, offsets
        self.connection.execute(
            f"create view inputs.{self.name} as select * exclude (line, part, flawed), {file} as source_file, "
            f"coalesce(line, rowid + {offset})::integer as source_line from typed.{self.name}"
        )
        self._place = f"{file}, coalesce(line, rowid + {offset})"

    def remove_problem_rows(self) -> int:
        """Delete the rows on the lines that ``problems`` names, and count them."""
        deleted = self.connection.execute(
            f"delete from typed.{self.name} where ({self._place}) in "
            "(select source_file, source_line from problems where input = ?)",
            [self.table.name],
        )
        return int(deleted.fetchall()[0][0])

    def heading(self, file: str, column: str) -> str:
        """What a file calls a declared column."""
        return next((part.headings.get(column, column) for part in self._parts if part.file == file), column)

    def row_key(self) -> str:
        """SQL that names a row by its key, as in ``contract_id A7``."""
        names = self.table.key or (self.table.columns[0].name,)
        parts = ", ".join(f"'{name} ' || {identifier(name)}" for name in names)
        return f"nullif(concat_ws(', ', {parts}), '')"

    def _add_plain(self, rows: Rows, fields: list[Field]) -> bool:
        def cell(field: Field) -> str:
            if field.kind != "text":
                return field.sql
            if field.column.type in ("text", "boolean"):
                return f"trimmed({field.sql})"
            return field.sql if rows.count is not None else f"nullif({field.sql}, '')"

        cells = ", ".join(f"{cell(field)} as {identifier(field.name)}" for field in fields)
        values = {field.name: plain_value(field, identifier(field.name)) for field in fields}
        read = self._read(f"(select {cells}, line, flaw from ({rows.select}))", values)
        faults = " or ".join(fault for fault, _, _ in self._faults(fields, {}))
        self.connection.begin()
        try:
            added = self._insert(read, fields, f"case when {faults} then error('not plain') else false end", False)
        except _BAD_FILE:
            added = None
        if added is None or rows.count not in (None, added):
            self.connection.rollback()
            return False
        self.connection.commit()
        self._size += added
        return True

    def _add_written(self, file: str, rows: Rows, fields: list[Field], source: Source) -> list[Note]:
        if not self.connection.execute("select getvariable('has_formats')").fetchall()[0][0]:
            self.connection.execute(statement("ingest/macros/numbers") + ";" + statement("ingest/macros/dates"))
            self.connection.execute("set variable has_formats = true")
        self._load_cells(rows, fields, source)
        formats = decide(self.connection, fields, source, rows.separator)
        percent = source.percent if source.percent is not None else implied_percent(self.connection, rows)
        values = {
            field.name: written_value(
                field, identifier(field.name), formats.styles.get(field.name, ""), field.name in percent
            )
            for field in fields
        }
        notes = formats.notes + oddities(self.connection, fields, source, self._currency)
        # A column of undecided format is reported once, and its cells are left unread.
        undecided = {problem.column for problem in formats.problems}
        values |= {f.name: f"null::{SQL_TYPES[f.column.type]}" for f in fields if f.name in undecided}
        faults = [fault for fault in self._faults(fields, formats.styles) if fault[1] not in undecided]
        flawed = " or ".join(["flaw is not null", *(fault for fault, _, _ in faults)])
        self._size += self._insert(self._read("cells", values), fields, flawed, True)
        bad_lines = f"select line from typed.{self.name} where flawed and part = {len(self._parts) + 1}"
        if self.connection.execute(f"{bad_lines} limit 1").fetchone():
            read = self._read(f"(select * from cells where line in ({bad_lines}))", values)
            self._record(file, f"select * from ({read}) where {flawed}", fields, faults, len(rows.header))
        for problem in formats.problems:
            self.connection.execute(
                "insert into problems values (?, ?, ?, ?, ?, ?, null, true)", [self.table.name, file, *problem]
            )
        self.connection.execute("drop view cells; drop table loaded")
        return notes

    def _load_cells(self, rows: Rows, fields: list[Field], source: Source) -> None:
        """Create the view ``cells``: the trimmed cells of every line that is not empty."""

        def cell(field: Field) -> str:
            text = field.sql if field.kind != "text" else f"trimmed({field.sql})"
            missing = ", ".join(literal(word.strip().lower()) for word in source.missing)
            return f"case when lower(shown({text}::varchar)) not in ({missing}) then {text} end" if missing else text

        cells = ", ".join(f"{cell(field)} as {identifier(field.name)}" for field in fields)
        first = ", ".join(f"trimmed({rows.text(index)})" for index in range(len(rows.header)))
        load = f"create or replace table loaded as select {cells}, line, flaw, coalesce({first}) as first_cell from "
        try:
            loaded = self.connection.execute(f"{load}({rows.select})").fetchall()[0][0]
        except _BAD_FILE as error:
            if rows.line_by_line is None:
                raise InputError(f"it is damaged ({str(error).splitlines()[0]}).") from None
            loaded = None
        if rows.line_by_line and loaded != rows.count:
            self.connection.execute(f"{load}({rows.line_by_line(False).select})")
        self.connection.execute(
            f"create or replace view cells as select * replace (coalesce(line, rowid + {rows.header_line + 1}) as line) "
            "from loaded where first_cell is not null or flaw is not null"
        )

    def _read(self, cells: str, values: dict[str, str]) -> str:
        """The cells, each beside its value ``NAME value``."""
        return f"select *, {', '.join(f'{sql} as {_value(name)}' for name, sql in values.items())} from {cells}"

    def _faults(self, fields: list[Field], styles: dict[str, str]) -> list[tuple[str, str, str]]:
        """Each way in which a row can be wrong: the condition, the column and what was expected."""
        faults = []
        for field in fields:
            cell, expected = identifier(field.name), expectation(field.column, styles.get(field.name, ""))
            faults.append(
                (f"({cell} is not null and not {acceptable(field.column, _value(field.name))})", field.name, expected)
            )
            if field.column.required:
                faults.append((f"{cell} is null", field.name, "a value, since the column is required"))
        for group in self.table.one_of:
            if (self.table.name, group[0]) not in _MAY_BE_UNKNOWN:
                given = [field.name for field in fields if field.name in group]
                empty = " and ".join(f"{identifier(name)} is null" for name in given)
                faults.append((f"({empty})", given[0], f"a value in {' or '.join(group)}"))
        return faults

    def _insert(self, read: str, fields: list[Field], flawed: str, blank_bad_cells: bool) -> int:
        supplied = {field.name for field in fields}

        def stored(column: Column) -> str:
            default = self._currency if column.name == "currency" and not column.required else column.default
            otherwise = "null" if default is None else f"{literal(str(default))}::{SQL_TYPES[column.type]}"
            if column.name not in supplied:
                return otherwise
            value = _value(column.name)
            if blank_bad_cells:
                empty = f"{identifier(column.name)} is null"
                return f"case when {empty} then {otherwise} when {acceptable(column, value)} then {value} end"
            return value if default is None else f"coalesce({value}, {otherwise})"

        listed = ", ".join(map(stored, self.table.columns))
        insert = f"insert into typed.{self.name} select {listed}, line, {len(self._parts) + 1}, {flawed} from ({read})"
        return int(self.connection.execute(insert).fetchall()[0][0])

    def _record(self, file: str, bad: str, fields: list[Field], faults: list[tuple[str, str, str]], width: int) -> None:
        """Write the problems of the bad rows. An uneven line or a totals row is one problem, not one a cell."""
        names = {field.name for field in fields}
        keys = [name for name in self.table.key or (self.table.columns[0].name,) if name in names]
        key = ", ".join([*(f"'{name} ' || shown({identifier(name)}::varchar)" for name in keys), "null"])
        labels = ", ".join(
            [
                "first_cell",
                *(identifier(f.name) for f in fields if f.kind == "text" and f.name in keys and not f.column.choices),
            ]
        )
        self.connection.execute(
            f"create or replace table bad as select *, nullif(concat_ws(', ', {key}), '') as row_key, "
            f"list_filter([{labels}], lambda cell: regexp_full_match(cell, {literal(_TOTALS)}))[1] as total from ({bad})"
        )
        # A row that merely has a name like "Total Energies" is told from a totals row by its empty cells.
        gaps = " or ".join(
            f"{identifier(f.name)} is null or ({_value(f.name)} is null and {identifier(f.name)}::varchar = total)"
            for f in fields
            if f.column.required
        )
        is_total = f"(total is not null and coalesce({gaps or 'false'}, false))"
        selects = [
            f"select distinct line, null, total, 'a row of data, not a totals row', null from bad where {is_total}",
            f"select distinct line, null, flaw, 'the {width} fields of the header; is the line truncated, or does a "
            f"value hold the separator?', null from bad where flaw is not null and not {is_total}",
            *(
                f"select line, '{name}', shown({identifier(name)}::varchar), {literal(expected)}, min(row_key) "
                f"from bad where {fault} and flaw is null and not {is_total} group by all"
                for fault, name, expected in faults
            ),
        ]
        self.connection.execute(
            f"insert into problems select ?, ?, *, false from ({' union all '.join(selects)})", [self.table.name, file]
        )
        self.connection.execute("drop table bad")


def _value(name: str) -> str:
    return identifier(f"{name} value")
