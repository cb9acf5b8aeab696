"""The configuration: almflow.toml as typed settings."""

import tomllib
from datetime import date
from pathlib import Path

from pydantic import Field

from almflow.transforms.balance.settings import BalanceSettings
from almflow.transforms.claims.settings import ClaimsSettings
from almflow.transforms.life.settings import LifeSettings
from almflow.transforms.rates.scenarios import MAX_SCENARIOS, STANDARD_SCENARIOS, Scenario
from almflow.transforms.rates.settings import MarketSettings
from almflow.transforms.settings import Settings
from almflow.warehouse.sources import Source


class Config(Settings):
    """Everything that almflow.toml can say."""

    valuation_date: date | None = None
    currency: str = "EUR"
    output: str = "out"
    inputs: dict[str, str | Source | list[str | Source]] = {}
    market: MarketSettings = MarketSettings()
    claims: ClaimsSettings = ClaimsSettings()
    life: LifeSettings = LifeSettings()
    balance: BalanceSettings = BalanceSettings()
    scenarios: list[Scenario] = Field(default=list(STANDARD_SCENARIOS), max_length=MAX_SCENARIOS)


def load(path: Path) -> Config:
    """Read and validate a configuration file."""
    return Config.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
