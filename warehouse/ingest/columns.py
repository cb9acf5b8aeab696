"""Which of a file's columns holds each declared column."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

from almflow.warehouse.database import literal
from almflow.warehouse.errors import InputError, quoted
from almflow.warehouse.ingest.headings import UNDER, Headings
from almflow.warehouse.ingest.vocabulary import likely_heading
from almflow.warehouse.readers.header import is_datum
from almflow.warehouse.readers.rows import HeaderScore, Kind, Rows, simplified
from almflow.warehouse.readers.wide import looks_wide
from almflow.warehouse.schema.table import Column, Input
from almflow.warehouse.sources import Source, Value

Places = dict[str, tuple[int, ...]]
"""For each declared column that the file has, its places in the header."""

_RATES = ("rate", "male", "female")


@dataclass(frozen=True)
class Field:
    """A declared column as one file supplies it, or a column of the file that an expression reads."""

    column: Column
    sql: str
    """The untyped value, from the columns of ``Rows.select``."""
    kind: Kind
    heading: str
    """What the file calls it."""
    places: tuple[int, ...] = ()
    """The file's columns that it is made of."""
    origin: Literal["file", "folder", "constant", "derived", "argument"] = "file"
    purpose: str = ""
    """For an expression's argument, the column that it helps to derive."""

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def label(self) -> str:
        """The column that a problem with it is filed under."""
        return self.heading if self.origin == "argument" else self.name


def header_score(table: Input, source: Source) -> HeaderScore:
    """A measure of how much a row looks like this input's header. Each known name counts 2."""
    mapped = [heading for key in source.columns for heading in source.headings(key) if isinstance(heading, str)]
    names = [*(column.name for column in table.columns), *mapped, *(name.split(UNDER)[-1] for name in mapped)]
    wanted = {simplified(name) for name in names} - {""}
    if table.name == "yields":
        wanted.add("observationdate")
    # A row of rates can pass for rising maturities, so for curves that counts less than one known name.
    bonus = 1 if table.name == "curves" else 3

    def score(cells: Sequence[str]) -> int:
        wide = looks_wide(table, cells)
        if source.by_position and not wide and any(map(is_datum, cells)):
            return 0  # where no heading need be known, a value such as "male" must not make a row the header
        return 2 * len(wanted.intersection(map(simplified, cells))) + bonus * wide

    return score


def ignored(source: Source, headings: Headings) -> set[int]:
    """The places that ``ignore`` names."""
    return {index for heading in source.ignore for index in headings.matches(heading)}


def locate(table: Input, source: Source, headings: Headings, derived: Collection[str]) -> Places:
    """Find the mapped columns, then the others by their own names, in any letter case and spacing."""
    places: Places = {}
    faults = []
    for key in source.columns:
        try:
            places[key] = tuple(headings.require(name, f"`columns` gives for {key}") for name in source.headings(key))
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    barred, settled = ignored(source, headings), {*places, *derived, *_other_table(table, places, headings)}
    for name in (column.name for column in table.columns if column.name not in settled):
        index = headings.choose(name, [index for index in headings.matches(name, False) if index not in barred])
        # With paid_increment = "paid", the file's column does not count as cumulative payments as well.
        rivals = [rival for group in table.one_of if name in group for rival in group]
        if index is not None and not any(places.get(rival) == (index,) for rival in rivals):
            places[name] = (index,)
    for group in table.one_of:  # a folder's key gives way to the file's own alternative
        own = [
            name for name in group if name in places and (name in source.columns or headings.is_own(places[name][0]))
        ]
        places = {name: found for name, found in places.items() if name in own or name not in group or not own}
    return places


def _other_table(table: Input, mapped: Places, headings: Headings) -> tuple[str, ...]:
    """Where a mapping passes over the file's Male, its Female belongs to another table too."""
    if table.name != "tables":
        return ()
    passed_over = any(set(headings.matches(name, False)) - set(mapped[name]) for name in _RATES if name in mapped)
    return _RATES if passed_over or "rate" in mapped else ()


