"""How one file is to be read: its columns, and the rules of its entry tied to them."""

from dataclasses import dataclass

import duckdb

from almflow.warehouse.errors import InputError, suggestion
from almflow.warehouse.ingest.columns import Field, fields, ignored, locate
from almflow.warehouse.ingest.expressions import Binder, Rule, parse
from almflow.warehouse.ingest.headings import Headings
from almflow.warehouse.readers.peek import Peek
from almflow.warehouse.readers.rows import Rows, simplified
from almflow.warehouse.readers.wide import unfold
from almflow.warehouse.schema.table import Input
from almflow.warehouse.sources import Source


@dataclass(frozen=True)
class Plan:
    """All that is decided about a file before its rows are typed."""

    table: Input
    source: Source
    rows: Rows
    peek: Peek
    headings: Headings
    fields: list[Field]
    arguments: list[Field]
    """The file's columns as expressions read them."""
    derived: dict[str, Rule]
    where: list[Rule]
    """The conditions that a row must all meet."""

    @property
    def is_literal(self) -> bool:
        """Whether the cells are to be taken as they stand, which allows the single pass."""
        source = self.source
        regional = source.decimal == "," or source.date_format or source.missing or source.percent
        rules = source.codes or source.scale or source.derive or source.where or source.totals_row
        layout = self.rows.unfolded or source.quoted_per or source.development_in != "years"
        return self.rows.separator == "," and not (regional or rules or layout)

    @property
    def unread(self) -> list[int]:
        """The places of the columns that nothing reads."""
        used = {index for field in (*self.fields, *self.arguments) for index in field.places}
        named = (index for index in range(len(self.rows.header)) if self.headings.name(index))
        return [index for index in named if index not in used]

    @property
    def skipped(self) -> list[int]:
        """Those of them that `ignore` does not list."""
        listed = ignored(self.source, self.headings)
        return [index for index in self.unread if index not in listed]

    def field(self, name: str) -> Field | None:
        return next((field for field in self.fields if field.name == name), None)


def make_plan(connection: duckdb.DuckDBPyConnection, table: Input, source: Source, rows: Rows, stem: str) -> Plan:
    """Unfold a wide table, find the columns and bind the expressions. ``stem`` names a nameless table of rates."""
    formulas = {name: parse(connection, f"derive.{name}", text) for name, text in source.derive.items()}
    condition = parse(connection, "where", source.where) if source.where else None
    # A rule that does not use its own column replaces it, so the file's column of that name is not needed.
    replaced = {name for name, formula in formulas.items() if not formula.mentions(name)}
    headings = Headings(rows, peek := Peek(connection, rows))
    places = locate(table, source, headings, replaced)
    used = {index for indices in places.values() for index in indices} | ignored(source, headings)
    if (long := unfold(table, rows, source, {*places, *source.constants, *replaced}, used, peek)) is not rows:
        headings = Headings(rows := long, peek := Peek(connection, rows))
        places = locate(table, source, headings, replaced)
    supplied = fields(table, source, rows, headings, places, stem)
    binder, columns = Binder(connection, table, rows, headings, supplied), {c.name: c for c in table.columns}
    derived = {name: binder.bind(formula, columns[name]) for name, formula in formulas.items()}
    where = [binder.bind(part) for part in condition.conditions()] if condition else []
    plan = Plan(table, source, rows, peek, headings, supplied, binder.arguments, derived, where)
    _check_date_settings(plan)
    return plan


def _check_date_settings(plan: Plan) -> None:
    """A misspelt key would leave its column to be guessed."""
    dates = [column.name for column in plan.table.columns if column.type == "date"]
    dates += [field.heading for field in (*plan.fields, *plan.arguments) if field.column.type == "date"]
    formats = plan.source.date_format if isinstance(plan.source.date_format, dict) else {}
    for setting, keys in (("date_format", formats), ("first_year", plan.source.first_year)):
        for key in keys:
            if simplified(key) not in map(simplified, dates):
                hint = suggestion(key, dict.fromkeys(dates))
                raise InputError(f"`{setting}` names {key!r}, which is not read as a column of dates. {hint}")
