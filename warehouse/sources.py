"""Where an input comes from and how it is read."""

from pydantic import BaseModel


class Source(BaseModel, extra="forbid", frozen=True):
    """The long form of an entry in ``[inputs]``."""

    path: str | list[str]
    columns: dict[str, str | list[str]] = {}
