"""The death benefit, paid at the end of the policy year of death, within the term.

    value = death_benefit x sum over k < term_years of  p(k) q(k) v^(k + 1)

>>> round(100_000 * (0.01 / 1.02 + 0.99 * 0.01 / 1.02**2), 2)
1931.95
>>> example(death_benefit=100_000, term_years=2)["pv_benefits"]
1931.95
"""

import polars as pl

from almflow.transforms.life.legs import Leg
from almflow.transforms.life.states import State

LEGS = (Leg(column="death_benefits", state=State.DIES, amount=pl.col("death_benefit"), stop_year=pl.col("term_years")),)
