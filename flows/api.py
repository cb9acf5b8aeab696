"""almflow from Python: run a book, read its results, and reach the mathematics. See docs/python.md."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from almflow.flows import job
from almflow.flows.life_valuation import value_frames
from almflow.flows.steps.market import load_market
from almflow.flows.steps.progress import Progress
from almflow.flows.steps.run import Run
from almflow.flows.tracking.launch import start
from almflow.transforms.errors import AssumptionError
from almflow.transforms.rates import valuation
from almflow.transforms.rates.curve import Curve
from almflow.transforms.rates.market import Market
from almflow.transforms.rates.scenarios import Scenario
from almflow.warehouse.errors import InputError, suggestion
from almflow.warehouse.output import Output
from almflow.warehouse.query import reading
from almflow.warehouse.schema import INPUTS, OUTPUTS
from almflow.warehouse.schema.runs import FINDINGS

__all__ = [
    "AssumptionError",
    "Curve",
    "InputError",
    "Market",
    "Results",
    "Scenario",
    "check",
    "results",
    "run",
    "valuation",
    "value_life",
]

TABLES = {**OUTPUTS, **{f"inputs.{name}": table for name, table in INPUTS.items()}}


@dataclass(frozen=True, repr=False)
class Results:
    """One published run. It stays that run when later ones are published."""

    _run: Run

    def __repr__(self) -> str:
        return f"Results({self.path})"

    @property
    def path(self) -> Path:
        """The run's folder."""
        return self._run.folder.path

    @property
    def run_id(self) -> str:
        return self.path.name

    @property
    def valuation_date(self) -> date:
        return self._run.valuation_date

    def scan(self, name: str) -> pl.LazyFrame:
        """A table such as ``contract_cashflows`` or ``inputs.policies``, not yet read."""
        if name not in TABLES:
            raise InputError(f"There is no table {name!r}. {suggestion(name, TABLES).strip()}")
        return self._present().folder.scan(TABLES[name])

    def table(self, name: str) -> pl.DataFrame:
        """A table, in memory."""
        return self.scan(name).collect()

    def sql(self, statement: str) -> pl.DataFrame:
        """The result of one reading statement. The schemas ``main`` and ``inputs`` are this run."""
        with reading(Output(self._present().folder.path.parents[1]), statement, self.run_id) as connection:
            rows: pl.DataFrame = connection.sql(statement).pl()
        return rows

    def market(self) -> Market:
        """The curves and exchange rates that the run used."""
        return load_market(self._present())

    def life_settings(self) -> dict[str, Any]:
        """The run's ``[life]`` section, as ``value_life`` takes it."""
        return self._run.config.life.model_dump(exclude_unset=True)

    def explain(self, contract_id: str) -> tuple[dict[str, object], pl.DataFrame]:
        """A life contract's main facts, and its years."""
        from almflow.flows.report.explain import explain

        return explain(self._present(), contract_id)

    def _present(self) -> Run:
        """A table without files reads as empty, which must not pass for a result."""
        if not self.path.is_dir():
            raise InputError(f"{self.path} has been pruned or moved.")
        return self._run


def run(
    config: str | Path = "almflow.toml",
    valuation_date: date | str | None = None,
    *,
    tracked: bool = False,
    progress: bool = False,
) -> Results:
    """Value a book and publish it, as ``almflow run`` does. ``tracked`` runs it as a Prefect flow."""
    return Results(start(Path(config), _day(valuation_date), tracked, Progress(sys.stderr if progress else None)))


def check(config: str | Path = "almflow.toml", valuation_date: date | str | None = None) -> pl.DataFrame:
    """Validate the inputs and return the findings. Bad input raises ``InputError`` or ``AssumptionError``."""
    with job.checked(Path(config), _day(valuation_date), Progress()) as checked:
        return checked.folder.read(FINDINGS)


def results(config: str | Path = "almflow.toml", run_id: str | None = None) -> Results:
    """A published run, by default the current one."""
    return Results(job.open_run(Path(config), run_id))


def value_life(
    policies: pl.DataFrame | pl.LazyFrame,
    tables: pl.DataFrame | pl.LazyFrame,
    market: Market,
    valuation_date: date | str,
    *,
    scenarios: Sequence[Scenario] = (),
    settings: Mapping[str, Any] | None = None,
    swap_rates: pl.DataFrame | pl.LazyFrame | None = None,
) -> dict[str, pl.DataFrame]:
    """Value life contracts without a run, and return the life tables that a run would publish, by name.

    ``policies``, ``tables`` and ``swap_rates`` have the columns of those inputs, and are completed and checked as in
    a run. ``settings`` has the keys of the ``[life]`` section. The result holds ``contract_values``,
    ``contract_cashflows``, ``contract_deltas``, the other life tables of the data dictionary, and ``findings``.
    Amounts are in each contract's own currency. Bad input raises ``InputError`` or ``AssumptionError``.
    """
    if (day := _day(valuation_date)) is None:
        raise InputError("value_life needs a valuation date, written like 2025-12-31.")
    frames = {"policies": policies, "tables": tables} | ({} if swap_rates is None else {"swap_rates": swap_rates})
    return value_frames(frames, market, day, scenarios, settings or {})


def _day(value: date | str | None) -> date | None:
    """A datetime, as pandas gives it, counts as its day."""
    if isinstance(value, str):
        try:
            return date.fromisoformat(value)
        except ValueError:
            raise InputError(f"{value!r} is not a date written like 2025-12-31.") from None
    return date(value.year, value.month, value.day) if value else None
