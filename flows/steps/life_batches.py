"""What the life steps share: batches of policies, the assumptions, and the batches' partial results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

import polars as pl

from almflow.flows.steps.market import MARKET, load_market
from almflow.flows.steps.run import Run
from almflow.transforms.life.assumptions import Assumptions
from almflow.transforms.life.tables import RateTables
from almflow.transforms.life.zzr import reference_rates, reference_year
from almflow.transforms.rates.market import Market
from almflow.transforms.rates.valuation import totals
from almflow.warehouse.folder import write_parquet
from almflow.warehouse.schema.life import POLICIES, RATE_TABLES, SWAP_RATES

SEGMENTS_PER_BATCH = 250
"""A batch holds each of its segments' deltas year by year, so their number bounds its memory too."""
_FILES_AT_ONCE = 64

Assumed = Callable[[Run], Assumptions]
"""Where a step gets its assumptions: from the run, or in a notebook with a market of its own."""

LIFE_INPUTS = (*MARKET, POLICIES, RATE_TABLES, SWAP_RATES)
"""The contracts, and the tables that ``load_assumptions`` reads."""


@dataclass(frozen=True)
class Batch:
    """A stretch of the stored policies, which are sorted so that neighbours share cohorts."""

    number: int
    offset: int
    length: int

    @property
    def name(self) -> str:
        return f"batch-{self.number:06}"

    def policies(self, run: Run) -> pl.DataFrame:
        return stored_policies(run).slice(self.offset, self.length).collect()


def stored_policies(run: Run) -> pl.LazyFrame:
    """A run's policies. A column that was declared after the run was stored has its default."""
    defaults = (pl.col(c.name).fill_null(c.default) for c in POLICIES.columns if c.default is not None)
    return run.folder.scan(POLICIES).with_columns(defaults)


def batches(run: Run, size: int) -> list[Batch]:
    """A run's policies in batches of at most this size."""
    lengths = run.folder.scan(POLICIES).select(pl.col("segment").rle().struct["len"]).collect(engine="streaming")
    ends = lengths.to_series().cum_sum().to_list()
    cuts = sorted(
        {*range(0, max(ends, default=0), size), *ends[SEGMENTS_PER_BATCH - 1 :: SEGMENTS_PER_BATCH], *ends[-1:]}
    )
    return [Batch(number, start, stop - start) for number, (start, stop) in enumerate(pairwise(cuts))]


def corridor_rates(run: Run) -> pl.DataFrame | None:
    """The ZZR reference rates up to the valuation date, if they follow from the corridor method."""
    known = run.config.life.zzr_corridor
    return (
        None
        if known is None
        else reference_rates(run.folder.read(SWAP_RATES), known, reference_year(run.valuation_date))
    )


@lru_cache(maxsize=2)
def load_assumptions(run: Run) -> Assumptions:
    """The life assumptions from a run's stored inputs."""
    return assumptions_on(run, load_market(run))


def assumptions_on(run: Run, market: Market) -> Assumptions:
    """A run's life assumptions with the given market."""
    settings, corridor = run.config.life, corridor_rates(run)
    tables = RateTables.from_rows(run.folder.read(RATE_TABLES), settings.unisex_male_share)
    reference_rate = settings.zzr_reference_rate if corridor is None else corridor["reference_rate"][-1]
    return Assumptions(run.valuation_date, market, tables, settings, run.config.scenarios, reference_rate)


def partial_files(run: Run, name: str) -> list[Path]:
    """The batches' partial results of one name, in the batches' order."""
    return sorted((run.folder.scratch / "life" / name).glob("*.parquet"))


def keep(run: Run, batch: Batch, **frames: pl.DataFrame) -> None:
    """Put a batch's partial results aside, by name."""
    for name, frame in frames.items():
        write_parquet(frame, run.folder.scratch / "life" / name / f"{batch.name}.parquet")


def add_up(run: Run, name: str, by: Sequence[str]) -> pl.DataFrame | None:
    """The sums of all other columns over the batches, added in the batches' order. None if no batch had any."""
    files, total = partial_files(run, name), None
    for first in range(0, len(files), _FILES_AT_ONCE):
        rows = pl.read_parquet(files[first : first + _FILES_AT_ONCE], glob=False, hive_partitioning=False)
        rows = rows if total is None else pl.concat([total, rows], how="diagonal_relaxed")
        total = totals(rows, by, [column for column in rows.columns if column not in by])
    return total


def position_name(reporting_currency: str) -> pl.Expr:
    """A position has one currency, so the foreign parts of a segment in several currencies get names of their own."""
    apart = (pl.col("currency").n_unique().over("segment") > 1) & (pl.col("currency") != reporting_currency)
    return pl.when(apart).then(pl.format("{}/{}", "segment", "currency")).otherwise("segment").alias("position")
