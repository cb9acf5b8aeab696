"""What valuing would refuse, `check` refuses too, with the policy's file and line."""

from datetime import date

import pytest

from almflow.transforms.errors import AssumptionError
from almflow.transforms.life.checks import check_policies
from almflow.transforms.rates.scenarios import Scenario
from almflow.warehouse.schema.life import POLICIES
from support import life_book
from support.life_book import DAY, ONE_SCENARIO, term, write

DISABILITY = dict(disability_annuity=1e4, incidence_table="incidence", disabled_table="disabled")
COUPLE = dict(survivor_annuity=1e3, partner_sex="M", partner_table="closed", partner_entry_age=60)


def without(table, ages, sexes="MF"):
    """The test tables, and a copy of one, named `holed`, that has no rates at some attained ages."""
    rows = [row for row in life_book.TABLE_ROWS if row["table"] == table and row["duration"] is None]
    kept = [row | dict(table="holed") for row in rows if not (row["age"] in ages and row["sex"] in sexes)]
    return [*life_book.TABLE_ROWS, *kept]


@pytest.mark.parametrize("where", ["best_estimate", "scenario"])
@pytest.mark.parametrize(
    ("table", "ages", "sexes", "columns", "lacks"),
    [
        ("open", [60], "MF", dict(entry_age=50), "sex F at age 60"),
        ("open", range(130), "M", dict(sex="U"), "sex U at age 46"),
        ("closed", [70], "MF", COUPLE, "sex M at age 70"),
        ("incidence", [55], "MF", DISABILITY, "sex F at age 55"),
        ("disabled", [55], "MF", DISABILITY, "sex F at age 55"),
        ("disabled", [55], "MF", DISABILITY | dict(disabled_since=date(2025, 3, 1)), "sex F at age 55"),
    ],
)
def test_any_contract_that_needs_a_missing_rate_is_named(where, table, ages, sexes, columns, lacks):
    settings = {
        "best_estimate": dict(best_estimate={table: "holed"}),
        "scenario": dict(scenarios=[Scenario(name="swap", tables={table: "holed"})]),
    }[where]
    assumed = life_book.assumptions(DAY, table_rows=without(table, ages, sexes), **settings)
    rows = [term(contract_id="youngest", entry_age=20), term(contract_id="other", **columns)]
    rows = [row | dict(source_file="in.csv", source_line=line) for line, row in enumerate(rows, 2)]
    message = rf"^in.csv, line 3 \(contract_id other\): table 'holed' has no rate for {lacks}\. .*{where}.*'{table}'.*$"
    with pytest.raises(AssumptionError, match=message):
        check_policies(life_book.frame(POLICIES, rows).lazy(), assumed, ["EUR"])
    with pytest.raises(AssumptionError, match=message):
        life_book.project(rows, assumed)


def test_only_the_ages_that_a_contract_reaches_are_needed():
    assumed = life_book.assumptions(DAY, table_rows=without("open", [42, 60]))
    whole, holed = (life_book.project([term(table=name, premium=500.0)], assumed) for name in ("open", "holed"))
    assert holed.contracts["present_value"].item() == whole.contracts["present_value"].item()
    with pytest.raises(AssumptionError, match="at age 42"):  # a net premium goes back to the start
        life_book.project([term(table="holed")], assumed)
    older = life_book.assumptions(DAY, [Scenario(name="older", age_shift=1)], table_rows=without("open", [60]))
    with pytest.raises(AssumptionError, match="at age 60"):
        life_book.project([term(table="holed")], older)


def test_check_names_the_line_of_a_contract_without_a_net_premium(book):
    rows = [term(contract_id="fine", premium_refund=1.0), term(term_years=None, premium_refund=1.0, technical_rate=0.0)]
    assert "policies.csv, line 3 (contract_id A): the benefits that depend" in write(book, rows).refusal()


def test_check_names_the_line_of_a_contract_whose_expenses_have_no_index(book):
    rows, settings = [term(contract_id="home"), term(currency="USD")], "life.expense_per_contract = 5\n"
    curves = "curve,maturity,rate\nEUR,1,0.02\nEUR_inflation,1,0.01\nUSD,1,0.02\n"
    message = write(book, rows, ONE_SCENARIO + settings, curves=curves).refusal()
    assert "policies.csv, line 3 (contract_id A): expense_per_contract" in message
    assert "'USD_inflation'" in message


def test_a_refund_that_cannot_be_right_is_refused(book):
    rows = [
        term(contract_id="immediate", annuity=100.0, premium_refund=1.0),
        term(contract_id="claimant", premium_refund=1.0, disabled_since=date(2024, 1, 1), **DISABILITY),
        term(contract_id="per cent", premium_refund=100.0),
    ]
    message = write(book, rows).refusal()
    for line, column in enumerate(("premium_refund", "premium", "premium_refund"), 2):
        assert f"line {line}, column {column}:" in message
