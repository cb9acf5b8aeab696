"""The one interface of every kind of position.

A kind answers two questions: what it pays in a market under a scenario, and what it is after time has passed. The
balance, key rates, value at risk, hedges and movements ask nothing else, and know no kind by name.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Protocol, Self

import polars as pl

from almflow.transforms.balance.interval import Interval, roll_forward
from almflow.transforms.findings import gather
from almflow.transforms.rates import valuation
from almflow.transforms.rates.jet import Jet
from almflow.transforms.rates.market import Market
from almflow.transforms.rates.scenarios import BASE, Scenario

POSITION = ("kind", "position")
KEY = (*POSITION, "side", "currency")
"""A position that changes its side or its currency ends, and another begins."""

PARTICULARS = pl.Schema(
    {
        "kind": pl.String(),
        "position": pl.String(),
        "real": pl.Boolean(),  # All of it belongs to the real book, also the payments that are not indexed.
        "yield_series": pl.String(),  # The series that its beta is fitted from.
        "nominal": pl.Float64(),  # A hedge can trade what has one.
        "source": pl.String(),  # The file and line of its row.
    }
)


class State(Protocol):
    """Positions at some point on their way from one valuation date to the next."""

    def values(self, market: Market) -> pl.DataFrame:
        """One row per ``KEY``: the present value as ``amount``."""


@dataclass(frozen=True)
class Passage:
    """What positions are after time has passed, and how they then become their successors."""

    paid: pl.DataFrame
    """The ``amount`` that each ``KEY`` was expected to pay in the interval, inflation included."""
    rolled: State
    """What then remains."""
    carried: State | None = None
    """The same, if inputs which were not brought up to date are read again on the new date."""
    updates: Sequence[tuple[str, str, State]] = ()
    """The cause and detail of each later state, which is valued on the new market."""
    remainder: str | None = "changed"
    """The detail of the last step, for a position that both runs hold. None if the updates must arrive unaided."""
    unpaid: pl.DataFrame | None = None
    """The part of ``paid`` that the later inputs still hold, so that no money has moved for it."""
    unpriced: pl.DataFrame | None = None
    """Each ``KEY`` whose last step may be a change of its price as well as a trade."""
    stale: bool = False
    """Whether the later run has read the same file with the same rows. Accounts say so."""
    findings: pl.DataFrame = field(default_factory=gather)


class Positions(ABC):
    """The positions of one kind, or of a few that behave alike.

    ``payments`` has the ``KEY`` and a row for each ``time`` at which a position may pay. The rows are the same in every
    market and scenario. A row is discounted on its currency's curve plus any ``spread``.
    """

    in_cashflow_gap: ClassVar[bool] = True
    """False if the rows stand for a market value, and not for money that falls due."""
    is_cash: ClassVar[bool] = False
    """True for accounts, against which the movements set the payments of all other positions."""
    has_own_deltas: ClassVar[bool] = False
    """True if the step that projects the positions also values them under the run's scenarios."""

    def __init__(self, payments: pl.DataFrame) -> None:
        self.payments = valuation.complete(payments)

    @abstractmethod
    def amounts(self, market: Market, scenario: Scenario = BASE) -> Jet:
        """What each row pays in this market, along the scenario's line.

        ``Jet.constant`` says that the scenario leaves the amounts alone. An uncertain payment gives the sure amount of
        the same value.
        """

    @abstractmethod
    def after(self, interval: Interval, successor: Self) -> Passage:
        """What the positions are at the end of the interval. ``successor`` holds those that the later run has read."""

    @property
    def particulars(self) -> pl.DataFrame:
        """Any of the ``PARTICULARS``, for the positions that have some."""
        return pl.DataFrame(schema=PARTICULARS)

    def expected(self, market: Market) -> pl.DataFrame:
        """The rows with the amounts of this market, which neither indexation nor a floor changes any more."""
        amounts = pl.Series(self.amounts(market).value)
        return self.payments.with_columns(amount=amounts, indexed=False, floor=pl.lit(None, pl.Float64))

    def values(self, market: Market) -> pl.DataFrame:
        """One row per ``KEY``: the present value as ``amount``."""
        values = self.amounts(market).value * valuation.discount_factors(self.payments, market).value
        return valuation.totals(self.payments.select(KEY).with_columns(amount=pl.Series(values)), KEY, ["amount"])


class Fixed(Positions):
    """Payments that are fixed, in money or in today's prices, whatever interest rates do."""

    due_on_the_day: ClassVar[bool] = True
    """Whether a payment on the valuation date is still due."""
    _pricing: valuation.Pricing | None = None

    def amounts(self, market: Market, scenario: Scenario = BASE) -> Jet:
        if self._pricing is None or self._pricing.market is not market:
            self._pricing = valuation.Pricing(self.payments, market)
        return self._pricing.amounts(scenario)

    def after(self, interval: Interval, successor: Self) -> Passage:
        due = self.payments.filter(~interval.past(due_on_the_day=self.due_on_the_day))
        return Passage(self.paid(interval), Fixed(roll_forward(due, interval)))

    def paid(self, interval: Interval) -> pl.DataFrame:
        """The payments that fall into the interval, with the inflation that was expected."""
        return Fixed(self.payments.filter(interval.past(due_on_the_day=self.due_on_the_day))).expected(interval.old)
