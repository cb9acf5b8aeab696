"""Value the life book: batch by batch into the tables by contract, then the batches' sums into those by segment."""

import polars as pl

from almflow.flows.steps.life_batches import Batch, add_up, batches, keep, load_assumptions, position_name
from almflow.flows.steps.life_revaluation import keep_todays_values
from almflow.flows.steps.run import Run
from almflow.transforms.findings import finding, findings, gather
from almflow.transforms.life import segments, values
from almflow.transforms.life.arrays import Flags
from almflow.transforms.life.cashflows import contract_cashflows
from almflow.transforms.life.contracts import status
from almflow.transforms.life.projection import Projection
from almflow.transforms.life.response import Response
from almflow.transforms.life.segments import SEGMENT
from almflow.transforms.rates import valuation
from almflow.warehouse.schema import life_results as tables
from almflow.warehouse.schema.life import POLICIES
from almflow.warehouse.schema.positions import PAYMENTS, POSITION_DELTAS
from almflow.warehouse.schema.runs import FINDINGS

SCENARIOS_PER_FILE = 8
_TOTALS = ("count", "reserve", "zzr", "pv_premiums", "pv_benefits", "pv_expenses", "present_value", "absolute_value")
_BENEFITS = ("death_benefit", "maturity_benefit", "annuity", "survivor_annuity", "disability_annuity")
_REMARKS = {
    "ended": "{} contracts have ended and are left out.",
    "not_begun": "{} contracts have not begun and are left out.",
    "past_table": "{} lives are older than their table's last age, and are taken to die within the policy year.",
    "without_benefit": f"{{}} contracts insure nothing: each of {', '.join(_BENEFITS)} is 0 or absent.",
}


def plan_life(run: Run) -> list[Batch]:
    """Cut the policies into batches."""
    return batches(run, run.config.life.batch_size)


def value_life_batch(run: Run, batch: Batch) -> int:
    """Value one batch and write its part of each table. Returns the number of policies read."""
    assumptions = load_assumptions(run)
    policies = batch.policies(run).with_columns(status=status(run.valuation_date))
    in_force = policies.filter(status="in_force")
    remarks = policies.filter(pl.col("status") != "in_force").select("segment", "status")
    rows = None
    if in_force.height:
        projection = Projection(assumptions.contracts(in_force), assumptions)
        rows = _write_values(run, batch, projection)
        _write_deltas(run, batch, projection)
        remarks = pl.concat([remarks, _oddities(in_force, projection)])
    keep(run, batch, remarks=remarks.group_by("segment", "status").len())
    keep_todays_values(run, batch, policies, rows)
    return batch.length


def _oddities(policies: pl.DataFrame, projection: Projection) -> pl.DataFrame:
    """The segment of each contract that is valued but deserves a remark."""
    contracts = projection.contracts
    odd: dict[str, Flags | pl.Expr] = {
        "past_table": contracts.age > projection.assumptions.tables.last_age[contracts.table, contracts.sex],
        "without_benefit": pl.sum_horizontal(_BENEFITS) == 0,
    }
    return pl.concat(policies.filter(chosen).select("segment", status=pl.lit(kind)) for kind, chosen in odd.items())


def _write_values(run: Run, batch: Batch, projection: Projection) -> pl.DataFrame:
    settings, reference_rate = run.config.life, projection.assumptions.zzr_reference_rate
    rows = values.contract_values(projection)
    run.folder.write(tables.CONTRACT_VALUES, rows, batch.name)
    totals = rows.select(_TOTALS)
    if settings.contract_cashflows:
        cashflows, undiscounted = contract_cashflows(projection)
        run.folder.write(tables.CONTRACT_CASHFLOWS, cashflows, batch.name)
        totals = totals.with_columns(undiscounted=undiscounted)
    keep(run, batch, totals=segments.contract_sums(projection, totals), payments=segments.payments(projection))
    keep(run, batch, paths=segments.reserve_paths(projection))
    if reference_rate is not None:
        keep(run, batch, rates=valuation.totals(rows, ("currency", "technical_rate"), ("count", "reserve", "zzr")))
    if reference_rate is not None and settings.zzr_path:
        keep(run, batch, zzr=values.zzr_projection(projection, [reference_rate, *settings.zzr_path]))
    return rows


