"""A run's folder: declared tables as Parquet files, read and written by polars and queried by DuckDB."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import pyarrow as pa

from almflow.sql import statement
from almflow.warehouse.access import allow
from almflow.warehouse.database import connect, exact_paths, identifier, literal
from almflow.warehouse.long_tables import write_long_table
from almflow.warehouse.schema import INPUTS, OUTPUTS
from almflow.warehouse.schema.table import SQL_TYPES, ColumnType, Input, Table

POLARS_TYPES: dict[ColumnType, pl.DataType] = {
    "text": pl.String(),
    "integer": pl.Int32(),
    "number": pl.Float64(),
    "date": pl.Date(),
    "boolean": pl.Boolean(),
    "timestamp": pl.Datetime("us", "UTC"),
}


def polars_schema(table: Table) -> pl.Schema:
    """The schema of a table's Parquet files."""
    return pl.Schema({column.name: POLARS_TYPES[column.type] for column in table.stored_columns})


def write_parquet(frame: pl.DataFrame, target: Path) -> None:
    """Write a file so that it is whole or absent, even if the writer is killed."""
    with _whole(target) as unfinished:
        frame.write_parquet(unfinished, compression="snappy")


@contextmanager
def _whole(target: Path) -> Iterator[Path]:
    target.parent.mkdir(parents=True, exist_ok=True)
    unfinished = target.with_suffix(".unfinished")
    yield unfinished
    unfinished.replace(target)


@dataclass(frozen=True)
class RunFolder:
    """The tables of one run, while it is being built or after it is published."""

    path: Path

    @property
    def scratch(self) -> Path:
        """Room for working files. It is not published."""
        return self.path / "scratch"

    def files(self, table: Table) -> list[Path]:
        """A table's Parquet files, in the order of their parts."""
        allow(self.path, table, writing=False)
        return sorted((self.path / table.folder).glob("*.parquet"))

    def write(self, table: Table, frame: pl.DataFrame, part: str = "data") -> None:
        """Write one part of a table, in its declared columns and types. Writing a part again replaces it.

        NaN and infinity are refused: an undefined figure is NULL.
        """
        allow(self.path, table, writing=True)
        schema = polars_schema(table)
        frame = frame.select(pl.col(name).cast(dtype) for name, dtype in schema.items())
        broken = [column.name for column in frame if column.dtype.is_float() and not math.isfinite(column.sum())]
        if broken:
            rows = frame.filter(~pl.col(broken[0]).is_finite()).head(5)
            raise ArithmeticError(f"{table.name}.{broken[0]} is not finite in these rows:\n{rows}")
        write_parquet(frame, self.path / table.folder / f"{part}.parquet")

    def write_long(self, table: Table, pieces: Iterable[pa.Table], part: str) -> None:
        """The same for a table with many rows for each contract, piece by piece; see ``long_tables``."""
        allow(self.path, table, writing=True)
        with _whole(self.path / table.folder / f"{part}.parquet") as unfinished, unfinished.open("wb") as file:
            write_long_table(file, table, pieces)

    def scan(self, table: Table) -> pl.LazyFrame:
        """A table's rows; none if it has not been written. Declared columns that an older run lacks are NULL."""
        schema = polars_schema(table)
        files = self.files(table)
        if not files:
            return pl.LazyFrame(schema=schema)
        return pl.scan_parquet(files, glob=False, hive_partitioning=False, schema=schema, missing_columns="insert")

    def read(self, table: Table) -> pl.DataFrame:
        """A table's rows, in memory."""
        return self.scan(table).collect()

    @contextmanager
    def database(self, setup: str = "", /, **variables: object) -> Iterator[Callable[[str], pl.DataFrame]]:
        """Yields a function that runs a statement in ``sql/`` on the tables as they are when it is called.

        Inputs are in the schema ``inputs``. Opening a database costs more than a small query, so a step opens one.
        """
        self.scratch.mkdir(exist_ok=True)
        views: dict[str, str] = {}

        def query(name: str) -> pl.DataFrame:
            sql = statement(name)
            named = set(re.findall(r"(?:inputs\.)?\w+", re.sub("--.*", "", sql)))
            for table in (*INPUTS.values(), *OUTPUTS.values()):
                view = f"{'inputs' if isinstance(table, Input) else 'main'}.{identifier(table.name)}"
                if table.folder.replace("/", ".") in named and views.get(view) != (select := self.select(table)):
                    connection.execute(f"create or replace view {view} as {select}")
                    views[view] = select
            result: pl.DataFrame = connection.sql(sql).pl()
            return result

        with connect(self.scratch / "spill", variables) as connection:
            connection.execute(f"create schema inputs; {setup}")
            yield query

    def query(self, name: str, /, **variables: object) -> pl.DataFrame:
        """The result of a statement in ``sql/``, run on the tables of this run while it is being built."""
        with self.database(**variables) as query:
            return query(name)

    def select(self, table: Table) -> str:
        """A SELECT of a table's rows."""
        if files := self.files(table):
            paths = ", ".join(map(literal, exact_paths(files)))
            return f"select * from read_parquet([{paths}], hive_partitioning = false)"
        columns = ", ".join(f"null::{SQL_TYPES[c.type]} as {identifier(c.name)}" for c in table.stored_columns)
        return f"select {columns} where false"
