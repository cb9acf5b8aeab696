"""The life steps of this checkout beside those of a released commit, on that release's demo book."""

import compileall
import io
import json
import math
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from pathlib import Path

from benchmarks.measure import GIB, measured

RELEASE = "c8a0b0f"
"""The commit of version 0.1.0."""
ROOT = Path(__file__).parent.parent
COMMAND = (sys.executable, "-c", "import sys; from almflow.flows.cli import main; sys.exit(main())")


@dataclass(frozen=True)
class LifeSteps:
    wall: float
    cpu: float
    peak_bytes: int
    """Of the whole run."""

    def __str__(self) -> str:
        return f"{self.wall:.1f} s, {self.cpu:.1f} s of CPU, {self.peak_bytes / GIB:.2f} GiB"


def released(folder: Path) -> dict[str, str]:
    """The environment in which Python finds the release first. Both versions use the same libraries."""
    package = folder / RELEASE / "almflow"
    if not package.exists():
        command = ["git", "archive", RELEASE, "flows", "sql", "transforms", "warehouse"]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(package, filter="data")
        compileall.compile_dir(package, quiet=1)
    return {"PYTHONPATH": str(package.parent)}


def released_demo(folder: Path, contracts: int, claims: int) -> Path:
    """The configuration of the release's demo book, which is written unless it is there."""
    book = folder / f"{RELEASE}-demo-{contracts}-{claims}"
    if not (book / "written").exists():
        measured(*COMMAND, "demo", book, "--contracts", contracts, "--claims", claims, "--no-run", env=released(folder))
        (book / "written").touch()
    return book / "almflow.toml"


def side_by_side(runs: list[tuple[Path, dict[str, str]]], repeat: int) -> list[LifeSteps]:
    """The medians for each configuration and environment. They take turns, so that a busy machine slows all alike."""
    results: list[list[tuple[float, float, int]]] = [[] for _ in runs]
    deltas: dict[Path, float] = {}
    for _ in range(repeat):
        for (config, env), own in zip(runs, results, strict=True):
            shutil.rmtree(config.parent / "out", ignore_errors=True)
            os.sync()
            run = measured(sys.executable, "-m", "benchmarks.life_steps", config, env=env)
            result = json.loads(run.output)
            assert result["source"].startswith(env.get("PYTHONPATH", "")), f"{result['source']} is the wrong version"
            assert math.isclose(deltas.setdefault(config, result["deltas"]), result["deltas"], rel_tol=1e-10)
            own.append((result["wall"], result["cpu"], run.peak_bytes))
    return [LifeSteps(*map(statistics.median, zip(*own, strict=True))) for own in results]
