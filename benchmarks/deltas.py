"""The deltas of contracts with the four basic legs: almflow against a parallel Numba loop.

The loop is a good one: it steps by policy year, on discounted instalments and rates of death that are prepared for it
outside its time, and it is compiled beforehand. Both sides start from arrays in memory and use all cores.
"""

import json
import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import numba
import numpy as np
import polars as pl

from almflow.flows.demo import life as demo
from almflow.flows.demo import life_tables
from almflow.transforms.life.arrays import factorize, numbers
from almflow.transforms.life.assumptions import Assumptions
from almflow.transforms.life.decrements import SOURCES, Lookup
from almflow.transforms.life.projection import Projection, contracts_of, project
from almflow.transforms.life.responses import respond
from almflow.transforms.life.settings import LifeSettings
from almflow.transforms.life.tables import AGES, RateTables
from almflow.transforms.rates.curve import Curve
from almflow.transforms.rates.market import Market
from almflow.transforms.rates.scenarios import BASE, Scenario
from almflow.warehouse.folder import polars_schema
from almflow.warehouse.schema.life import POLICIES, RATE_TABLES

DAY = date(2025, 12, 31)
YEARS = 110
SCENARIOS = [
    Scenario(name="up", spot_shift=0.01),
    Scenario(name="down", spot_shift=-0.01),
    Scenario(name="twist", forward_shift={1: 0.01, 30: -0.01}),
    Scenario(name="shock", shock="solvency2_down"),
    Scenario(name="mortality", mortality_factor=1.15),
    Scenario(name="longevity", mortality_factor=0.8),
    Scenario(name="low and long", spot_shift=-0.01, mortality_factor=0.8),
    Scenario(name="high and short", spot_shift=0.01, mortality_factor=1.15),
]


def compare(size: int) -> dict[str, float]:
    assumptions, policies = _book(size)
    batches = [contracts_of(rows, assumptions) for rows in policies.iter_slices(assumptions.settings.batch_size)]

    def projected(contracts: pl.DataFrame) -> Projection:
        return project(contracts, assumptions)

    def deltas(projection: Projection) -> list[dict[str, np.ndarray]]:
        found = {each.scenario.name: each.deltas for each in respond(projection, SCENARIOS)}
        return [found[scenario.name] for scenario in SCENARIOS]

    ours = []
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for _ in range(3):
            start = time.perf_counter()
            projections = list(pool.map(projected, batches))
            middle = time.perf_counter()
            results = list(pool.map(deltas, projections))
            ours.append((time.perf_counter() - middle, middle - start))

    contracts = pl.concat(each.contracts.drop("segment", "currency") for each in projections)
    arguments, theirs = _loop_arguments(contracts, assumptions), []
    for _ in range(4):  # the first call compiles
        start = time.perf_counter()
        expected = _loop(*arguments)
        theirs.append(time.perf_counter() - start)
    actual = np.concatenate([np.array([list(each.values()) for each in batch]) for batch in results], axis=2)
    difference = float(np.abs(actual - expected.transpose(1, 2, 0)).max())
    assert difference < 1e-5, f"the deltas differ by {difference:.1e}"
    return {"almflow": min(ours)[0], "projecting": min(ours)[1], "numba": min(theirs), "difference": difference}


def _book(size: int) -> tuple[Assumptions, pl.DataFrame]:
    """The demo's contracts that have no rider, without guarantee periods and indexation."""

    def stored(rows: pl.DataFrame, table) -> pl.DataFrame:
        rows = pl.concat([pl.DataFrame(schema=polars_schema(table)), rows], how="diagonal_relaxed")
        rows = rows.cast(polars_schema(table))
        return rows.with_columns(pl.col(c.name).fill_null(c.default) for c in table.columns if c.default is not None)

    rows = demo.policies(np.random.default_rng(1), 0, int(size * 1.3), DAY)
    rows = rows.filter(pl.col("survivor_annuity").is_null(), pl.col("disability_annuity").is_null()).head(size)
    rows = stored(rows.drop("guarantee_years", "annuity_indexed").with_columns(currency=pl.lit("EUR")), POLICIES)
    with tempfile.TemporaryDirectory() as folder:
        life_tables.write(Path(folder))
        tables = [
            pl.read_csv(file, infer_schema_length=None).with_columns(table=pl.lit(file.stem))
            for file in Path(folder).iterdir()
        ]
    rates = RateTables.from_rows(stored(pl.concat(tables, how="diagonal_relaxed"), RATE_TABLES))
    market = Market("EUR", {"EUR": Curve(np.array([1.0, 5, 10, 30]), np.array([0.02, 0.024, 0.03, 0.027]))})
    return Assumptions(DAY, market, rates, LifeSettings(), SCENARIOS), rows.sort(
        "segment", "table", "sex", "birth_date"
    )


