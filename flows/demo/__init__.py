"""The demo book: a synthetic composite insurer."""

from almflow.flows.demo.part import DemoPart

__all__ = ["DemoPart"]
