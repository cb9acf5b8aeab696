"""Progress bars and tables on a terminal, drawn by rich. A pipe or a log gets neither, and does not import this."""

import contextlib
from collections.abc import Sequence
from typing import TextIO

import rich.progress
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from almflow.flows.steps.progress import Progress


class Bars(Progress):
    """A line for each step that is running, with a bar where it has batches. The lines go when the run ends."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__(stream)
        self._tasks: dict[str, rich.progress.TaskID] = {}
        self._bars = rich.progress.Progress(
            rich.progress.SpinnerColumn("line"),
            rich.progress.TextColumn("{task.description}", markup=False),
            rich.progress.BarColumn(),
            rich.progress.TaskProgressColumn("{task.completed}/{task.total} batches"),
            rich.progress.TimeElapsedColumn(),
            console=_console(stream),
            transient=True,
            refresh_per_second=5,
            redirect_stdout=False,
        )

    def start(self, step: str) -> None:
        with self._lock, contextlib.suppress(OSError):
            self._tasks[step] = self._bars.add_task(step, total=None)
            self._bars.start()
            self._bars.console.show_cursor()  # A second Ctrl-C ends the process without clearing up.

    def advance(self, step: str, done: int, total: int) -> None:
        with self._lock:
            if step in self._tasks:
                self._bars.update(self._tasks[step], completed=done, total=total)

    def finish(self, step: str, seconds: float) -> None:
        with self._lock:
            if step in self._tasks:
                self._bars.remove_task(self._tasks.pop(step))
            super().finish(step, seconds)

    def clear(self) -> None:
        with self._lock, contextlib.suppress(OSError):
            while self._tasks:
                self._bars.remove_task(self._tasks.popitem()[1])
            if self._bars.live.is_started:
                self._bars.stop()

    def _write(self, text: str) -> None:
        self._bars.console.print(Text(text), soft_wrap=True)


def table(columns: Sequence[Sequence[str]], right: Sequence[bool], widths: Sequence[int], stream: TextIO) -> str:
    """Columns of cells, each with its header first. Cells are text, never markup, and wrap rather than lose a part."""
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for (header, *_), is_number, width in zip(columns, right, widths, strict=True):
        drawn.add_column(Text(header), justify="right" if is_number else "left", overflow="fold", width=width)
    for row in list(zip(*columns, strict=True))[1:]:
        drawn.add_row(*map(Text, row))
    console = _console(stream, sum(widths) + 2 * len(widths))
    with console.capture() as captured:
        console.print(drawn)
    return captured.get()


def _console(stream: TextIO, width: int | None = None) -> Console:
    console = Console(file=stream, markup=False, emoji=False, highlight=False)
    if width:
        console.width = width
    return console
