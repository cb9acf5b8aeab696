"""The settings of the ``[market]`` section."""

from typing import Annotated

from pydantic import Field

from almflow.transforms.rates.curve import HORIZON
from almflow.transforms.rates.smith_wilson import SmithWilson
from almflow.transforms.settings import Settings


class MarketSettings(Settings):
    """How curves are completed, watched and cut into key rates."""

    key_rates: list[Annotated[float, Field(gt=0, le=HORIZON)]] = Field(
        default=[1, 2, 3, 5, 7, 10, 15, 20, 30, 50], min_length=1, max_length=HORIZON
    )
    stale_after_days: int = Field(default=7, ge=0)
    smith_wilson: dict[str, SmithWilson] = {}
    """By curve name."""
