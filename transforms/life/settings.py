"""The settings of the ``[life]`` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from almflow.transforms.settings import Settings

Share = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(ge=-0.05, le=0.2)]
Factor = Annotated[float, Field(ge=0, le=100)]


class Behaviour(Settings):
    """Lapses and expenses, which belong to the market basis only."""

    lapse_rate: Share | Annotated[list[Share], Field(min_length=1, max_length=130)] = 0.0
    """One rate, or one for each policy year, the last of which continues."""
    surrender_share: float = Field(default=1.0, ge=0, le=2)
    """The share of the technical reserve that a lapse pays."""
    expense_per_contract: float = Field(default=0.0, ge=0)
    """A year, in valuation-date prices and the contract's currency."""
    expense_premium_share: Share = 0.0


class BestEstimate(Settings):
    """The rates that stand in for a technical table on the market basis."""

    table: str | None = None
    factor: Factor = 1.0

    @classmethod
    def of(cls, given: str | float | Self) -> Self:
        """The long form of a table's name or a factor."""
        if isinstance(given, str):
            return cls(table=given)
        return cls(factor=given) if isinstance(given, int | float) else given


class Corridor(Settings):
    """The last known ZZR reference rate, from which the corridor method continues."""

    year: int = Field(ge=1990, le=2200)
    reference_rate: Rate


class LifeSettings(Behaviour):
    """How life contracts are valued."""

    age_rule: Literal["calendar_year", "nearest", "last"] = "calendar_year"
    unisex_male_share: Share = 0.5
    best_estimate: dict[str, str | Factor | BestEstimate] = {}
    """For a technical table: another table, a factor, or both."""
    segments: dict[str, Behaviour] = {}

    zzr_reference_rate: Rate | None = None
    zzr_corridor: Corridor | None = None
    zzr_path: list[Rate] = Field(default=[], max_length=100)
    """The reference rate one year after the valuation date, two years after, and so on."""

    contract_cashflows: bool = True
    reserve_path_contracts: list[str] = Field(default=[], max_length=200)
    batch_size: int = Field(default=50_000, ge=1, le=1_000_000)

    @model_validator(mode="after")
    def _one_reference_rate(self) -> Self:
        if self.zzr_reference_rate is not None and self.zzr_corridor is not None:
            raise ValueError("give zzr_reference_rate or zzr_corridor, not both")
        if self.zzr_path and self.zzr_reference_rate is None and self.zzr_corridor is None:
            raise ValueError("zzr_path needs today's rate too: give zzr_reference_rate or zzr_corridor")
        return self

    def behaviour(self, segment: str | None) -> Behaviour:
        """The section's lapses and expenses, with what the segment overrides."""
        own = Behaviour() if segment is None else self.segments[segment]
        return Behaviour(
            **{key: getattr(own if key in own.model_fields_set else self, key) for key in Behaviour.model_fields}
        )

    def behaviours(self) -> list[Behaviour]:
        """The section's own lapses and expenses, and then each segment's."""
        return [self.behaviour(segment) for segment in (None, *self.segments)]
