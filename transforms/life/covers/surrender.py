"""The surrender value: a lapse at an anniversary pays a share of the technical reserve there, and at least 0.

    value = surrender_share x sum over the years k that end with lapses of  lapses(k) max(reserve(k + 1), 0) v^(k + 1)

Here a tenth lapse after the first year, and the rest go on to maturity:

>>> reserve = 1000 * 0.99 / 1.02
>>> round(0.95 * 0.99 * 0.1 * reserve / 1.02 + 1000 * 0.99**2 * 0.9 / 1.02**2, 2)
937.33
>>> example(maturity_benefit=1000, term_years=2, premium_years=1, lapse_rate=0.1, surrender_share=0.95)["pv_benefits"]
937.33
"""

import polars as pl

from almflow.transforms.life.legs import Leg
from almflow.transforms.life.states import State

LEGS = (
    Leg(
        column="surrender_benefits",
        state=State.LAPSES,
        amount=pl.col("surrender_share"),
        by_year=pl.col("later_reserves").list.eval(pl.element().clip(0)),
        first_year=pl.col("policy_year"),
        stop_year=pl.col("lapse_end") - 1,
        market_only=True,
    ),
)

VALUE_TODAY = pl.col("surrender_share") * pl.col("reserve").clip(0)
"""What a mass lapse pays on the valuation date."""
