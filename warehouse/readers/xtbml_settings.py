"""The keys of an input's entry that only XTbML files use."""

from pydantic import BaseModel


class XtbmlSettings(BaseModel, extra="forbid", frozen=True, allow_inf_nan=False):
    """How the tables of an XTbML file are read."""
