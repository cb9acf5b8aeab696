"""Monthly-premium term contracts under the base and eight scenarios: almflow against lifelib's BasicTerm_ME.

The two differ in when lapses, deaths and expenses fall within a year. Without lapses their premiums agree.
"""

import json
import sys
import time
from pathlib import Path

import lifelib
import modelx
import numpy as np
import pandas as pd
import polars as pl

from benchmarks.measure import first_night

RATE = 0.02
SCENARIOS = [(0.01, 1), (-0.01, 1), (0.02, 1), (0, 1.15), (0, 0.8), (0, 1.5), (-0.01, 1.15), (0.01, 0.8)]
"""The shift of the spot rates and the factor on mortality."""


def compare(folder: Path, contracts: int) -> dict[str, float]:
    model = modelx.read_model(Path(lifelib.__file__).parent / "libraries/basiclife/BasicTerm_ME")
    space, random = model.Projection, np.random.default_rng(1)
    mortality, terms = space.mort_table.copy(), random.choice([10, 15, 20], contracts)
    space.model_point_table = pd.DataFrame(
        {
            "age_at_entry": random.integers(20, 60, contracts),
            "sex": random.choice(["M", "F"], contracts),
            "policy_term": terms,
            "policy_count": 1.0,
            "sum_assured": 1000.0 * random.integers(10, 1000, contracts),
            "duration_mth": random.integers(1, 12 * terms),
        }
    )
    config = _write_book(folder, space.model_point_table, space.premium_pp().to_numpy(), mortality)
    ours = first_night(config("[0.1, 0.08, 0.06, 0.04, 0.02]"), "--untracked", repeat=3)
    steps = json.loads(pl.read_parquet(folder / "out/runs/*/runs/*.parquet")["step_seconds"].item())

    start = time.perf_counter()
    for shift, factor in [(0, 1), *SCENARIOS]:
        space.disc_rate_ann, space.mort_table = pd.Series(RATE + shift, range(151)), (mortality * factor).clip(upper=1)
        space.result_pv()
    theirs = time.perf_counter() - start

    space.disc_rate_ann, space.mort_table = pd.Series(RATE, range(151)), mortality
    space.lapse_rate.set_formula("lambda t: 0")
    first_night(config("0"), "--untracked")
    premiums = pl.read_parquet(folder / "out/runs/*/contract_values/*.parquet").sort("contract_id")["pv_premiums"]
    difference = float(np.abs(premiums.to_numpy() / space.pv_premiums() - 1).max())
    assert difference < 1e-3, f"the premiums' values differ by {difference:.1e}"
    return {"almflow": ours.seconds, "valuing": steps["value_life_batch"], "lifelib": theirs, "difference": difference}


def _write_book(folder: Path, points: pd.DataFrame, monthly_premiums: np.ndarray, mortality: pd.DataFrame):
    """Write the same contracts and table for almflow. Returns what writes the configuration, given the lapse rates."""
    folder.mkdir(parents=True, exist_ok=True)
    month = 12 * 2026 - pl.col("duration_mth")
    pl.DataFrame({name: points[name].to_list() for name in points}).select(
        "sex",
        contract_id=pl.int_range(pl.len()).cast(pl.String).str.zfill(8),
        entry_age="age_at_entry",
        start_date=pl.date(month // 12, month % 12 + 1, 1),
        table=pl.lit("mortality"),
        technical_rate=RATE,
        term_years="policy_term",
        premium=12 * pl.Series(monthly_premiums),
        premium_frequency=12,
        death_benefit="sum_assured",
    ).write_csv(folder / "policies.csv")
    cells = [(age, None, rate) for age, rate in mortality.iloc[:, 5].items()]
    cells += [(age, year + 1, mortality.loc[age + year].iloc[year]) for age in range(20, 60) for year in range(5)]
    table = pl.DataFrame(cells, schema=["age", "duration", "rate"], orient="row", infer_schema_length=None)
    table.with_columns(sex=pl.lit("U")).write_csv(folder / "mortality.csv")
    (folder / "curves.csv").write_text(f"curve,maturity,rate\nEUR,1,{RATE}\nEUR_inflation,1,0.01\n")

    def config(lapse_rate: str) -> Path:
        lines = ["valuation_date = 2025-12-31", "[inputs]", 'policies = "policies.csv"', 'tables = "mortality.csv"']
        lines += ['curves = "curves.csv"', "[life]", f"lapse_rate = {lapse_rate}", "surrender_share = 0"]
        lines += ["expense_per_contract = 60", "contract_cashflows = false"]
        for number, (shift, factor) in enumerate(SCENARIOS):
            lines += ["[[scenarios]]", f'name = "s{number}"']
            lines += [f"spot_shift = {shift}"] * (shift != 0) + [f"mortality_factor = {factor}"] * (factor != 1)
        (folder / "almflow.toml").write_text("\n".join(lines))
        return folder / "almflow.toml"

    return config


if __name__ == "__main__":
    print(json.dumps(compare(Path(sys.argv[1]), int(sys.argv[2]))))
