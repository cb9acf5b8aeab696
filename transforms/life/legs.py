"""A contract is a sum of legs: an amount, paid over a range of policy years in one state."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from almflow.transforms.life.states import State

PREMIUMS, EXPENSES = "premiums", "expenses"
BENEFITS = ("death_benefits", "survival_benefits", "survivor_benefits", "disability_benefits", "surrender_benefits")
COLUMNS = (PREMIUMS, *BENEFITS, EXPENSES)
"""The columns of the cash flows. Premiums are received, and all others are paid."""
SIDES = (PREMIUMS, "benefits", EXPENSES)


def side(column: str) -> str:
    """Which of the ``SIDES`` a column belongs to."""
    return "benefits" if column in BENEFITS else column


@dataclass(frozen=True, eq=False, kw_only=True)
class Leg:
    """One stream of payments, as expressions on a contract's columns. Policy years count from 0, at its start."""

    column: str
    state: State
    amount: pl.Expr
    """A year, for one contract. Where it is 0 or empty, the contract has no such leg."""
    first_year: pl.Expr | int = 0
    stop_year: pl.Expr | int
    """The year after the last."""
    frequency: pl.Expr | None = None
    """Instalments a year, in advance; by default one."""
    growth: pl.Expr | None = None
    """The amount's yearly rise after the first year."""
    by_year: pl.Expr | None = None
    """A list of factors on the amount, one for each year from the first. The leg ends with the list at the latest."""
    indexed: pl.Expr | bool = False
    """Whether the amount is in valuation-date prices, and follows inflation."""
    per_premium: bool = False
    """Whether the amount is a multiple of the yearly premium, which may itself follow from the legs."""
    market_only: bool = False
    """Whether the technical basis leaves it out. Such a leg can use the contract's ``later_reserves``."""

    def __post_init__(self) -> None:
        if self.column not in COLUMNS:
            raise ValueError(f"A leg's column is one of {', '.join(COLUMNS)}, not {self.column!r}.")
        if self.state.is_event and self.frequency is not None:
            raise ValueError(f"{self.state.name} pays once, at the end of the year, so it takes no frequency.")
        if self.growth is not None and self.by_year is not None:
            raise ValueError("A leg takes growth or by_year, not both.")

    @property
    def applies(self) -> pl.Expr:
        """Whether a contract has this leg."""
        return (self.amount != 0).fill_null(False)


def follows_inflation(legs: Sequence[Leg]) -> pl.Expr:
    """Whether any of these legs of a contract is indexed."""
    return pl.any_horizontal(leg.applies & leg.indexed for leg in legs)
