"""The maturity benefit, paid at the end of the term if the insured is alive.

    value = maturity_benefit x p(n) v^n,  with n = term_years

>>> round(100_000 * 0.99**10 / 1.02**10, 2)
74190.83
>>> example(maturity_benefit=100_000, term_years=10)["pv_benefits"]
74190.83
"""

import polars as pl

from almflow.transforms.life.legs import Leg
from almflow.transforms.life.states import State

LEGS = (
    Leg(
        column="survival_benefits",
        state=State.ALIVE,
        amount=pl.col("maturity_benefit"),
        first_year=pl.col("term_years"),
        stop_year=pl.col("term_years") + 1,
    ),
)
