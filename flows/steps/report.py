"""The morning report, written into the run before it is published."""

from almflow.flows.steps.declarations import step
from almflow.flows.steps.run import Run
from almflow.warehouse.schema import DECLARED


@step(reads=DECLARED)
def write_report(run: Run) -> None:
    """Write ``report.html``."""
    from almflow.flows.report.page import render  # `almflow check` has no use for Jinja.

    (run.folder.path / "report.html").write_text(render(run), encoding="utf-8")
