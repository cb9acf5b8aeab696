"""The morning report, written into the run before it is published."""

from almflow.flows.steps.run import Run


def write_report(run: Run) -> None:
    """Write ``report.html``."""
    from almflow.flows.report.page import render  # `almflow check` has no use for Jinja.

    (run.folder.path / "report.html").write_text(render(run), encoding="utf-8")
