"""Which input a file probably is, and which of its headings are which columns. Only drafts are made of this."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import duckdb

from almflow.warehouse.database import identifier
from almflow.warehouse.errors import InputError
from almflow.warehouse.ingest.columns import needed
from almflow.warehouse.ingest.extracts import Extract, extracts
from almflow.warehouse.ingest.headings import Headings
from almflow.warehouse.ingest.vocabulary import is_known, likeness
from almflow.warehouse.readers import archive, database
from almflow.warehouse.readers.detect import read_file
from almflow.warehouse.readers.eiopa import is_eiopa
from almflow.warehouse.readers.header import is_datum
from almflow.warehouse.readers.peek import Peek
from almflow.warehouse.readers.rows import Rows
from almflow.warehouse.readers.text import first_bytes
from almflow.warehouse.readers.wide import looks_wide
from almflow.warehouse.readers.workbook import Workbook
from almflow.warehouse.readers.xtbml import is_xml
from almflow.warehouse.schema import INPUTS
from almflow.warehouse.schema.table import Input
from almflow.warehouse.sources import Source

_FILE_NAMES = {
    "claims": "schad|schäd|claim|loss",
    "triangles": "dreieck|triangle",
    "policies": "bestand|vertr|polic|contract",
    "tables": "tafel|table|mortal",
    "bonds": "anleihe|kapitalanl|wertpapier|bond",
    "holdings": "aktie|immobil|holding",
    "curves": "kurve|zins|curve",
    "exchange_rates": "wechsel|devisen|exchange|fx",
    "yields": "rendite|yield",
    "earned_premiums": "beitr|pr(ä|ae)mie|premium",
    "cashflows": "zahlungsstr|cash.?flow",
    "hedge_candidates": "hedge|candidate|kandidat",
}
OFTEN_CONSTANT = {"curve", "table", "segment", "series", "sex", "side", "shock"}


@dataclass(frozen=True)
class Guess:
    """A file, a sheet or a database's table, as some input."""

    source: Source
    table: Input | None = None
    """None if nothing fits."""
    places: dict[str, int] | None = None
    """Where its declared columns are; None for a published layout that needs no mapping."""
    lacking: Sequence[str] = ()
    rows: Rows | None = None
    peek: Peek | None = None
    is_wide: bool = False


def guesses(connection: duckdb.DuckDBPyConnection, path: str, base: Path, scratch: Path) -> Iterator[Guess]:
    """A guess for each table of rows in a file. Its ``peek`` answers until the next one is asked for."""
    for extract in _parts(Source(path=path), base):
        file, source = base / path, Source(path=path if (base / path).is_dir() else extract.name)
        if file.is_file() and (engine := database.engine_of(file)):
            for name in database.tables_of(file, engine):
                own = Source(database=path, query=f"select * from {identifier(name)}")
                (result,) = _parts(own, base)
                yield _guess(connection, own, result, result.fetch(scratch)[0], name, scratch)
            continue
        file, _ = extract.fetch(scratch)
        workbook = Workbook(file) if first_bytes(file).startswith(archive.ZIP) else None
        if is_xml(first_bytes(file)) or (workbook and is_eiopa(workbook)):
            yield Guess(source, INPUTS["curves" if workbook else "tables"])
        elif workbook and len(workbook.visible) > 1:
            for sheet in (sheet for sheet in workbook.visible if workbook.cells(sheet).height):
                yield _guess(connection, source.model_copy(update={"sheet": sheet}), extract, file, sheet, scratch)
        else:
            yield _guess(connection, source, extract, file, Path(source.patterns[0]).name, scratch)


def _parts(source: Source, base: Path) -> list[Extract]:
    """A Parquet folder's parts are all alike, so the first will do."""
    found = list(extracts("", source, base, date.min))
    if faults := [each for each in found if isinstance(each, str)]:
        raise InputError(faults[0])
    parts = [each for each in found if isinstance(each, Extract)]
    return parts[:1] if (base / source.patterns[0]).is_dir() else parts


def _guess(
    connection: duckdb.DuckDBPyConnection, source: Source, extract: Extract, file: Path, name: str, scratch: Path
) -> Guess:
    def score(cells: Sequence[str]) -> int:
        return 2 * sum(map(is_known, cells)) + 3 * looks_wide(INPUTS["triangles"], cells)

    rows = extract.with_partitions(read_file(file, name, "", source, score, "", connection, scratch), source)
    peek = Peek(connection, rows)
    names = [Headings(rows, peek).name(index) for index in range(len(rows.header))]
    fits = [(*_fit(table, names, name, peek), table) for table in INPUTS.values()]
    points, places, lacking, table = max(fits, key=lambda fit: fit[0])
    is_wide = bool(_across(table, names, places, peek))
    return Guess(source, table, places, lacking, rows, peek, is_wide) if points >= 4 else Guess(source)


def _fit(table: Input, names: list[str], file_name: str, peek: Peek) -> tuple[float, dict[str, int], list[str]]:
    """Points for the columns that are found and for the file's name, less those for needed ones that are not."""
    pairs = [
        (likeness(table, column.name, name), column.name, n) for column in table.columns for n, name in enumerate(names)
    ]
    places: dict[str, int] = {}
    for sureness, column, index in sorted(pairs, key=lambda pair: -pair[0]):
        if sureness and column not in places and index not in places.values() and _suits(column, peek.first(index)):
            places[column] = index
    across = _across(table, names, places, peek)
    lacking = [group[0] for group in needed(table) if across.union(places).isdisjoint(group)]
    if table.name == "tables":  # the file's name is the table's, and a lone rate needs its sex
        lacking = [name for name in lacking if name != "table"]
        lacking += ["sex"] * places.keys().isdisjoint({"sex", "male", "female"})
    named = re.search(_FILE_NAMES.get(table.name, table.name), file_name, re.IGNORECASE) is not None
    penalty = sum(0.5 if name in OFTEN_CONSTANT else 3 for name in lacking)
    points = 2 * len(places) + 1.5 * len(across) + named + 2 * file_name.lower().startswith(table.name) - penalty
    # Published tables of rates head their columns by years, or by nothing that is known.
    points += 6 * (table.name == "tables" and list(places) == ["age"])
    return points + (not lacking), places, lacking


def _suits(column: str, cells: list[str]) -> bool:
    """A "development year" may be a lag or a calendar year, which only its values tell."""
    years = all(re.match(r"(19|20)\d\d", cell) for cell in cells)
    return not cells or {"development": not years, "calendar_year": years}.get(column, True)


def _across(table: Input, names: list[str], places: dict[str, int], peek: Peek) -> set[str]:
    """The columns that a wide layout would supply."""
    others = [name for index, name in enumerate(names) if name and index not in places.values()]
    if places.keys() & {"rate", "paid", "paid_increment"} or not others:
        return set()
    if looks_wide(table, others):
        return {"origin", "development", "paid"} if table.name == "triangles" else {"maturity", "rate"}
    currencies = all(re.fullmatch("[A-Z]{3}", name) for name in others)
    if table.name == "exchange_rates" and currencies and "date" in places:
        return {"currency", "rate", "date"}
    figures = sum(any(map(is_datum, peek.first(names.index(name)))) for name in others) >= len(others) / 2
    if (table.name, *places) in (("yields", "date"), ("curves", "maturity")) and figures:
        return {"series" if table.name == "yields" else "curve", "rate"}
    return set()
