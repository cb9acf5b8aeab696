"""Life segments as positions. What takes a walk through the contracts has been worked out by the life batches."""

from typing import Self

import polars as pl

from almflow.flows.steps.life_batches import Batch, keep, partial_files
from almflow.flows.steps.life_revaluation import STAGES, with_values
from almflow.flows.steps.run import Run
from almflow.transforms.balance.contract_states import contract_passage, with_positions
from almflow.transforms.balance.interval import Interval
from almflow.transforms.balance.positions import Fixed, Passage
from almflow.transforms.life.segments import SEGMENT
from almflow.transforms.rates.jet import Jet
from almflow.transforms.rates.market import Market
from almflow.transforms.rates.scenarios import BASE, LIFE_RISKS, Scenario
from almflow.warehouse.database import exact_paths
from almflow.warehouse.folder import polars_schema
from almflow.warehouse.schema.life import POLICIES, RATE_TABLES
from almflow.warehouse.schema.life_results import LIFE_SEGMENTS

_NO_BATCH = Batch(-1, 0, 0)
_NO_EFFECT_ON_VALUES = {
    "zzr_reference_rate",
    "zzr_corridor",
    "zzr_path",
    "contract_cashflows",
    "reserve_path_contracts",
    "batch_size",
}


class Life(Fixed):
    """The guaranteed payments of a run's life segments."""

    has_own_deltas = True

    def __init__(self, run: Run, payments: pl.DataFrame) -> None:
        super().__init__(payments)
        self._run = run

    def amounts(self, market: Market, scenario: Scenario = BASE) -> Jet:
        if scenario.moves(*LIFE_RISKS):
            raise ValueError(f"Sums by segment cannot follow {scenario.name!r}. The contracts' deltas are published.")
        return super().amounts(market, scenario)

    def after(self, interval: Interval, successor: Self) -> Passage:
        run, previous = successor._run, self._run
        groups = _compared(run, previous)
        return contract_passage(groups, self.paid(interval), interval, _assumptions_differ(run, previous))


def _compared(run: Run, previous: Run) -> pl.DataFrame:
    """The sums of both nights' values, by each night's position and by what has happened to the contracts."""
    nobody = pl.DataFrame(schema=polars_schema(POLICIES)).with_columns(status=pl.lit(""))
    keep(run, _NO_BATCH, today=with_values(nobody, value=None), previous=with_values(nobody, **dict.fromkeys(STAGES)))
    files = {name: exact_paths(partial_files(run, name)) for name in ("previous", "today")}
    names, old_names = (night.folder.read(LIFE_SEGMENTS).select(*SEGMENT, "position") for night in (run, previous))
    return with_positions(run.folder.query("life/compare_contracts", **files), old_names, names, SEGMENT)


def _assumptions_differ(run: Run, previous: Run) -> bool:
    settings = [night.config.life.model_dump(exclude=_NO_EFFECT_ON_VALUES) for night in (run, previous)]
    overrides = [
        [night.config.life.behaviour(name) for name in night.config.life.segments] for night in (run, previous)
    ]
    rates = [column.name for column in RATE_TABLES.columns if column.name != "decrement_kind"]  # it changes no figure
    tables = [night.folder.read(RATE_TABLES).select(rates) for night in (run, previous)]
    return settings[0] != settings[1] or overrides[0] != overrides[1] or not tables[0].equals(tables[1])
