"""The settings of the ``[balance]`` section."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from almflow.transforms.rates.curve import HORIZON
from almflow.transforms.rates.scenarios import Change
from almflow.transforms.settings import Settings

Size = Annotated[float, Field(ge=0)]
Beta = Annotated[float, Field(ge=-10, le=10)]
Confidence = Annotated[float, Field(ge=0.5, lt=1)]


class Betas(Settings):
    """How yield betas are fitted, and which positions get them."""

    market: str | None = None
    """The series in ``yields`` that stands for the market rate."""
    real_market: str | None = None
    """The same for the real book; ``market`` by default."""
    method: Literal["levels", "changes"] = "levels"
    start: date | None = None
    end: date | None = None
    min_r_squared: float = Field(default=0.5, ge=0, le=1)
    positions: dict[str, Beta | str] = {}
    """A beta or a series for each position named, as ``"motor"`` or ``"claims/motor"``."""


class Hedge(Settings):
    """A proposal: the match of the nominal book, the real book or both, or else a target horizon for the assets."""

    name: str = Field(min_length=1)
    nominal_budget: Size | None = None
    real_budget: Size | None = None
    horizon: float | None = Field(default=None, gt=0, le=HORIZON)
    horizon_budget: Size | None = None
    sell_bonds: bool = False
    """Sell the bonds that are held, and add the proceeds to the budget."""
    candidates: list[str] | None = None

    @model_validator(mode="after")
    def _one_purpose(self) -> Self:
        if (self.horizon is None) != (self.horizon_budget is None):
            raise ValueError("horizon and horizon_budget go together")
        if (self.horizon is None) == (self.nominal_budget is None and self.real_budget is None):
            raise ValueError("give nominal_budget, real_budget or both, or else horizon and horizon_budget")
        return self

    @property
    def budgets(self) -> dict[str, float]:
        """The new money for each goal."""
        given = {"nominal": self.nominal_budget, "real": self.real_budget, "horizon": self.horizon_budget}
        return {goal: budget for goal, budget in given.items() if budget is not None}


class ValueAtRisk(Settings):
    """Which past changes of the curves are applied, and which quantiles are taken."""

    confidence: Confidence | Annotated[list[Confidence], Field(min_length=1)] = [0.95, 0.99]
    holding_period: int = Field(default=1, ge=1, le=10_000)
    """The number of curve dates that one change spans."""
    window: int = Field(default=250, ge=1, le=10_000)
    """The number of the latest changes that are used."""


class Limits(Settings):
    """The largest sizes that pass without a finding."""

    duration_gap: Size | None = None
    weighted_duration_gap: Size | None = None
    key_rate_gap: Size | dict[float, Size] | None = None
    """The surplus's bpv in the reporting currency: one limit for every key maturity, or one for each named."""
    surplus_move: Size | None = None
    """As a share of the previous surplus."""
    surplus_move_amount: Size | None = None


class BalanceSettings(Settings):
    """How the balance is analysed."""

    horizon_shifts: list[Change] = Field(default=[-0.01, 0.01], max_length=20)
    bpv_tolerance: float = Field(default=0.01, ge=0, le=1)
    """The share of the liabilities' bpv within which Redington's second condition holds."""
    minor_currency_share: float = Field(default=0.05, ge=0, le=1)
    """Below this share of both sides, the limits judge a currency only by what it adds to the book's duration gaps."""
    cash_tolerance: float = Field(default=0.01, ge=0, le=1)
    """The share of the assets up to which expected payments may fail to show without a warning."""
    betas: Betas = Betas()
    hedges: list[Hedge] = Field(default=[], max_length=20)
    value_at_risk: ValueAtRisk = ValueAtRisk()
    limits: Limits = Limits()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if any(abs(shift) < 1e-6 for shift in self.horizon_shifts):
            raise ValueError("horizon_shifts cannot hold 0: the horizon for no shift is the duration")
        if len({hedge.name for hedge in self.hedges}) < len(self.hedges):
            raise ValueError("every hedge needs a name of its own")
        return self
