"""The life valuation from frames to frames, by the checks and steps of a run but without one."""

import tempfile
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache, partial
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import ValidationError

from almflow.flows.config import Config
from almflow.flows.config.errors import explain
from almflow.flows.steps.ingest import ingest
from almflow.flows.steps.life import collect_life, plan_life, value_life_batch
from almflow.flows.steps.life_batches import assumptions_on
from almflow.flows.steps.life_checks import check_life
from almflow.flows.steps.run import Run
from almflow.transforms.rates.checks import check_names, idle_scenarios
from almflow.transforms.rates.market import Market
from almflow.transforms.rates.scenarios import Scenario
from almflow.warehouse.errors import InputError
from almflow.warehouse.folder import RunFolder
from almflow.warehouse.schema import life_results
from almflow.warehouse.schema.runs import FINDINGS
from almflow.warehouse.schema.table import PROVENANCE


def value_frames(
    frames: Mapping[str, pl.DataFrame | pl.LazyFrame],
    market: Market,
    day: date,
    scenarios: Sequence[Scenario],
    settings: Mapping[str, Any],
) -> dict[str, pl.DataFrame]:
    """The life tables and the findings of some inputs, each by its name. Nothing is left on disk."""
    inputs = {**frames, **_names_only(market)}
    config = _config(market.currency, list(inputs), scenarios, settings)
    check_names(market, config.scenarios)
    with tempfile.TemporaryDirectory(prefix="almflow-") as temporary:
        base = Path(temporary)
        for name, frame in inputs.items():
            rows = frame.collect() if isinstance(frame, pl.LazyFrame) else pl.DataFrame(frame)
            rows.drop((c.name for c in PROVENANCE), strict=False).write_parquet(base / f"{name}.parquet")
        run = Run(config, base, day, RunFolder(base / "run"))
        ingest(run)
        run.folder.write(FINDINGS, idle_scenarios(config.scenarios), "market")
        assumed = cache(partial(assumptions_on, market=market))
        check_life(run, assumed)
        for batch in plan_life(run):
            value_life_batch(run, batch, assumed)
        collect_life(run, assumed)
        tables = {table.name: run.folder.read(table).sort(table.key) for table in life_results.TABLES}
        return tables | {FINDINGS.name: run.folder.read(FINDINGS)}


def _names_only(market: Market) -> dict[str, pl.DataFrame]:
    """Inputs that tell the checks which curves there are. Their figures are not used, and nothing is converted."""
    foreign = [name for name in market.curves if len(name) == 3 and name.isupper() and name != market.currency]
    curves = {"curves": pl.DataFrame({"curve": list(market.curves), "maturity": 1.0, "rate": 0.0})}
    return curves | ({"exchange_rates": pl.DataFrame({"currency": foreign, "rate": 1.0})} if foreign else {})


def _config(currency: str, inputs: list[str], scenarios: Sequence[Scenario], settings: Mapping[str, Any]) -> Config:
    files = {name: f"{name}.parquet" for name in inputs}
    given = {"currency": currency, "inputs": files, "scenarios": list(scenarios), "life": dict(settings)}
    try:
        return Config.model_validate(given)
    except ValidationError as error:
        raise InputError("\n".join(explain(error, Config, given))) from None
