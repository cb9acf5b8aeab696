"""Tables about the run itself."""

from almflow.warehouse.schema.table import Column, Table

RUNS = Table(
    "runs",
    "One row is a run.",
    ("run_id",),
    (
        Column("run_id", "text", "The valuation date and a serial number within the output folder."),
        Column("valuation_date", "date", "The date as of which everything is valued."),
        Column("status", "text", "`published`; `failed` in `history.failed_runs`; `running` until it is either."),
        Column("started_at", "timestamp", "When the run began."),
        Column("seconds", "number", "Wall time up to publishing or failure. NULL for a killed run.", "seconds"),
        Column("cause", "text", "Why the run failed."),
        Column("currency", "text", "The reporting currency."),
        Column("previous_run_id", "text", "The run that the movements start from."),
        Column("version", "text", "The version of almflow."),
        Column("format_version", "integer", "The version of the stored format. An almflow refuses later ones."),
        Column("schema_hash", "text", "Equal for runs that have the same tables and columns."),
        Column("input_hashes", "text", "JSON object: for each input, the SHA-256 of each of its files."),
        Column("input_rows", "text", "JSON object: the number of accepted rows of each input."),
        Column("step_seconds", "text", "JSON object: the wall time of each step. Steps may overlap."),
        Column("findings", "text", "JSON array: the findings of a failed run, which has no tables. Else NULL."),
    ),
)

FINDINGS = Table(
    "findings",
    "One row is a warning, an exclusion or a fallback.",
    (),
    (
        Column("severity", "text", "`info` or `warning`."),
        Column("code", "text", "The kind of finding, stable between runs."),
        Column("subject", "text", "The segment, position, curve or input that it concerns."),
        Column("message", "text", "What happened, and what it means for the figures."),
    ),
)

TABLES = (RUNS, FINDINGS)
