"""The configuration: almflow.toml as typed settings."""

import re
import tomllib
from collections import Counter
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationError, field_validator

from almflow.flows.config_errors import explain
from almflow.flows.retention import Retention
from almflow.flows.tracking.settings import DaskSettings, ScheduleSettings
from almflow.transforms.balance.settings import BalanceSettings
from almflow.transforms.claims.settings import ClaimsSettings
from almflow.transforms.life.settings import LifeSettings
from almflow.transforms.rates.scenarios import MAX_SCENARIOS, STANDARD_SCENARIOS, Scenario
from almflow.transforms.rates.settings import MarketSettings
from almflow.transforms.settings import Settings
from almflow.warehouse.errors import InputError, suggestion
from almflow.warehouse.readers.text import marked_encoding
from almflow.warehouse.schema import INPUTS
from almflow.warehouse.schema.table import Input
from almflow.warehouse.sources import Name, Source

MAX_BYTES = 16 * 2**20

Entry = Name | Source | list[Name | Source]
Share = Annotated[float, Field(ge=0, lt=1)]


class IngestSettings(Settings):
    """How much bad or surprising input is tolerated."""

    reject_tolerance: Share | dict[str, Share] = 0.0
    """The share of an input's rows that may be rejected: for all inputs that hold amounts, or by input."""
    jump_threshold: float = Field(default=0.2, gt=0)
    """The relative change of an input's row count or total, against the previous run, that raises a finding."""

    @field_validator("reject_tolerance")
    @classmethod
    def _known_inputs(cls, given: float | dict[str, float]) -> float | dict[str, float]:
        for name in given if isinstance(given, dict) else ():
            _input(name)
        return given

    def tolerance(self, table: Input) -> float:
        """One number does not cover curves and tables of rates: a row missing there would change every figure."""
        if isinstance(self.reject_tolerance, dict):
            return self.reject_tolerance.get(table.name, 0.0)
        return self.reject_tolerance if table.total else 0.0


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
    retention: Retention = Retention()
    schedule: ScheduleSettings = ScheduleSettings()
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
            _input(name)
        return given

    @field_validator("inputs")
    @classmethod
    def _known_columns(cls, given: dict[str, Entry]) -> dict[str, Entry]:
        for name, entry in given.items():
            for source in _sources(entry):
                _check_columns(INPUTS[name], source)
        return given

    @field_validator("scenarios")
    @classmethod
    def _distinct_names(cls, given: list[Scenario]) -> list[Scenario]:
        for name, times in Counter(scenario.name for scenario in given).items():
            if times > 1:
                raise ValueError(f"{times} scenarios are named {name!r}; give each its own name")
        return given

    def sources(self, name: str) -> list[Source]:
        """An input's entry in the long form; nothing if it is not configured."""
        return _sources(self.inputs.get(name, []))


def load(path: Path) -> Config:
    """Read and validate a configuration file."""
    text = _read(path)
    try:
        given = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}{_quoted_line(text, str(error))}") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be a configuration.") from None
    try:
        return Config.model_validate(given)
    except ValidationError as error:
        raise InputError("\n".join(f"{path}: {line}" for line in explain(error, Config, given))) from None


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"There is no {path}. Name another file with -c, or start with `almflow init DIR`.") from None
    except (IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES >> 20} MiB, the limit for a configuration.")
    try:
        text = data.decode(marked_encoding(data) or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8. Save the file as UTF-8.") from None
    return re.sub("\r\n?", "\n", text.lstrip("\ufeff"))


def _quoted_line(text: str, message: str) -> str:
    """The line that a TOML error points to, with a hint at the usual causes."""
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    hints = {
        r"\\": "Write paths with / between folders.",
        "[\u201c\u201d\u201e\u2018\u2019]": "Use straight quotation marks.",
        "\u00a0": "The line has a non-breaking space.",
        r"=\s*-?\d+(,\d|[\d.]*\s*%)": "Write numbers with a decimal point, and rates as decimals: 0.03 is 3 %.",
        r"=\s*\d+[./]\d+[./]\d+": "Write dates as 2025-12-31.",
    }
    return "".join(
        [f"\n  {line.strip()[:200]}", *(f"\n{hint}" for sign, hint in hints.items() if re.search(sign, line))]
    )


def _sources(entry: Entry) -> list[Source]:
    items = entry if isinstance(entry, list) else [entry]
    return [Source(path=item) if isinstance(item, str) else item for item in items]


def _input(name: str) -> Input:
    if name not in INPUTS:
        raise ValueError(f"unknown input {name!r}. {suggestion(name, INPUTS)}")
    return INPUTS[name]


def _check_columns(table: Input, source: Source) -> None:
    declared = [column.name for column in table.columns]
    numbers = [column.name for column in table.columns if column.type == "number"]
    for key, names, known in (
        ("columns", source.columns, declared),
        ("constants", source.constants, declared),
        ("percent", source.percent or [], numbers),
        ("values", [source.values] if source.values else [], numbers),
    ):
        for name in names:
            if name not in known:
                raise ValueError(f"unknown column {name!r} in {table.name}.{key}. {suggestion(name, known)}")
    if both := sorted(source.columns.keys() & source.constants.keys()):
        raise ValueError(f"{both[0]!r} is in both {table.name}.columns and {table.name}.constants; keep one")
