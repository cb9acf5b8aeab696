"""The run's findings, warnings first, and what it read."""

import polars as pl

from almflow.flows.report.blocks import Block, Grid, Section, Text, fixed, grid, label, sentences, text, words
from almflow.flows.report.wording import sentence
from almflow.flows.steps.run import Run
from almflow.warehouse.schema.ingest import INPUT_FILES
from almflow.warehouse.schema.runs import FINDINGS

PER_CODE = 50
OPEN_UP_TO = 5


def ordered_findings(run: Run) -> pl.DataFrame:
    return run.folder.read(FINDINGS).sort(pl.col("severity") == "info", "code", "subject", "message")


def _worded(findings: pl.DataFrame, most: int) -> pl.DataFrame:
    """The first few messages with their amounts formatted. The others are not shown."""
    shown = [sentence(message, subject or "") for message, subject in findings.head(most)["message", "subject"].rows()]
    return findings.with_columns(message=pl.Series(shown, dtype=pl.String).append(findings["message"][most:]))


def tally(findings: pl.DataFrame) -> str:
    """Such as "2 warnings and 1 note"."""
    notes = findings.filter(severity="info").height
    counts = ((findings.height - notes, "warning"), (notes, "note"))
    return " and ".join(f"{count:,} {noun}{'' if count == 1 else 's'}" for count, noun in counts)


def findings_grid(findings: pl.DataFrame, per_code: int) -> list[Grid]:
    """The first few findings of each code, so that a frequent one hides no other."""
    first = findings.with_columns(count=pl.len().over("severity", "code"))
    first = first.filter(pl.int_range(pl.len()).over("severity", "code") < per_code)
    columns = {
        "severity": ("Severity", words),
        "code": ("Code", text),
        "subject": ("Subject", text),
        "message": ("Message", sentences),
        "count": ("With this code", fixed(",d")),
    }
    return grid(f"{tally(findings)}; up to {per_code} of each code", _worded(first, first.height), columns)


def findings_section(findings: pl.DataFrame) -> Section:
    blocks: list[Block] = [Text(f"{tally(findings)}." if findings.height else "There are none.")]
    for (severity, code), rows in findings.group_by("severity", "code", maintain_order=True):
        title = f"{'Note' if severity == 'info' else label(severity)}: {code} ({rows.height:,})"
        columns = {"subject": ("Subject", text), "message": ("Message", sentences)}
        folded = severity == "info" or rows.height > OPEN_UP_TO
        blocks += grid(title, _worded(rows, PER_CODE), columns, most=PER_CODE, table="findings", folded=folded)
    return Section("Findings", blocks)


def inputs_section(run: Run) -> Section:
    files = run.folder.read(INPUT_FILES).sort("input", "file").with_columns(pl.col("sha256").str.head(12))
    columns = {
        "input": ("Input", text),
        "file": ("File", text),
        "rows": ("Rows", fixed(",d")),
        "rejected": ("Rejected", fixed(",d")),
        "sha256": ("SHA-256 begins", text),
    }
    return Section("Inputs", grid("Files read", files, columns, most=100, table=INPUT_FILES.name, folded=True))
