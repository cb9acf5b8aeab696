"""The ZZR's reference rate by the corridor method of DeckRV section 5."""

from datetime import date
from decimal import ROUND_UP, Decimal

import polars as pl

from almflow.transforms.errors import AssumptionError
from almflow.transforms.life.settings import Corridor

_CORRIDOR = Decimal("0.09")
_STEP = Decimal("0.0001")


def reference_year(valuation_date: date) -> int:
    """The latest year whose reference rate is known: a year's is fixed once September is over."""
    return valuation_date.year - (valuation_date < date(valuation_date.year, 9, 30))


def reference_rates(swap_rates: pl.DataFrame, known: Corridor, last_year: int) -> pl.DataFrame:
    """One row per year from the known rate to ``last_year``, or as far as the nine-month means go.

    From 2.21 % in 2017, the published means give 2.09 % in 2018. The rounding needs decimal arithmetic.
    """
    annual, nine_months = (
        {year: Decimal(f"{mean:.10f}") for year, mean in swap_rates.select("year", name).drop_nulls().iter_rows()}
        for name in ("annual_mean", "nine_month_mean")
    )
    rate = Decimal(f"{known.reference_rate:.10f}")
    rows: list[tuple[int, float | None, float | None, float]] = [(known.year, None, None, float(rate))]
    for year in range(known.year + 1, min(last_year, max(nine_months, default=0)) + 1):
        missing = [f"the annual_mean of {earlier}" for earlier in range(year - 9, year) if earlier not in annual]
        missing += [] if year in nine_months else [f"the nine_month_mean of {year}"]
        if missing:
            raise AssumptionError(f"The ZZR reference rate of {year} needs {', '.join(missing)} in swap_rates.")
        mean = (sum(annual[earlier] for earlier in range(year - 9, year)) + nine_months[year]) / 10
        steps = [step.quantize(_STEP, ROUND_UP) for step in (mean - rate, _CORRIDOR * (nine_months[year] - rate))]
        if steps[0] * steps[1] > 0:
            rate += min(steps, key=abs)
        rows.append((year, float(steps[0]), float(steps[1]), float(rate)))
    schema = {"year": pl.Int32, **dict.fromkeys(("step_to_mean", "corridor", "reference_rate"), pl.Float64)}
    return pl.DataFrame(rows, schema=schema, orient="row")
