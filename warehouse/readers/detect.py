"""Tell a file's kind by its content, whatever its name, and hand it to its reader."""

from dataclasses import replace
from pathlib import Path

import duckdb

from almflow.warehouse.errors import InputError
from almflow.warehouse.readers.archive import ZIP
from almflow.warehouse.readers.delimited import read_delimited
from almflow.warehouse.readers.eiopa import is_eiopa, read_eiopa
from almflow.warehouse.readers.parquet import read_parquet
from almflow.warehouse.readers.rows import HeaderScore, Rows
from almflow.warehouse.readers.text import first_bytes, unpack
from almflow.warehouse.readers.workbook import Workbook, read_sheet
from almflow.warehouse.readers.xtbml import is_xml, read_xtbml
from almflow.warehouse.sources import Source

_GZIP, _PARQUET, _OLD_OFFICE = b"\x1f\x8b", b"PAR1", b"\xd0\xcf\x11\xe0"


def read_file(
    path: Path,
    file_name: str,
    name: str,
    source: Source,
    score: HeaderScore,
    currency: str,
    connection: duckdb.DuckDBPyConnection,
    scratch: Path,
) -> Rows:
    """The rows of one file of the input ``name``. Working copies go to the folder ``scratch``."""
    if first_bytes(path).startswith(_GZIP):
        path = unpack(path, scratch / "unpacked")
    start = first_bytes(path)
    workbook = Workbook(path) if start.startswith(ZIP) else None
    if source.xtbml_keys and not is_xml(start):
        raise InputError(f"`{source.xtbml_keys[0]}` is for XTbML files, and this is not one.")
    if workbook and name == "curves" and is_eiopa(workbook):
        return read_eiopa(workbook, source, currency, file_name, scratch)
    if source.countries or source.volatility_adjustment:
        raise InputError("`countries` and `volatility_adjustment` are for EIOPA's workbook, and this is not one.")
    if workbook:
        return read_sheet(workbook, source, name, score, scratch)
    if start.startswith(_OLD_OFFICE):
        raise InputError("it is an xls workbook, or one with a password. Save it as xlsx without a password.")
    if start.startswith(_PARQUET):
        return read_parquet(path, connection)
    if is_xml(start):
        if name != "tables":
            raise InputError("it is XML or HTML. Save it as CSV, Parquet or xlsx.")
        return replace(read_xtbml(path, source, scratch), dialect="XTbML")
    return read_delimited(path, source, score, scratch)
