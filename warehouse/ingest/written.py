"""The values of a file as people write it: formats, codes and scales, then `derive`, totals, `where` and the layout."""

from dataclasses import dataclass, field, replace

import duckdb

from almflow.warehouse.database import identifier, literal
from almflow.warehouse.errors import InputError, counted
from almflow.warehouse.ingest import totals
from almflow.warehouse.ingest.cells import Fault, load_cells
from almflow.warehouse.ingest.columns import Field
from almflow.warehouse.ingest.expressions import Rule
from almflow.warehouse.ingest.formats import Formats, decide, last_year
from almflow.warehouse.ingest.layouts import LAYOUTS
from almflow.warehouse.ingest.oddities import implied_percent, oddities, spelt_apart, tiny_percentages, verdicts_on
from almflow.warehouse.ingest.plan import Plan
from almflow.warehouse.ingest.values import acceptable, coded, expectation, scaled, value_of, word_value, written_value
from almflow.warehouse.readers.rows import Note
from almflow.warehouse.schema.table import SQL_TYPES, Column

KEEPS_NOTHING = "where_keeps_nothing"
"""The code of a note. One of several files may well have no row to keep, so it counts only if they all have it."""


@dataclass
class Written:
    """What the careful reading found. Its rows are in ``valued``: each field's cell, and beside it its value."""

    formats: Formats
    percent: tuple[str, ...]
    faults: list[Fault] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    left_out: int = 0
    verdicts: dict[str, dict[str, bool]] = field(default_factory=dict)
    """For a column that `where` reads as text, whether any row with each of its values is kept."""


def read_written(connection: duckdb.DuckDBPyConnection, plan: Plan) -> Written:
    """Create ``cells`` and ``valued``."""
    source, layout = plan.source, LAYOUTS.get(plan.table.name)
    load_cells(connection, plan)
    formats = decide(connection, [*plan.fields, *plan.arguments], source, plan.rows.separator)
    percent = implied_percent(connection, plan) if source.percent is None else tuple(source.percent)
    kind = "table" if layout or plan.derived or plan.where or source.totals_row else "view"
    written = Written(formats, percent, notes=oddities(connection, plan, formats))
    connection.execute(f"create {kind} valued as select *, {', '.join(_values(plan, written))} from cells")
    written.notes += tiny_percentages(connection, plan)
    for name, rule in plan.derived.items():
        _derive(connection, next(item for item in plan.fields if item.name == name), rule)
        written.faults += _faults(rule, name, formats)
    if source.totals_row and not formats.undecided:
        written.left_out, notes = totals.take_out(connection, plan)
        written.notes += notes
    if plan.where and not formats.undecided:
        _keep(connection, plan, written)
    if layout and not formats.undecided:
        left_out, notes = layout(connection, plan)
        written.left_out += left_out
        written.notes += notes
    for item in (item for item in plan.fields if item.name not in formats.undecided):
        cell, expected = identifier(item.name), expectation(item.column, formats.styles.get(item.name, ""))
        expected += ", after `derive`" if item.name in plan.derived else ", after `scale`" * (item.name in source.scale)
        unacceptable = f"({cell} is not null and not {acceptable(item.column, value_of(item.name))})"
        written.faults.append(Fault(unacceptable, item.name, expected, cell))
    return written


def forget(connection: duckdb.DuckDBPyConnection) -> None:
    """Drop what ``read_written`` has created, however far it got."""
    kinds = connection.execute("select count(*) from duckdb_views() where view_name = 'valued'").fetchall()
    connection.execute(f"drop {'view' if kinds[0][0] else 'table'} if exists valued")
    connection.execute("drop view if exists cells; drop table if exists loaded")


def failed(name: str) -> str:
    """The column of ``valued`` that says whether a rule could not be computed for a row."""
    return identifier(f"{name} failed")


def _values(plan: Plan, written: Written) -> list[str]:
    """Each field's value. A birth's century follows from the start date, which therefore comes first."""
    source, values = plan.source, []
    for item in sorted((*plan.fields, *plan.arguments), key=lambda item: item.name != "start_date"):
        cell, style = identifier(item.name), written.formats.styles.get(item.name, "")
        century = last_year(item, plan.table.name, plan.fields, source) if "%y" in style else "null"
        value = written_value(item, cell, style, item.name in written.percent, century)
        if item.name in source.scale:
            value = scaled(value, source.scale[item.name], cell if item.kind == "text" else "''")
        if item.name in source.codes:
            value = coded(item.column, cell, source.codes[item.name], value)
        unread = item.name in written.formats.undecided or item.origin == "derived"
        values.append(f"{f'null::{_value_type(item.column)}' if unread else value} as {value_of(item.name)}")
    if plan.table.name in LAYOUTS:  # their statements name every declared column
        for column in (column for column in plan.table.columns if not plan.field(column.name)):
            values += [f"null::varchar as {identifier(column.name)}"]
            values += [f"null::{_value_type(column)} as {value_of(column.name)}"]
    return values


def _value_type(column: Column) -> str:
    """A whole number is held with its fraction until it has been judged."""
    return "double" if column.type == "integer" else SQL_TYPES[column.type]


