"""What the terminal says after a run or a check."""

import sys
from pathlib import Path

import polars as pl

from almflow.flows.cli import formats
from almflow.flows.cli.location import command as command
from almflow.flows.cli.location import near
from almflow.flows.job import input_rows
from almflow.flows.nights.outcomes import one_of_each_kind
from almflow.flows.steps.run import Run
from almflow.transforms.rates import valuation
from almflow.warehouse.errors import counted
from almflow.warehouse.output import Output
from almflow.warehouse.schema.balance import BALANCE
from almflow.warehouse.schema.ingest import INPUT_FILES
from almflow.warehouse.schema.positions import POSITIONS
from almflow.warehouse.schema.runs import FINDINGS, RUNS

SHOWN_WARNINGS = 5
SIDES = {"asset": "Assets", "liability": "Liabilities", "surplus": "Surplus"}
KINDS = {
    "bond": "bonds",
    "cashflow": "other payments",
    "claims": "claim reserves",
    "life": "life contracts",
    "unearned": "unearned premium",
}
QUERY = "select scenario, delta_exact from balance_deltas where side = 'surplus' order by delta_exact"


def checked(run: Run) -> str:
    """The verdict of ``almflow check``."""
    return "\n".join([f"The inputs can be valued as of {run.valuation_date}.", *_inputs(run)])


def published(run: Run, config: Path) -> str:
    """What was read, what came out and where it is."""
    record = run.folder.read(RUNS).row(0, named=True)
    lines = [f"Published run {record['run_id']} in {record['seconds']:.1f} s.", *_inputs(run)]
    if record["run_id"] != (current := Output(run.folder.path.parents[1]).published()[-1]):
        lines.append(f"A later date stays current ({current}). This run is in the schema history.")
    lines += ["", *_balance(run), "", *_findings(run, SHOWN_WARNINGS)]
    if run.folder.read(FINDINGS).height:
        where = f"history.findings where run_id = '{record['run_id']}'" if record["run_id"] != current else "findings"
        lines.append(f"  To list all: {command('sql', config, f'from {where}')}")
    if (report := run.folder.path / "report.html").exists():
        lines.append(f"Report: {near(report)}")
    return "\n".join(lines)


def tour(run: Run, config: Path) -> str:
    """The end of the demo: the balance in plain words, and something to try."""
    lines = [published(run, config), ""]
    if bpv := dict(run.folder.read(BALANCE).select("side", "bpv").iter_rows()).get("surplus"):
        lines += [
            "A present value is what future payments are worth today, and a duration is their mean term in years.",
            "The bpv is the gain if interest rates fall by 0.01 percentage points: this synthetic insurer's",
            f"surplus (assets less liabilities) would {'grow' if bpv > 0 else 'shrink'} by {abs(bpv):,.0f} EUR.",
            "",
        ]
    return "\n".join([*lines, "To see which scenario hurts most, try:", f"  {command('sql', config, QUERY)}"])


def _inputs(run: Run) -> list[str]:
    counts = ", ".join(f"{name} {rows:,}" for name, rows in input_rows(run).items())
    lines = [f"Rows read: {counts or 'none'}."]
    rejected = run.folder.read(INPUT_FILES).group_by("input").agg(pl.col("rejected").sum()).sort("input")
    if refused := [f"{name} {rows:,}" for name, rows in rejected.iter_rows() if rows]:
        lines.append(f"Rows rejected and left out of the figures: {', '.join(refused)}. A run lists them in `rejects`.")
    return lines


def _balance(run: Run) -> list[str]:
    sides = {row["side"]: row for row in run.folder.read(BALANCE).iter_rows(named=True)}
    converted = run.folder.read(POSITIONS).with_columns(pl.col(valuation.SUMS) * pl.col("exchange_rate"))
    kinds = converted.group_by("side", "kind").agg(pl.col(valuation.SUMS).sum())
    kinds = valuation.with_ratios(kinds).sort("present_value", "kind", descending=True)
    rows = []
    for side, label in SIDES.items():
        if side in sides:
            rows.append(_line(label, sides[side]))
            parts = kinds.filter(side=side).iter_rows(named=True)
            rows += [_line(f"  {KINDS.get(part['kind'], part['kind'])}", part) for part in parts]
    headers = (f"{run.valuation_date}, {run.config.currency}", "present value", "duration", "bpv")
    return formats.table(headers, rows, sys.stdout).splitlines()


def _line(label: str, row: dict[str, float | None]) -> list[object]:
    digits = {"present_value": 0, "duration": 1, "bpv": 0}
    return [label, *(None if (value := row[name]) is None else round(value, n) for name, n in digits.items())]


def _findings(run: Run, shown: int) -> list[str]:
    """The counts, and one warning of each kind."""
    findings = run.folder.read(FINDINGS)
    warnings = findings.filter(pl.col("severity") != "info").sort("code", "subject", "message")
    lines = [f"Findings: {counted(warnings.height, 'warning')}, {counted(findings.height - warnings.height, 'note')}."]
    return lines + [formats.printable(f"  {line}") for line in one_of_each_kind(warnings.to_dicts(), shown)]
