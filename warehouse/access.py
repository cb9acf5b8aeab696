"""Which of a run's tables the step in progress may read and write."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from almflow.warehouse.schema.table import Table


class DeclarationError(Exception):
    """A step breaks its declaration, or the steps are out of order. It is a fault of almflow, not of the input."""


@dataclass(frozen=True)
class Access:
    """What a step declares. Tables go by their folders, since an input and an output can share a name."""

    step: str
    reads: frozenset[str]
    writes: frozenset[str]


_current: ContextVar[tuple[Path, Access] | None] = ContextVar("access", default=None)


@contextmanager
def holding_to(access: Access, folder: Path) -> Iterator[None]:
    """Within the block, this thread can reach no other table of that run. Other runs are published, and stay open."""
    token = _current.set((folder, access))
    try:
        yield
    finally:
        _current.reset(token)


def allow(folder: Path, table: Table, *, writing: bool) -> None:
    """Raise unless the step in progress has declared this use of the table. It may read what it writes."""
    if (current := _current.get()) is None or current[0] != folder:
        return
    access = current[1]
    if table.folder not in access.writes and (writing or table.folder not in access.reads):
        verb = "writes" if writing else "reads"
        raise DeclarationError(f"The step {access.step} {verb} {table.folder}, but does not declare it in `{verb}`.")
