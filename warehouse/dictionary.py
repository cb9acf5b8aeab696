"""The data dictionary, written from the table declarations."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from almflow.warehouse.schema import INPUTS, OUTPUTS
from almflow.warehouse.schema.table import PROVENANCE, Column, Input, Table

INTRODUCTION = f"""\
# Data dictionary

`make docs` writes this page from the declarations in `warehouse/schema/`. The catalog carries the same descriptions as
comments.

The unit `currency` is the row's currency, or the reporting currency where the table says so. The unit `decimal` means
that 0.03 is 3 %. A figure that is undefined is NULL, never NaN.

A run keeps its inputs, typed and with defaults filled in, in the schema `inputs`. Each has the further columns
{" and ".join(f"`{column.name}`" for column in PROVENANCE)}. The schema `history` has each output table for all runs, \
with `run_id` and `valuation_date`.
"""


def dictionary() -> str:
    """The page, as Markdown."""
    lines = [INTRODUCTION]
    for title, tables in (("Inputs", INPUTS), ("Outputs", OUTPUTS)):
        links = (f"[{name}](#{_title(table).lower().replace(' ', '-')})" for name, table in tables.items())
        lines += [f"**{title}:** {', '.join(links)}", ""]
    for title, tables in (("Inputs", INPUTS), ("Outputs", OUTPUTS)):
        lines += [f"## {title}", ""]
        for table in tables.values():
            lines += _section(table)
    return "\n".join(lines)


def _title(table: Table) -> str:
    return f"Input {table.name}" if isinstance(table, Input) else table.name


def _section(table: Table) -> Iterator[str]:
    facts = [table.description]
    if table.key:
        facts.append(f"Key: {_names(table.key, ', ')}.")
    header = ["column", "type", "unit", "description"]
    if isinstance(table, Input):
        facts += [f"Each row needs {_names(group, ' or ')}." for group in table.one_of]
        header.append("rules")
    yield from (f"### {_title(table)}", "", " ".join(facts), "", _row(header), _row(["---"] * len(header)))
    for column in table.columns:
        yield _row([f"`{column.name}`", column.type, column.unit, column.description, _rules(column)][: len(header)])
    yield ""


def _rules(column: Column) -> str:
    rules = ["required"] if column.required else []
    if column.choices:
        rules.append(f"one of {_names(column.choices, ', ')}")
    bounds = (("at least", column.minimum), ("at most", column.maximum))
    rules += [f"{words} {bound:g}" for words, bound in bounds if bound is not None]
    if column.default is not None:
        rules.append(f"default `{str(column.default).lower() if column.type == 'boolean' else column.default}`")
    return "; ".join(rules)


def _names(names: Iterable[object], separator: str) -> str:
    return separator.join(f"`{name}`" for name in names)


def _row(cells: Iterable[str]) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(dictionary(), encoding="utf-8")
