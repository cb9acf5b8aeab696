"""Whether the process of a flow run still lives. Prefect's database cannot tell, since a dead process reports nothing.

A flow run leaves a mark in PREFECT_HOME and holds a lock on it. The operating system ends the lock with the process, so
a mark without a lock is a run that has died.
"""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from uuid import UUID

from filelock import FileLock, Timeout

from almflow.flows.tracking.server import home
from almflow.warehouse.durable import sync

MARK = ".running"


@contextlib.contextmanager
def living(flow_run: UUID) -> Iterator[None]:
    """Mark this process as the one that works on a flow run."""
    mark = _mark(flow_run)
    with _locked(mark, timeout=-1):
        mark.touch()
        sync(mark.parent)
        try:
            yield
        finally:
            mark.unlink(missing_ok=True)


def is_marked(flow_run: UUID) -> bool:
    return _mark(flow_run).exists()


def deaths() -> Iterator[UUID]:
    """The flow runs that have died, each for one caller only. Its mark goes once the caller asks for the next."""
    for mark in sorted(_folder().glob(f"*{MARK}")):
        with contextlib.suppress(Timeout), _locked(mark, timeout=0):
            if mark.exists():
                yield UUID(mark.stem)
                mark.unlink()


@contextlib.contextmanager
def _locked(mark: Path, timeout: float) -> Iterator[None]:
    lock = mark.with_suffix(".lock")
    with FileLock(lock, timeout=timeout):
        try:
            yield
        finally:
            if not mark.exists():
                with contextlib.suppress(OSError):
                    lock.unlink()


def _mark(flow_run: UUID) -> Path:
    return _folder() / f"{flow_run}{MARK}"


def _folder() -> Path:
    folder = home() / "almflow-runs"
    folder.mkdir(exist_ok=True)
    return folder
