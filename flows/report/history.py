"""The key figures over the stored runs."""

import polars as pl

from almflow.flows.report import charts
from almflow.flows.report.blocks import Block, Chart, Format, Panels, Section, Text, fixed, grid, label, money, text
from almflow.flows.steps.run import Run
from almflow.warehouse.errors import counted
from almflow.warehouse.folder import RunFolder
from almflow.warehouse.history import scan_runs
from almflow.warehouse.output import Output, date_of
from almflow.warehouse.schema.balance import BALANCE, DURATION_GAP, LIMIT_CHECKS
from almflow.warehouse.schema.life_results import LIFE_SEGMENTS
from almflow.warehouse.schema.positions import POSITIONS
from almflow.warehouse.schema.runs import RUNS

EVERY_DATE = 100
"""Before so many valuation dates, one run stands for each month."""
RESERVES = ("claims", "life", "unearned")

Figures = dict[str, tuple[pl.DataFrame, str]]
"""By title: a frame of ``day`` and ``value``, and its unit."""


def history_section(run: Run, sides: tuple[str, ...]) -> Section:
    if run.previous is None or not sides:
        return Section("History", [])
    try:
        return Section("History", _blocks(run, _earlier_runs(run.previous), sides))
    except (OSError, pl.exceptions.PolarsError) as error:  # Tonight's figures do not depend on those of last year.
        return Section("History", [Text(f"An earlier run cannot be read, so there is no history: {error}")])


def _earlier_runs(previous: Run) -> list[RunFolder]:
    """The newest run of each valuation date up to the previous one. A backfill's report does not look ahead."""
    runs = previous.folder.path.parent
    newest = {name[:10]: name for name in Output(runs.parent).published() if name <= previous.folder.path.name}
    names = list(newest.values())
    monthly = {name[:7]: name for name in names[:-EVERY_DATE]}
    return [RunFolder(runs / name) for name in (*monthly.values(), *names[-EVERY_DATE:])]


def _blocks(run: Run, earlier: list[RunFolder], sides: tuple[str, ...]) -> list[Block]:
    currency = run.config.currency
    alike = scan_runs(earlier, RUNS).filter(currency=currency).select("day").collect()["day"]
    folders = [*(folder for folder in earlier if date_of(folder.path.name) in alike), run.folder]
    if len(folders) == 1:
        return []
    days = pl.DataFrame({"day": [date_of(folder.path.name) for folder in folders]})
    figures = _balance(folders, sides, currency) | _reserves(folders, days, currency)
    table, panels = days, []
    columns: dict[str, tuple[str, Format]] = {"day": ("Date", text)}
    for title, (rows, unit) in figures.items():
        values = days.join(rows, on="day", how="left", maintain_order="left")["value"]
        if values.abs().sum():
            shown = {"%": fixed(".1%"), "years": fixed(".2f")}.get(unit, money)
            panels.append(charts.over_time(title, days["day"], {title: values}, shown, unit))
            table, columns[title] = table.with_columns(values.alias(title)), (title, shown)
    note = f"{counted(days.height, 'valuation date')} since {days['day'][0]}, each from its newest run."
    if len(earlier) > EVERY_DATE:
        note += f" Before the last {EVERY_DATE}, each month shows its last date."
    if other := len(earlier) - len(alike):
        note += f" Left out for another reporting currency: {counted(other, 'date')}."
    listed = grid(f"Every date, in {currency}", table.reverse(), columns, folded=True)
    return [Text(note), Panels(panels), *_limit_use(folders, days), *listed]


def _balance(folders: list[RunFolder], sides: tuple[str, ...], currency: str) -> Figures:
    balance = scan_runs(folders, BALANCE).filter(side=sides[-1]).collect()
    figures = {label(sides[-1]): (balance.select("day", value="present_value"), currency)}
    if len(sides) == 1:
        return figures | {"Modified duration": (balance.select("day", value="modified_duration"), "years")}
    gaps = scan_runs(folders, DURATION_GAP).collect()
    return figures | {
        "Funding ratio": (gaps.select("day", value="funding_ratio"), "%"),
        "Duration gap": (gaps.select("day", value="duration_gap"), "years"),
    }


def _reserves(folders: list[RunFolder], days: pl.DataFrame, currency: str) -> Figures:
    """The liabilities at market value by kind, and what the life book holds on its technical basis."""
    positions = scan_runs(folders, POSITIONS).filter(pl.col("kind").is_in(RESERVES)).collect()
    segments = scan_runs(folders, LIFE_SEGMENTS).select("day", "position", "reserve", "zzr").collect()
    life = segments.join(positions.filter(kind="life"), on=["day", "position"])

    def total(rows: pl.DataFrame, amount: str) -> tuple[pl.DataFrame, str]:
        sums = rows.group_by("day").agg(value=(pl.col(amount) * pl.col("exchange_rate")).sum())
        return days.join(sums, on="day", how="left").fill_null(0.0), currency

    return {
        **{f"{label(kind)}, present value": total(positions.filter(kind=kind), "present_value") for kind in RESERVES},
        "Life contracts, technical reserve": total(life, "reserve"),
        "ZZR": total(life, "zzr"),
    }


def _limit_use(folders: list[RunFolder], days: pl.DataFrame) -> list[Chart]:
    """Each figure's size over the limit that held on its day. Of the key rates, the one that uses most."""
    checks = scan_runs(folders, LIMIT_CHECKS).filter(pl.col("maximum") > 0)
    use = checks.group_by("day", "name").agg(value=(pl.col("value").abs() / pl.col("maximum")).max()).collect()
    series = {
        label(name): days.join(rows, on="day", how="left", maintain_order="left")["value"]
        for (name,), rows in use.drop_nulls().sort("name").group_by("name", maintain_order=True)
    }
    return [charts.against_limit("Use of the limits", days["day"], series)] if series else []
