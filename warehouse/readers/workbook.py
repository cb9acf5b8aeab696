"""Sheets of xlsx workbooks. Numbers keep every digit, however they are displayed."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import fastexcel
import polars as pl

from almflow.warehouse.errors import InputError, suggestion
from almflow.warehouse.readers.header import find_header
from almflow.warehouse.readers.rows import (
    EXACT,
    HEAD_ROWS,
    MAX_COLUMNS,
    HeaderScore,
    Note,
    Rows,
    parquet_scan,
    simplified,
)
from almflow.warehouse.sources import Source

MAX_UNPACKED_BYTES = 512 * 2**20
MAX_CELLS = 10_000_000

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_FORMULA_WITHOUT_RESULT = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?: s="\d+")?(?: t="n")?><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ElementTree.ParseError, fastexcel.FastExcelError)


class Workbook:
    """An xlsx file that is within the limits."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            with zipfile.ZipFile(path) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                    raise InputError(
                        f"it unpacks to more than {MAX_UNPACKED_BYTES >> 20} MiB, the limit for a workbook. "
                        "Save the sheet as CSV."
                    )
                if "xl/workbook.xml" not in archive.namelist():
                    raise InputError(
                        "it is a document or an archive, but not an xlsx workbook. Save it as xlsx or CSV."
                    )
                self._parts, self.visible = _sheets(archive)
            self._reader = fastexcel.read_excel(path.read_bytes())
        except _DAMAGE as error:
            raise InputError(f"the workbook is truncated or damaged ({str(error).splitlines()[0]}).") from None

    @property
    def sheets(self) -> list[str]:
        return list(self._parts)

    def sheet_named(self, name: str) -> str:
        """A sheet's name as the workbook spells it."""
        for sheet in sorted(self.sheets, key=lambda sheet: sheet != name):
            if sheet.strip().casefold() == name.strip().casefold():
                return sheet
        raise InputError(f"it has no sheet {name!r}. {suggestion(name, self.sheets)}")

    def cells(self, sheet: str) -> pl.DataFrame:
        """A sheet from its first row as text columns ``c0``, ``c1``, ... Numbers and dates are led by ``EXACT``."""
        try:
            uncomputed, merged = self._inspect(sheet)
            loaded = self._reader.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string")
            if not loaded.width:
                return pl.DataFrame()
            batch, errors = loaded.to_arrow_with_errors()
            # As text a number is rounded to nine decimals, and as a number the text 007 is 7. Only a cell that
            # is not text converts to a boolean or to a time, which tells the two apart.
            numbers, truths, times = (
                self._reader.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=dtype).to_polars()
                for dtype in ("float", "boolean", "datetime")
            )
        except _DAMAGE as error:
            raise InputError(f"sheet {sheet!r} is damaged ({str(error).splitlines()[0]}).") from None
        columns = [_merge_readings(*four) for four in zip(pl.DataFrame(batch), numbers, truths, times, strict=True)]
        offset = loaded.selected_columns[0].absolute_index
        marks = [
            (*error.offset_position, f"#{_error_name(error.detail)}") for error in (errors.errors if errors else ())
        ]
        marks += [(row, column - offset, "#FORMULA WITHOUT A SAVED RESULT") for row, column in uncomputed]
        marks += [
            (row, column - offset, columns[column - offset][top])
            for column, top, bottom in merged
            if 0 <= column - offset < len(columns) and top < loaded.height
            for row in range(top + 1, min(bottom + 1, loaded.height))
        ]
        changes = pl.DataFrame(marks, {"row": pl.Int64, "column": pl.Int64, "text": pl.String}, orient="row")
        inside = pl.col("column").is_between(0, len(columns) - 1) & (pl.col("row") < loaded.height)
        for _, part in changes.filter(inside).sort("row").group_by("column"):
            columns[part["column"][0]].scatter(part["row"], part["text"])
        return pl.DataFrame({f"c{index}": column for index, column in enumerate(columns)})

    def _inspect(self, sheet: str) -> tuple[list[tuple[int, int]], list[tuple[int, int, int]]]:
        """Refuse a sheet that spans too many cells, before the reader allocates them.

        Returns what the reader takes for empty: formulas without a result (row, column), and merged cells
        (column, first row, last row), all counted from 0.
        """
        height = width = 0
        uncomputed, merged = [], []
        for xml in self._pieces(sheet):
            if filled := _FILLED_CELL.findall(xml):
                letters, digits = map(set, zip(*filled, strict=True))
                width, height = max(width, max(map(_column_index, letters)) + 1), max(height, *map(int, digits))
            if width * height > MAX_CELLS or width > MAX_COLUMNS:
                raise InputError(
                    f"sheet {sheet!r} spans at least {height:,} rows and {width:,} columns. The limits are "
                    f"{MAX_CELLS:,} cells and {MAX_COLUMNS:,} columns. Delete stray cells, or save it as CSV."
                )
            uncomputed += [(int(row) - 1, _column_index(at)) for at, row in _FORMULA_WITHOUT_RESULT.findall(xml)]
            merged += [(_column_index(at), int(top) - 1, int(end) - 1) for at, top, end in _MERGED.findall(xml)]
        return uncomputed, merged

    def _pieces(self, sheet: str) -> Iterator[bytes]:
        """A sheet's XML in pieces that end with a row."""
        with zipfile.ZipFile(self._path) as archive, archive.open(self._parts[sheet]) as part:
            rest = b""
            while chunk := part.read(2**22):
                whole, _, rest = (rest + chunk).rpartition(b"row>")
                yield whole
            yield rest


