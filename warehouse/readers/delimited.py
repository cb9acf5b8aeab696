"""CSV files. The dialect is decided here and DuckDB is told each type, since its own detection misreads."""

import csv
import glob
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import polars as pl

from almflow.warehouse.database import literal
from almflow.warehouse.errors import InputError, counted
from almflow.warehouse.readers.header import find_header, header_index
from almflow.warehouse.readers.rows import HEAD_ROWS, MAX_COLUMNS, HeaderScore, Note, Rows
from almflow.warehouse.readers.text import MAX_LINE_BYTES, Text, plain_text
from almflow.warehouse.sources import Source

SEPARATORS = ",;\t|"
_BATCH_CELLS = 2_000_000

Record = tuple[int, int, list[str]]
"""The first line, the last line and the fields."""


def read_delimited(path: Path, source: Source, score: HeaderScore, scratch: Path) -> Rows:
    """The rows of a CSV file, below any title."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
    text = plain_text(path, source.encoding, scratch / "text")
    with text.path.open(encoding="utf-8-sig") as file:
        lines = list(islice(file, HEAD_ROWS))
    if not "".join(lines).strip():
        raise InputError("it is empty. A file without rows still needs its header.")
    if declared := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE):
        lines[0] = "\n"
    separators = source.separator or (declared[1] if declared else SEPARATORS)
    heads = {separator: _head(lines, separator) for separator in separators}
    separator = max(heads, key=lambda candidate: _fit(heads[candidate], score))
    head = [fields for _, _, fields in heads[separator]]
    given = source.header_line and sum(first <= source.header_line for first, _, _ in heads[separator])
    found = find_header(head, score, given, source.by_position)
    index, header = found.last, list(found.names)
    first, last, _ = heads[separator][index] if index >= 0 else (1, 0, [])
    if len(header) > MAX_COLUMNS:
        raise InputError(f"line {first} has {len(header):,} columns, and the limit is {MAX_COLUMNS:,}. Export fewer.")
    notes = _notes(text, last)
    body = [fields for fields in head[index + 1 :] if "".join(fields).strip()]
    if body and all(len(fields) == len(header) + 1 and not fields[-1].strip() for fields in body):
        header = [*header, ""]
        message = "Its rows have an empty field more than the header. Check that no value holds the separator."
        notes += (Note("warning", "trailing_separator", message),)
    width, count = len(header), max(text.lines - last, 0)
    select = partial(_select, text.path, last, separator, width)
    rows = Rows(tuple(header), select(None), last, separator=separator, count=count, notes=notes)
    dialect = f"CSV, {text.encoding}, separated by {'tabs' if separator == chr(9) else repr(separator)}"
    rows = replace(rows, stacks=found.stacks, titles=found.titles, dialect=dialect)
    # DuckDB refuses a short line, so with just enough commas for all lines, none has a surplus field.
    if separator == "," and text.commas - "".join(lines[:last]).count(",") == count * (width - 1):
        rows = replace(rows, with_numbers=select)
    return replace(rows, line_by_line=partial(_line_by_line, rows, text, scratch))


def _select(path: Path, skipped: int, separator: str, width: int, numbers: Collection[int] | None) -> str:
    """All fields as text; or, for a file that is known to have no surplus field, those in ``numbers`` as numbers."""
    cells, null = "*", "''"
    if numbers is None:
        # With its usual empty null text, DuckDB forgives a surplus empty field, and 100,000 slips into two columns.
        cells, null = ", ".join(f"nullif(c{place}, '') as c{place}" for place in range(width)), "chr(2)"
    columns = ", ".join(f"c{place}: '{'double' if place in (numbers or ()) else 'varchar'}'" for place in range(width))
    return (
        f"select {cells}, null::integer as line, null::varchar as flaw "
        f"from read_csv({literal(glob.escape(str(path)))}, auto_detect = false, header = false, skip = {skipped}, "
        f"delim = {literal(separator)}, quote = '\"', escape = '\"', columns = {{{columns}}}, "
        f"nullstr = {null}, compression = 'none', hive_partitioning = false)"
    )


def _head(lines: list[str], separator: str) -> list[Record]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
    records: list[Record] = []
    try:
        for fields in reader:
            records.append((records[-1][1] + 1 if records else 1, reader.line_num, fields))
    except csv.Error:  # an open quotation mark; reported with its line once the rows are read
        pass
    return records or [(1, 1, [])]


def _fit(head: list[Record], score: HeaderScore) -> tuple[int, int]:
    """How well a separator does: by the best header that it yields, then by the lines that are as wide."""
    rows = [fields for _, _, fields in head]
    header = rows[header_index(rows, score)]
    return score(header), sum(len(fields) == len(header) > 1 for fields in rows)


def _notes(text: Text, header_line: int) -> tuple[Note, ...]:
    notes = []
    if text.guessed:
        message = "It is not UTF-8 and was read as cp1252. If names look wrong, set `encoding`."
        notes.append(Note("info", "encoding_assumed", message))
    if not text.finished and text.lines > header_line:
        message = f"Line {text.lines}, the last, has no line end. Check that the file was not truncated."
        notes.append(Note("warning", "no_final_line_end", message))
    return tuple(notes)


def _line_by_line(rows: Rows, text: Text, scratch: Path, ragged: bool) -> Rows:
    """For files with empty lines, line breaks within fields or uneven lines, where DuckDB loses count or stops."""
    width = len(rows.header)
    named = max((number for number, name in enumerate(rows.header, 1) if name.strip()), default=0)
    schema = pl.Schema(
        {f"c{number}": pl.String() for number in range(width)} | {"line": pl.Int32(), "flaw": pl.String()}
    )

    def evened(record: Record) -> list[str | int | None]:
        first, last, fields = record
        must_be_even = not ragged and "".join(fields).strip()
        short = must_be_even and len(fields) < named
        long = (must_be_even and len(fields) > width) or "".join(fields[width:]).strip()
        if short and last == text.lines and not text.finished:
            raise InputError(f"line {first} ends after {len(fields)} of {named} fields: the file is truncated.")
        flaw = counted(len(fields), "field") if short or long else None
        return [*fields[:width], *[""] * (width - len(fields)), first, flaw]

    with text.path.open(encoding="utf-8-sig") as file:
        records = map(evened, _records(islice(file, rows.header_line, None), rows.separator, rows.header_line))
        size = _BATCH_CELLS // (width + 2)
        for part, batch in enumerate(iter(lambda: list(islice(records, size)), []), 1):
            pl.DataFrame(batch, schema, orient="row").write_parquet(scratch / f"lines{part:06}.parquet")
    pl.DataFrame(schema=schema).write_parquet(scratch / "lines.parquet")
    parts = literal(glob.escape(str(scratch)) + "/lines*.parquet")
    return replace(
        rows, select=f"select * from read_parquet({parts}, hive_partitioning = false)", count=None, with_numbers=None
    )


def _records(lines: Iterable[str], separator: str, skipped: int) -> Iterator[Record]:
    # Blanks after a closing quotation mark are padding, which the strict reader would refuse.
    padding = re.compile(rf'(?<=[^"{re.escape(separator)} ]") +(?={re.escape(separator)}|$)')
    unpadded = (padding.sub("", line) if '" ' in line else line for line in lines)
    reader = csv.reader(unpadded, delimiter=separator, skipinitialspace=separator != " ", strict=True)
    first = skipped + 1
    try:
        for fields in reader:
            yield first, skipped + reader.line_num, fields
            first = skipped + reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"line {first} has a quotation mark that is not closed at the end of its field. The file may be truncated."
        ) from None
