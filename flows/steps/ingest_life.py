"""What the checks of policies and their tables need from the life transforms and the settings."""

import json
from datetime import date
from itertools import product

import duckdb
import polars as pl

from almflow.flows.config import Config
from almflow.sql import statement
from almflow.transforms.life.ages import entry_age
from almflow.transforms.life.settings import BestEstimate


def lend_life_settings(connection: duckdb.DuckDBPyConnection, config: Config) -> None:
    """Define the macros that the statements about policies and tables share."""
    if not config.inputs.keys() & {"policies", "tables"}:
        return
    connection.execute("set variable age_corrections = ?::integer[]", [str(_age_corrections(config.life.age_rule))])
    connection.execute("set variable stand_ins = ?", [json.dumps(_stand_ins(config))])
    connection.execute(statement("ingest/macros/lives"))


def _age_corrections(age_rule: str) -> list[int]:
    """What the valuation's age rule adds to the difference of the years, for the macro ``age_at_entry`` to look up.

    They are listed by the month of birth, the month of the start, and whether its day comes before the birthday's.
    """
    months = range(1, 13)
    days = [(date(2001, born, 2), date(2001, start, day)) for born, start, day in product(months, months, (2, 1))]
    samples = pl.DataFrame(days, ["birth_date", "start_date"], orient="row")
    return samples.select(entry_age(pl.col("birth_date"), pl.lit(None), age_rule)).to_series().to_list()


def _stand_ins(config: Config) -> list[dict[str, str]]:
    """The tables that take a technical table's place on the market basis or in a scenario."""
    estimates = {name: BestEstimate.of(given).table or name for name, given in config.life.best_estimate.items()}
    swaps = [(name, estimate, "life.best_estimate") for name, estimate in estimates.items()]
    for scenario in config.scenarios:
        named = scenario.tables or {}
        by_estimate = {name: named[estimate] for name, estimate in estimates.items() if estimate in named}
        swaps += [(old, new, f"scenario '{scenario.name}'") for old, new in (by_estimate | named).items()]
    return [{"technical": old, "stand_in": new, "setting": setting} for old, new, setting in swaps if new != old]
