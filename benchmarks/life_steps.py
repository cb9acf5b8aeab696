"""One run in which the life steps have the machine to themselves. It prints their wall and CPU time.

It works on any version of almflow that is first on the path, so that two can be compared.
"""

import contextlib
import functools
import io
import json
import sys
import threading
import time
from pathlib import Path

import polars as pl

from almflow.flows import cli, pipeline

SIDE_BY_SIDE = ("reserve_claims", "project_assets", "check_balance")
"""The steps that otherwise share the cores with the life steps."""


def life_steps(config: Path) -> dict[str, object]:
    others = {name: threading.Event() for name in SIDE_BY_SIDE if hasattr(pipeline, name)}
    clocks = []

    def read_clocks() -> None:
        clocks.append((time.perf_counter(), time.process_time()))

    def start() -> None:
        for done in others.values():
            done.wait()
        read_clocks()

    for name, done in others.items():
        _around(name, after=done.set)
    _around("check_life", before=start)
    _around("collect_life", after=read_clocks)
    sys.argv[1:] = ["run", "-c", str(config), "--untracked"]
    with contextlib.redirect_stdout(io.StringIO()):
        assert cli.main() == 0
    (run,) = (config.parent / "out/runs").iterdir()
    deltas = pl.scan_parquet(run / "contract_deltas").select(pl.col("delta_exact").abs().sum()).collect().item()
    wall, cpu = (end - begin for begin, end in zip(*clocks, strict=True))
    return {"wall": wall, "cpu": cpu, "deltas": deltas, "source": pipeline.__file__}


def _around(name: str, before=lambda: None, after=lambda: None) -> None:
    step = getattr(pipeline, name)

    @functools.wraps(step)
    def timed(run):
        before()
        try:
            return step(run)
        finally:
            after()

    setattr(pipeline, name, timed)


if __name__ == "__main__":
    print(json.dumps(life_steps(Path(sys.argv[1]))))
