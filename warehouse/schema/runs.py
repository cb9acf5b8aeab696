"""Tables about the run itself."""

from almflow.warehouse.schema.table import Column, Table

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

TABLES = (FINDINGS,)
