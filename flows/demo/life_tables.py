"""The demo's tables of rates. All but the population table are synthetic, and fit for no real valuation.

The population table is the German life table 2014/16 of the Statistisches Bundesamt.
"""

from importlib.resources import files
from pathlib import Path

import numpy as np
import polars as pl

POPULATION = "german_population_2014_16"


def write(folder: Path) -> None:
    """Write one file per table. Its stem names the table."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{POPULATION}.csv").write_bytes(files(__package__).joinpath(f"{POPULATION}.csv").read_bytes())
    age, duration = pl.col("age"), pl.col("duration")
    mortality = 0.0003 + 0.00002 * (0.1 * age).exp()
    attained = age + duration.fill_null(1) - 1
    select_mortality = 0.0003 + 0.00002 * (0.1 * attained).exp()
    tables = {
        "synthetic_annuitants": _table(115, 0, 0.6 * mortality, 0.62).with_columns(
            trend=(0.02 * (1 - (age / 120) ** 3)).round(5), base_year=2015
        ),
        "synthetic_select": _table(105, 5, select_mortality * (0.5 + 0.1 * (duration - 1)).fill_null(1.05), 0.6),
        "synthetic_incidence": _table(70, 0, 0.0006 + 0.00006 * (0.095 * age).exp(), 0.9),
        "synthetic_disabled": _table(100, 5, 1.5 * select_mortality + (0.05 / duration).fill_null(0.008), 0.7),
        "synthetic_reactivation": _table(
            70, 5, (-0.04 * attained).exp() * (0.6 / duration.sqrt()).fill_null(0.1), 1.05
        ),
    }
    for name, table in tables.items():
        table.write_csv(folder / f"{name}.csv")


def _table(last_age: int, select_years: int, male: pl.Expr, female_share: float) -> pl.DataFrame:
    ages = pl.DataFrame({"age": np.arange(last_age + 1)})
    durations = pl.DataFrame({"duration": [*range(1, select_years + 1), None]}, schema={"duration": pl.Int64})
    return (
        ages.join(durations, how="cross", maintain_order="left_right")
        .filter(pl.col("age") + pl.col("duration").fill_null(1) - 1 <= last_age)
        .with_columns(male=male.clip(0, 0.6).round(6), female=(female_share * male).clip(0, 0.6).round(6))
    )
