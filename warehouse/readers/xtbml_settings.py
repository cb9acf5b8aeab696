"""The keys of an input's entry that only XTbML files use."""

from pydantic import BaseModel


class XtbmlSettings(BaseModel, extra="forbid", frozen=True, allow_inf_nan=False):
    """How the tables of an XTbML file are read."""

    @property
    def xtbml_keys(self) -> list[str]:
        """The keys of this class that the entry sets."""
        return [key for key, field in XtbmlSettings.model_fields.items() if getattr(self, key) != field.default]