def read_sheet(workbook: Workbook, source: Source, name: str, score: HeaderScore, scratch: Path) -> Rows:
    """The rows of the sheet given; else of the one called like the input; else of the only one with its columns."""
    sheet = source.sheet
    namesakes = [each for each in workbook.visible if simplified(each) == simplified(name)]
    sequels = [each for each in workbook.visible if re.fullmatch(rf"{simplified(name)}\d+", simplified(each))]
    candidates = [workbook.sheet_named(sheet)] if sheet else namesakes or workbook.visible
    grids = {candidate: grid for candidate in candidates if (grid := workbook.cells(candidate)).height}
    if not grids:
        raise InputError(f"{f'sheet {sheet!r}' if sheet else 'it'} is empty.")
    heads = {candidate: _head(grid) for candidate, grid in grids.items()}
    scores = {candidate: max(map(score, head)) for candidate, head in heads.items()}
    best = [candidate for candidate in scores if scores[candidate] == max(scores.values())]
    if len(best) > 1:
        raise InputError(f"the sheets {', '.join(map(repr, best))} fit equally well. Choose one with `sheet`.")
    found = find_header(heads[best[0]], score, source.header_line, source.by_position)
    notes: tuple[Note, ...] = ()
    others = [candidate for candidate in scores if candidate != best[0] and scores[candidate] > 2]
    if others := others + (sequels if namesakes and not sheet else []):
        message = f"Sheet {best[0]!r} was read, and not {', '.join(map(repr, others))}. Choose with `sheet`."
        notes += (Note("warning", "sheet_assumed", message),)
    grids[best[0]].with_row_index("line", 1).slice(found.last + 1).write_parquet(scratch / "sheet.parquet")
    select = f"select *, null::varchar as flaw from {parquet_scan(scratch / 'sheet.parquet')}"
    dialect = f"xlsx, sheet {best[0]!r}"
    return Rows(
        found.names,
        select,
        found.last + 1,
        stacks=found.stacks,
        titles=(*found.titles, best[0]),
        dialect=dialect,
        notes=notes,
    )


def _head(grid: pl.DataFrame) -> list[list[str]]:
    return [[(cell or "").removeprefix(EXACT) for cell in row] for row in grid.head(HEAD_ROWS).iter_rows()]


def _merge_readings(text: pl.Series, number: pl.Series, truth: pl.Series, time: pl.Series) -> pl.Series:
    is_number = truth.is_not_null() & number.is_not_null() & ~text.is_in(["true", "false"])
    is_date = time.is_not_null() & number.is_null()
    return pl.select(
        pl.when(is_number)
        .then(EXACT + number.cast(pl.String).str.strip_suffix(".0"))
        .when(is_date)
        .then(EXACT + time.dt.date().cast(pl.String))
        .otherwise(text)
    ).to_series()


def _sheets(archive: zipfile.ZipFile) -> tuple[dict[str, str], list[str]]:
    """Each worksheet's part of the archive, and the names of those that are not hidden."""
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {r.attrib["Id"]: r.attrib["Target"] for r in relations if r.attrib["Type"].endswith("/worksheet")}
    parts, visible = {}, []
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        for target in (targets[link] for key, link in sheet.items() if key.endswith("}id") and link in targets):
            parts[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
            if sheet.get("state", "visible") == "visible":
                visible.append(sheet.attrib["name"])
    return parts, visible


def _column_index(letters: bytes) -> int:
    """A is 0 and AA is 26."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _error_name(detail: str) -> str:
    found = re.search(r"Error\((\w+)\)", detail)
    name = found[1].upper() if found else "ERROR"
    return {"NA": "N/A", "DIV0": "DIV/0!", "NAME": "NAME?"}.get(name, f"{name}!")
