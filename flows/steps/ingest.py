"""The first step of a run: the user's files become typed, checked and stored input tables."""

import polars as pl

from almflow.flows.steps.ingest_life import lend_life_settings
from almflow.flows.steps.run import Run
from almflow.transforms.findings import SCHEMA, finding, gather
from almflow.warehouse.database import connect
from almflow.warehouse.ingest.intake import Intake
from almflow.warehouse.schema import INPUTS
from almflow.warehouse.schema.ingest import INPUT_FILES
from almflow.warehouse.schema.runs import FINDINGS


def ingest(run: Run) -> None:
    """Read every configured input. Raises one InputError that lists all problems."""
    config = run.config
    variables = {"valuation_date": run.valuation_date, "currency": config.currency}
    run.folder.scratch.mkdir(parents=True, exist_ok=True)
    with connect(run.folder.scratch / "ingest", variables) as connection:
        lend_life_settings(connection, config)
        intake = Intake(connection, run.folder, config.currency)
        intake.read({name: config.sources(name) for name in config.inputs}, run.base, run.valuation_date)
        intake.check({name: config.ingest.tolerance(table) for name, table in INPUTS.items()})
        intake.store()
    if not config.inputs:
        intake.findings.append(("warning", "no_inputs", "inputs", "The configuration names no input."))
    noted = pl.DataFrame(sorted(set(intake.findings)), SCHEMA, orient="row")
    run.folder.write(FINDINGS, gather(noted, *_jumps(run)), "ingest")


def _jumps(run: Run) -> list[pl.DataFrame]:
    """A finding for each input whose row count or total has moved by more than the threshold."""
    if run.previous is None:
        return []
    before, now = _sizes(run.previous), _sizes(run)
    jumps = []
    for name in sorted((before.keys() | now.keys()) & INPUTS.keys()):
        measures = ("The row count", f"The total of {INPUTS[name].total}")
        for measure, old, new in zip(measures, before.get(name, (0, 0)), now.get(name, (0, 0)), strict=True):
            if abs(new - old) > run.config.ingest.jump_threshold * abs(old):
                change = f" ({100 * (new - old) / abs(old):+,.0f} %)" if old else ""
                message = f"{measure} went from {old:,.0f} on {run.previous.valuation_date} to {new:,.0f}{change}."
                jumps.append(finding("warning", "input_jump", name, message))
    return jumps


def _sizes(run: Run) -> dict[str, tuple[float, float]]:
    sums = run.folder.read(INPUT_FILES).group_by("input").agg(pl.col("rows", "total").sum())
    return {name: (rows, total) for name, rows, total in sums.iter_rows()}
