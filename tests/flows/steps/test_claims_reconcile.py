"""The demo's claims reconcile, and each identity notices when a table is wrong."""

import shutil
from datetime import date

import polars as pl
import pytest

from almflow.flows.demo import claims as demo
from almflow.flows.steps.claims import reserve_claims
from almflow.flows.steps.positions import value_positions
from almflow.sql import statements
from almflow.warehouse.folder import RunFolder, polars_schema
from almflow.warehouse.schema import OUTPUTS
from support.claims import staged

DAY = date(2026, 2, 28)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    part = demo.write(folder, DAY, 3000, 1)
    inputs = {
        name: (pl.read_csv if path.endswith("csv") else pl.read_parquet)(folder / path)
        for name, path in part.inputs.items()
    }
    curves = pl.DataFrame({"curve": ["EUR", "EUR_inflation", "USD"], "maturity": 1, "rate": 0.02})
    prices = pl.DataFrame({"currency": "USD", "rate": 0.9})
    run = staged(
        folder / "run", "scenarios = []\n" + part.settings, DAY, curves=curves, exchange_rates=prices, **inputs
    )
    run.folder.write(OUTPUTS["runs"], pl.DataFrame([{"valuation_date": DAY}], schema=polars_schema(OUTPUTS["runs"])))
    reserve_claims(run)
    value_positions(run)
    return run


def test_the_demo_reconciles_on_any_date(run):
    names = [name for name in statements("reconcile") if name.startswith("reconcile/claim_")]
    assert [run.folder.query(name).height for name in names] == [0] * 4
    assert run.folder.read(OUTPUTS["positions"]).filter(pl.col("present_value") > 0).height == 12


@pytest.mark.parametrize(
    ("table", "column", "where", "identity"),
    [
        ("triangles", "nominal_paid", {"layer": "basis"}, "layers_add_up"),
        ("large_claims", "large_paid", {}, "layers_add_up"),
        ("triangles", "nominal_paid", {}, "triangles_hold_the_payments"),
        ("claim_cashflows", "gross", {}, "cashflows_sum_to_reserves"),
        ("claim_reserves", "ultimate", {"layer": "large"}, "cashflows_sum_to_reserves"),
        ("positions", "present_value", {"kind": "unearned"}, "values_are_positions"),
        ("claim_totals", "present_value", {"layer": "basis"}, "values_are_positions"),
    ],
)
def test_a_wrong_figure_is_noticed(run, tmp_path, table, column, where, identity):
    folder = RunFolder(shutil.copytree(run.folder.path, tmp_path / "run"))
    chosen = pl.when(segment_of(table) == "property", **where)
    folder.write(OUTPUTS[table], folder.read(OUTPUTS[table]).with_columns(pl.col(column) + chosen.then(1).otherwise(0)))
    assert set(folder.query(f"reconcile/claim_{identity}")["segment"]) == {"property"}


def segment_of(table):
    return pl.col("position" if table == "positions" else "segment")
