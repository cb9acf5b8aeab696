"""Which of a file's columns holds each declared column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from almflow.warehouse.database import literal
from almflow.warehouse.errors import InputError, nearest, suggestion
from almflow.warehouse.readers.rows import HeaderScore, Kind, Note, Rows, simplified
from almflow.warehouse.readers.wide import looks_wide
from almflow.warehouse.schema.table import Column, Input
from almflow.warehouse.sources import Source

Places = dict[str, tuple[int, ...]]
"""For each declared column that the file has, its places in the header."""


@dataclass(frozen=True)
class Field:
    """A declared column as one file supplies it."""

    column: Column
    sql: str
    """The untyped value, from the columns of ``Rows.select``."""
    kind: Kind
    heading: str
    """What the file calls it."""
    places: tuple[int, ...] = ()
    """The file's columns that it is made of."""

    @property
    def name(self) -> str:
        return self.column.name


def header_score(table: Input, source: Source) -> HeaderScore:
    """A measure of how much a row looks like this input's header. Each known name counts 2."""
    names = [
        *(column.name for column in table.columns),
        *(name for key in source.columns for name in _mapped(source, key)),
    ]
    wanted = {simplified(name) for name in names} - {""}
    if table.name == "yields":
        wanted.add("observationdate")
    # A row of rates can pass for rising maturities, so for curves that counts less than one known name.
    bonus = 1 if table.name == "curves" else 3
    return lambda cells: 2 * len(wanted.intersection(map(simplified, cells))) + bonus * looks_wide(table, cells)


def locate(table: Input, source: Source, rows: Rows) -> Places:
    """Find the mapped columns, then the others by their own names, in any letter case and spacing."""
    places: Places = {}
    absent = []
    for key in source.columns:
        found = {name: _place(rows, name) for name in _mapped(source, key)}
        absent += [(key, name) for name, index in found.items() if index is None]
        places[key] = tuple(index for index in found.values() if index is not None)
    if absent:
        headings = [name.strip() for name in rows.header if name.strip()]
        raise InputError(
            "\n".join(
                f"{_at(rows)}there is no column {name!r}, which `columns` gives for {key}. {suggestion(name, headings)}"
                for key, name in absent
            )
        )
    for column in table.columns:
        if column.name not in places and (index := _place(rows, column.name)) is not None:
            # With paid_increment = "paid", the file's column does not count as cumulative payments as well.
            rivals = [name for group in table.one_of if column.name in group for name in group]
            if not any(places.get(rival) == (index,) for rival in rivals):
                places[column.name] = (index,)
    return places


def fields(table: Input, source: Source, rows: Rows, stem: str) -> tuple[list[Field], list[Note]]:
    """The declared columns that a file supplies, and warnings about columns that were probably meant to."""
    places = locate(table, source, rows)
    constants = dict(source.constants)
    if table.name == "tables" and "table" not in places:
        constants.setdefault("table", stem)
    if both := sorted(places.keys() & constants.keys()):
        raise InputError(f"{_at(rows)}it has a column {both[0]}, so `constants` cannot give one.")
    used = {index for indices in places.values() for index in indices}
    spare = [name.strip() for index, name in enumerate(rows.header) if index not in used and name.strip()]
    _require(table, rows, places.keys() | constants.keys(), spare)
    supplied, notes = [], []
    for column in table.columns:
        if column.name in places:
            supplied.append(_from_file(column, rows, places[column.name]))
        elif column.name in constants:
            supplied.append(_constant(column, constants[column.name]))
        elif near := _near_miss(column.name, spare):
            message = (
                f"Column {near!r} is ignored, and {column.name} is absent. If they are the same, rename it or set "
                f'columns = {{ {column.name} = "{near}" }}.'
            )
            notes.append(Note("warning", "ignored_column", message))
    return supplied, notes


def _mapped(source: Source, key: str) -> list[str]:
    names = source.columns[key]
    return [names] if isinstance(names, str) else names


def _place(rows: Rows, name: str) -> int | None:
    wanted = simplified(name)
    alike = [index for index, heading in enumerate(rows.header) if wanted and simplified(heading) == wanted]
    exact = [index for index, heading in enumerate(rows.header) if heading.strip() == name.strip()]
    if len(found := exact or alike) > 1:
        raise InputError(f"{_at(rows)}columns {found[0] + 1} and {found[1] + 1} are both called {name}. Rename one.")
    return found[0] if found else None


def _require(table: Input, rows: Rows, given: set[str], spare: Sequence[str]) -> None:
    groups = [*((column.name,) for column in table.columns if column.required), *table.one_of]
    if table.name == "yields":  # a holiday has no rate, but a file needs the column
        groups.append(("rate",))
    if not (absent := [group for group in groups if not given.intersection(group)]):
        return
    lines = []
    for group in absent:
        near = _near_miss(group[0], spare) or nearest(group[0], spare)
        hint = f' If it is {near!r}, set columns = {{ {group[0]} = "{near}" }}.' if near else ""
        lines.append(f"{_at(rows)}column {' or '.join(group)} is missing.{hint}")
    headings = ", ".join(repr(name[:40]) for name in rows.header[:40] if name.strip())
    raise InputError("\n".join([*lines, f"{_at(rows)}the header has {headings}. Map other names with `columns`."]))


def _near_miss(name: str, spare: Sequence[str]) -> str | None:
    """A heading that is the name misspelt, or the name with a unit, as in ``coupon (%)``."""
    bare = {simplified(re.sub(r"[(\[].*|\bin\b.*|%|[ _](pct|eur|usd|rate|code)$", "", h.lower())): h for h in spare}
    near = nearest(simplified(name), bare, 0.8)
    return bare[near] if near else None


def _from_file(column: Column, rows: Rows, indices: tuple[int, ...]) -> Field:
    heading = "/".join(rows.header[index].strip() for index in indices)
    if len(indices) > 1:
        parts = ", ".join(f"coalesce(shown(trimmed({rows.text(index)})), '')" for index in indices)
        return Field(column, f"nullif(concat_ws('/', {parts}), '{'/' * (len(indices) - 1)}')", "text", heading, indices)
    kind = rows.kind(indices[0])
    if kind == column.type == "date" or (kind in ("integer", "number") and column.type in ("integer", "number")):
        return Field(column, f"c{indices[0]}", kind, heading, indices)
    return Field(column, rows.text(indices[0]), "text", heading, indices)


def _constant(column: Column, value: str | float | bool) -> Field:
    heading = f"constants.{column.name}"
    if column.type in ("integer", "number") and not isinstance(value, str | bool):
        return Field(column, f"{literal(repr(value))}::double", "number", heading)
    return Field(column, f"{literal(str(value))}::varchar", "text", heading)


def _at(rows: Rows) -> str:
    return f"line {rows.header_line}: " if rows.header_line else ""
