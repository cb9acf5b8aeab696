"""The configuration: its sections, and how the file is read."""

from almflow.flows.config.loading import load
from almflow.flows.config.model import Config

__all__ = ["Config", "load"]
