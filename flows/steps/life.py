"""Value the life book: batch by batch into the tables by contract, then the batches' sums into those by segment."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import polars as pl

from almflow.flows.steps.declarations import step
from almflow.flows.steps.life_batches import (
    LIFE_INPUTS,
    Assumed,
    Batch,
    add_up,
    batches,
    keep,
    load_assumptions,
    position_name,
)
from almflow.flows.steps.life_revaluation import keep_todays_values
from almflow.flows.steps.run import Run
from almflow.transforms.findings import finding, findings, gather
from almflow.transforms.life import segments, values
from almflow.transforms.life.cashflows import contract_cashflows
from almflow.transforms.life.contracts import status
from almflow.transforms.life.projection import Projection, contracts_of, project
from almflow.transforms.life.responses import Response
from almflow.transforms.life.segments import SEGMENT
from almflow.transforms.rates import valuation
from almflow.transforms.rates.jet import Floats
from almflow.warehouse.schema import life_results as tables
from almflow.warehouse.schema.life import POLICIES
from almflow.warehouse.schema.positions import PAYMENTS, POSITION_DELTAS
from almflow.warehouse.schema.runs import FINDINGS

SCENARIOS_PER_FILE = 16
_TOTALS = ("count", "reserve", "zzr", "pv_premiums", "pv_benefits", "pv_expenses", "present_value", "absolute_value")
_REMARKS = {
    "ended": "{} contracts have ended and are left out.",
    "not_begun": "{} contracts have not begun and are left out.",
    "past_table": "{} lives are older than their table's last age, and are taken to die within the policy year.",
    "without_benefit": "{} contracts insure nothing: the amount of every benefit is 0 or absent.",
}

_COLLECTED = (
    tables.LIFE_SEGMENTS,
    tables.LIFE_RISK_DELTAS,
    tables.RESERVE_PATHS,
    tables.RESERVE_PATH_DELTAS,
    tables.ZZR_BY_RATE,
    tables.ZZR_PROJECTION,
    tables.CONTRACT_PATHS,
    tables.CONTRACT_PATH_DELTAS,
)


@step(reads=[POLICIES])
def plan_life(run: Run) -> list[Batch]:
    """Cut the policies into batches."""
    return batches(run, run.config.life.batch_size)


@step(reads=LIFE_INPUTS, writes=(tables.CONTRACT_VALUES, tables.CONTRACT_CASHFLOWS, tables.CONTRACT_DELTAS))
def value_life_batch(run: Run, batch: Batch, assumed: Assumed = load_assumptions) -> int:
    """Value one batch and write its part of each table. Returns the number of policies read."""
    assumptions = assumed(run)
    policies = batch.policies(run).with_columns(status=status(run.valuation_date))
    in_force = policies.filter(status="in_force")
    remarks = policies.filter(pl.col("status") != "in_force").select("segment", "status")
    rows = None
    if in_force.height:
        projection = project(contracts_of(in_force, assumptions), assumptions)
        rows, responses = values.values_and_responses(projection)
        _write_deltas(run, batch, projection, responses)
        _write_values(run, batch, projection, rows)
        remarks = pl.concat([remarks, *values.oddities(projection)])
    keep(run, batch, remarks=remarks.group_by("segment", "status").len())
    keep_todays_values(run, batch, policies, rows)
    return batch.length


def _write_values(run: Run, batch: Batch, projection: Projection, rows: pl.DataFrame) -> None:
    run.folder.write(tables.CONTRACT_VALUES, rows, batch.name)
    totals = segments.sums(projection, {name: rows[name].to_numpy() for name in _TOTALS})
    if run.config.life.contract_cashflows:
        net = totals["undiscounted"] = np.zeros_like(totals["count"])
        run.folder.write_long(tables.CONTRACT_CASHFLOWS, contract_cashflows(projection, net), batch.name)
    keep(run, batch, totals=segments.by_account(projection.market, totals))
    if projection.assumptions.reference_rates:
        keep(run, batch, rates=values.zzr_by_rate(projection))
    if projection.assumptions.reference_rates[1:]:
        keep(run, batch, zzr=values.zzr_projection(projection))


def _write_deltas(run: Run, batch: Batch, projection: Projection, responses: Iterator[Response]) -> None:
    applied: list[segments.Applied] = []
    sums: dict[str, dict[str, Floats]] = {}
    while turn := list(islice(responses, SCENARIOS_PER_FILE)):
        run.folder.write_long(
            tables.CONTRACT_DELTAS, [values.contract_deltas(projection, turn)], f"{batch.name}-{len(applied):04}"
        )
        applied += [(each.scenario, each.applies) for each in turn]
        sums |= {each.scenario.name: segments.sums(projection, each.deltas) for each in turn}
    keep(run, batch, **segments.from_payments(projection, applied))
    if sums:
        keep(run, batch, deltas=segments.by_scenario(projection, sums))


@step(reads=LIFE_INPUTS, writes=(*_COLLECTED, PAYMENTS, POSITION_DELTAS, FINDINGS))
def collect_life(run: Run, assumed: Assumed = load_assumptions) -> None:
    """Add up the batches, and follow the chosen contracts through their anniversaries."""
    notes = _write_contract_paths(run, assumed)
    if (remarks := add_up(run, "remarks", ("segment", "status"))) is not None:
        for kind, text in _REMARKS.items():
            message = pl.format(text, pl.col("len").cast(pl.Int64))
            notes.append(
                findings(remarks.filter(status=kind), "warning", f"contracts_{kind}", pl.col("segment"), message)
            )
    run.folder.write(FINDINGS, gather(*notes), "life")
    if (totals := add_up(run, "totals", SEGMENT)) is not None:
        _write_segments(run, totals.with_columns(position_name(run.config.currency), kind=pl.lit("life")))
        _write_zzr(run, assumed(run).zzr_reference_rate)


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


def _write_zzr(run: Run, reference_rate: float | None) -> None:
    if (rates := add_up(run, "rates", ("currency", "technical_rate"))) is not None:
        run.folder.write(tables.ZZR_BY_RATE, rates.with_columns(contracts="count", reference_rate=reference_rate))
    if (path := add_up(run, "zzr", ("currency", "technical_rate", "year", "reference_rate"))) is not None:
        run.folder.write(tables.ZZR_PROJECTION, path)


def _write_contract_paths(run: Run, assumed: Assumed) -> list[pl.DataFrame]:
    chosen = run.config.life.reserve_path_contracts
    if not chosen:
        return []
    in_force = pl.col("contract_id").is_in(chosen), status(run.valuation_date) == "in_force"
    policies = run.folder.scan(POLICIES).filter(in_force).collect(engine="streaming").sort("contract_id")
    if policies.height:
        assumptions = assumed(run)
        paths, deltas = values.contract_paths(contracts_of(policies, assumptions), assumptions)
        run.folder.write(tables.CONTRACT_PATHS, paths)
        if deltas:
            run.folder.write(tables.CONTRACT_PATH_DELTAS, pl.concat(deltas))
    message = "reserve_path_contracts names a contract that is not in force, so it has no path."
    return [
        finding("warning", "no_contract_path", name, message) for name in sorted({*chosen} - {*policies["contract_id"]})
    ]
