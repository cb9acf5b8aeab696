"""How a table is declared. Validation, Parquet schemas, catalog comments and the data dictionary all read this."""

from dataclasses import dataclass
from typing import Literal

ColumnType = Literal["text", "integer", "number", "date", "boolean", "timestamp"]

SQL_TYPES: dict[ColumnType, str] = {
    "text": "varchar",
    "integer": "integer",
    "number": "double",
    "date": "date",
    "boolean": "boolean",
    "timestamp": "timestamptz",
}


@dataclass(frozen=True)
class Column:
    """One column. The rules from ``required`` on apply to inputs only."""

    name: str
    type: ColumnType
    description: str
    unit: str = ""
    required: bool = False
    default: str | float | bool | None = None
    choices: tuple[str | int, ...] = ()
    minimum: float | None = None
    maximum: float | None = None


@dataclass(frozen=True)
class Table:
    """An output table. The description says what one row is."""

    name: str
    description: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]

    @property
    def folder(self) -> str:
        """Where its Parquet files lie within a run."""
        return self.name

    @property
    def stored_columns(self) -> tuple[Column, ...]:
        """The columns of its Parquet files."""
        return self.columns


PROVENANCE = (
    Column("source_file", "text", "The file that the row came from."),
    Column("source_line", "integer", "Its line in that file, or its row in a sheet or a Parquet file."),
)


@dataclass(frozen=True)
class Input(Table):
    """An input table. A run keeps it typed and checked, with defaults filled in and each row's provenance."""

    one_of: tuple[tuple[str, ...], ...] = ()
    """Groups of columns of which every row needs at least one."""
    total: str | None = None
    """The column whose sum is compared with the previous run's."""
    order: tuple[str, ...] = ()
    """SQL expressions by which the stored rows are sorted."""
    checked_as: str = ""
    """Another input whose checks apply to this one. They read the rows as ``priced``."""

    @property
    def folder(self) -> str:
        return f"inputs/{self.name}"

    @property
    def stored_columns(self) -> tuple[Column, ...]:
        return self.columns + PROVENANCE
