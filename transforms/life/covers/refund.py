"""The refund of premiums on death, paid at the end of the policy year of death.

It is a share of the yearly premiums up to and including that year's, without interest. With n the deferral of an
annuity, or else the term:

    value = premium_refund x premium x sum over k < n of  min(k + 1, premium_years) p(k) q(k) v^(k + 1)

>>> round(1000 * (1 * 0.01 / 1.02 + 2 * 0.99 * 0.01 / 1.02**2 + 2 * 0.99**2 * 0.01 / 1.02**3), 2)
47.31
>>> example(premium_refund=1, premium=1000, premium_years=2, term_years=3)["pv_benefits"]
47.31
"""

import polars as pl

from almflow.transforms.life.legs import Leg
from almflow.transforms.life.states import State
from almflow.transforms.life.tables import AGES

share, paying = pl.col("premium_refund"), pl.col("premium_years")
end = pl.when(pl.col("annuity") > 0).then("deferral_years").otherwise("term_years")

LEGS = (
    Leg(
        column="death_benefits",
        state=State.DIES,
        amount=share,
        per_premium=True,
        by_year=pl.int_ranges(1, paying.clip(upper_bound=AGES) + 1),
        stop_year=end,
    ),
    Leg(
        column="death_benefits",
        state=State.DIES,
        amount=share * paying,
        per_premium=True,
        first_year=paying,
        stop_year=end,
    ),
)
