"""Expenses: an amount at the start of each policy year, which grows with inflation, and a share of each premium.

    value = expense_per_contract x sum over k < term_years of  p(k) index(k) v^k  +  expense_premium_share x premiums

>>> round(40 * (1 + 0.99 * 1.03 / 1.02) + 0.02 * 500 * (1 + 0.99 / 1.02), 2)
99.69
>>> example(premium=500, term_years=2, expense_per_contract=40, expense_premium_share=0.02)["pv_expenses"]
99.69
"""

from dataclasses import replace

import polars as pl

from almflow.transforms.life.covers.premium import PREMIUM
from almflow.transforms.life.legs import Leg
from almflow.transforms.life.states import State

LEGS = (
    Leg(
        column="expenses",
        state=State.ALIVE,
        amount=pl.col("expense_per_contract"),
        stop_year=pl.col("term_years"),
        indexed=True,
        market_only=True,
    ),
    replace(PREMIUM, column="expenses", amount=PREMIUM.amount * pl.col("expense_premium_share"), market_only=True),
)
