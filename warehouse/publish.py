"""A run's way through the output folder: staged under a lock, then published by one rename or recorded as failed."""

import contextlib
import io
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path

import polars as pl
from filelock import FileLock, Timeout

from almflow.warehouse.catalog import declared_tables, write_catalog
from almflow.warehouse.durable import move, replace_file, sync_tree
from almflow.warehouse.errors import InputError
from almflow.warehouse.folder import RunFolder, polars_schema, write_parquet
from almflow.warehouse.output import KILLED, RECORD, Output, date_of
from almflow.warehouse.schema.runs import RUNS

NO_FAILURES = "empty.parquet"


@contextlib.contextmanager
def writing(output: Output, say: Callable[[str], None]) -> Iterator[None]:
    """Be the only writer of an output folder, and clear away what a killed run left.

    The operating system holds the lock, so it ends with its process however that ends.
    """
    try:
        output.path.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{output.path} cannot be the output folder: {error.strerror}.") from error
    lock = FileLock(output.lock)
    try:
        lock.acquire(timeout=0.5)
    except Timeout:
        say(f"Another run is writing to {output.path}. Waiting for it to end.")
        lock.acquire()
    try:
        output.check_format()
        for run_id in set(output.staged()) - set(output.failures()):
            _record_kill(output, run_id)
        _remove(output.staging)
        yield
    finally:
        shutil.rmtree(output.staging, ignore_errors=True)
        lock.release()


def stage(output: Output, record: Mapping[str, object]) -> RunFolder:
    """A new run's folder. It holds the run's row from the start, which is what tells of a killed run later."""
    folder = RunFolder(output.staging / str(record["run_id"]))
    folder.write(RUNS, _row(record))
    return folder


def publish(output: Output, folder: RunFolder, record: Mapping[str, object], expired: Collection[str]) -> None:
    """Complete a staged run, move it among the published ones and make a catalog without the expired runs."""
    _remove(folder.scratch)
    for leftover in folder.path.rglob("*.unfinished"):
        leftover.unlink()
    for table in declared_tables():
        if not folder.files(table):
            write_parquet(pl.DataFrame(schema=polars_schema(table)), folder.path / table.folder / "data.parquet")
    folder.write(RUNS, _row(record))
    sync_tree(folder.path)
    if not (output.failed / NO_FAILURES).exists():
        _write_failure(output, NO_FAILURES, pl.DataFrame(schema=polars_schema(RUNS)))

    target = output.runs / folder.path.name
    output.runs.mkdir(exist_ok=True)
    try:
        move(folder.path, target)
        write_catalog(output, [run for run in output.published() if run not in expired])
    except BaseException:
        # Views can only be made over files that are in place, so a run whose catalog fails is taken back.
        if target.exists():
            target.replace(folder.path)
            with contextlib.suppress(Exception):
                _restore_catalog(output)
        raise


def prune(output: Output, expired: Collection[str]) -> None:
    """Remove runs. Each leaves by one rename, so that no query finds half of one."""
    for run_id in expired:
        (output.failed / f"{run_id}.parquet").unlink(missing_ok=True)
        if (output.runs / run_id).exists():
            move(output.runs / run_id, output.staging / f"pruned-{run_id}")


def record_failure(output: Output, record: Mapping[str, object]) -> None:
    """Keep a failed run's row. Its files go first, which makes room on a full disk."""
    _remove(output.staging)
    _write_failure(output, f"{record['run_id']}.parquet", _row(record))


def _restore_catalog(output: Output) -> None:
    """If only the last sync failed, the new catalog is in place and names the run that was taken back."""
    if published := output.published():
        write_catalog(output, published)
    else:
        output.catalog.unlink(missing_ok=True)


def _record_kill(output: Output, run_id: str) -> None:
    try:
        record = pl.read_parquet(output.staging / run_id / RECORD, glob=False).row(0, named=True)
    except (OSError, pl.exceptions.PolarsError):
        record = {"run_id": run_id, "valuation_date": date_of(run_id)}
    record_failure(output, record | {"status": "failed", "cause": KILLED, "seconds": None})


def _write_failure(output: Output, name: str, rows: pl.DataFrame) -> None:
    for folder in (output.staging, output.failed):
        folder.mkdir(exist_ok=True)
    rows.write_parquet(content := io.BytesIO())
    replace_file(output.failed / name, content.getvalue(), output.staging)


def _row(record: Mapping[str, object]) -> pl.DataFrame:
    return pl.DataFrame([dict(record)], schema=polars_schema(RUNS))


def _remove(folder: Path) -> None:
    if folder.exists():
        shutil.rmtree(folder)
