"""What ingest records about the files that it read."""

from almflow.warehouse.schema.common import MONEY
from almflow.warehouse.schema.table import PROVENANCE, Column, Table

_INPUT = Column("input", "text", "The input's name in the configuration.")

INPUT_FILES = Table(
    "input_files",
    "One row is a file, or a sheet of a workbook, that the run read.",
    ("input", "file"),
    (
        _INPUT,
        Column("file", "text", "Its name, as in the stored rows' `source_file`."),
        Column("sha256", "text", "The hash of the file's bytes."),
        Column("bytes", "number", "The file's size."),
        Column("rows", "integer", "The rows that were stored."),
        Column("rejected", "integer", "The rows that went to `rejects`."),
        Column("total", "number", "The sum of the stored rows' main amount, over all currencies as they are.", MONEY),
    ),
)

REJECTS = Table(
    "rejects",
    "One row is a problem in an input row that was left out under `reject_tolerance`.",
    (),
    (
        _INPUT,
        *PROVENANCE,
        Column("row_key", "text", "The columns that identify the row, with their values."),
        Column("column_name", "text", "The column that is wrong; NULL if it is the row as a whole."),
        Column("value", "text", "What was found."),
        Column("expected", "text", "What was expected."),
        Column("record", "text", "The cells of the row that could be read, as JSON."),
    ),
)

TABLES = (INPUT_FILES, REJECTS)
