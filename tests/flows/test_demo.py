"""The demo command, and the whole of its results."""

import contextlib
import re
import shlex
from pathlib import Path

import duckdb
import polars as pl
import pyarrow.parquet as pq
import pytest

from almflow.flows import api
from almflow.flows.cli import main
from almflow.warehouse.catalog import declared_tables
from almflow.warehouse.folder import polars_schema
from support.book import SMALL_DEMO, Book

pytestmark = pytest.mark.xdist_group("demo")


def test_the_demo_prints_its_surplus_and_a_query_that_works(demo, capsys):
    surplus = demo.value("select present_value from balance where side = 'surplus'")
    assert re.search(rf"Surplus +{surplus:,.0f} ", demo.printed)
    program, *arguments = shlex.split(demo.printed.splitlines()[-1])
    with contextlib.chdir(demo.path.parent):
        assert (program, main(arguments)) == ("almflow", 0)
    assert len(capsys.readouterr().out.splitlines()) == 2 + demo.value("select count(*) from scenarios")


def test_parquet_reads_the_same_in_duckdb_polars_and_pyarrow(demo):
    run = api.results(demo.path / "almflow.toml").path
    with duckdb.connect() as connection:
        connection.execute("set TimeZone = 'UTC'")
        for table in declared_tables():
            folder = run / table.folder
            frame = pl.read_parquet(folder / "*.parquet")
            assert frame.schema == polars_schema(table), table.name
            assert frame.equals(pl.from_arrow(pq.read_table(folder))), table.name
            assert frame.equals(connection.read_parquet(f"{folder}/*.parquet").pl()), table.name
            assert not table.key or not frame.select(table.key).is_duplicated().any(), table.name


def test_row_order_and_batch_size_change_no_figure(demo, tmp_path):
    other = Book(tmp_path / "other")
    assert main(["demo", str(other.path), "--no-run", *SMALL_DEMO]) == 0
    for file in (other.path / "data").rglob("*.*"):
        if file.suffix == ".parquet":
            pl.read_parquet(file).sample(fraction=1, shuffle=True, seed=1).write_parquet(file)
        else:
            header, *lines = file.read_text(encoding="utf-8").splitlines()
            file.write_text("\n".join([header, *reversed(lines)]) + "\n", encoding="utf-8")
    config = other.path / "almflow.toml"
    config.write_text(config.read_text().replace("\n[life]\n", "\n[life]\nbatch_size = 110\n"))
    first, second = api.results(demo.path / "almflow.toml"), api.run(config)
    assert len(list((second.path / "contract_values").iterdir())) > 1

    for name, table in api.TABLES.items():
        if table.key and name not in ("runs", "input_files") and not name.startswith("inputs."):
            for one, two in zip(*(run.table(name).sort(table.key) for run in (first, second)), strict=True):
                if one.dtype.is_float() and one.null_count() < len(one):
                    assert one.is_null().equals(two.is_null()), (name, one.name)
                    assert (one - two).abs().max() <= 1e-9 * max(one.abs().max(), 1), (name, one.name)
                else:
                    assert one.equals(two), (name, one.name)


def test_explain_prints_a_contract_and_saves_its_years(demo, tmp_path):
    contract = demo.value("select min(contract_id) from contract_values")
    outcome = demo.cli("explain", contract, "--csv", str(tmp_path / "years.csv"))
    assert contract in outcome.out
    _, years = api.results(demo.path / "almflow.toml").explain(contract)
    assert pl.read_csv(tmp_path / "years.csv", schema=years.schema).equals(years)


def test_the_examples_of_the_python_page_run(demo, monkeypatch, tmp_path):
    page = (Path(__file__).parents[2] / "docs/python.md").read_text(encoding="utf-8")
    monkeypatch.chdir(demo.copy(tmp_path / "demo").path.parent)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert names["backfill"].run_id == "2025-12-30_000002"
    assert names["backfill"].sql("select run_id from runs").item() == "2025-12-30_000002"
    assert names["balance"].equals(names["current"].sql("from balance"))
    assert (round(names["bond"]["present_value"], 2), round(names["bond"]["duration"], 4)) == (112.30, 4.2205)
    at_8_percent = sum(10 / 1.08**year for year in range(1, 6)) + 100 / 1.08**5
    assert names["rise"]["delta_exact"] == pytest.approx(at_8_percent - names["bond"]["present_value"])
    with pytest.raises(api.InputError, match="Did you mean 'balance'"):
        names["current"].table("balanse")


def test_the_same_seed_gives_the_same_book_and_a_demo_may_replace_a_demo(demo, tmp_path):
    def written(*arguments):
        assert main(["demo", str(tmp_path), "--no-run", *SMALL_DEMO, *arguments]) == 0
        return data(tmp_path)

    def data(folder):
        return {file.name: file.read_bytes() for file in (folder / "data").rglob("*.*")}

    assert written("--seed", "2") != data(demo.path)
    assert written() == data(demo.path)


@pytest.mark.parametrize("name", ["almflow.toml", "data/policies.csv"])
def test_a_folder_that_is_not_a_demo_is_left_alone(tmp_path, capsys, name):
    (tmp_path / "data").mkdir()
    (tmp_path / name).write_text("mine")
    assert main(["demo", str(tmp_path), "--no-run"]) == 2
    assert "not a demo" in capsys.readouterr().err
    assert [file.read_text() for file in tmp_path.rglob("*.*")] == ["mine"]


def test_a_demo_keeps_a_file_that_its_user_added(tmp_path):
    assert main(["demo", str(tmp_path), "--no-run", "--contracts", "0", "--claims", "0"]) == 0
    (tmp_path / "data/mine.csv").write_text("mine")
    assert main(["demo", str(tmp_path), "--no-run", "--contracts", "0", "--claims", "0"]) == 0
    assert (tmp_path / "data/mine.csv").read_text() == "mine"
