"""What ingest records about the files that it read."""

from almflow.warehouse.schema.common import MONEY
from almflow.warehouse.schema.table import PROVENANCE, Column, Table

_INPUT = Column("input", "text", "The input's name in the configuration.")

INPUT_FILES = Table(
    "input_files",
    "One row is a file, a sheet of a workbook or the result of a query that the run read.",
    ("input", "file"),
    (
        _INPUT,
        Column("file", "text", "Its name, as in the stored rows' `source_file`."),
        Column("sha256", "text", "The hash of the file's bytes, or of a query's result as Parquet."),
        Column("bytes", "number", "The file's size."),
        Column("rows", "integer", "The rows that were stored."),
        Column("rejected", "integer", "The rows that went to `rejects`."),
        Column("total", "number", "The sum of the stored rows' main amount, over all currencies as they are.", MONEY),
        Column("left_out", "integer", "The rows that `where`, `totals_row` or the file's layout left out."),
        Column("dialect", "text", "What kind of file it was found to be."),
    ),
)

INPUT_COLUMNS = Table(
    "input_columns",
    "One row is a declared column as one file supplies it, or one of that file's other columns.",
    (),
    (
        _INPUT,
        Column("file", "text", "The file, as in `input_files`."),
        Column("column_name", "text", "The declared column; NULL for the file's other columns."),
        Column(
            "status",
            "text",
            "A declared column comes from the `file`, a `folder`'s name or a `constant`, is `derived`, or takes its "
            "`default`. Another one is an expression's `argument`, `ignored` on request, or `skipped`.",
        ),
        Column("heading", "text", "What the file calls it."),
        Column("position", "integer", "Its place in the file, from 1."),
        Column("reading", "text", "The format, scale, codes or expression that were applied."),
        Column("sample_text", "text", "One of the first cells, as it was read. None is kept of a skipped column."),
        Column("sample_value", "text", "The value that this cell became, or the column's default."),
        Column("verdicts", "text", "JSON object: for a column of codes that `where` reads, whether each is kept."),
        Column("default_rows", "integer", "For an optional column, the stored rows that hold its default or nothing."),
        Column("total", "number", "For a column of amounts, the sum of the stored rows, over all currencies.", MONEY),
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

TABLES = (INPUT_FILES, INPUT_COLUMNS, REJECTS)
