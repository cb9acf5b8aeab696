"""From one Parquet file of transactions to separated reserves with Mack errors: almflow against chainladder and pandas.

almflow's side is its ingest, which checks and stores every row, and its whole claims step, which also discounts,
back-tests and writes all its tables. The peer's side checks nothing and computes the reserves and errors alone.
Each runs in a process of its own. Times leave out the imports, and peak memory includes them.

    python benchmarks/claims.py FOLDER TRANSACTIONS
"""

import json
import math
import shutil
import subprocess
import sys
import time
import warnings
from datetime import date
from pathlib import Path
from typing import Any

VALUATION_DATE = date(2025, 12, 31)
THRESHOLD = 100_000
TRANSACTIONS_PER_CLAIM = 3.15
"""A little less than the demo's mean, so that the file has at least the transactions asked for."""


def compare(folder: Path, transactions: int) -> dict[str, Any]:
    """Seconds and peak bytes of both sides, and the peer's over almflow's. Fails if their figures differ."""
    import pyarrow.parquet as pq

    from almflow.flows.demo.claims import write_transactions

    folder.mkdir(parents=True, exist_ok=True)
    write_transactions(folder / "claims.parquet", VALUATION_DATE, math.ceil(transactions / TRANSACTIONS_PER_CLAIM), 1)
    ours, peer = _in_own_process("almflow", folder), _in_own_process("chainladder", folder)
    figures, expected = ours.pop("figures"), peer.pop("figures")
    assert figures, "no triangle is positive throughout; use more transactions"
    for name, pair in figures.items():
        for own, other in zip(pair, expected[name], strict=True):
            assert math.isclose(own, other, rel_tol=1e-7), f"{name}: {pair} against {expected[name]}"
    return {
        "transactions": pq.read_metadata(folder / "claims.parquet").num_rows,
        "triangles_compared": len(figures),
        "almflow": ours,
        "chainladder": peer,
        "speed_ratio": peer["seconds"] / ours["seconds"],
        "memory_ratio": peer["peak_bytes"] / ours["peak_bytes"],
    }


def _in_own_process(side: str, folder: Path) -> dict[str, Any]:
    done = subprocess.run([sys.executable, __file__, str(folder), side], check=True, stdout=subprocess.PIPE, text=True)
    result: dict[str, Any] = json.loads(done.stdout)
    return result


def _almflow(folder: Path) -> dict[str, Any]:
    import polars as pl

    from almflow.flows.config import Config
    from almflow.flows.steps.claims import reserve_claims
    from almflow.flows.steps.ingest import ingest
    from almflow.flows.steps.run import Run
    from almflow.warehouse.folder import RunFolder
    from almflow.warehouse.schema.reserves import CLAIM_TOTALS, TRIANGLES

    (folder / "curves.csv").write_text("curve,maturity,rate\nEUR,1,0.03\nUSD,1,0.04\n")
    (folder / "exchange_rates.csv").write_text("currency,rate\nUSD,0.9\n")
    inputs = {"claims": "claims.parquet", "curves": "curves.csv", "exchange_rates": "exchange_rates.csv"}
    config = Config.model_validate({"inputs": inputs, "claims": {"large_loss_threshold": THRESHOLD}})
    shutil.rmtree(folder / "run", ignore_errors=True)
    run = Run(config, folder, VALUATION_DATE, RunFolder(folder / "run"))

    start = time.perf_counter()
    ingest(run)
    ingested = time.perf_counter()
    reserve_claims(run)
    end = time.perf_counter()

    # The peer reads 0 as missing, so only triangles of positive cells can be compared.
    cells = run.folder.read(TRIANGLES).filter(pl.col("paid") <= 0)
    totals = run.folder.read(CLAIM_TOTALS).drop_nulls("std_error").join(cells, on=["segment", "layer"], how="anti")
    rows = totals.select("segment", "layer", "reserve", "std_error").rows()
    return {
        "seconds": end - start,
        "ingest_seconds": ingested - start,
        "reserving_seconds": end - ingested,
        "figures": {f"{segment}/{layer}": [reserve, error] for segment, layer, reserve, error in rows},
    }


def _chainladder(folder: Path) -> dict[str, Any]:
    import chainladder as cl
    import pandas as pd
    import pyarrow.parquet as pq

    warnings.simplefilter("ignore")
    start = time.perf_counter()
    columns = ["claim_id", "segment", "accident_date", "transaction_date", "paid", "case_reserve"]
    rows = pq.read_table(folder / "claims.parquet", columns=columns).to_pandas(date_as_object=False)
    rows = rows[rows["transaction_date"] <= pd.Timestamp(VALUATION_DATE)]
    days = rows.groupby(["claim_id", "transaction_date"]).agg(paid=("paid", "sum"), case=("case_reserve", "min"))
    peaks = (days["paid"].groupby("claim_id").cumsum() + days["case"]).groupby("claim_id").max()
    rows["layer"] = rows["claim_id"].isin(peaks.index[peaks >= THRESHOLD - 1e-6]).map({True: "large", False: "basis"})
    rows["origin"], rows["year"] = rows["accident_date"].dt.year, rows["transaction_date"].dt.year
    sums = rows.groupby(["segment", "layer", "origin", "year"], as_index=False)["paid"].sum()

    figures = {}
    for segment, cells in sums.groupby("segment"):
        layers = pd.concat([cells, cells.assign(layer="total")])
        triangles = cl.Triangle(
            layers, origin="origin", development="year", columns="paid", index="layer", cumulative=False
        ).incr_to_cum()
        if triangles.shape[-1] > 3:  # Mack's rule for the last sigma needs two before it.
            model = cl.MackChainladder().fit(cl.Development(sigma_interpolation="mack").fit_transform(triangles))
            reserves, errors = model.ibnr_.sum("origin").values.ravel(), model.total_mack_std_err_.to_numpy().ravel()
            for layer, reserve, error in zip(triangles.index["layer"], reserves, errors, strict=True):
                figures[f"{segment}/{layer}"] = [float(reserve), float(error)]
    return {"seconds": time.perf_counter() - start, "figures": figures}


def _peak_bytes() -> int:
    """This process's own peak: getrusage would also count that of the parent it was started from."""
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.split("VmHWM:")[1].split()[0])


if __name__ == "__main__":
    place, what = Path(sys.argv[1]), sys.argv[2]
    if what.isdigit():
        print(json.dumps(compare(place, int(what)), indent=2))
    else:
        measured = {"almflow": _almflow, "chainladder": _chainladder}[what](place)
        print(json.dumps(measured | {"process_cpu_seconds": time.process_time(), "peak_bytes": _peak_bytes()}))
