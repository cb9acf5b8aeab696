"""Progress of a run, as lines of a log. The command line draws it on a terminal."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from typing import TextIO

LONG_STEP = 1.0
"""Seconds from which a step leaves a line."""
LOG_INTERVAL = 5.0


class Progress:
    """Writes lines for long steps only. No stream, no output."""

    def __init__(self, stream: TextIO | None = None) -> None:
        self._stream = stream
        self._copies: list[Callable[[str], None]] = []
        self._logged = time.monotonic()
        self._lock = threading.RLock()

    def say(self, message: str) -> None:
        """Write a line that stays."""
        self._line(message)
        for copy in self._copies:
            copy(message)

    @contextlib.contextmanager
    def copied_to(self, log: Callable[[str], None]) -> Iterator[None]:
        """Pass what is said to a further log."""
        self._copies.append(log)
        try:
            yield
        finally:
            self._copies.remove(log)

    def start(self, step: str) -> None:
        """A step has begun."""

    def advance(self, step: str, done: int, total: int) -> None:
        """A mapped step has finished ``done`` of its batches."""
        if done < total and time.monotonic() - self._logged >= LOG_INTERVAL:
            self._line(f"  {step}: {done} of {total} batches")

    def finish(self, step: str, seconds: float) -> None:
        """A step has succeeded."""
        if seconds >= LONG_STEP:
            self._line(f"  {step}: {seconds:.1f} s")

    def clear(self) -> None:
        """No step is running any more."""

    def _line(self, text: str) -> None:
        with self._lock, contextlib.suppress(OSError):  # a closed or full log must not fail the run
            self._logged = time.monotonic()
            self._write(text)

    def _write(self, text: str) -> None:
        if self._stream is not None:
            self._stream.write(f"{text}\n")
            self._stream.flush()