def _write_deltas(run: Run, batch: Batch, projection: Projection) -> None:
    scenarios, sums, risks, paths = run.config.scenarios, [], [], []
    for first in range(0, len(scenarios), SCENARIOS_PER_FILE):
        deltas = []
        for scenario in scenarios[first : first + SCENARIOS_PER_FILE]:
            response = Response(projection, scenario)
            deltas.append(values.contract_deltas(response))
            sums.append(segments.contract_sums(projection, deltas[-1][valuation.DELTAS], scenario=scenario.name))
            risks.append(segments.risk_deltas(response))
            paths.append(segments.path_deltas(response))
        run.folder.write(tables.CONTRACT_DELTAS, pl.concat(deltas), f"{batch.name}-{first:04}")
    if scenarios:
        keep(run, batch, deltas=pl.concat(sums), risks=pl.concat(risks), path_deltas=pl.concat(paths))


def collect_life(run: Run) -> None:
    """Add up the batches, and follow the chosen contracts through their anniversaries."""
    notes = _write_contract_paths(run)
    if (remarks := add_up(run, "remarks", ("segment", "status"))) is not None:
        for kind, text in _REMARKS.items():
            message = pl.format(text, pl.col("len").cast(pl.Int64))
            notes.append(
                findings(remarks.filter(status=kind), "warning", f"contracts_{kind}", pl.col("segment"), message)
            )
    run.folder.write(FINDINGS, gather(*notes), "life")
    if (totals := add_up(run, "totals", SEGMENT)) is not None:
        _write_segments(run, totals.with_columns(position_name(run.config.currency), kind=pl.lit("life")))
        _write_zzr(run)


def _write_segments(run: Run, totals: pl.DataFrame) -> None:
    def summed(name: str, *by: str) -> pl.DataFrame | None:
        rows = add_up(run, name, (*SEGMENT, *by))
        named = totals.select(*SEGMENT, "kind", "position")
        return None if rows is None else rows.join(named, on=SEGMENT, maintain_order="left")

    unknown = {} if run.config.life.contract_cashflows else {"undiscounted": pl.lit(None)}
    run.folder.write(tables.LIFE_SEGMENTS, totals.with_columns(contracts="count", **unknown))
    if (payments := summed("payments", "time", "indexed")) is not None:
        idle = totals.join(payments, on=SEGMENT, how="anti").with_columns(time=0.0, indexed=False, amount=0.0)
        payments = pl.concat([payments, idle.select(payments.columns)]).with_columns(side=pl.lit("liability"))
        run.folder.write(PAYMENTS, valuation.complete(payments), "life")
    if (deltas := summed("deltas", "scenario")) is not None:
        deltas = deltas.join(
            totals.select("position", "present_value", "absolute_value"), on="position", maintain_order="left"
        )
        run.folder.write(POSITION_DELTAS, valuation.with_scenario_ratios(deltas), "life")
    if (risks := summed("risks", "scenario", "risk")) is not None:
        run.folder.write(tables.LIFE_RISK_DELTAS, risks)
    if (paths := summed("paths", "year")) is not None:
        last_year = pl.col("year").filter((pl.col("reserve") != 0) | (pl.col("present_value") != 0)).max()
        paths = paths.filter(pl.col("year") <= last_year.over("position").fill_null(0))
        run.folder.write(tables.RESERVE_PATHS, paths)
        if (moved := summed("path_deltas", "year", "scenario")) is not None:
            moved = moved.join(paths, on=("position", "year"), how="semi", maintain_order="left")
            run.folder.write(tables.RESERVE_PATH_DELTAS, moved)


def _write_zzr(run: Run) -> None:
    if (rates := add_up(run, "rates", ("currency", "technical_rate"))) is not None:
        reference_rate = load_assumptions(run).zzr_reference_rate
        run.folder.write(tables.ZZR_BY_RATE, rates.with_columns(contracts="count", reference_rate=reference_rate))
    if (path := add_up(run, "zzr", ("currency", "technical_rate", "year", "reference_rate"))) is not None:
        run.folder.write(tables.ZZR_PROJECTION, path)


def _write_contract_paths(run: Run) -> list[pl.DataFrame]:
    chosen = run.config.life.reserve_path_contracts
    if not chosen:
        return []
    in_force = pl.col("contract_id").is_in(chosen), status(run.valuation_date) == "in_force"
    policies = run.folder.scan(POLICIES).filter(in_force).collect(engine="streaming").sort("contract_id")
    if policies.height:
        assumptions = load_assumptions(run)
        paths, deltas = values.contract_paths(assumptions.contracts(policies), assumptions)
        run.folder.write(tables.CONTRACT_PATHS, paths)
        if deltas:
            run.folder.write(tables.CONTRACT_PATH_DELTAS, pl.concat(deltas))
    message = "reserve_path_contracts names a contract that is not in force, so it has no path."
    return [
        finding("warning", "no_contract_path", name, message) for name in sorted({*chosen} - {*policies["contract_id"]})
    ]
