"""Findings: the rows in which a transform reports a warning, an exclusion or a fallback."""

from typing import Literal

import polars as pl

Severity = Literal["info", "warning"]

SCHEMA = pl.Schema(dict.fromkeys(("severity", "code", "subject", "message"), pl.String()))


def findings(rows: pl.DataFrame, severity: Severity, code: str, subject: pl.Expr, message: pl.Expr) -> pl.DataFrame:
    """One finding for each of the rows."""
    return (
        rows.with_columns(severity=pl.lit(severity), code=pl.lit(code), subject=subject, message=message)
        .select(SCHEMA.names())
        .cast(SCHEMA)
        .sort("subject", "message")
    )


def finding(severity: Severity, code: str, subject: str, message: str) -> pl.DataFrame:
    """A single finding."""
    return pl.DataFrame([(severity, code, subject, message)], schema=SCHEMA, orient="row")


def gather(*frames: pl.DataFrame) -> pl.DataFrame:
    """Any number of frames of findings, as one."""
    return pl.concat([pl.DataFrame(schema=SCHEMA), *frames])
