"""The commands as a user types them, on a book of two payments."""

import json
import os
import subprocess
import sys
from datetime import date, timedelta
from hashlib import sha256
from pathlib import Path

import pytest

from almflow.flows.cli import main
from almflow.flows.config import Config
from almflow.flows.job import resolve_date
from support.book import Book

pytestmark = pytest.mark.xdist_group("cli")

ALMFLOW = Path(sys.executable).with_name("almflow")
NAME = "=1+1 <b>o'k</b>/../x"
CASHFLOWS = f"position,side,time,amount\n{NAME},asset,2,1210000\nloan,liability,1,-1100\nloan,liability,1,551100\n"


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    book = Book(tmp_path_factory.mktemp("cli")).write(curves="curve,maturity,rate\nEUR,1,0.1\n", cashflows=CASHFLOWS)
    book.checked = book.cli("check")
    book.made_output = (book.path / "out").exists()
    book.ran = book.cli("run", "--untracked")
    return book


def test_check_counts_rows_and_publishes_nothing(book):
    assert book.checked.code == 0
    assert "curves 1, cashflows 3" in book.checked.out
    assert not book.made_output


def test_run_prints_the_balance(book):
    assert book.ran.code == 0, book.ran.err
    lines = [line.split()[:2] for line in book.ran.out.splitlines()]
    for expected in (["Assets", "1,000,000"], ["Liabilities", "500,000"], ["Surplus", "500,000"]):
        assert expected in lines


def test_the_run_records_its_inputs_and_steps(book):
    run = book.row("from runs")
    assert (run["run_id"], run["status"], run["format_version"]) == ("2025-12-31_000001", "published", 1)
    assert json.loads(run["input_rows"]) == {"curves": 1, "cashflows": 3}
    assert json.loads(run["input_hashes"])["cashflows"] == {"cashflows.csv": sha256(CASHFLOWS.encode()).hexdigest()}
    assert {"ingest", "value_positions", "reconcile"} <= json.loads(run["step_seconds"]).keys()


def test_a_name_stays_text(book):
    query = "select position from positions where side = 'asset'"
    assert book.value(query) == NAME
    assert book.cli("sql", query, "--format", "csv").out == f"position\n'{NAME}\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sql", "from balanse"], '"balance"'),
        (["sql", "select position::int from positions"], "Could not convert"),
        (["sql", ""], "one SQL statement"),
        (["run", "--date", "31.12.2025"], "2025-12-31"),
        (["run", "--date", "2025-02-30"], "2025-12-31"),
        (["export", "--run", "../.."], "no published run"),
        (["export", "{book}/out/runs/2025-12-31_000001/a.xlsx"], "never change"),
        (["export", "{book}/missing/a.xlsx"], "a folder that exists"),
        (["explain", "007"], "007"),
        (["export", "{book}/a.csv"], "does not end in .xlsx"),
        (["export", "--run", "2026-01-01"], "The nearest dates are 2025-12-31."),
        (["run", "--untracked", "--accept", "input_jmp"], "Did you mean 'input_jump'"),
    ],
)
def test_a_mistake_exits_2_without_a_traceback(book, arguments, message):
    outcome = book.cli(*(argument.format(book=book.path) for argument in arguments))
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert "Traceback" not in outcome.err


def test_commands_say_what_is_missing(tmp_path, capsys):
    assert main(["runs", "-c", str(tmp_path / "none.toml")]) == 2
    assert "none.toml" in capsys.readouterr().err
    book = Book(tmp_path).write(curves="curve,maturity,rate\nEUR,1,0.1\n")
    assert "no published run" in book.cli("sql", "select 1").err
    assert book.cli("runs", "--format", "json").out == "[]\n"
    (tmp_path / "out").write_text("a file")
    assert "cannot be the output folder" in book.refusal("run")


def test_the_date_is_the_one_asked_for_or_configured_or_yesterday():
    configured = Config(valuation_date=date(2025, 12, 31))
    assert resolve_date(configured, date(2024, 1, 1)) == date(2024, 1, 1)
    assert resolve_date(configured, None) == date(2025, 12, 31)
    assert resolve_date(Config(), None) == date.today() - timedelta(days=1)


def test_a_closed_pipe_is_no_error(book):
    command = [ALMFLOW, "sql", "-", "--format", "csv"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, cwd=book.path, env=os.environ | {"PYTHONIOENCODING": "ascii"}, **pipes) as process:
        process.stdin.write('select range as "€" from range(10000000)'.encode())
        process.stdin.close()
        assert process.stdout.readline().decode() == "€\n"
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0
