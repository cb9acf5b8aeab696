"""Cash flows, interest risk, scenarios and hedges."""

import polars as pl

from almflow.flows.report import charts
from almflow.flows.report.blocks import (
    Block,
    Grid,
    Heading,
    Section,
    Text,
    change,
    fixed,
    grid,
    label,
    money,
    money_format,
    number,
    sentences,
    text,
    words,
    years,
    yes_no,
)
from almflow.flows.report.wording import shortened
from almflow.flows.steps.run import Run
from almflow.warehouse.schema.balance import (
    BALANCE_DELTAS,
    BALANCE_KEY_RATES,
    CASHFLOW_GAP,
    DURATION_GAP,
    DURATION_GAP_BY_CURRENCY,
    LIMIT_CHECKS,
    LIMIT_CHECKS_BY_CURRENCY,
    VALUE_AT_RISK,
)
from almflow.warehouse.schema.hedges import HEDGE_DELTAS, HEDGE_TRADES, HEDGES

COLOURS = {"asset": charts.BLUE, "liability": charts.ORANGE}
CHARTED_SCENARIOS = 16
LISTED = 200
LIMIT_UNITS = {"duration_gap": (",.2f", " years"), "surplus_move": (",.2%", "")}
"""Any other limit is an amount."""
VISIBLE_SHARE = 0.999
"""The cash-flow chart opens on the years that hold this share of all payments."""


def cashflows_section(run: Run, sides: tuple[str, ...]) -> Section:
    flows = run.folder.read(CASHFLOW_GAP).sort("year")
    volume = flows["assets"].abs() + flows["liabilities"].abs()
    if not volume.sum():
        return Section("Cash flows", [])
    year = flows["year"].to_list()
    names = {side: name for side, name in (("asset", "assets"), ("liability", "liabilities")) if side in sides}
    traces = [charts.bars(label(side), year, flows[name], COLOURS[side]) for side, name in names.items()]
    columns = {"year": ("Year", text)} | {name: (label(side), money) for side, name in names.items()}
    if len(sides) > 1:
        columns |= {"gap": ("Gap", change), "cumulative_gap": ("Cumulative gap", change)}
    last = flows.filter(volume.cum_sum() >= VISIBLE_SHARE * float(volume.sum()))["year"][0]
    axis = {"range": [0.4, last + 0.6], "dtick": 1 if last <= 20 else 5}
    title = "Expected payments by year, undiscounted"
    chart = charts.upright(title, traces, "Year from the valuation date", run.config.currency, **axis)
    return Section("Cash flows", [chart, *grid(f"Every year, in {run.config.currency}", flows, columns, folded=True)])


def interest_section(run: Run, sides: tuple[str, ...]) -> Section:
    rates, currency = run.folder.read(BALANCE_KEY_RATES), run.config.currency
    blocks: list[Block] = []
    if rates["bpv"].abs().sum():
        bpv = rates.pivot("side", index="key_rate", values="bpv").fill_null(0.0).sort("key_rate")
        keys = [f"{key:g}" for key in bpv["key_rate"]]
        traces = [charts.bars(label(side), keys, bpv[side], COLOURS[side]) for side in sides if side in COLOURS]
        if len(sides) > 1:
            traces.append(charts.marks("Gap: assets less liabilities", keys, bpv["surplus"]))
        title = "Key-rate gaps" if len(sides) > 1 else "Key rates"
        blocks.append(charts.upright(title, traces, "Key maturity in years", f"BPV in {currency}", type="category"))
        if len(sides) > 1:
            blocks.append(Text("Where the gap is negative, the surplus shrinks when that rate falls."))
        by_side = {side: ("Gap", change) if side == "surplus" else (label(side), money) for side in sides}
        columns = {"key_rate": ("Key maturity", fixed("g")), **by_side}
        blocks += grid(f"BPV by key maturity, in {currency}", bpv, columns, folded=True)
    if len(sides) > 1:
        conditions = {
            "values_cover": ("Assets cover liabilities", yes_no),
            "bpv_matched": ("BPVs match", yes_no),
            "convexity_higher": ("Assets are more convex", yes_no),
            "immunised": ("Immunised", yes_no),
        }
        blocks += grid("Redington's conditions", run.folder.read(DURATION_GAP), conditions)
        if (by_currency := run.folder.read(DURATION_GAP_BY_CURRENCY).sort("currency")).height > 1:
            sizes = {"currency": ("Currency", text), "share": ("Share of the book", fixed(".1%"))}
            gaps = sizes | {"duration_gap": ("Duration gap in years", fixed(".2f"))} | conditions
            blocks.append(Text("A condition holds only if it holds in every currency, since their rates move apart."))
            blocks += grid("The conditions by currency", by_currency, gaps)
    losses = {
        "confidence": ("Confidence", fixed(".1%")),
        "value_at_risk": ("Value at risk", money),
        "expected_shortfall": ("Expected shortfall", money),
        "holding_days": ("Holding period in days", fixed(",.1f")),
        "observations": ("Past changes", fixed(",d")),
    }
    blocks += grid(f"Historical loss of surplus, in {currency}", run.folder.read(VALUE_AT_RISK), losses)
    return Section("Interest risk", [*blocks, *_limits_grid(run), *_currency_limits_grid(run)])


