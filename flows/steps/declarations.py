"""Each step declares the tables that it reads and writes, and the pipeline's order is held to that."""

from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from almflow.flows.steps.run import Run
from almflow.flows.steps.runner import Pending, Runner
from almflow.warehouse.access import Access, DeclarationError, holding_to
from almflow.warehouse.schema.runs import RUNS
from almflow.warehouse.schema.table import Table

P = ParamSpec("P")
T = TypeVar("T")
B = TypeVar("B")

_STAGED = {RUNS.folder}
"""What a run holds before its first step."""


def step(
    *, reads: Iterable[Table] = (), writes: Iterable[Table] = ()
) -> Callable[[Callable[Concatenate[Run, P], T]], Callable[Concatenate[Run, P], T]]:
    """Declare a step. A table in ``writes`` is settled once the step has run, even if the book gave it no rows."""

    def declare(function: Callable[Concatenate[Run, P], T]) -> Callable[Concatenate[Run, P], T]:
        access = Access(function.__name__, *(frozenset(t.folder for t in tables) for tables in (reads, writes)))

        @wraps(function)
        def held(run: Run, /, *arguments: P.args, **options: P.kwargs) -> T:
            with holding_to(access, run.folder.path):
                return function(run, *arguments, **options)

        held.access = access  # type: ignore[attr-defined]
        return held

    return declare


class InOrder:
    """Starts steps on a runner, unless one would read a table that no earlier step writes, or that is being written."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._started: dict[Pending[Any], list[Access]] = {}
        """For each step, its own declaration and then those of all steps that it waits for."""

    def step(self, function: Callable[[Run], T], *after: Pending[Any]) -> Pending[T]:
        chain = self._admit(function, after)
        self._started[pending := self._runner.step(function, *after)] = chain
        return pending

    def map(self, function: Callable[[Run, B], int], batches: Pending[list[B]]) -> Pending[Any]:
        chain = self._admit(function, [batches])
        self._started[pending := self._runner.map(function, batches)] = chain
        return pending

    def _admit(self, function: Callable[..., object], after: Iterable[Pending[Any]]) -> list[Access]:
        if (own := getattr(function, "access", None)) is None:
            raise DeclarationError(f"The step {function.__name__} does not declare its tables with @step.")
        earlier = list(dict.fromkeys(access for pending in after for access in self._started[pending]))
        if unwritten := own.reads.difference(_STAGED, own.writes, *(access.writes for access in earlier)):
            raise DeclarationError(f"The step {own.step} reads {min(unwritten)}, which no earlier step writes.")
        for other in (chain[0] for chain in self._started.values() if chain[0] not in earlier):
            if shared := (own.reads & other.writes) | (own.writes & other.reads):
                raise DeclarationError(
                    f"{own.step} and {other.step} share {min(shared)}, so one must wait for the other."
                )
        return [own, *earlier]
