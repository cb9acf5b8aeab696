"""The first step of a run: the user's files become typed, checked and stored input tables."""

import polars as pl

from almflow.flows.steps.declarations import step
from almflow.flows.steps.ingest_life import lend_life_settings
from almflow.flows.steps.ingest_overnight import overnight_findings
from almflow.flows.steps.run import Run
from almflow.transforms.findings import SCHEMA, gather
from almflow.warehouse.database import connect
from almflow.warehouse.ingest.intake import Intake
from almflow.warehouse.schema import INPUTS
from almflow.warehouse.schema.ingest import INPUT_COLUMNS, INPUT_FILES, REJECTS
from almflow.warehouse.schema.runs import FINDINGS


@step(writes=(*INPUTS.values(), INPUT_FILES, INPUT_COLUMNS, REJECTS, FINDINGS))
def ingest(run: Run) -> None:
    """Read every configured input. Raises one InputError that lists all problems."""
    config = run.config
    variables = {"valuation_date": run.valuation_date, "currency": config.currency}
    run.folder.scratch.mkdir(parents=True, exist_ok=True)
    with connect(run.folder.scratch / "ingest", variables) as connection:
        lend_life_settings(connection, config)
        intake = Intake(connection, run.folder, config.currency)
        intake.read({name: config.sources(name) for name in config.inputs}, run.base, run.valuation_date)
        intake.check(
            {name: config.ingest.tolerance(table) for name, table in INPUTS.items()},
            config.ingest.max_segments,
            config.ingest.max_cells,
        )
        intake.store()
    if not config.inputs:
        intake.findings.append(("warning", "no_inputs", "inputs", "The configuration names no input."))
    noted = pl.DataFrame(sorted(set(intake.findings)), SCHEMA, orient="row")
    run.folder.write(FINDINGS, gather(noted, *overnight_findings(run)), "ingest")
