"""The balance against the previous night, and why it moved."""

from dataclasses import dataclass

import polars as pl

from almflow.flows.report import charts
from almflow.flows.report.blocks import (
    MEASURES,
    Block,
    Grid,
    Section,
    Text,
    change,
    grid,
    label,
    money,
    money_format,
    number,
    text,
    words,
)
from almflow.flows.steps.run import Run
from almflow.transforms.rates import valuation
from almflow.warehouse.schema.balance import BALANCE, BALANCE_BY_BOOK, BALANCE_BY_CURRENCY, DURATION_GAP
from almflow.warehouse.schema.movements import BALANCE_MOVEMENTS, CASH_MOVEMENTS, MOVEMENT_DETAILS, MOVEMENTS
from almflow.warehouse.schema.positions import POSITIONS

SIDES = ("asset", "liability", "surplus")
LARGEST = 10

_SIDE_ORDER = pl.col("side").cast(pl.Enum(SIDES))
_ON_SURPLUS = pl.when(side="liability").then(-pl.col("amount")).otherwise("amount")


@dataclass(frozen=True)
class Headline:
    name: str
    value: str
    change: str


def sides_shown(run: Run) -> tuple[str, ...]:
    """A book with one side has no surplus worth showing. The last of the sides is the one that charts are about."""
    held = run.folder.scan(POSITIONS).select(pl.col("side").unique()).collect()["side"]
    if len(held) == 1 and run.folder.read(BALANCE_MOVEMENTS).filter(_other_side_moved(held[0])).is_empty():
        return (held[0],)
    return SIDES if len(held) else ()


def headlines(run: Run, sides: tuple[str, ...]) -> list[Headline]:
    """The few figures at the top, each with its change since the previous run."""
    now, previous = _key_figures(run, sides), comparable(run)
    before = _key_figures(previous, sides) if previous else {}
    shown = []
    for name, (value, spec, unit) in now.items():
        moved = ""
        if previous and value is not None and (earlier := before.get(name, (None,))[0]) is not None:
            moved = f"{number(value - earlier, '+' + spec).replace('%', ' points')} since {previous.valuation_date}"
        if value is not None:
            shown.append(Headline(name, f"{number(value, spec)}{unit}", moved))
    return shown


def balance_grid(run: Run, sides: tuple[str, ...]) -> list[Grid]:
    """Each side with its kinds of position, and its value in the previous run."""
    lines = _lines(run).filter(pl.col("side").is_in(sides))
    columns = {"line": ("Position", text), "present_value": MEASURES["present_value"]}
    if previous := comparable(run):
        before = _lines(previous).filter(pl.col("side").is_in(sides)).select("side", "kind", before="present_value")
        lines = lines.join(before, on=["side", "kind"], how="full", coalesce=True)
        lines = lines.with_columns(pl.col("present_value", "before").fill_null(0.0))
        lines = lines.with_columns(change=pl.col("present_value") - pl.col("before"))
        columns |= {"before": (str(previous.valuation_date), money), "change": ("Change", change)}
    lines = lines.sort(_SIDE_ORDER, pl.col("kind") != "", -pl.col("present_value"), "kind")
    names = [f"\N{EM SPACE}{label(kind)}" if kind else label(side) for side, kind in lines["side", "kind"].iter_rows()]
    lines = lines.with_columns(line=pl.Series(names, dtype=pl.String))
    return grid(f"Balance in {run.config.currency}", lines, columns | MEASURES, stressed=tuple(map(label, sides)))


def balance_section(run: Run, sides: tuple[str, ...]) -> Section:
    if not sides:
        return Section("Balance", [Text("The inputs hold no position to value.")])
    blocks: list[Block] = [
        *balance_grid(run, sides),
        Text("BPV is the gain in value when all interest rates fall by one basis point."),
    ]
    if len(sides) == 1:
        blocks.append(Text(f"The book holds only {label(sides[0]).lower()}, so the report shows no surplus."))
    splits = (
        ("By currency", BALANCE_BY_CURRENCY, "currency", text),
        ("The nominal and the real book", BALANCE_BY_BOOK, "book", words),
    )
    for title, table, key, format_ in splits:
        parts = run.folder.read(table).filter(pl.col("side").is_in(sides)).sort(key, _SIDE_ORDER)
        if parts.filter(pl.col("absolute_value") != 0)[key].n_unique() > 1:
            columns = {key: (label(key), format_), "side": ("Side", words), **MEASURES}
            blocks += grid(f"{title}, in {run.config.currency}", parts, columns, folded=True)
    largest = _reported_positions(run).sort(-pl.col("present_value").abs(), "kind", "position")
    columns = {"position": ("Position", text), "kind": ("Kind", words), "side": ("Side", words), **MEASURES}
    title = f"Largest positions, in {run.config.currency}"
    return Section("Balance", [*blocks, *grid(title, largest, columns, most=25, table="positions", folded=True)])


