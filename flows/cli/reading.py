"""What ``almflow check`` prints: each file as it was understood, and every finding."""

import io
import textwrap
from collections.abc import Iterator
from typing import Any

import polars as pl

from almflow.flows.cli import formats
from almflow.warehouse.errors import counted
from almflow.warehouse.schema import INPUTS

ALIKE_FILES = 3
"""Of files that are read in the same way, as the parts of a Parquet folder are, so many are shown in full."""
WIDTH, CELL_WIDTH = 120, 32

_COLUMNS = ("column", "from", "sample", "read as", "total", "how")
_SKIPPED = {"skipped": "Skipped", "ignored": "Ignored on request"}


def files_read(files: pl.DataFrame, columns: pl.DataFrame) -> list[str]:
    """The lines for the rows of ``input_files`` and ``input_columns``."""
    by_file, lines = columns.partition_by("input", "file", as_dict=True), []
    seen: dict[object, int] = {}
    for file in files.iter_rows(named=True):
        own = by_file[file["input"], file["file"]]
        way = (file["input"], file["dialect"], *own.select("column_name", "status", "heading", "reading").rows())
        seen[way] = seen.get(way, 0) + 1
        title = formats.printable(f"{file['input']}: {file['file']}")
        if not (file["rows"] or file["rejected"] or file["left_out"]):
            lines.append(f"{title} has no rows.")
        elif seen[way] > ALIKE_FILES:
            total = "" if file["total"] is None else f", total {file['total']:,.2f}"
            lines.append(f"{title} is read in the same way: {_rows(file)}{total}.")
        else:
            lines += [""] if lines and lines[-1] else []
            lines += [
                title,
                *_wrapped(f"{file['dialect']}; {_rows(file)}."),
                *_table(own, file["rows"]),
                *_rest(own),
                "",
            ]
    return [*lines, ""] if lines and lines[-1] else lines


def all_findings(findings: pl.DataFrame) -> list[str]:
    """Warnings, then notes."""
    lines = []
    for row in findings.sort(pl.col("severity") == "info", "code", "subject", "message").iter_rows(named=True):
        kind = "note" if row["severity"] == "info" else row["severity"]
        lines.append(formats.printable(f"  {kind} {row['code']}, {row['subject']}: {row['message']}"))
    warnings = findings.filter(pl.col("severity") != "info").height
    return [f"Findings: {counted(warnings, 'warning')}, {counted(findings.height - warnings, 'note')}.", *lines]


def _rows(file: dict[str, Any]) -> str:
    others = [f"{file[name]:,} {name.replace('_', ' ')}" for name in ("left_out", "rejected") if file[name]]
    return ", ".join([counted(file["rows"], "row"), *others])


def _table(columns: pl.DataFrame, rows: int) -> list[str]:
    read = columns.filter(~pl.col("status").is_in(["default", *_SKIPPED]))
    text = io.StringIO()
    formats.write(_COLUMNS, [_line(row, rows) for row in read.iter_rows(named=True)], "table", text)
    return [f"  {line}" for line in text.getvalue().splitlines()]


def _line(row: dict[str, Any], rows: int) -> list[object]:
    origin = {"constant": "a constant", "folder": f"the folder {row['heading']}="}.get(row["status"], row["heading"])
    defaults = row["default_rows"] and f"{row['default_rows']:,} of {rows:,} {_unfilled(row)}"
    how = "; ".join(filter(None, (row["reading"], None if row["status"] == "constant" else defaults)))
    texts = [_cut(text) for text in (origin or "a rule", row["sample_text"], row["sample_value"])]
    total = None if row["total"] is None else f"{row['total']:,.2f}"
    return [row["column_name"] or "(in a rule)", *texts, total, how]


def _unfilled(row: dict[str, Any]) -> str:
    (column,) = (column for column in INPUTS[row["input"]].columns if column.name == row["column_name"])
    return "are empty" if column.default is None and column.name != "currency" else "have the default"


def _rest(columns: pl.DataFrame) -> Iterator[str]:
    """The declared columns that the file lacks, and the file's that nothing reads."""
    absent = columns.filter(status="default").select("column_name", "sample_value").rows()
    lists = {
        "Defaults": [f"{name} = {default}" for name, default in absent if default is not None],
        "Empty": [name for name, default in absent if default is None],
        **{title: columns.filter(status=status)["heading"].to_list() for status, title in _SKIPPED.items()},
    }
    for title, names in lists.items():
        yield from _wrapped(f"{title}: {', '.join(names)}") if names else ()


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(
        formats.printable(text), WIDTH, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False
    )


def _cut(text: str | None) -> str | None:
    return f"{text[: CELL_WIDTH - 3]}..." if text and len(text) > CELL_WIDTH else text
