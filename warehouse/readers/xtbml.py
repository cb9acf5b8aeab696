"""XTbML, the format of the Society of Actuaries' tables, as rows of the input ``tables``."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from almflow.warehouse.errors import InputError, counted
from almflow.warehouse.readers.rows import Note, Rows, frame_rows
from almflow.warehouse.readers.text import marked_encoding
from almflow.warehouse.readers.xtbml_cells import Cell, cells_of
from almflow.warehouse.readers.xtbml_content import content_notes, decrement_kind, refuse_other_numbers, sex_in
from almflow.warehouse.readers.xtbml_document import Document, Subtable, number_in, read_document
from almflow.warehouse.readers.xtbml_layout import Layout
from almflow.warehouse.sources import Source

_SCHEMA = pl.Schema({"line": pl.Int32(), "age": pl.Int32(), "duration": pl.Int32(), "rate": pl.String()})


def is_xml(start: bytes) -> bool:
    text = start.decode(marked_encoding(start) or "utf-8", errors="ignore")
    return re.match(r"[\ufeff\s]*<(\?xml|!--|!DOCTYPE|html|(\w+:)?XTbML)", text, re.IGNORECASE) is not None


def read_xtbml(path: Path, source: Source, scratch: Path) -> Rows:
    frame, notes = xtbml_rates(read_document(path, source.encoding), source)
    rows = frame_rows(frame.drop(source.constants, strict=False), scratch / "xtbml.parquet")
    return replace(rows, notes=tuple(notes))


def xtbml_rates(document: Document, source: Source) -> tuple[pl.DataFrame, list[Note]]:
    """One row for each age and duration. A select row has the age at entry and the duration from 1."""
    chosen = _chosen(document, source)
    kind = decrement_kind(document, chosen)
    if given := source.constants.get("decrement_kind"):
        kind = None if (word := str(given).strip().lower()) == "death" else word
    if source.improvement_as and kind != "improvement":
        raise InputError("`improvement_as` is for an improvement scale, and this is not one.")
    refuse_other_numbers(document, chosen, kind)
    tables = [(table, cells_of(document, table)) for table in chosen]
    _refuse_rivals(tables)
    if kind is None and any(len(table.axes) == 1 and len(cells) > len(table.entries) for table, cells in tables):
        raise InputError(
            "its only axis is the duration, and rates of death need ages. "
            'If it holds lapse rates, set constants = { decrement_kind = "lapse" }.'
        )
    layout = Layout(document, source, is_mortality=kind is None)
    cells = layout.arrange(tables)
    sex = sex_in(document.title)
    if source.subtable and (own := sex_in(" ".join(table.description for table in chosen))) != "U":
        sex = own
    notes = layout.notes if given else [*content_notes(document), *layout.notes]
    frame = pl.DataFrame(cells, _SCHEMA, orient="row").with_columns(sex=pl.lit(sex))
    if kind == "improvement":
        frame = frame.with_columns(rate=pl.lit(0), trend=pl.Series(_trends(document, cells, source)))
    return frame if kind is None else frame.with_columns(decrement_kind=pl.lit(kind)), notes


def _chosen(document: Document, source: Source) -> list[Subtable]:
    tables = list(document.subtables)
    if source.subtable:
        numbers = {source.subtable} if isinstance(source.subtable, int) else set(source.subtable)
        if max(numbers) > len(tables):
            size = counted(len(tables), "table")
            raise InputError(f"subtable is {max(numbers)}, but it holds {size}.{_listing(tables)}")
        tables = [table for table in tables if table.number in numbers]
    if not (filled := [table for table in tables if table.entries]):
        raise InputError("it holds no rates.")
    return filled


def _refuse_rivals(tables: Sequence[tuple[Subtable, list[Cell]]]) -> None:
    """Tables make up one where each has places of its own, as select and ultimate rates do."""
    places = [{(cell.age, cell.duration) for cell in cells} for _, cells in tables]
    if sum(map(len, places)) > len(set().union(*places)):
        has_select = len({cells[0].duration is None for _, cells in tables}) > 1
        example = "[1, 2] for a select table and its ultimate rates" if has_select else tables[1][0].number
        raise InputError(
            f"it holds {len(tables)} tables that do not make up one. Choose by number, as in subtable = {example}."
            + _listing([table for table, _ in tables])
        )


def _listing(tables: Sequence[Subtable]) -> str:
    """A line for each table. Descriptions differ at their ends."""
    lines = []
    for table in tables[:100]:
        words = table.description if len(table.description) <= 200 else f"...{table.description[-200:]}"
        lines.append(f"\nline {table.line}: subtable {table.number} is {words or 'not described'!r}")
    return "".join(lines)


def _trends(document: Document, cells: Sequence[Cell], source: Source) -> list[float]:
    """A scale's values as the ``trend`` of exp(-trend * years)."""
    values = [number_in(cell.text) for cell in cells]
    for cell, value in zip(cells, values, strict=True):
        if not abs(value) <= 0.18 or cell.duration is not None:
            raise InputError(
                f"line {cell.line}: {cell.text[:40]!r}; expected a yearly improvement by age alone, as a decimal "
                "from -0.18 to 0.18."
            )
    if not source.improvement_as and max(values) <= 0 > min(values):
        raise InputError(
            "the scale has no positive value. If a negative value s lowers mortality by the factor 1 + s a year, set "
            'improvement_as = "change". If mortality is meant to rise, set improvement_as = "reduction".'
        )
    if not source.improvement_as and re.search(r"\b(trend|lamb?da)\b", document.title, re.IGNORECASE):
        raise InputError(
            'its title calls the scale a trend. Set improvement_as = "trend" for exp(-s * years), or "reduction" for '
            "(1 - s) ^ years. almflow applies either without damping, so it overstates a trend that is meant to fade."
        )
    if source.improvement_as == "trend":
        return values
    sign = 1 if source.improvement_as == "change" else -1
    return [0.0 - math.log1p(sign * value) for value in values]
