"""What was understood of a file, column by column: the rows of ``input_columns``."""

import json
from dataclasses import dataclass
from typing import NamedTuple

import duckdb

from almflow.warehouse.database import identifier
from almflow.warehouse.ingest.columns import Field
from almflow.warehouse.ingest.formats import WORDS
from almflow.warehouse.ingest.plan import Plan
from almflow.warehouse.ingest.values import value_of
from almflow.warehouse.ingest.written import Written
from almflow.warehouse.readers.rows import EXACT, Note

SAMPLE_ROWS = 50

Samples = dict[str, tuple[str | None, str | None]]
"""By field, a cell as the file has it, and the value that it became."""


class Understood(NamedTuple):
    """One column, declared or the file's."""

    column_name: str | None
    status: str
    heading: str | None = None
    position: int | None = None
    reading: str | None = None
    sample_text: str | None = None
    sample_value: str | None = None
    verdicts: str | None = None


@dataclass(frozen=True)
class Understanding:
    """One file."""

    dialect: str
    columns: list[Understood]
    left_out: int
    notes: list[Note]


def samples(connection: duckdb.DuckDBPyConnection, plan: Plan, relation: str) -> Samples:
    """From the first rows, a filled cell of each field; if possible one that is not 0, which shows no format."""
    fields = [*plan.fields, *plan.arguments]
    pairs = ", ".join(f"[{identifier(field.name)}::varchar, {value_of(field.name)}::varchar]" for field in fields)
    rows = connection.execute(f"select line, {pairs} from {relation} limit {SAMPLE_ROWS}").fetchall()
    found: Samples = {}
    for place, field in enumerate(fields, 1):
        filled = [row for row in rows if row[place][1] is not None]
        for row in sorted(filled, key=lambda row: row[place][1] == "0.0")[:1]:
            text, value = row[place]
            if field.name in plan.derived:  # its cell has given way to the result
                own = f"select {identifier(field.name)}::varchar from cells where line = {row[0]} limit 1"
                text = connection.execute(own).fetchall()[0][0] if field in plan.derived[field.name].reads else None
            if field.column.type in ("integer", "number"):
                value, text = f"{float(value):.15g}", text and text.removesuffix(".0")
            found[field.name] = (text and text.removeprefix(EXACT)[:200], value[:200])
    return found


def understand(plan: Plan, found: Samples, written: Written | None = None) -> Understanding:
    """The declared columns in their order, then the file's other columns."""
    rows, columns = plan.rows, []

    def of_field(field: Field, name: str | None, status: str) -> Understood:
        position = rows.position(field.places[0]) if field.places else None
        heading = field.heading if field.places else None
        judged = written.verdicts.get(field.name) if written else None
        verdicts = json.dumps(judged, ensure_ascii=False) if judged else None
        reading = "; ".join(_reading(plan, field, written)) or None
        return Understood(name, status, heading, position, reading, *found.get(field.name, (None, None)), verdicts)

    for column in plan.table.columns:
        if field := plan.field(column.name):
            columns.append(of_field(field, column.name, "derived" if column.name in plan.derived else field.origin))
        else:
            default = None if column.default is None else str(column.default).lower().removesuffix(".0")
            columns.append(Understood(column.name, "default", sample_value=default))
    columns += [of_field(field, None, "argument") for field in plan.arguments]
    skipped = plan.skipped
    columns += [
        Understood(None, "skipped" if index in skipped else "ignored", plan.headings.label(index), rows.position(index))
        for index in plan.unread
    ]
    header = f", header in line {rows.header_line}" if rows.stacks else ""
    return Understanding(
        f"{rows.dialect}{header}", columns, *((written.left_out, written.notes) if written else (0, []))
    )


def _reading(plan: Plan, field: Field, written: Written | None) -> list[str]:
    if written is None:
        return []
    style, factor = written.formats.styles.get(field.name, ""), plan.source.scale.get(field.name)
    parts = [
        WORDS.get(style, style).removeprefix("a ")
        if style != "." and field.places and not field.column.choices
        else "",
        "in percent" if field.name in written.percent else "",
        f"times {factor:.15g}" if factor else "",
        "by codes" if field.name in plan.source.codes else "",
        " ".join(plan.derived[field.name].formula.text.split()) if field.name in plan.derived else "",
    ]
    for verb, verdict in (("keeps", True), ("leaves out", False)):
        values = [value[:40] for value, kept in written.verdicts.get(field.name, {}).items() if kept == verdict]
        parts.append(f"{verb} {', '.join(values)}" if values else "")
    return [part for part in parts if part]
