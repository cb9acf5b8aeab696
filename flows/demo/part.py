"""What one subject adds to the demo book."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DemoPart:
    """The configuration that goes with the files that a subject has written."""

    inputs: dict[str, str]
    """Entries of ``[inputs]``: the input's name and its path from the demo's folder."""
    settings: str = ""
    """Commented TOML sections."""
