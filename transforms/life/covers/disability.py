"""The disability annuity, paid in advance and in instalments while the insured is disabled, until the term ends.

For a life that is active today, it starts at the anniversary after the disablement.

    value = disability_annuity x sum over k < term_years of  disabled(k) v^k

>>> round(12_000 * 0.01 * 0.99 / (1 - 0.01 / 2) / 1.02, 2)
117.06
>>> example(disability_annuity=12_000, incidence_table="flat", disabled_table="flat", term_years=2)["pv_benefits"]
117.06
"""

import polars as pl

from almflow.transforms.life.legs import Leg
from almflow.transforms.life.states import State

LEGS = (
    Leg(
        column="disability_benefits",
        state=State.DISABLED,
        amount=pl.col("disability_annuity"),
        stop_year=pl.col("term_years"),
        frequency=pl.col("annuity_frequency"),
        indexed=pl.col("annuity_indexed"),
    ),
)
