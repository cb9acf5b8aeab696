"""The [inputs] and [ingest] sections of the configuration."""

from typing import Annotated

from pydantic import Field, field_validator

from almflow.transforms.settings import Settings
from almflow.warehouse.errors import suggestion
from almflow.warehouse.schema import INPUTS
from almflow.warehouse.schema.table import Input
from almflow.warehouse.sources import Name, Source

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
            known_input(name)
        return given

    def tolerance(self, table: Input) -> float:
        """One number does not cover curves and tables of rates: a row missing there would change every figure."""
        if isinstance(self.reject_tolerance, dict):
            return self.reject_tolerance.get(table.name, 0.0)
        return self.reject_tolerance if table.total else 0.0


def long_form(entry: Entry) -> list[Source]:
    items = entry if isinstance(entry, list) else [entry]
    return [Source(path=item) if isinstance(item, str) else item for item in items]


def known_input(name: str) -> Input:
    if name not in INPUTS:
        raise ValueError(f"unknown input {name!r}. {suggestion(name, INPUTS)}")
    return INPUTS[name]


def check_columns(table: Input, source: Source) -> None:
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
