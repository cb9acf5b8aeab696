"""How a run has ended, for `almflow status` and for notifications alike."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, Literal

from almflow.flows.config.publishing import Event
from almflow.flows.report.wording import sentence, shortened
from almflow.warehouse.attempts import Row, findings_of
from almflow.warehouse.errors import counted
from almflow.warehouse.output import Output

State = Literal["published", "failed", "late", "running", "due"]

BREACH = "limit_breached"
SHOWN_KINDS = 5
CAUSE_LINES = 8
TEXT_LENGTH = 2000


@dataclass(frozen=True)
class Outcome:
    """What became of one valuation date."""

    state: State
    valuation_date: date | None
    """A run that dies before it has read its configuration has none."""
    run_id: str | None = None
    cause: str | None = None
    findings: list[Row] = field(default_factory=list)
    report: Path | None = None

    @classmethod
    def of_run(cls, output: Output, run: Row) -> "Outcome":
        """From a row of ``attempts``."""
        published = run["status"] in ("current", "published")
        return cls(
            "published" if published else run["status"],
            run["valuation_date"],
            run["run_id"],
            run.get("cause"),
            findings_of(output, run),
            output.runs / run["run_id"] / "report.html" if published else None,
        )

    @property
    def breached_limits(self) -> list[Row]:
        return [row for row in self.findings if row["code"] == BREACH]

    @property
    def warnings(self) -> list[Row]:
        """All warnings but the breached limits."""
        return [row for row in self.findings if row["severity"] == "warning" and row["code"] != BREACH]

    @property
    def events(self) -> list[Event]:
        """What there is to tell, the most urgent first."""
        if self.state != "published":
            return [self.state] if self.state in ("failed", "late") else []
        events: dict[Event, object] = {"limit_breached": self.breached_limits, "warning": self.warnings}
        return [*(event for event, rows in events.items() if rows), "published"]

    def lines(self) -> list[str]:
        """A verdict, and a few lines of detail."""
        run = f"The run of {self.valuation_date}" if self.valuation_date else "A run"
        if self.state == "published":
            counts = counted(len(self.breached_limits), "breached limit"), counted(len(self.warnings), "warning")
            details = [f"Breached: {sentence(row['message'])}" for row in self.breached_limits[:SHOWN_KINDS]]
            if (more := len(self.breached_limits) - SHOWN_KINDS) > 0:
                details.append(f"Breached: {more:,} more.")
            details += one_of_each_kind(self.warnings, SHOWN_KINDS)
            return [f"{run} is published, with {' and '.join(counts)}.", *(f"  {line}" for line in details)]
        verb = "has failed" if self.state == "failed" else f"is {self.state}"
        cause = (self.cause or "").splitlines()
        cause[CAUSE_LINES:-1] = ["..."] if len(cause) > CAUSE_LINES + 1 else []
        return [f"{run} {verb}.", *(f"  {line}" for line in cause)]

    def record(self, most: int | None = None) -> dict[str, Any]:
        """For JSON. With ``most``, each list has no more findings than that, and no text is endless."""

        def listed(rows: list[Row]) -> list[Row]:
            length = TEXT_LENGTH if most else None
            return [{name: row[name][:length] for name in ("code", "subject", "message")} for row in rows[:most]]

        return {
            "state": self.state,
            "valuation_date": str(self.valuation_date) if self.valuation_date else None,
            "run_id": self.run_id,
            "cause": self.cause,
            "breached_limit_count": len(self.breached_limits),
            "breached_limits": listed(self.breached_limits),
            "warning_count": len(self.warnings),
            "warnings": listed(self.warnings),
            "report": str(self.report) if self.report else None,
        }


def one_of_each_kind(findings: list[Row], most: int) -> list[str]:
    """A line for the first finding of each code."""
    kinds: dict[str, list[Row]] = {}
    for row in findings:
        kinds.setdefault(row["code"], []).append(row)
    lines = []
    for code, (first, *others) in list(kinds.items())[:most]:
        more = f" ({len(others):,} more like it)" if others else ""
        lines.append(f"{code}, {shortened(first['subject'])}: {sentence(first['message'], first['subject'])}{more}")
    return lines + ([f"Also: {', '.join(list(kinds)[most:])}."] if len(kinds) > most else [])
