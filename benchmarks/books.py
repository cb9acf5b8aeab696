"""Variants of a demo book that are harder in one respect. Each prints the path of its configuration."""

import json
import sys
from pathlib import Path

import numpy as np
import polars as pl

RANDOM = np.random.default_rng(1)


def _with_input(config: Path, name: str, variant: str, rows: pl.DataFrame) -> Path:
    rows.write_csv(config.parent / f"{variant}.csv")
    target = config.with_name(f"{variant}.toml")
    target.write_text(config.read_text().replace(f'"data/{name}.csv"', f'"{variant}.csv"'))
    return target


def scattered(config: Path) -> Path:
    """Few contracts share a cohort or a schedule: many tables, technical rates and growth rates."""
    copies = 50
    policies = pl.read_csv(config.parent / "data/policies.csv", infer_schema=False)
    draws = [pl.Series(RANDOM.integers(0, limit, policies.height)) for limit in (copies, 200, 100)]
    rows = policies.with_columns(
        table=pl.col("table") + "_" + draws[0].cast(pl.String),
        technical_rate=draws[1] / 5000,
        annuity_growth=pl.when(pl.col("annuity_growth").is_not_null()).then(draws[2] / 4000),
    )
    target, tables = _with_input(config, "policies", "scattered", rows), config.parent / "scattered"
    tables.mkdir(exist_ok=True)
    for file in (config.parent / "data/tables").glob("*.csv"):
        pl.read_csv(file, infer_schema_length=None).write_csv(tables / file.name)
        for copy in range(copies):
            table = pl.read_csv(file, infer_schema_length=None).with_columns(
                pl.col("male", "female") * (1 - copy / 200)
            )
            table.write_csv(tables / f"{file.stem}_{copy}.csv")
    target.write_text(target.read_text().replace('"data/tables/*.csv"', '"scattered/*.csv"'))
    return target


def bonds(config: Path) -> Path:
    """50,000 holdings, each with a maturity of its own."""
    held = pl.read_csv(config.parent / "data/bonds.csv", infer_schema=False)
    rows = held.sample(50_000, with_replacement=True, seed=1).with_columns(
        bond_id=pl.int_range(50_000),
        nominal=pl.col("nominal").cast(pl.Float64) * held.height / 50_000,
        maturity_date=pl.col("maturity_date").str.to_date()
        + pl.duration(days=pl.Series(RANDOM.integers(0, 365, 50_000))),
    )
    return _with_input(config, "bonds", "bonds", rows.drop("first_coupon_date", strict=False))


def scenarios(config: Path, count: int) -> Path:
    """So many different scenarios, of the same five kinds in turn."""
    kinds = (
        "spot_shift = {0}",
        "mortality_add = {0}",
        "forward_shift = {0}\ninflation_shift = {0}",
        "lapse_add = {0}\nonly_adverse = true",
        "spot_shift = -{0}\nmortality_factor = 0.8",
    )
    listed = (f'[[scenarios]]\nname = "s{n}"\n{kinds[n % 5].format((n + 1) / 10_000)}\n' for n in range(count))
    target = config.with_name(f"scenarios-{count}.toml")
    target.write_text("\n".join([config.read_text(), *listed]))
    return target


if __name__ == "__main__":
    name, source, *numbers = sys.argv[1:]
    variant = {"scattered": scattered, "bonds": bonds, "scenarios": scenarios}[name]
    print(json.dumps(str(variant(Path(source), *map(int, numbers)))))