def movements_grid(run: Run, sides: tuple[str, ...]) -> list[Grid]:
    """The causes down and the sides across."""
    moved = run.folder.read(BALANCE_MOVEMENTS).sort("step")
    if moved.is_empty() or run.previous is None or not sides:
        return []
    causes = moved.pivot("side", index="cause", values="amount").select("cause", *sides)
    total = causes.select(pl.lit("total_change").alias("cause"), pl.col(sides).sum())
    columns = {"cause": ("Cause", words)} | {side: (label(side), change) for side in sides}
    title = f"Change since {run.previous.valuation_date}, in {run.config.currency}"
    return grid(title, pl.concat([causes, total]), columns, stressed=("Total change",))


def movements_section(run: Run, sides: tuple[str, ...]) -> Section:
    table = movements_grid(run, sides)
    if not table or run.previous is None:
        why = "there is no run of an earlier valuation date" if run.previous is None else "the findings say why"
        return Section("Movements", [Text(f"Nothing to compare: {why}.")] if sides else [])
    side, currency = sides[-1], run.config.currency
    causes = run.folder.read(BALANCE_MOVEMENTS).filter(side=side).sort("step")
    title = f"Why the {label(side).lower()} moved since {run.previous.valuation_date}"
    chart = charts.waterfall(title, words(causes["cause"]), causes["amount"], currency)
    effect = _ON_SURPLUS if side == "surplus" else pl.col("amount")
    header = f"Effect on the {label(side).lower()}"

    details = run.folder.read(MOVEMENT_DETAILS).with_columns(amount=effect)
    details = valuation.totals(details, ("cause", "kind", "detail"), ["amount"])
    details = details.join(causes.select("cause", "step"), on="cause").sort("step", -pl.col("amount").abs(), "kind")
    columns = {"cause": ("Cause", words), "kind": ("Kind", words), "detail": ("Step", words)}
    steps = grid("The steps within each cause", details, columns | {"amount": (header, change)}, folded=True)

    movers = run.folder.read(MOVEMENTS).with_columns(amount=effect)
    movers = valuation.totals(movers, ("kind", "position"), ["amount"]).sort(
        -pl.col("amount").abs(), "kind", "position"
    )
    columns = {"position": ("Position", text), "kind": ("Kind", words), "amount": (header, change)}
    largest = grid("The positions that moved most", movers, columns, most=LARGEST, table="movements", folded=True)
    return Section("Movements", [chart, *table, *steps, *largest, *_cash_grid(run)])


def _cash_grid(run: Run) -> list[Grid]:
    columns = {"currency": ("Currency", text), "treatment": ("Set against", words)}
    amounts = ("expected_receipts", "expected_payments", "cash_change", "difference")
    rows = run.folder.read(CASH_MOVEMENTS).sort("currency")
    return grid("Expected payments against cash", rows, columns | {n: (label(n), money) for n in amounts}, folded=True)


def _other_side_moved(side: str) -> pl.Expr:
    return ~pl.col("side").is_in([side, "surplus"]) & (pl.col("amount") != 0)


def comparable(run: Run) -> Run | None:
    """The previous run, if it reports in the same currency."""
    return run.previous if run.previous and run.previous.config.currency == run.config.currency else None


def _key_figures(run: Run, sides: tuple[str, ...]) -> dict[str, tuple[float | None, str, str]]:
    """Each figure's value, format and unit."""
    balance = {row["side"]: row for row in run.folder.read(BALANCE).iter_rows(named=True)}
    if not sides or not balance:
        return {}
    spec, unit = money_format(*(row["present_value"] for row in balance.values())), f" {run.config.currency}"
    figures = {label(side): (balance[side]["present_value"], spec, unit) for side in sides}
    last = balance[sides[-1]]
    if len(sides) == 1:
        figures["Modified duration"] = (last["modified_duration"], ".2f", " years")
    for gap in run.folder.read(DURATION_GAP).iter_rows(named=True) if len(sides) > 1 else ():
        figures["Funding ratio"] = (gap["funding_ratio"], ".1%", "")
        figures["Duration gap, assets less liabilities"] = (gap["duration_gap"], ".2f", " years")
    return figures | {f"BPV of the {label(sides[-1]).lower()}": (last["bpv"], money_format(last["bpv"]), unit)}


def _reported_positions(run: Run) -> pl.DataFrame:
    return run.folder.read(POSITIONS).with_columns(pl.col(valuation.SUMS) * pl.col("exchange_rate"))


def _lines(run: Run) -> pl.DataFrame:
    """One row for each side, with an empty kind, and one for each kind within it."""
    kinds = valuation.with_ratios(valuation.totals(_reported_positions(run), ("side", "kind"), valuation.SUMS))
    totals = run.folder.read(BALANCE).with_columns(kind=pl.lit(""))
    return pl.concat([frame.select("side", "kind", *MEASURES) for frame in (totals, kinds)])
