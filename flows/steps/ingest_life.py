"""What the checks of policies and their tables need from the life transforms."""

import duckdb
import polars as pl
import pyarrow as pa
from duckdb.func import PythonUDFType

from almflow.flows.config import Config
from almflow.transforms.life.ages import entry_age


def lend_life_settings(connection: duckdb.DuckDBPyConnection, config: Config) -> None:
    """Give the statements in ``sql/checks`` the valuation's own rule, as ``age_at_entry(birth_date, start_date)``."""
    age = entry_age(pl.col("birth_date"), pl.lit(None), config.life.age_rule).cast(pl.Int32)

    def ages(birth_date: pa.Array, start_date: pa.Array) -> pa.Array:
        return pl.DataFrame({"birth_date": birth_date, "start_date": start_date}).select(age).to_series().to_arrow()

    connection.create_function("age_at_entry", ages, ["date", "date"], "integer", type=PythonUDFType.ARROW)