def _loop_arguments(contracts: pl.DataFrame, assumptions: Assumptions) -> tuple[np.ndarray, ...]:
    lives = Lookup.of(contracts, SOURCES["mortality"], assumptions.market_basis)
    samples, life = factorize(lives.row, lives.age, lives.duration)
    row, select_years, age, duration = (
        each[samples, None] for each in (lives.row, lives.select_years, lives.age, lives.duration)
    )
    year = np.arange(YEARS)
    base = lives.rates()[row + np.minimum(duration + year, select_years), np.minimum(age + year, AGES - 1)]
    factors = np.array([scenario.mortality_factor or 1 for scenario in (BASE, *SCENARIOS)])
    rates = np.where(base[..., None] == 1, 1, np.minimum(base[..., None] * factors, 1))

    # By months since the anniversary, frequency, policy year, end of the year, part of the jet, and scenario.
    prices = np.zeros((12, 13, YEARS + 1, 2, 4, len(SCENARIOS)))
    for number, scenario in enumerate(SCENARIOS):
        for month in range(12):
            times = (np.arange(12 * YEARS + 12) - month) / 12
            discount = np.array(assumptions.market.discount("EUR", times.clip(0), scenario).parts) * (times >= 0)
            for frequency in (1, 2, 4, 12):
                shares = np.arange(frequency) / frequency
                paid = discount.reshape(4, YEARS + 1, 12)[:, :, :: 12 // frequency] / frequency
                prices[month, frequency, ..., number] = np.einsum(
                    "pyi,ie->yep", paid, np.stack([1 - shares, shares], 1)
                )
    col, now = pl.col, pl.col("policy_year")
    timing = contracts.select(-col("anniversary"), "premium_frequency", "annuity_frequency")
    years = contracts.select(col("term_years", "premium_years", "deferral_years") - now)
    whole = np.column_stack([life, *map(numbers, timing), lives.years_to_live(), *map(numbers, years)])
    annuity = col("annuity") * (1 + col("annuity_growth")) ** (now - col("deferral_years"))
    amounts = contracts.select("premium", "death_benefit", "maturity_benefit", annuity, "annuity_growth")
    return whole, amounts.to_numpy(order="c"), rates, prices


@numba.njit(inline="always", fastmath=True)
def _add(total, amount, odds, price):
    """Add amount * odds * price by the product rule. Rows are value, first, second and shocked."""
    for s in range(total.shape[1]):
        total[0, s] += amount * odds[0, s] * price[0, s]
        total[1, s] += amount * (odds[1, s] * price[0, s] + odds[0, s] * price[1, s])
        total[2, s] += amount * (odds[2, s] * price[0, s] + 2 * odds[1, s] * price[1, s] + odds[0, s] * price[2, s])
        total[3, s] += amount * odds[3, s] * price[3, s]


@numba.njit(parallel=True, fastmath=True)
def _loop(whole, amounts, rates, prices):
    scenarios = prices.shape[-1]
    result = np.empty((len(whole), scenarios, 3))
    for part in numba.prange(1024):
        total, start, end = np.empty((4, scenarios)), np.empty((4, scenarios)), np.empty((4, scenarios))
        for row in range(part, len(whole), 1024):
            life, month, premium_frequency, annuity_frequency, lifetime, term, premium_years, deferral = whole[row]
            premium, death, maturity, annuity, growth = amounts[row]
            passed, total[:] = month / 12, 0
            for s in range(scenarios):
                base, shocked = rates[life, 0, 0], rates[life, 0, s + 1]
                scale, slope = 1 / (1 - passed * base), passed * (shocked - base)
                start[0, s], start[1, s], start[2, s] = scale, slope * scale**2, 2 * slope**2 * scale**3
                start[3, s] = 1 / (1 - passed * shocked)
            for year in range(min(term, lifetime)):
                base = rates[life, year, 0]
                for s in range(scenarios):
                    shocked = rates[life, year, s + 1]
                    end[0, s] = start[0, s] * (1 - base)
                    end[1, s] = start[1, s] * (1 - base) - start[0, s] * (shocked - base)
                    end[2, s] = start[2, s] * (1 - base) - 2 * start[1, s] * (shocked - base)
                    end[3, s] = start[3, s] * (1 - shocked)
                if year < premium_years:
                    _add(total, -premium, start, prices[month, premium_frequency, year, 0])
                    _add(total, -premium, end, prices[month, premium_frequency, year, 1])
                if annuity and year >= deferral:
                    _add(total, annuity, start, prices[month, annuity_frequency, year, 0])
                    _add(total, annuity, end, prices[month, annuity_frequency, year, 1])
                if death:
                    exposed = death * (1 - passed * (year == 0))
                    _add(total, exposed, start, prices[month, 1, year + 1, 0])
                    _add(total, -exposed, end, prices[month, 1, year + 1, 0])
                start, end, annuity = end, start, annuity * (1 + growth)
            if maturity and term < lifetime:
                _add(total, maturity, start, prices[month, 1, term, 0])
            for s in range(scenarios):
                result[row, s, 0] = total[1, s]
                result[row, s, 1] = total[1, s] + total[2, s] / 2
                result[row, s, 2] = total[3, s] - total[0, s]
    return result


if __name__ == "__main__":
    print(json.dumps(compare(int(sys.argv[1]))))
