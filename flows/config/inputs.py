"""The [inputs] and [ingest] sections of the configuration."""

import re
from typing import Annotated

from pydantic import Field, field_validator

from almflow.transforms.settings import Settings
from almflow.warehouse.errors import suggestion
from almflow.warehouse.ingest.values import expectation
from almflow.warehouse.schema import INPUTS
from almflow.warehouse.schema.table import Column, Input
from almflow.warehouse.sources import Name, Source, Value

Entry = Name | Source | list[Name | Source]
Share = Annotated[float, Field(ge=0, lt=1)]


class IngestSettings(Settings):
    """How much bad or surprising input is tolerated."""

    reject_tolerance: Share | dict[str, Share] = 0.0
    """The share of an input's rows that may be rejected: for all inputs that hold amounts, or by input."""
    jump_threshold: float = Field(default=0.2, gt=0)
    """The relative change of an input's row count or total, against the previous run, that raises a finding."""
    max_segments: int = Field(default=10_000, ge=1)
    """The most segments that an input may have."""
    max_cells: int = Field(default=5_000_000, ge=1)
    """The most cells that the triangles of an input may have together."""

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
    """Refuse an entry that names a column which its input lacks, or whose settings contradict each other."""
    declared = {column.name: column for column in table.columns}
    numbers = [column.name for column in table.columns if column.type == "number"]
    for key, names, known in (
        ("columns", source.columns, declared),
        ("constants", source.constants, declared),
        ("codes", source.codes, declared),
        ("derive", source.derive, declared),
        ("scale", source.scale, [column.name for column in table.columns if column.type in ("integer", "number")]),
        ("percent", source.percent or [], numbers),
        ("values", [source.values] if source.values else [], numbers),
    ):
        for name in names:
            if name not in known:
                raise ValueError(f"unknown column {name!r} in {table.name}.{key}. {suggestion(name, known)}")
    for one, other in (("columns", "constants"), ("scale", "percent"), ("scale", "constants"), ("codes", "constants")):
        if both := sorted(set(getattr(source, one)).intersection(getattr(source, other) or ())):
            raise ValueError(f"{both[0]!r} is in both {table.name}.{one} and {table.name}.{other}; keep one")
    for key, owner in (("development_in", "triangles"), ("quoted_per", "exchange_rates")):
        if key in source.model_fields_set and table.name != owner:
            raise ValueError(f"{table.name}.{key} is a key of {owner} only")
    for name, codes in source.codes.items():
        _check_codes(f"{table.name}.codes.{name}", declared[name], codes)


def _check_codes(key: str, column: Column, codes: dict[str, Value]) -> None:
    if len({code.strip().lower() for code in codes}) < len(codes):
        raise ValueError(f"{key} has a code twice. Codes are found in any letter case; keep one")
    for code, value in codes.items():
        if column.choices:
            fits, expected = (
                str(value).lower() in [str(choice).lower() for choice in column.choices],
                expectation(column),
            )
        elif column.type in ("integer", "number"):
            fits, expected = not isinstance(value, str | bool), "a number"
        elif column.type == "date":
            fits, expected = bool(re.fullmatch(r"\d{4}-\d\d-\d\d", str(value))), 'a date in quotes, as "2025-12-31"'
        else:
            fits, expected = column.type == "text" or isinstance(value, bool), "true or false"
        if not fits and value != "":
            raise ValueError(
                f"{key} lets {code!r} stand for {value!r}; expected {expected}. The file's code is on the left"
            )
