"""The output folder and its catalog, as analysts meet them."""

import hashlib
import json
import shutil
from dataclasses import replace
from datetime import date

import duckdb
import polars as pl
import pytest

from almflow.flows.job import open_run
from almflow.warehouse.schema import INPUTS, OUTPUTS
from almflow.warehouse.schema.runs import FINDINGS
from almflow.warehouse.schema.table import Column, Table
from support.book import Book
from support.faults import empty_book, marks, short_run

pytestmark = pytest.mark.xdist_group("catalog")

FIRST = "2025-12-31_000001"


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """One run, in a folder whose name means something to SQL, to patterns and to Hive partitioning."""
    book = empty_book(tmp_path_factory.mktemp("catalog") / 'kind=it\'s [a] "b*" ü?')
    short_run(book)
    return book


@pytest.fixture
def copy(published, tmp_path):
    return Book(shutil.copytree(published.path, tmp_path / "copy"))


def catalog(book, sql):
    with duckdb.connect(book.path / "out/almflow.duckdb", read_only=True) as connection:
        return connection.sql(sql).fetchall()


def contents(folder):
    return {file: hashlib.sha256(file.read_bytes()).digest() for file in folder.rglob("*") if file.is_file()}


def test_every_table_is_a_commented_view(published):
    views = catalog(published, "select schema_name, view_name, comment from duckdb_views() where not internal")
    assert {(schema, name) for schema, name, comment in views if comment} == {
        *((schema, name) for schema in ("main", "history") for name in OUTPUTS),
        *(("inputs", name) for name in INPUTS),
        ("history", "failed_runs"),
    }
    assert catalog(published, "from duckdb_tables()") == []
    assert catalog(published, "from duckdb_columns() where not internal and coalesce(comment, '') = ''") == []


def test_every_table_has_files_and_nothing_else_is_published(published):
    run = published.path / "out/runs" / FIRST
    folders = {file.parent.relative_to(run).as_posix() for file in run.rglob("*") if file.is_file()}
    assert folders == {".", *(table.folder for table in (*OUTPUTS.values(), *INPUTS.values()))}
    assert published.sql("from contract_values") == []


def test_the_catalog_has_the_storage_version_of_duckdb_1_0(published):
    header = (published.path / "out/almflow.duckdb").read_bytes()[8:20]
    assert header == b"DUCK" + (64).to_bytes(8, "little")


def test_a_rerun_replaces_its_date_and_a_backfill_displaces_nothing(copy):
    before = contents(copy.path / "out/runs")
    rerun = short_run(copy)
    backfill = short_run(copy, date(2025, 6, 30))
    assert marks(copy) == {rerun}
    assert catalog(copy, "select run_id, valuation_date, subject from history.findings order by 1") == [
        (run, date.fromisoformat(run[:10]), run) for run in (backfill, FIRST, rerun)
    ]
    assert before.items() <= contents(copy.path / "out/runs").items()
    short_run(copy, date(2026, 1, 1))
    assert open_run(copy.path / "almflow.toml").previous.folder.path.name == rerun


def test_a_copy_reads_its_own_files(copy):
    file = copy.path / "out/runs" / FIRST / "findings/data.parquet"
    pl.read_parquet(file).with_columns(message=pl.lit("of the copy")).write_parquet(file)
    before = contents(copy.path)
    assert copy.value("select message from findings") == "of the copy"
    assert copy.value("select message from history.findings") == "of the copy"
    assert contents(copy.path) == before
    assert copy.cli("catalog").code == 0
    assert catalog(copy, "select message from findings") == [("of the copy",)]


def test_a_damaged_or_missing_catalog_is_not_needed(copy):
    for file in (copy.path / "out").glob("*catalog*"):
        file.write_text("rubbish")
    (copy.path / "out/almflow.duckdb").write_text("rubbish")
    assert marks(copy) == {FIRST}
    (copy.path / "out/almflow.duckdb").unlink()
    assert marks(copy) == {FIRST}
    assert copy.cli("catalog").code == 0
    assert catalog(copy, "select run_id from runs") == [(FIRST,)]