def _derive(connection: duckdb.DuckDBPyConnection, item: Field, rule: Rule) -> None:
    """The result replaces both the cell and its value. A cell that could not be read stays, to be reported."""
    column, cell, value = item.column, identifier(item.name), value_of(item.name)
    found = _type_of(connection, rule)
    if column.type in ("integer", "number", "date"):
        if found == "VARCHAR" or (column.type == "date") != found.startswith(("DATE", "TIMESTAMP")):
            reader = "date" if column.type == "date" else "number"
            raise InputError(
                f"`{rule.formula.setting}` gives {found}, but {column.name} is a {reader}. The file's other columns "
                f'are text: read one with {reader}("NAME").'
            )
        result, typed = f"({rule.sql})::{_value_type(column)}", "result.v"
    else:
        result, typed = f"trimmed(({rule.sql})::varchar)", word_value(column, "result.v")
    unread = f"({cell} is not null and {value} is null)" if item in rule.reads else "false"
    connection.execute(
        f"create or replace table valued as select * exclude (result) replace ("
        f"if({unread}, {cell}::varchar, result.v::varchar) as {cell}, if({unread}, null, {typed}) as {value}), "
        f"{value} as {totals.given_of(item.name)}, result is null as {failed(item.name)} "
        f"from (select *, try({{'v': {result}}}) as result from valued)"
    )


def _keep(connection: duckdb.DuckDBPyConnection, plan: Plan, written: Written) -> None:
    """Leave out the rows that surely fail a condition. One that cannot be judged stays, to be reported."""
    verdicts, failures, false, unknown = [], [], [], []
    for number, rule in enumerate(plan.where):
        if (found := _type_of(connection, rule)) != "BOOLEAN":
            raise InputError(f"`where` gives {found}. Expected a condition, such as \"Status = 'active'\".")
        verdict, declared = f"verdict{number}", [item for item in rule.reads if item.origin != "argument"]
        doubts = [f"({identifier(item.name)} is not null and {value_of(item.name)} is null)" for item in declared]
        doubts += [failed(item.name) for item in declared if item.name in plan.derived]
        judged = f"not ({' or '.join(['flaw is not null', f'{verdict} is null', *doubts])})"
        verdicts.append(f"try({{'v': {rule.sql}}}) as {verdict}")
        failures.append(f"{verdict} is null")
        false.append(f"({judged} and {verdict}.v is false)")
        unknown.append(f"({judged} and {verdict}.v is null)")
    connection.execute(
        f"create or replace table valued as select *, {' or '.join(failures)} as {failed('where')}, "
        f"{' or '.join(false)} as is_false, {' or '.join([*false, *unknown])} as is_out "
        f"from (select *, {', '.join(verdicts)} from valued)"
    )
    ((rows, out, open_, line),) = connection.execute(
        "select count(*), count_if(is_out), count_if(is_out and not is_false), "
        "min(line) filter (is_out and not is_false) from valued"
    ).fetchall()
    for item in dict.fromkeys(item for rule in plan.where for item in rule.reads):
        if item.origin == "argument" and item.column.type == "text":
            written.verdicts[item.name] = verdicts_on(connection, item)
            written.notes += spelt_apart(item, written.verdicts[item.name])
    connection.execute("delete from valued where is_out")
    written.left_out += out or 0
    reads = dict.fromkeys(item for rule in plan.where for item in rule.reads)
    written.faults += _faults(replace(plan.where[0], reads=tuple(reads)), "where", written.formats)
    if open_:
        message = (
            f"`where` is neither true nor false for {counted(open_, 'row')} with an empty cell, first in line {line}. "
            "They are left out. Say what holds for them with `is null` or coalesce()."
        )
        written.notes.append(Note("warning", "where_undecided", message))
    if rows and out == rows:
        message = f"`where` leaves out all of its {counted(rows, 'row')}. Texts are compared exactly, with their case."
        written.notes.append(Note("warning", KEEPS_NOTHING, message))


def _faults(rule: Rule, name: str, formats: Formats) -> list[Fault]:
    """A row that a rule fails on is blamed on the cell that number() or date() could not read, or else on the rule."""
    if formats.undecided:
        return []
    faults, setting = [], rule.formula.setting
    for item in (item for item in rule.reads if item.origin == "argument" and item.column.type != "text"):
        cell, expected = identifier(item.name), expectation(item.column, formats.styles.get(item.name, ""))
        unread = f"({failed(name)} and {cell} is not null and {value_of(item.name)} is null)"
        faults.append(Fault(unread, item.label, f"{expected}, for `{setting}`", cell))
    otherwise = " and ".join([failed(name), *(f"not {fault.condition}" for fault in faults)])
    cells = [f"{literal(item.heading + ' = ')} || shown({identifier(item.name)}::varchar)" for item in rule.reads]
    shown = f"concat_ws(', ', {', '.join([*cells, 'null'])})"
    return [*faults, Fault(f"({otherwise})", name, f"values from which `{setting}` can be computed", shown)]


def _type_of(connection: duckdb.DuckDBPyConnection, rule: Rule) -> str:
    try:
        return str(connection.execute(f"describe select try({rule.sql}) from valued").fetchall()[0][1])
    except duckdb.Error as error:
        said = str(error).splitlines()[0].removeprefix("Binder Error: ").partition(" You might need")[0].rstrip(".")
        hint = ' The file\'s other columns are text: read one with number("NAME") or date("NAME").' * (
            "VARCHAR" in said
        )
        raise InputError(f"`{rule.formula.setting}` cannot be computed: {said}.{hint}") from None