def _currency_limits_grid(run: Run) -> list[Grid]:
    checks = run.folder.read(LIMIT_CHECKS_BY_CURRENCY).sort("name", "currency")
    columns = {
        "name": ("Limit", words),
        "currency": ("Currency", text),
        "figure": ("Gap", words),
        "value": ("Years", fixed(".2f")),
        "breached": ("Breached", yes_no),
    }
    return (
        grid("Duration limits by currency", checks, columns, folded=True) if checks["currency"].n_unique() > 1 else []
    )


def _limits_grid(run: Run) -> list[Grid]:
    checks = run.folder.read(LIMIT_CHECKS).sort("breached", descending=True, nulls_last=True, maintain_order=True)
    checks = checks.with_columns(use=pl.when(pl.col("maximum") > 0).then(pl.col("value").abs() / pl.col("maximum")))

    def limited(column: pl.Series) -> list[str]:
        """Each limit has a unit of its own."""
        shown = []
        for name, value, maximum in zip(checks["name"], column, checks["maximum"], strict=True):
            spec, unit = LIMIT_UNITS.get(
                name.removeprefix("weighted_"), (money_format(maximum), f" {run.config.currency}")
            )
            shown.append(number(value, spec) + ("" if value is None else unit))
        return shown

    limits = {
        "name": ("Limit", words),
        "subject": ("Of", text),
        "value": ("Value", limited),
        "maximum": ("Maximum size", limited),
        "use": ("Used", fixed(",.0%")),
        "breached": ("Breached", yes_no),
    }
    title = f"Limits: {checks['breached'].sum()} of {checks.height} breached"
    return grid(title, checks, limits, folded=not checks["breached"].any())


def scenarios_section(run: Run, sides: tuple[str, ...]) -> Section:
    if not sides:
        return Section("Scenarios", [])
    side, currency = sides[-1], run.config.currency
    harm = pl.col("delta_exact") * (-1 if side == "liability" else 1)
    deltas = run.folder.read(BALANCE_DELTAS).filter(side=side).sort(harm, "scenario")
    size = pl.col("delta_exact").abs()
    largest = deltas.filter(size > 0, size.rank("ordinal", descending=True) <= CHARTED_SCENARIOS)
    orders = {
        "delta_first_order": ("First order", charts.GREY),
        "delta_second_order": ("Second order", charts.SKY),
        "delta_exact": ("Exact", charts.BLUE),
    }
    title = f"Change in the {label(side).lower()}, the most harmful first"
    if largest.height < deltas.height:
        title += f": the {largest.height} largest of {deltas.height} scenarios"
    series = {name: (largest[column], colour) for column, (name, colour) in orders.items()}
    columns = {"scenario": ("Scenario", text)} | {column: (name, change) for column, (name, _) in orders.items()}
    blocks: list[Block] = [
        charts.ranked(title, largest["scenario"], series, currency) if largest.height else Text("None has an effect."),
        Text("First order uses the duration alone and second order adds the convexity. Exact is a full revaluation."),
        *grid(f"Every scenario, in {currency}", deltas, columns, most=LISTED, table="balance_deltas", folded=True),
    ]
    return Section("Scenarios", blocks if deltas.height else [])


def hedges_section(run: Run, sides: tuple[str, ...]) -> Section:
    goals, currency = run.folder.read(HEDGES).sort("hedge", "goal"), run.config.currency
    if goals.is_empty():
        return Section("Hedges", [Text("No hedge was asked for.")] if len(sides) > 1 else [])
    trades = run.folder.read(HEDGE_TRADES).sort("action", -pl.col("market_value").abs(), "bond_id")
    deltas = run.folder.read(HEDGE_DELTAS).sort(-pl.col("delta_exact_before").abs(), "scenario")
    goal_columns = {
        "goal": ("Goal", words),
        "feasible": ("Can be met", yes_no),
        "target": ("Target", years),
        "assets_before": ("Before", years),
        "assets_after": ("After", years),
        "budget": ("Budget", money),
        "invested": ("Invested", money),
        "reason": ("Remark", sentences),
    }
    trade_columns = {
        "action": ("Trade", words),
        "bond_id": ("Bond", text),
        "currency": ("Currency", text),
        "nominal": ("Nominal", money),
        "market_value": (f"Value in {currency}", money),
    }
    blocks: list[Block] = [
        Text(
            "Proposed trades are not in the balance. For a nominal or real goal, the target is the liabilities' "
            "beta-weighted BPV, and before and after are the assets'. For a horizon, they are durations in years."
        )
    ]
    for (name,), rows in goals.group_by("hedge", maintain_order=True):
        blocks += [Heading(f"Proposal: {shortened(name)}"), *grid("Goals", rows, goal_columns)]
        own_trades = trades.filter(hedge=name)
        if own_trades.height and (shown := deltas.filter(hedge=name).head(CHARTED_SCENARIOS // 2)).height:
            series = {
                "Before the trades": (shown["delta_exact_before"], charts.GREY),
                "After": (shown["delta_exact_after"], charts.BLUE),
            }
            title = "Change in the surplus in the scenarios that move it most"
            blocks.append(charts.ranked(title, shown["scenario"], series, currency))
        blocks += grid("Trades", own_trades, trade_columns, most=LISTED, table="hedge_trades", folded=True)
    return Section("Hedges", blocks)
