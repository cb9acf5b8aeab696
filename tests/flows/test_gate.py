"""`[publish] refuse_on`."""

import json
import re
from pathlib import Path

import pytest

from almflow.flows import api, pipeline
from almflow.flows.config import load
from almflow.flows.config.codes import CODES
from almflow.flows.demo.book import DEFAULT_DATE, write_demo
from almflow.flows.init import init
from almflow.transforms.findings import finding, gather
from almflow.warehouse.schema.runs import FINDINGS
from support import faults
from support.finding_codes import codes_in_source

ROOT = Path(__file__).parents[2]
HEADER = "bond_id,nominal,maturity_date\n"


def test_a_file_with_only_its_header_is_refused_stays_readable_and_can_be_accepted(book):
    settings, next_night = 'publish.refuse_on = ["input_jump"]', ("--date", "2026-01-01")
    book.write(settings, curves="curve,maturity,rate\nEUR,1,0.03\n", bonds=f"{HEADER}b,1030,2026-12-31\n").run()
    book.write(settings, bonds=HEADER)
    for outcome in (book.cli("check", *next_night), book.cli("run", "--untracked", *next_night)):
        assert outcome.code == 2
        assert "can be valued" not in outcome.out and "Published" not in outcome.out
        assert "input_jump, bonds: The row count went from 1 on 2025-12-31 to 0" in outcome.err
        assert "--accept input_jump" in outcome.err
    assert book.value("select present_value from balance where side = 'asset'") == pytest.approx(1000)

    kept = json.loads(book.cli("findings", "--run", "2026-01-01", "--format", "json").out)
    assert [row["code"] for row in kept if row["severity"] == "warning"] == ["input_jump"] * 2
    assert "empty_files" in [row["code"] for row in kept]
    page = (ROOT / "docs/runs.md").read_text(encoding="utf-8")
    assert len(book.sql(re.search(r"```sql\n(.*?failed_runs.*?)```", page, re.DOTALL)[1])) == len(kept)
    assert "findings -c" in book.cli("status", *next_night).out

    book.run(*next_night, "--accept", "input_jump")
    stored = json.loads((api.results(book.path / "almflow.toml").path / "config.json").read_text())
    assert stored["given"]["publish"] == {"refuse_on": ["input_jump"], "accept": ["input_jump"]}
    assert json.loads(book.cli("findings", "--format", "json").out) == kept


@pytest.mark.parametrize(
    ("settings", "refused"),
    [
        ("", []),
        ('refuse_on = ["input_jump"]', []),
        ('refuse_on = "warning"', ["limit_breached", "matured_bond"]),
        ('refuse_on = ["warning"]\naccept = ["matured_bond"]', ["limit_breached"]),
        ('refuse_on = ["no_hedge"]', ["no_hedge"]),
    ],
)
def test_which_findings_refuse_a_first_run(tmp_path, monkeypatch, settings, refused):
    found = {"limit_breached": "warning", "matured_bond": "warning", "no_hedge": "info"}

    def find(run):
        run.folder.write(FINDINGS, gather(*(finding(found[code], code, "a", "b") for code in found)))

    monkeypatch.setattr(pipeline, "nightly", lambda runner, publish: runner.step(publish, runner.step(find)))
    book = faults.empty_book(tmp_path, f"[publish]\n{settings}")
    outcome = book.cli("run", "--untracked")
    assert (outcome.code, re.findall(r"(?m)^  (\w+), a: b", outcome.err)) == (2 if refused else 0, refused)
    assert (tmp_path / "out/runs").exists() != bool(refused)
    assert [row["code"] for row in json.loads(book.cli("findings", "--format", "json").out)] == list(found)


def test_a_misspelt_code_is_an_error_but_a_stored_run_may_know_other_codes(tmp_path):
    book = faults.empty_book(tmp_path, 'publish.refuse_on = ["input_jump"]')
    stored = tmp_path / "out/runs" / faults.short_run(book) / "config.json"
    stored.write_text(stored.read_text().replace("input_jump", "of_a_later_version"))
    assert api.results(tmp_path / "almflow.toml").run_id == stored.parent.name
    assert "Did you mean 'input_jump'" in book.write('publish.refuse_on = ["input_jumps"]').refusal()


def test_init_and_the_demo_switch_the_gate_on(tmp_path):
    init(tmp_path / "new")
    for config in (tmp_path / "new/almflow.toml", write_demo(tmp_path / "demo", DEFAULT_DATE, 0, 0, 1)):
        assert {"input_jump", "column_gone"} <= set(load(config).publish.refuse_on)


def test_the_list_of_codes_is_that_of_the_source():
    used = codes_in_source()
    assert {"input_jump", "totals_row", "method_fallback", r"stale_\w+"} <= used
    assert [code for code in sorted(used) if not any(re.fullmatch(code, known) for known in CODES)] == []
    assert [known for known in CODES if not any(re.fullmatch(code, known) for code in used)] == []


def test_a_rerun_of_the_first_date_cannot_lose_its_rows_unnoticed(book):
    settings = 'publish.refuse_on = ["input_jump"]'
    book.write(settings, curves="curve,maturity,rate\nEUR,1,0.03\n", bonds=f"{HEADER}b,1030,2026-12-31\n").run()
    assert "The row count went from 1 in the run 2025-12-31_000001 to 0" in book.write(settings, bonds=HEADER).refusal()