def fields(table: Input, source: Source, rows: Rows, headings: Headings, places: Places, stem: str) -> list[Field]:
    """The declared columns that a file or its entry supplies."""
    constants = dict(source.constants)
    if table.name == "tables" and "table" not in places and "table" not in source.derive:
        constants.setdefault("table", stem)
    if both := sorted(places.keys() & constants.keys()):
        raise InputError(
            f"{headings.at}it has a column {both[0]}, so `constants` cannot give one. To pass the file's over, set "
            f"ignore = [{quoted(headings.name(places[both[0]][0]))}]."
        )
    supplied = []
    for column in table.columns:
        if column.name in places:
            supplied.append(_from_file(column, rows, headings, places[column.name]))
        elif column.name in constants:
            supplied.append(_constant(column, constants[column.name]))
        elif column.name in source.derive:
            supplied.append(Field(column, "null::varchar", "text", f"derive.{column.name}", origin="derived"))
    _require(table, rows, headings, supplied)
    return supplied


def needed(table: Input) -> list[tuple[str, ...]]:
    """Groups of columns of which a file must supply one each."""
    groups = [*((column.name,) for column in table.columns if column.required), *table.one_of]
    return [*groups, ("rate",)] if table.name == "yields" else groups  # a holiday has no rate, but a file needs it


def _require(table: Input, rows: Rows, headings: Headings, supplied: list[Field]) -> None:
    given, used = {field.name for field in supplied}, {index for field in supplied for index in field.places}
    if not (absent := [group for group in needed(table) if given.isdisjoint(group)]):
        return
    named = [index for index in range(len(rows.header)) if headings.name(index) and rows.position(index)]
    spare = {headings.name(index): headings.unique(index) for index in reversed(named) if index not in used}
    texts = {column.name for column in table.columns if column.type == "text" and not column.name.endswith("_id")}
    lines = []
    for group in absent:
        likely = {name: near for name in group if (near := likely_heading(table, name, spare))}
        mapping = ", ".join(f"{name} = {quoted(spare[near])}" for name, near in likely.items())
        if likely:
            hint = f" If it is {' and '.join(map(repr, likely.values()))}, set columns = {{ {mapping} }}."
        elif group[0] in texts:
            example = {"curve": "EUR", "currency": "USD", "sex": "U", "side": "asset"}.get(group[0], "...")
            hint = f' If it is the same in every row, set constants = {{ {group[0]} = "{example}" }}.'
        else:
            hint = ""
        lines.append(f"{headings.at}column {' or '.join(group)} is missing.{hint}")
    listed = ", ".join(repr(headings.name(index)[:40]) for index in named[:40])
    advice = f'Map other names or positions with `columns`, as in columns = {{ {absent[-1][0]} = "NAME" }}.'
    raise InputError("\n".join([*lines, f"{headings.at}the header has {listed}. {advice}"]))


def _from_file(column: Column, rows: Rows, headings: Headings, indices: tuple[int, ...]) -> Field:
    heading = "/".join(map(headings.label, indices))
    if len(indices) > 1:
        parts = ", ".join(f"coalesce(shown(trimmed({rows.text(index)})), '')" for index in indices)
        return Field(column, f"nullif(concat_ws('/', {parts}), '{'/' * (len(indices) - 1)}')", "text", heading, indices)
    kind = rows.kind(indices[0])
    if kind == column.type == "date" or (kind in ("integer", "number") and column.type in ("integer", "number")):
        return Field(column, f"c{indices[0]}", kind, heading, indices)
    return Field(column, rows.text(indices[0]), "text", heading, indices, "folder" if heading in rows.added else "file")


def _constant(column: Column, value: Value) -> Field:
    heading = f"constants.{column.name}"
    if column.type in ("integer", "number") and not isinstance(value, str | bool):
        return Field(column, f"{literal(repr(value))}::double", "number", heading, origin="constant")
    return Field(column, f"{literal(str(value))}::varchar", "text", heading, origin="constant")
