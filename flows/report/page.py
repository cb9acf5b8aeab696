"""The report's sections, in order, as one page."""

from functools import cache
from importlib.metadata import version
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from almflow.flows.report import balance, claims, findings, history, life, risks
from almflow.flows.report.opening import opening
from almflow.flows.steps.run import Run


def render(run: Run) -> str:
    """The whole page, with its styles, scripts and data inside it."""
    sides, found = balance.sides_shown(run), findings.ordered_findings(run)
    sections = [
        balance.movements_section(run, sides),
        balance.balance_section(run, sides),
        history.history_section(run, sides),
        risks.cashflows_section(run, sides),
        risks.interest_section(run, sides),
        risks.scenarios_section(run, sides),
        claims.claims_section(run),
        life.life_section(run),
        risks.hedges_section(run, sides),
        findings.findings_section(found),
        findings.inputs_section(run),
    ]
    if run.previous is None:  # With nothing to explain, the balance leads.
        sections[:2] = sections[1::-1]
    return _template().render(
        valuation_date=run.valuation_date,
        run_id=run.folder.path.name,
        version=version("almflow"),
        headlines=balance.headlines(run, sides),
        opening=opening(run, sides, found),
        tally=findings.tally(found),
        warned=(found["severity"] != "info").any(),
        sections=[section for section in sections if section.blocks],
    )


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    plotly = files("plotly").joinpath("package_data", "plotly.min.js").read_text(encoding="utf-8")
    return environment.get_template("report.html", globals={"plotly": plotly})
