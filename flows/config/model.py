"""All of almflow.toml as typed settings."""

import re
from collections import Counter
from datetime import date
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from almflow.flows.config.inputs import Entry, IngestSettings, check_columns, known_input, long_form
from almflow.flows.config.publishing import NotifySettings, PublishSettings
from almflow.flows.config.retention import Retention
from almflow.flows.config.schedule import DaskSettings, ScheduleSettings, ServerSettings
from almflow.transforms.balance.settings import BalanceSettings
from almflow.transforms.claims.settings import ClaimsSettings
from almflow.transforms.life.settings import LifeSettings
from almflow.transforms.rates.scenarios import MAX_SCENARIOS, STANDARD_SCENARIOS, Scenario
from almflow.transforms.rates.settings import MarketSettings
from almflow.transforms.settings import Settings
from almflow.warehouse.errors import suggestion
from almflow.warehouse.schema import INPUTS
from almflow.warehouse.sources import Name, Source


class Config(Settings):
    """Everything that almflow.toml can say."""

    valuation_date: Annotated[date, Field(ge=date(1900, 1, 1), le=date(2199, 12, 31))] | None = None
    currency: str = "EUR"
    output: Name = "out"
    inputs: dict[str, Entry] = {}
    ingest: IngestSettings = IngestSettings()
    market: MarketSettings = MarketSettings()
    claims: ClaimsSettings = ClaimsSettings()
    life: LifeSettings = LifeSettings()
    balance: BalanceSettings = BalanceSettings()
    scenarios: list[Scenario] = Field(default=list(STANDARD_SCENARIOS), max_length=MAX_SCENARIOS)
    publish: PublishSettings = PublishSettings()
    notify: NotifySettings = NotifySettings()
    retention: Retention = Retention()
    schedule: ScheduleSettings = ScheduleSettings()
    server: ServerSettings = ServerSettings()
    dask: DaskSettings = DaskSettings()

    @field_validator("valuation_date", mode="before")
    @classmethod
    def _not_a_number(cls, given: Any) -> Any:
        if isinstance(given, int | float):
            raise ValueError(f"expected a date such as 2025-12-31, not {given}")
        return given

    @field_validator("currency")
    @classmethod
    def _currency_code(cls, given: str) -> str:
        if not re.fullmatch("[A-Za-z]{3}", given.strip()):
            raise ValueError(f"expected a code of three letters such as 'EUR', not {given!r}")
        return given.strip().upper()

    @field_validator("inputs", mode="before")
    @classmethod
    def _known_inputs(cls, given: Any) -> Any:
        for name in given if isinstance(given, dict) else ():
            if name in cls.model_fields and name not in INPUTS:
                raise ValueError(f"{name!r} is not an input; move it above the first [section]")
            known_input(name)
        return given

    @field_validator("inputs")
    @classmethod
    def _known_columns(cls, given: dict[str, Entry]) -> dict[str, Entry]:
        for name, entry in given.items():
            for source in long_form(entry):
                check_columns(INPUTS[name], source)
        return given

    @field_validator("scenarios")
    @classmethod
    def _distinct_names(cls, given: list[Scenario]) -> list[Scenario]:
        for name, times in Counter(scenario.name for scenario in given).items():
            if times > 1:
                raise ValueError(f"{times} scenarios are named {name!r}; give each its own name")
        return given

    @model_validator(mode="after")
    def _awaited_inputs(self) -> Self:
        for name in self.schedule.wait_for_new:
            if name not in self.inputs:
                raise ValueError(f"schedule.wait_for_new: {name!r} is not in [inputs]. {suggestion(name, self.inputs)}")
        return self

    def sources(self, name: str) -> list[Source]:
        """An input's entry in the long form; nothing if it is not configured."""
        return long_form(self.inputs.get(name, []))
