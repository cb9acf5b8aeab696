"""The settings of the ``[claims]`` section. A key that is not given (None) is inherited; ``"none"`` switches it off."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from almflow.transforms.rates.curve import HORIZON
from almflow.transforms.settings import Settings

CurveName = Literal["exponential", "inverse_power", "weibull", "power"]
Method = Literal["chain_ladder", "cape_cod", "bornhuetter_ferguson", "payout_pattern"]
Off = Literal["none"]
Amount = Annotated[float, Field(gt=0, strict=True)]
Ratio = Annotated[float, Field(ge=0, le=10, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Rate = Annotated[float, Field(gt=-0.9, lt=0.9, strict=True)]
Years = Annotated[int, Field(ge=1, le=HORIZON)]


class FactorCurve(Settings):
    """Development factors given by a formula."""

    curve: CurveName
    a: float = Field(ge=0.01, le=1000)
    b: float = Field(gt=0, le=1e6)
    c: float = Field(default=0, ge=-0.9, le=100)
    years: Years = 50
    """The development year in which the last payment is made."""

    @model_validator(mode="after")
    def _falls_towards_one(self) -> Self:
        if self.curve == "power" and not (self.a > 1 > self.b):
            raise ValueError("a power curve needs a above 1 and b below 1")
        if self.c and self.curve != "inverse_power":
            raise ValueError("only an inverse_power curve has a parameter c")
        return self


class Cell(Settings):
    """The cell from which a left-out ratio leads to the next development year."""

    origin: int = Field(ge=1800, le=2200)
    development: Years


class LayerSettings(Settings):
    """How one triangle is projected."""

    method: Method | None = None
    develop: Literal["paid", "incurred"] | None = None
    expected_loss_ratio: Ratio | None = None
    correct_first_cell: bool | None = None
    latest_diagonals: Years | Off | None = None
    skip_zero_starts: bool | None = None
    exclude: list[Cell] | None = None
    factors: dict[Years, Annotated[float, Field(gt=0, le=1000)]] | None = None
    pattern: FactorCurve | str | None = None
    tail: Annotated[float, Field(gt=0, le=10, strict=True)] | Literal[Off, CurveName] | None = None
    tail_years: Annotated[int, Field(ge=1, le=100)] | None = None
    tail_limit: Annotated[float, Field(gt=1, le=10)] | None = None


class SegmentSettings(LayerSettings):
    """How one segment is separated, projected, reinsured and dated."""

    large_loss_threshold: Amount | Off | None = None
    large_part: Literal["whole", "excess"] | None = None
    threshold_index: Rate | str | None = None
    compare_thresholds: Annotated[list[Amount], Field(max_length=50)] | None = None
    same_day_reserve: Literal["lowest", "last_line"] | None = None
    payment_timing: Literal["mid_year", "year_end"] | None = None
    price_index: str | None = None
    superimposed_inflation: Rate | None = None
    quota_share: Share | None = None
    annual_stop_loss: Share | Off | None = None
    aggregate_stop_loss: Share | Off | None = None
    claim_retention: Amount | Off | None = None
    claim_limit: Amount | Off | None = None
    beta: Annotated[float, Field(ge=-10, le=10)] | None = None
    drift_growth: Annotated[list[Rate], Field(max_length=20)] | None = None
    drift_years: Annotated[int, Field(ge=1, le=50)] | None = None
    grid_rates: Annotated[list[Annotated[float, Field(ge=-0.2, le=0.9)]], Field(max_length=20)] | None = None
    basis: LayerSettings = LayerSettings()
    large: LayerSettings = LayerSettings()


DEFAULTS = SegmentSettings(
    method="chain_ladder",
    develop="paid",
    correct_first_cell=False,
    skip_zero_starts=False,
    tail="none",
    tail_limit=1.5,
    large_part="whole",
    same_day_reserve="lowest",
    payment_timing="mid_year",
    superimposed_inflation=0.0,
    quota_share=0.0,
    beta=1.0,
    drift_growth=[-0.25, -0.1, 0.1, 0.25],
    drift_years=5,
    grid_rates=[0, 0.02, 0.04, 0.06, 0.1],
)


class ClaimsSettings(SegmentSettings):
    """How claims are reserved: the settings of all segments, and what single segments do otherwise."""

    segments: dict[str, SegmentSettings] = {}

    def of(self, segment: str | None, layer: str = "total") -> SegmentSettings:
        """What holds for one triangle, with None for whatever is off. The segment None stands for any unnamed one."""
        chain = self._chain(segment, layer)
        given = {key: value for part in chain for key, value in vars(part).items() if value is not None}
        del given["segments"]
        return DEFAULTS.model_copy(update={key: None if value == "none" else value for key, value in given.items()})

    def loss_ratio(self, segment: str | None, layer: str) -> tuple[float | None, bool]:
        """A triangle's expected loss ratio, and whether it is its own rather than the whole segment's.

        Basis and large add up to the total, so any two of the three ratios give the third.
        """
        whole, basis, large = (self._stated_ratio(segment, name) for name in ("total", "basis", "large"))
        if layer == "total":
            return (whole if basis is None or large is None else basis + large), False
        own, other = (basis, large) if layer == "basis" else (large, basis)
        if own is None and other is not None and whole is not None:
            return max(whole - other, 0.0), True
        return (whole, False) if own is None else (own, True)

    def _stated_ratio(self, segment: str | None, layer: str) -> float | None:
        stated = [part for part in self._chain(segment, layer) if part.expected_loss_ratio is not None]
        inherited = layer != "total" and bool(stated) and isinstance(stated[-1], SegmentSettings)
        return stated[-1].expected_loss_ratio if stated and not inherited else None

    def _chain(self, segment: str | None, layer: str) -> list[LayerSettings]:
        """The sections that speak of a triangle, from the most general to the one that has the last word."""
        levels = [DEFAULTS, self, *([self.segments[segment]] if segment in self.segments else [])]
        return [part for level in levels for part in (level, getattr(level, layer, None)) if part is not None]

    @model_validator(mode="after")
    def _complete(self) -> Self:
        sections: list[tuple[str | None, SegmentSettings]] = [(None, self), *self.segments.items()]
        for name, section in sections:
            if isinstance(section.claim_limit, float) and self.of(name).claim_retention is None:
                raise ValueError(f"claim_limit needs a claim_retention{f' in segment {name!r}' if name else ''}")
        return self
