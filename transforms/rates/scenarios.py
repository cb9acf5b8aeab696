"""Scenarios: named changes of the assumptions, and the standard set."""

from __future__ import annotations

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from almflow.transforms.rates.jet import Floats
from almflow.transforms.settings import Settings

MAX_SCENARIOS = 1000

Change = Annotated[float, Field(ge=-0.2, le=0.2)]
Shift = Change | Annotated[dict[Annotated[float, Field(ge=0)], Change], Field(min_length=1)]
"""One number, or numbers by maturity: linear in between and flat outside."""

Factor = Annotated[float, Field(ge=0, le=100)]
Addition = Annotated[float, Field(ge=-1, le=1)]
Factors = Factor | Annotated[list[Factor], Field(min_length=1)]
"""One number, or one for each year from the valuation date, the last of which continues."""
Additions = Addition | Annotated[list[Addition], Field(min_length=1)]
CurrencyChange = Annotated[float, Field(gt=-1, le=10)]

RISKS: dict[str, tuple[str, ...]] = {
    "interest": ("spot_shift", "forward_shift", "curve", "shock"),
    "inflation": ("inflation_shift", "inflation_curve"),
    "mortality": ("mortality_factor", "mortality_add", "age_shift", "tables"),
    "active_mortality": ("active_mortality_factor",),
    "incidence": ("incidence_factor",),
    "disabled_mortality": ("disabled_mortality_factor",),
    "reactivation": ("reactivation_factor",),
    "lapse": ("lapse_factor", "lapse_add", "lapse_limit", "mass_lapse"),
    "expenses": ("expense_factor", "expense_inflation_shift"),
}
"""The keys that move each risk."""

MARKET_RISKS = ("interest", "inflation")
LIFE_RISKS = tuple(risk for risk in RISKS if risk not in MARKET_RISKS)


class Scenario(Settings):
    """A straight line from the base assumptions to changed ones."""

    name: str = Field(min_length=1)

    spot_shift: Shift | None = None
    forward_shift: Shift | None = None
    curve: str | dict[str, str] | None = None
    """The curve that replaces the reporting currency's, or one for each currency named."""
    shock: str | None = None
    inflation_shift: Shift | None = None
    inflation_curve: str | dict[str, str] | None = None
    currencies: list[str] | None = None
    """The currencies whose curves are shifted or shocked; all by default."""
    currency_shift: CurrencyChange | dict[str, CurrencyChange] | None = None
    """The relative change in the price of every foreign currency, or of each one named."""

    mortality_factor: Factors | None = None
    mortality_add: Additions | None = None
    age_shift: int | None = Field(default=None, ge=-50, le=50)
    tables: dict[str, str] | None = None
    active_mortality_factor: Factors | None = None
    incidence_factor: Factors | None = None
    disabled_mortality_factor: Factors | None = None
    reactivation_factor: Factors | None = None
    lapse_factor: Factors | None = None
    lapse_add: Additions | None = None
    lapse_limit: float | None = Field(default=None, ge=0, le=1)
    """The most that a lapse rate may change by."""
    mass_lapse: float | None = Field(default=None, ge=0, le=1)
    expense_factor: Factor | None = None
    expense_inflation_shift: Change | None = None
    only_adverse: bool = False
    """Apply the change only to the contracts whose value it raises."""

    @model_validator(mode="before")
    @classmethod
    def _standard_by_name(cls, given: Any) -> Any:
        """A standard scenario's name, with no other key, stands for its definition."""
        if isinstance(given, dict) and set(given) == {"name"}:
            return given | _STANDARD.get(str(given["name"]), {})
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for risk in MARKET_RISKS:
            if len(keys := self._given(risk)) > 1:
                raise ValueError(f"{' and '.join(keys)} both move {risk}; give one of them")
        if self.only_adverse and (self.moves(*MARKET_RISKS) or self.currency_shift is not None):
            raise ValueError("only_adverse goes with changes of life assumptions alone, not of the market")
        return self

    def _given(self, risk: str) -> list[str]:
        return [key for key in RISKS[risk] if getattr(self, key) is not None]

    def moves(self, *risks: str) -> bool:
        """Whether it changes any of these risks."""
        return any(self._given(risk) for risk in risks)

    def varies_by_year(self, *risks: str) -> bool:
        """Whether a change of any of these risks is given year by year."""
        return any(isinstance(getattr(self, key), list) for risk in risks for key in RISKS[risk])

    def only(self, *risks: str) -> Scenario:
        """The same scenario with all other risks left at their base."""
        return self.model_copy(update={key: None for risk in RISKS if risk not in risks for key in RISKS[risk]})


def shift_at(shift: Shift, maturities: Floats) -> Floats:
    """A shift's size at each maturity."""
    points = sorted(shift.items()) if isinstance(shift, dict) else [(0.0, shift)]
    return np.interp(maturities, [maturity for maturity, _ in points], [size for _, size in points])


_ADVERSE = {"only_adverse": True}
_STANDARD: dict[str, dict[str, Any]] = {
    "rates_up": {"spot_shift": 0.01},
    "rates_down": {"spot_shift": -0.01},
    "inflation_up": {"inflation_shift": 0.01},
    "currencies_down": {"currency_shift": -0.25},
    "low_rates_long_lives": {"spot_shift": -0.01, "mortality_factor": 0.8, "inflation_shift": 0.01},
    "solvency2_up": {"shock": "solvency2_up"},
    "solvency2_down": {"shock": "solvency2_down"},
    "solvency2_mortality": {"mortality_factor": 1.15, "disabled_mortality_factor": 1.15, **_ADVERSE},
    "solvency2_longevity": {"mortality_factor": 0.8, "disabled_mortality_factor": 0.8, **_ADVERSE},
    "solvency2_disability": {"incidence_factor": [1.35, 1.25], "reactivation_factor": 0.8, **_ADVERSE},
    "solvency2_lapse_up": {"lapse_factor": 1.5, **_ADVERSE},
    "solvency2_lapse_down": {"lapse_factor": 0.5, "lapse_limit": 0.2, **_ADVERSE},
    "solvency2_mass_lapse": {"mass_lapse": 0.4, **_ADVERSE},
    "solvency2_expenses": {"expense_factor": 1.1, "expense_inflation_shift": 0.01, **_ADVERSE},
    "solvency2_catastrophe": {"mortality_add": [0.0015, 0.0], **_ADVERSE},
}

BASE = Scenario(name="base")
STANDARD_SCENARIOS = tuple(Scenario(name=name) for name in _STANDARD)
