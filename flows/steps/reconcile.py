"""Accounting identities that must hold before a run is published."""

import polars as pl

from almflow.flows.steps.declarations import step
from almflow.flows.steps.run import Run
from almflow.sql import statements
from almflow.warehouse.schema import DECLARED


class ReconciliationError(Exception):
    """Two routes to one figure disagree. It is a fault of almflow, not of the input."""


@step(reads=DECLARED)
def reconcile(run: Run) -> None:
    """Run every statement in ``sql/reconcile``. Each returns the rows that break its identity."""
    with run.folder.database() as query:
        broken = {name: rows for name in statements("reconcile") if (rows := query(name)).height}
    if broken:
        with pl.Config(tbl_cols=-1, tbl_width_chars=200, fmt_float="full"):
            details = "\n".join(
                f"{name} fails for {rows.height} rows:\n{rows.head(5)}" for name, rows in broken.items()
            )
        raise ReconciliationError(f"The run does not reconcile and is not published.\n{details}")
