"""The settings of the ``[balance]`` section."""

from almflow.transforms.settings import Settings


class BalanceSettings(Settings):
    """How the balance is analysed."""
