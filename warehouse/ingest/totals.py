"""Rows of totals: how they are told from data, and whether the rows add up to them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import duckdb

from almflow.warehouse.database import identifier, literal
from almflow.warehouse.errors import InputError
from almflow.warehouse.ingest.columns import Field
from almflow.warehouse.ingest.plan import Plan
from almflow.warehouse.ingest.values import value_of
from almflow.warehouse.readers.rows import Note
from almflow.warehouse.schema.common import MONEY

_WORD = r"(?i)((grand |sub-?)?totals?|sum|(gesamt|zwischen|end)?summen?|gesamt(ergebnis)?|insgesamt)"
NAME = _WORD + r"\b.{0,30}"
"""What a totals row is called."""


class _Total(NamedTuple):
    line: int
    group: str
    written: str | None
    stated: float | None
    rows: int
    """How many rows of data stand above it."""
    above: list[float]
    """Their sum as the file has them, and as `derive` leaves them."""
    whole: list[float]
    """The same for all rows of data."""
    step: float
    """The last digit to which the file gives the amounts."""


def label(plan: Plan) -> str:
    """SQL for the text that names a row like a total, if there is one."""
    names = [identifier(f.name) for f in plan.fields if f.column.type == f.kind == "text" and f.origin == "file"]
    own = plan.source.totals_row
    test = f"regexp_full_match(cell, {literal(NAME)})"
    test = f"prefix(lower(cell), {literal(own.strip().lower())})" if isinstance(own, str) else test
    return f"list_filter([{', '.join(['first_cell', *names[:2]])}], lambda cell: {test})[1]"


def incomplete(plan: Plan) -> str:
    """SQL for whether a row lacks a required value. That tells a totals row from a holding called Total Energies."""
    return f"({' or '.join(f'{value_of(f.name)} is null' for f in plan.fields if f.column.required) or 'false'})"


def given_of(name: str) -> str:
    """The name under which a derived column keeps the value that the file gave it."""
    return identifier(f"{name} given")


def take_out(connection: duckdb.DuckDBPyConnection, plan: Plan) -> tuple[int, list[Note]]:
    """Remove the totals from ``valued``, and compare each with the rows. Returns how many lines they were."""
    named = f"{label(plan)} is not null"
    if plan.source.totals_row is True:
        own = [identifier(f.name) for f in plan.fields if f.column.type == f.kind == "text" and f.origin == "file"]
        bare = f"regexp_full_match({[*own, 'null'][0]}, {literal(_WORD + ' ?:?')})"
        names = [f for f in plan.fields if f.column.required and f.places and f.column.unit != MONEY]
        nameless = " and ".join(f"{identifier(field.name)} is null" for field in names) or "false"
        named = f"({named} and (flaw is not null or {incomplete(plan)} or {bare}))"
        named += f" or (line = (select max(line) from valued) and flaw is null and {nameless})"
    connection.execute(f"create or replace table totals as select distinct line from valued where {named}")
    if not (lines := connection.execute("select count(*) from totals").fetchall()[0][0]):
        raise InputError(
            "`totals_row` is set, but no row is one. Is the file truncated? If the row has a name of its own, give "
            'its beginning, as in totals_row = "Endbestand".'
        )
    amounts = [f for f in (*plan.fields, *plan.arguments) if f.places and f.column.type == "number"]
    amounts = [field for field in amounts if field.column.unit == MONEY or field.name in ("count", "units")]
    notes: list[Note] = []
    compared = False
    for field in amounts:
        earlier: dict[str, list[_Total]] = {}
        for total in _totals(connection, plan, field):
            before = earlier.setdefault(total.group, [])
            if total.stated is not None:
                compared, factor = True, plan.source.scale.get(field.name, 1)
                notes += _compare(total, _nearest_sum(total, before), total.stated, field, factor)
            before.append(total)
    if not compared:
        message = "The totals row was skipped, but it has no amount in a column that is read, so nothing was checked."
        notes.append(Note("warning", "totals_unchecked", message))
    connection.execute("delete from valued where line in (from totals); drop table totals")
    return lines, notes


def _compare(total: _Total, found: float, stated: float, field: Field, factor: float) -> Iterator[Note]:
    gap = abs(found - stated) - 1e-13 * abs(found)
    differ = f"Line {total.line}, column {field.heading}: the total is {total.written}, but the rows add up to"
    # Rounded rows stray from their exact total, by about the root of their number.
    if gap > total.step / 2 * min(total.rows + 1, 4 * math.sqrt(total.rows)):
        doubt = "The rows are used as they are. Is one missing or doubled, or is the column misread?"
        yield Note("warning", "totals_differ", f"{differ} {found / factor:,.2f}. {doubt}")
    elif gap > total.step / 4:
        yield Note("info", "totals_rounded", f"{differ} {found / factor:,.2f}. Rounding can explain that.")


def _totals(connection: duckdb.DuckDBPyConnection, plan: Plan, field: Field) -> list[_Total]:
    """Each total of one column. Totals that name a period are of that period's rows."""
    final = value_of(field.name)
    given = given_of(field.name) if field.name in plan.derived else final
    named = [value_of(name) for name in ("origin", "development", "calendar_year") if plan.field(name)]
    stated = "select bool_and({} is not null) from valued where line in (from totals)"
    periods = [value for value in named if connection.execute(stated.format(value)).fetchall()[0][0]]
    factor = abs(plan.source.scale.get(field.name, 1))
    written = f"{given} / {factor}"

    def sums(window: str) -> str:
        return ", ".join(f"coalesce(fsum(if(is_data, {value}, 0)) over {window}, 0)" for value in (given, final))

    rows = connection.execute(
        f"""
        select
            line, part, shown({identifier(field.name)}::varchar), {given}, count_if(is_data) over above,
            [{sums("above")}], [{sums("whole")}],
            if(bool_and(abs({written} - round({written})) < 1e-6) over whole, 1, 0.01)::double * {factor}
        from (
            select *, line not in (from totals) as is_data, concat_ws(' ', '', {", ".join([*periods, "null"])}) as part
            from valued
        )
        window whole as (partition by part), above as (partition by part order by line)
        qualify not is_data
        order by line
        """
    ).fetchall()
    return [_Total(*row) for row in rows]


def _nearest_sum(total: _Total, before: list[_Total]) -> float:
    """A total may be that of all rows, of those above it, or of those since an earlier total."""
    stated = total.stated or 0.0
    starts = [earlier.above for earlier in before if earlier.rows < total.rows]
    since = [now - then for start in starts for now, then in zip(total.above, start, strict=True)]
    return min([*(total.above if total.rows else ()), *since, *total.whole], key=lambda found: abs(found - stated))