@pytest.mark.parametrize(
    "statement",
    [
        "drop view balance",
        "create table t as pivot findings on code",
        "copy (select 1) to FILE",
        "copy (pivot findings on code) to FILE",
        "with a as (copy (select 1) to FILE) select 1",
        "explain analyze copy (select 1) to FILE",
        "explain (analyze) copy (select 1) to FILE",
        "select 1; copy (select 1) to FILE",
        "attach NEW",
        "export database NEW",
        "set log_query_path = NEW",
        "from enable_logging(storage = 'file', storage_path = NEW)",
    ],
)
def test_a_query_can_change_nothing(published, statement):
    def quoted(path):
        return "'" + str(published.path / path).replace("'", "''") + "'"

    before = contents(published.path)
    sql = statement.replace("FILE", quoted(f"out/runs/{FIRST}/findings/data.parquet"))
    assert published.cli("sql", sql.replace("NEW", quoted("out/new"))).code == 2
    assert contents(published.path) == before


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("select 'copy' as copy;", "copy"),
        ("pivot findings on code", "mark"),
        ("describe findings", "severity"),
        ("show tables", "balance"),
        ("explain from findings", "Parquet"),
    ],
)
def test_reading_statements_run(published, statement, expected):
    outcome = published.cli("sql", statement)
    assert expected.lower() in outcome.out.lower()
    assert (outcome.code, outcome.err) == (0, "")


def test_history_spans_versions_with_other_columns_and_tables(copy, monkeypatch):
    wider = replace(FINDINGS, columns=(*FINDINGS.columns, Column("weight", "number", "Added later.")))
    monkeypatch.setitem(OUTPUTS, "findings", wider)
    monkeypatch.setitem(OUTPUTS, "notes", Table("notes", "Added later.", (), FINDINGS.columns))
    later = short_run(copy)
    file = copy.path / "out/runs" / later / "findings/data.parquet"
    pl.read_parquet(file).with_columns(weight=2.5).write_parquet(file)
    assert copy.cli("catalog").code == 0
    assert catalog(copy, "select run_id, weight from history.findings order by 1") == [(FIRST, None), (later, 2.5)]
    assert catalog(copy, "from history.notes") == []


def test_a_newer_format_is_refused(copy):
    record = copy.path / "out/runs" / FIRST / "runs/data.parquet"
    pl.read_parquet(record).with_columns(format_version=pl.lit(2, pl.Int32)).write_parquet(record)
    before = contents(copy.path)
    for command in (["sql", "select 1"], ["runs"], ["run", "--untracked"], ["check"], ["catalog"], ["explain", "1"]):
        outcome = copy.cli(*command)
        assert outcome.code == 2
        assert "has format version 2, and this almflow reads up to version 1" in outcome.err
    assert contents(copy.path) == before


def test_a_damaged_run_is_named(copy):
    (copy.path / "out/runs" / FIRST / "runs/data.parquet").write_text("rubbish")
    assert FIRST in copy.refusal("run")


def test_a_stored_configuration_keeps_inheritance_and_tolerates_unknown_keys(tmp_path):
    book = empty_book(tmp_path, "[life]\nlapse_rate = 0.04\n[life.segments.term]\nsurrender_share = 0.5")
    file = tmp_path / "out/runs" / short_run(book, date(2025, 3, 31)) / "config.json"
    stored = json.loads(file.read_text())
    assert stored["resolved"]["life"]["age_rule"] == "calendar_year"
    assert stored["resolved"]["life"]["segments"] == {"term": {"surrender_share": 0.5}}
    stored["given"] |= {"later": 1, "scenarios": [{"name": "up", "spot_shift": 0.01, "later": 2}]}
    stored["given"]["life"]["segments"]["term"]["later"] = 3
    file.write_text(json.dumps(stored))

    config = open_run(tmp_path / "almflow.toml").config
    assert config.valuation_date == date(2025, 3, 31)
    assert (config.life.behaviour("term").lapse_rate, config.life.behaviour("term").surrender_share) == (0.04, 0.5)
    assert config.scenarios[0].spot_shift == 0.01
