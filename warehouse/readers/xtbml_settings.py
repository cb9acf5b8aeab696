"""The keys of an input's entry that only XTbML files use."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

Number = Annotated[int, Field(ge=1, strict=True)]


class XtbmlSettings(BaseModel, extra="forbid", frozen=True, allow_inf_nan=False):
    """How the tables of an XTbML file are read. Where a key is absent, the file decides."""

    subtable: Number | Annotated[list[Number], Field(min_length=1)] | None = None
    """Which of a file's tables to read, from 1. A select table and its ultimate rates are two."""
    select_ages: Literal["entry", "attained"] | None = None
    """What the age of a select row is."""
    ultimate_ages: Literal["attained", "entry"] | None = None
    """What the age of an ultimate rate is. By entry, the rate is that of the first year after the select period."""
    age_bands: Literal["first", "middle"] | None = None
    """Where ages come in steps: each stands for a band, and is this age of it."""
    improvement_as: Literal["reduction", "change", "trend"] | None = None
    """How a scale's value s acts on a rate in a year: as the factor 1 - s, 1 + s or exp(-s)."""

    @property
    def xtbml_keys(self) -> list[str]:
        """The keys of this class that the entry sets."""
        return [key for key in XtbmlSettings.model_fields if getattr(self, key) is not None]
