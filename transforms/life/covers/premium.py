"""Premiums, paid in advance and in instalments while the insured is active.

    value = premium x sum over k < premium_years of  active(k) v^k

An empty premium is the net premium: the one that gives premiums and benefits the same value at the start, on the
technical basis.

>>> round(500 * (1 + 0.99 / 1.02), 2)
985.29
>>> example(premium=500, term_years=2)["pv_premiums"]
985.29
>>> round(100_000 * (0.01 / 1.02 + 0.99 * 0.01 / 1.02**2) / (1 + 0.99 / 1.02), 2)
980.39
>>> example(death_benefit=100_000, term_years=2)["premium"]
980.39
"""

import polars as pl

from almflow.transforms.life.legs import Leg
from almflow.transforms.life.states import State

PREMIUM = Leg(
    column="premiums",
    state=State.ACTIVE,
    amount=pl.when(~pl.col("disabled")).then(1),
    per_premium=True,
    stop_year=pl.col("premium_years"),
    frequency=pl.col("premium_frequency"),
)

LEGS = (PREMIUM,)
