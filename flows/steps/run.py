"""What a step knows of its run. It is small and can be pickled: tables stay in the run's folder."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from almflow.flows.config import Config
from almflow.warehouse.folder import RunFolder


@dataclass(frozen=True, eq=False)
class Run:
    """One valuation."""

    config: Config
    base: Path
    """The folder that the configuration's paths are relative to."""
    valuation_date: date
    folder: RunFolder
    previous: Run | None = None
    """The newest published run of the latest earlier valuation date, with its own stored configuration."""
