"""One wrong figure for each identity keeps a run from being published."""

import re
import shutil
from functools import wraps

import polars as pl
import pytest

from almflow.flows import api, pipeline
from almflow.flows.steps.reconcile import reconcile
from almflow.sql import statements
from almflow.warehouse.output import Output
from almflow.warehouse.schema import OUTPUTS
from support.prefect_server import loan_book

pytestmark = pytest.mark.xdist_group("demo")

FAULTS = {
    "cashflows_discount_to_positions": ("position_cashflows", "discount_factor", {"kind": "bond"}),
    "claim_cashflows_sum_to_reserves": ("claim_cashflows", "gross", {"kind": "claims"}),
    "claim_layers_add_up": ("triangles", "nominal_paid", {"layer": "basis", "projected": False}),
    "claim_triangles_hold_the_payments": ("inputs.claims", "paid", {}),
    "claim_values_are_positions": ("reinsurance", "present_value", {"cover": "ceded"}),
    "contract_cashflows_sum_to_segments": ("life_segments", "undiscounted", {}),
    "contract_deltas_sum_to_segments": ("life_risk_deltas", "delta_exact", {}),
    "contracts_sum_to_segments": ("contract_values", "present_value", {}),
    "movements_sum_to_change": ("movements", "amount", {}),
    "positions_have_all_deltas": ("position_deltas", "position", {"kind": "bond"}),
    "positions_sum_to_balance": ("balance", "present_value", {"side": "surplus"}),
}


def corrupt(run, name, column, where):
    """Add 1 to the column in the first row that fits."""
    table = api.TABLES[name]
    rows = run.folder.read(table)
    (place,) = rows.with_row_index().filter(True, **where)["index"].head(1)
    wrong = rows[column][place] + ("1" if rows[column].dtype == pl.String else 1)
    shutil.rmtree(run.folder.path / table.folder)
    run.folder.write(table, rows.with_columns(rows[column].scatter(place, wrong)))


@pytest.fixture(scope="module")
def nights(demo_nights, tmp_path_factory):
    return demo_nights.copy(tmp_path_factory.mktemp("reconcile") / "demo")


def rerun(book, monkeypatch, fault):
    """The demo's second night again. Copying its tables saves computing them."""
    source = api.results(book.path / "almflow.toml").path

    def compute(run):
        shutil.copytree(
            source, run.folder.path, dirs_exist_ok=True, ignore=shutil.ignore_patterns(OUTPUTS["runs"].folder)
        )
        if fault:
            corrupt(run, *fault)

    def steps(runner, publish):
        return runner.step(publish, runner.step(reconcile, runner.step(compute)))

    monkeypatch.setattr(pipeline, "nightly", steps)
    return book.cli("run", "--untracked", "--date", "2026-01-31")


def test_every_identity_has_its_fault_and_without_one_the_run_is_published(nights, monkeypatch):
    assert [f"reconcile/{name}" for name in FAULTS] == statements("reconcile")
    assert rerun(nights, monkeypatch, None).code == 0


@pytest.mark.parametrize("identity", FAULTS)
def test_a_wrong_figure_publishes_nothing(nights, monkeypatch, identity):
    output = Output(nights.path / "out")
    before = output.published(), output.catalog.read_bytes()
    outcome = rerun(nights, monkeypatch, FAULTS[identity])
    assert outcome.code == 1
    assert identity in re.findall(r"reconcile/(\w+) fails", outcome.err)
    assert (output.published(), output.catalog.read_bytes()) == before


def test_the_real_pipeline_reconciles_before_it_publishes(book, monkeypatch):
    real = pipeline.analyse_balance

    @wraps(pipeline.analyse_balance)
    def analyse_balance(run):
        real(run)
        corrupt(run, "balance_key_rates", "bpv", {})

    monkeypatch.setattr(pipeline, "analyse_balance", analyse_balance)
    assert loan_book(book).cli("run", "--untracked").code == 1
    assert Output(book.path / "out").published() == []
    assert "does not reconcile" in book.cli("runs").out
