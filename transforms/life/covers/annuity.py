"""The annuity, paid in advance and in instalments from the end of the deferral m until the term ends.

Once it has begun, its first g = guarantee_years are paid regardless of death.

    value = annuity x sum over m <= k < term_years of  (1 + annuity_growth)^(k - m) v^k x (p(m) if k < m + g, else p(k))

>>> round(1000 * (0.99 / 1.02 + 1.05 * 0.99 / 1.02**2 + 1.05**2 * 0.99**3 / 1.02**3), 2)
2977.78
>>> example(annuity=1000, deferral_years=1, guarantee_years=2, annuity_growth=0.05, term_years=4)["pv_benefits"]
2977.78
"""

import polars as pl

from almflow.transforms.life.legs import Leg
from almflow.transforms.life.states import State

annuity, growth, guarantee = pl.col("annuity"), pl.col("annuity_growth"), pl.col("guarantee_years")
deferral, term = pl.col("deferral_years"), pl.col("term_years")

LEGS = (
    Leg(
        column="survival_benefits",
        state=State.RETIRED,
        amount=pl.when(guarantee > 0).then(annuity),
        first_year=deferral,
        stop_year=pl.min_horizontal(deferral + guarantee, term),
        frequency=pl.col("annuity_frequency"),
        growth=growth,
        indexed=pl.col("annuity_indexed"),
    ),
    Leg(
        column="survival_benefits",
        state=State.ALIVE,
        amount=annuity * (1 + growth) ** guarantee,
        first_year=deferral + guarantee,
        stop_year=term,
        frequency=pl.col("annuity_frequency"),
        growth=growth,
        indexed=pl.col("annuity_indexed"),
    ),
)
