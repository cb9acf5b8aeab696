"""Time and memory of work that runs in a process of its own."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ALMFLOW = str(Path(sys.executable).with_name("almflow"))
GIB = 2**30


@dataclass(frozen=True)
class Measured:
    seconds: float
    peak_bytes: int
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.peak_bytes / GIB:.2f} GiB"


def measured(*command: object, env: dict[str, str] | None = None) -> Measured:
    """A child's peak memory counts its parent's, so the caller imports nothing heavy."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        child = subprocess.Popen(list(map(str, command)), stdout=output, stderr=errors, env=os.environ | (env or {}))
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            raise RuntimeError(f"{' '.join(map(str, command))} failed:\n{errors.read()}")
        return Measured(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), output.read())


def result_of(module: str, *arguments: object) -> Any:
    """The JSON that a module of this package prints."""
    return json.loads(measured(sys.executable, "-m", f"benchmarks.{module}", *arguments).output)


def demo(folder: Path, contracts: int, claims: int) -> Path:
    """The configuration of a demo book, which is written unless it is there."""
    book = folder / f"demo-{contracts}-{claims}"
    if not (book / "written").exists():
        measured(ALMFLOW, "demo", book, "--contracts", contracts, "--claims", claims, "--no-run")
        (book / "written").touch()
    return book / "almflow.toml"


def first_night(config: Path, *options: str, repeat: int = 1, env: dict[str, str] | None = None) -> Measured:
    """The quickest of some runs into an empty output folder."""

    def once() -> Measured:
        shutil.rmtree(config.parent / "out", ignore_errors=True)
        os.sync()
        return measured(ALMFLOW, "run", "-c", config, *options, env=env)

    return min((once() for _ in range(repeat)), key=lambda run: run.seconds)
