"""One table of many published runs, as a frame."""

from collections.abc import Sequence

import polars as pl

from almflow.warehouse.folder import RunFolder, polars_schema
from almflow.warehouse.output import date_of
from almflow.warehouse.schema.table import Table


def scan_runs(folders: Sequence[RunFolder], table: Table) -> pl.LazyFrame:
    """The rows of all these runs, each with the valuation date of its run as ``day``."""
    schema = polars_schema(table)
    days = {str(file): date_of(folder.path.name) for folder in folders for file in folder.files(table)}
    if not days:
        return pl.LazyFrame(schema={**schema, "day": pl.Date()})
    rows = pl.scan_parquet(
        list(days),
        glob=False,
        hive_partitioning=False,
        schema=schema,
        missing_columns="insert",
        extra_columns="ignore",
        include_file_paths="day",
    )
    return rows.with_columns(pl.col("day").replace_strict(days, return_dtype=pl.Date))
