"""The output folder: where runs lie, which of them is current, and whether this version can read them."""

import bisect
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import duckdb

from almflow.warehouse.database import connect, exact_paths, literal
from almflow.warehouse.errors import InputError

FORMAT_VERSION = 1
"""Rises only when an older almflow would misread a run. New tables and columns leave it as it is."""

RUN_ID = re.compile(r"\d{4}-\d\d-\d\d_\d{6}")
"""The valuation date and a serial number, so that the current run is the last in alphabetical order."""
RUN_GLOB = "DDDD-DD-DD_DDDDDD".replace("D", "[0-9]")
RECORD = Path("runs", "data.parquet")
"""A run's own row. In every format version it lies here and has ``format_version`` and ``schema_hash``."""
KILLED = "The process was killed, or its machine stopped."


def date_of(run_id: str) -> date:
    """A run's valuation date."""
    return date.fromisoformat(run_id[:10])


@dataclass(frozen=True)
class Output:
    """An output folder, by its absolute path."""

    path: Path

    @property
    def catalog(self) -> Path:
        return self.path / "almflow.duckdb"

    @property
    def runs(self) -> Path:
        return self.path / "runs"

    @property
    def failed(self) -> Path:
        """One Parquet file for each failed run, with its row."""
        return self.path / "failed"

    @property
    def staging(self) -> Path:
        """The run that is being built, and whatever is on its way out."""
        return self.path / ".staging"

    @property
    def lock(self) -> Path:
        return self.path / ".lock"

    def published(self) -> list[str]:
        """The ids of the published runs, the current one last."""
        return _ids(self.runs)

    def failures(self) -> list[str]:
        """The ids of the failed runs."""
        return _ids(self.failed, ".parquet")

    def staged(self) -> list[str]:
        """The ids of the run in progress, or of one that was killed."""
        return _ids(self.staging)

    def require_runs(self) -> list[str]:
        """The ids of the published runs, of which there must be one."""
        if not (published := self.published()):
            raise InputError(f"{self.path} holds no published run yet. `almflow run` makes one.")
        return published

    def choose(self, wanted: str | None, among: Sequence[str]) -> str:
        """The run with this id, or the newest of this valuation date, or else the current one."""
        if wanted is None:
            return self.require_runs()[-1]
        if chosen := max((run for run in among if wanted in (run, run[:10])), default=None):
            return chosen
        dates = sorted({run[:10] for run in among})
        place = bisect.bisect(dates, wanted[:10])
        near = f" The nearest dates are {', '.join(dates[max(place - 2, 0) : place + 2])}." if dates else ""
        raise InputError(f"{self.path} holds no published run {wanted!r}.{near} `almflow runs` lists them.")

    def previous(self, valuation_date: date) -> str | None:
        """The newest run of the latest valuation date before this one."""
        return max((run for run in self.published() if date_of(run) < valuation_date), default=None)

    def next_id(self, valuation_date: date) -> str:
        """A serial number orders runs even when the clock is set back."""
        serial = max((int(run[11:]) for run in (*self.published(), *self.failures())), default=0)
        return f"{valuation_date.isoformat()}_{serial + 1:06}"

    def schema_hashes(self, connection: duckdb.DuckDBPyConnection, run_ids: Sequence[str]) -> dict[str, str]:
        """Each run's ``schema_hash``. Refuses damaged runs, and those in a format that this version would misread."""
        files = read_parquet(exact_paths(self.runs / run / RECORD for run in run_ids))
        try:
            rows = connection.sql(f"select filename, format_version, schema_hash from {files}").fetchall()
        except duckdb.Error as error:
            raise InputError(
                f"A run in {self.runs} is damaged. Restore it, or move its folder away.\n{str(error).splitlines()[0]}"
            ) from error
        for file, version, _ in rows:
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{Path(file).parents[1]} has format version {version}, and this almflow reads up to version "
                    f"{FORMAT_VERSION}. A newer almflow wrote it: upgrade, or use another output folder."
                )
        return {Path(file).parents[1].name: schema_hash for file, _, schema_hash in rows}

    def check_format(self) -> None:
        """Refuse a folder with a run that this version cannot read."""
        if published := self.published():
            with connect() as connection:
                self.schema_hashes(connection, published)


def read_parquet(patterns: Sequence[str], by_name: bool = False) -> str:
    """SQL for the rows of Parquet files, with ``filename``. Matching columns by name reads every file's footer."""
    options = f"filename = true, hive_partitioning = false, union_by_name = {str(by_name).lower()}"
    return f"read_parquet([{', '.join(map(literal, patterns))}], {options})"


def _ids(folder: Path, suffix: str = "") -> list[str]:
    names = (entry.name.removesuffix(suffix) for entry in folder.glob(f"*{suffix}"))
    return sorted(name for name in names if RUN_ID.fullmatch(name))


def output_of(config_path: Path, output: str) -> Output:
    """The output folder that a configuration names."""
    return Output((config_path.absolute().parent / Path(output).expanduser()).resolve())
