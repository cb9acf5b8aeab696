"""What a terminal gets, and a pipe does not."""

import io
import re

import pytest

from almflow.flows.cli import formats
from support import faults

ESCAPE = re.compile(r"\x1b\[[\d;?]*[A-Za-z]")


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def terminal_of_60_columns(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "60")
    for name in ("NO_COLOR", "FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)


def drawn(columns, rows):
    formats.write(columns, rows, "table", terminal := Terminal())
    lines = ESCAPE.sub("", terminal.getvalue()).splitlines()
    assert max(map(len, lines)) <= 60
    return terminal.getvalue(), lines


def test_a_terminal_gets_live_bars_that_are_taken_away():
    shown = formats.progress(terminal := Terminal())
    shown.start("claims")
    shown.start("life")
    shown.advance("life", 3, 40)
    shown._bars.refresh()
    assert re.search(r"claims.*\n.*life.*3/40 batches", ESCAPE.sub("", terminal.getvalue()))
    shown.finish("claims", 2.0)
    shown.say("[bold]stays")
    shown.clear()
    assert "  claims: 2.0 s\n" in terminal.getvalue()
    assert "[bold]stays\n" in terminal.getvalue()
    assert ESCAPE.sub("", terminal.getvalue().rpartition("\x1b[2K")[2]).strip() == ""


def test_a_drawn_table_keeps_text_as_text_and_wraps_it():
    name = "[red]a[/red] :smile: \x1b[2J " + "word " * 20
    raw, lines = drawn(["name", "amount"], [[name, 1234567.891]])
    assert "\N{BOX DRAWINGS LIGHT HORIZONTAL}" in raw
    assert "\x1b[2J" not in raw
    assert lines[2].startswith("[red]a[/red] :smile: \\x1b[2J")
    assert lines[2].rstrip().endswith("1,234,567.89")
    assert "".join(lines).count("word") == 20


def test_a_table_too_wide_goes_on_below_and_cuts_no_number():
    _, lines = drawn(["id", *(f"c{n}" for n in range(8))], [["x", *(1e9 + n for n in range(8))]])
    rows = [line.split() for line in lines if line.startswith("x")]
    assert len(rows) == 3
    assert [cell for row in rows for cell in row[1:]] == [f"1,000,000,00{n}" for n in range(8)]


def test_the_list_of_runs_fits_120_columns_and_stays_plain_in_a_pipe(tmp_path):
    book = faults.empty_book(tmp_path)
    book.inputs["bonds"] = "long/" * 50 + "bonds.csv"
    book.write().refusal("run")
    listed = book.cli("runs").out
    assert max(map(len, listed.splitlines())) <= 120
    assert listed.isascii()
    assert "\x1b" not in listed
    assert "2025-12-31_000001 failed: " in listed
    assert book.cli("runs", "--format", "csv").out.startswith(
        "run_id,valuation_date,status,started_at,seconds,version,cause\n"
    )
