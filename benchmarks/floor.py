"""The least that a run can take: DuckDB reads its input files, and polars writes its output tables.

The copies of the inputs that a run keeps are not counted, nor is the start of Python.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import duckdb
import polars as pl


def floor(book: Path) -> dict[str, float]:
    (run,) = (book / "out/runs").iterdir()
    duckdb.execute("set enable_progress_bar = false")
    start = time.perf_counter()
    for number, file in enumerate(sorted(file for file in (book / "data").rglob("*") if file.is_file())):
        duckdb.execute(f"create table input_{number} as from read_{file.suffix[1:]}(?)", [str(file)])
    reading, writing = time.perf_counter() - start, 0.0
    with tempfile.TemporaryDirectory(dir=book) as folder:
        for number, file in enumerate(sorted(run.glob("*/*.parquet"))):
            frame = pl.read_parquet(file)
            start = time.perf_counter()
            frame.write_parquet(Path(folder, f"{number}.parquet"), compression="snappy")
            writing += time.perf_counter() - start
    return {"reading": reading, "writing": writing}


if __name__ == "__main__":
    print(json.dumps(floor(Path(sys.argv[1]))))
