"""The settings of the ``[claims]`` section."""

from almflow.transforms.settings import Settings


class ClaimsSettings(Settings):
    """How claims are reserved."""
