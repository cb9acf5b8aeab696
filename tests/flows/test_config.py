import re
from datetime import date

import pytest

from almflow.flows.config import Config, load
from almflow.flows.init import init
from almflow.warehouse.errors import InputError
from support.book import Book


def loaded(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "almflow.toml"
    path.write_bytes(text.encode(encoding))
    return load(path)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("curency = 'EUR'", "curency: unknown key. Did you mean 'currency'?"),
        ("[life.segments.a]\nlaps_rate = 0.1", "life.segments.a.laps_rate: unknown key. Did you mean 'lapse_rate'?"),
        (
            "[[scenarios]]\nname = 'a'\nspot_shfit = 1",
            "scenarios[1].spot_shfit: unknown key. Did you mean 'spot_shift'?",
        ),
        ("inputs.polices = 'p.csv'", "unknown input 'polices'. Did you mean 'policies'?"),
        ("inputs.bonds = ['a', {path = 'b', shet = 'c'}]", "inputs.bonds[2].shet: unknown key. Did you mean 'sheet'?"),
        ("inputs.bonds = {path = 'b', columns.nominl = 'c'}", "bonds.columns. Did you mean 'nominal'?"),
        ("inputs.bonds = {sheet = 'c'}", "inputs.bonds.path: this key is required"),
        ("inputs.bonds = 3", "inputs.bonds: expected a text in quotes or a table or a list, not 3"),
        ("inputs.bonds = {path = 'b', date_format = '%m/%Y'}", "is not a pattern with day, month and year"),
        ("inputs.bonds = {path = 'b', encoding = 'ansi-x'}", "'ansi-x' is not an encoding"),
        ("[inputs]\ncurrency = 'EUR'", "move it above the first [section]"),
        ("[[scenarios]]\nname = 'a'\nspot_shift = 1", "expected less than or equal to 0.2, not 1 (0.03 is 3 %)"),
        ("[[scenarios]]\nname = 'a'\nspot_shift = {5 = 'x'}", "scenarios[1].spot_shift.5: expected a number, not 'x'"),
        ("scenarios = [{name = 'a'}, {name = 'a'}]", "2 scenarios are named 'a'"),
        (f"scenarios = [{'{name = 1},' * 1001}]".replace("1", "'a'"), "at most 1000 items"),
        ("claims.factors = {0 = 2}", "claims.factors.0: expected greater than or equal to 1"),
        ("life.age_rule = 'near'", "expected 'calendar_year', 'nearest' or 'last', not 'near'"),
        ("valuation_date = 20251231", "expected a date such as 2025-12-31"),
        ("valuation_date = '31.12.2025'", "expected a date such as 2025-12-31"),
        ("\nvaluation_date = 31.12.2025", "Write dates as 2025-12-31."),
        ('output = "C:\\Users"', "Write paths with / between folders."),
    ],
    ids=lambda text: text[:30],
)
def test_one_mistake_gives_one_plain_message(tmp_path, text, expected):
    with pytest.raises(InputError, match=re.escape(expected)) as raised:
        loaded(tmp_path, text)
    assert str(raised.value).count("almflow.toml") == 1


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="almflow init"):
        load(tmp_path / "almflow.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_the_encodings_of_windows_editors(tmp_path, encoding):
    config = loaded(tmp_path, 'valuation_date = 2025-12-31\r\ncurrency = "usd"\r\noutput = "Läufe"\r\n', encoding)
    assert (config.valuation_date, config.currency, config.output) == (date(2025, 12, 31), "USD", "Läufe")


def test_a_configuration_survives_being_stored(tmp_path):
    config = loaded(
        tmp_path,
        """
        valuation_date = 2025-12-31
        inputs.curves = ["a.csv", { path = "b", date_format = "DD.MM.YY", constants = { date = 2025-01-31, rate = 0 } }]
        ingest.reject_tolerance = { claims = 0.01 }
        scenarios = [{ name = "rates_up" }, { name = "twist", spot_shift = { 1 = 0.01, 10 = -0.01 } }]
        """,
    )
    assert Config.model_validate_json(config.model_dump_json(exclude_unset=True)) == config


def test_a_new_book_checks_cleanly_and_its_examples_are_valid(tmp_path):
    init(tmp_path / "new")
    outcome = Book(tmp_path / "new").cli("check")
    assert outcome.code == 0, outcome.err
    assert "0 warnings" in outcome.out
    examples = re.sub(r"(?m)^# (\w+ = |\[\[)", r"\1", (tmp_path / "new/almflow.toml").read_text())
    assert loaded(tmp_path, examples).claims.large_loss_threshold == 100_000


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/bonds.csv").write_text("mine")
    assert tmp_path / "data/bonds.csv" not in init(tmp_path)
    assert (tmp_path / "data/bonds.csv").read_text() == "mine"
    with pytest.raises(InputError, match="exists already"):
        init(tmp_path)
