"""The survivor's annuity, paid at each anniversary within the term at which the insured is dead and the partner alive.

    value = survivor_annuity x sum over 0 < k < term_years of  dead(k) partner_alive(k) v^k

>>> round(10_000 * (0.01 * 0.99 / 1.02 + (1 - 0.99**2) * 0.99**2 / 1.02**2), 2)
284.53
>>> example(survivor_annuity=10_000, partner_entry_age=40, partner_sex="M", term_years=3)["pv_benefits"]
284.53
"""

import polars as pl

from almflow.transforms.life.legs import Leg
from almflow.transforms.life.states import State

LEGS = (
    Leg(
        column="survivor_benefits",
        state=State.WIDOWED,
        amount=pl.col("survivor_annuity"),
        stop_year=pl.col("term_years"),
        indexed=pl.col("annuity_indexed"),
    ),
)
