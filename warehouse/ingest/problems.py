"""All that is wrong with the inputs, as one grouped message."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import duckdb

from almflow.sql import statement
from almflow.warehouse.errors import counted
from almflow.warehouse.readers.rows import simplified

MAX_KINDS = 60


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
    total = sum(map(len, unreadable.values())) + sum(size for _, _, size, _ in kinds)
    lines = [f"The inputs have {counted(total, 'problem')}."]
    for name, messages in unreadable.items():
        lines += ["", f"{name}:", *(f"  {line}" for message in messages[:20] for line in message.splitlines())]
        lines += [f"  and {counted(len(messages) - 20, 'more file')}"] if len(messages) > 20 else []
    for name, column, size, examples in kinds[:MAX_KINDS]:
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
    lines += ["", f"and {len(kinds) - MAX_KINDS} more kinds of problem"] if len(kinds) > MAX_KINDS else []
    return "\n".join(lines)


def _cut(text: str) -> str:
    """At most one short line, without control characters."""
    return "".join(c if c.isprintable() else " " for c in text[:120]) + ("..." if len(text) > 120 else "")
