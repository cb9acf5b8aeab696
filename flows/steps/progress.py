"""Progress of a run on a terminal or in a log."""

import contextlib
import shutil
import threading
import time
from typing import TextIO

LONG_STEP = 1.0
"""Seconds from which a step leaves a line."""
LOG_INTERVAL = 5.0
CLEAR_LINE = "\r\x1b[K"


class Progress:
    """On a terminal, one line shows what is running. A log gets lines for long steps only. No stream, no output."""

    def __init__(self, stream: TextIO | None = None) -> None:
        self._stream = stream
        self._live = stream is not None and stream.isatty()
        self._running: dict[str, str] = {}
        self._logged = time.monotonic()
        self._lock = threading.RLock()

    def say(self, message: str) -> None:
        """Write a line that stays."""
        self._show(f"{message}\n")

    def start(self, step: str) -> None:
        """A step has begun."""
        with self._lock:
            self._running[step] = step
            self._show()

    def advance(self, step: str, done: int, total: int) -> None:
        """A mapped step has finished ``done`` of its batches."""
        with self._lock:
            self._running[step] = f"{step} {done}/{total}"
            due = not self._live and done < total and time.monotonic() - self._logged >= LOG_INTERVAL
            self._show(f"  {step}: {done} of {total} batches\n" if due else "")

    def finish(self, step: str, seconds: float) -> None:
        """A step has succeeded."""
        with self._lock:
            self._running.pop(step, None)
            self._show(f"  {step}: {seconds:.1f} s\n" if seconds >= LONG_STEP else "")

    def clear(self) -> None:
        """Take the live line away."""
        with self._lock:
            self._running.clear()
            self._show()

    def _show(self, text: str = "") -> None:
        with self._lock:
            if text:
                self._logged = time.monotonic()
            if self._live:
                status = f"  {', '.join(self._running.values())} ..." if self._running else ""
                text = CLEAR_LINE + text + status[: shutil.get_terminal_size().columns - 1]
            if text and self._stream is not None:
                with contextlib.suppress(OSError):  # a closed or full log must not fail the run
                    self._stream.write(text)
                    self._stream.flush()
