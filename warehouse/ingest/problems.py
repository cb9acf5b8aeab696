"""All that is wrong with the inputs, as one grouped message."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import duckdb

from almflow.sql import statement
from almflow.warehouse.errors import counted, quoted
from almflow.warehouse.ingest.vocabulary import likely_code
from almflow.warehouse.readers.rows import simplified
from almflow.warehouse.schema import INPUTS

MAX_KINDS = 60
MAX_VALUES = 20

PLACEHOLDER = re.compile(r"(?i)n\.?/?a\.?|nan|null|none|#n/?[av]|k\. ?a\.|[-\u2013?.]+|0+([-./]?0+){2}|.*9999.*")


class Problem(NamedTuple):
    """A cell that stands for a fault of its whole column, which no tolerance covers."""

    line: int
    column: str
    value: str
    expected: str


def report(
    connection: duckdb.DuckDBPyConnection,
    unreadable: Mapping[str, Sequence[str]],
    heading: Callable[[str, str, str], str],
) -> str:
    """The faults of whole files by input, then the table ``problems``.

    ``heading`` gives a file's own name for a column, from the input, the file and the declared name.
    """
    kinds = connection.execute(statement("ingest/report")).fetchall()
    total = sum(map(len, unreadable.values())) + sum(size for _, _, size, _, _ in kinds)
    lines = [f"The inputs have {counted(total, 'problem')}."]
    for name, messages in unreadable.items():
        lines += ["", f"{name}:", *(f"  {line}" for message in messages[:20] for line in message.splitlines())]
        lines += [f"  and {counted(len(messages) - 20, 'more file')}"] if len(messages) > 20 else []
    for name, column, size, examples, values in kinds[:MAX_KINDS]:
        shared = len({example["expected"] for example in examples}) == 1
        expected = f": expected {examples[0]['expected']}" if shared else ""
        lines += ["", f"{name}{f'.{column}' if column else ''}, {counted(size, 'row')}{expected}"]
        for example in examples:
            own = heading(name, example["file"], column) if column else ""
            called = column if simplified(own) == simplified(column or "") else f"{own} ({column})"
            place = f"{example['file']}, line {example['line']}{f', column {called}' if column else ''}"
            found = "empty" if example["value"] is None else repr(_cut(example["value"]))
            key = f" ({_cut(example['key'])})" if example["key"] else ""
            lines.append(f"  {place}: {found}{key}{'' if shared else '; expected ' + example['expected']}")
        lines += [f"  and {size - len(examples):,} more"] if size > len(examples) else []
        lines += [f"  {line}" for line in _remedy(name, column, examples[0]["expected"], values)]
    lines += ["", f"and {len(kinds) - MAX_KINDS} more kinds of problem"] if len(kinds) > MAX_KINDS else []
    return "\n".join(lines)


def _remedy(name: str, column: str | None, expected: str, values: list[dict[str, Any]]) -> Iterator[str]:
    """The distinct values of a column of codes, and the setting that would let such rows be read."""
    declared = next((each for each in INPUTS[name].columns if each.name == column), None)
    counts = {each["value"]: each["rows"] for each in values if each["value"]}
    blanks = [value for value in counts if PLACEHOLDER.fullmatch(value)]
    is_code = expected.startswith(("one of", "true or false", "a currency code"))
    if "not a totals row" in expected:
        yield "Set totals_row = true to skip it, and to check its sums against the rows."
    elif declared and counts and is_code:
        shown = list(counts)[:MAX_VALUES]
        found = ", ".join(f"{_cut(value)!r} ({counted(counts[value], 'row')})" for value in shown)
        meanings = {_cut(value): likely_code(declared, value) for value in shown}
        codes = ", ".join(f"{quoted(value)} = {quoted(meaning or '...')}" for value, meaning in meanings.items())
        yield f"The values are {found}{', and more' if len(counts) > MAX_VALUES else ''}."
        yield f"Say what they stand for: codes = {{ {column} = {{ {codes} }} }}"
    elif name == "tables" and expected.startswith("a number from 0 to 1") and not blanks:
        yield f"For rates per mille, set scale = {{ {column} = 0.001 }}."
    elif blanks and expected.startswith(("a number", "a whole number", "a date")):
        yield f"If that stands for an empty cell, set missing = {quoted(blanks[:MAX_VALUES])}."


def _cut(text: str) -> str:
    """At most one short line, without control characters."""
    return "".join(c if c.isprintable() else " " for c in text[:120]) + ("..." if len(text) > 120 else "")
