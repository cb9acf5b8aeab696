"""Every cover's worked example, and what holds for covers of any kind."""

import doctest
import importlib
import inspect
import pkgutil
from datetime import date
from pathlib import Path

import polars as pl
import pytest

from almflow.transforms.errors import AssumptionError
from almflow.transforms.life import covers, projection, technical
from almflow.transforms.life.covers import refund
from almflow.transforms.life.legs import Leg
from almflow.transforms.life.responses import respond
from almflow.transforms.life.states import State
from almflow.transforms.rates.scenarios import LIFE_RISKS, RISKS, Scenario
from support import life_book
from support.life_book import DAY

RIDERS = dict(
    start_date=date(2020, 7, 1),
    entry_age=40,
    term_years=20,
    premium=0.0,
    partner_entry_age=40,
    partner_sex="M",
    survivor_annuity=1e-200,
    disability_annuity=1e-200,
    incidence_table="incidence",
    disabled_table="disabled",
    reactivation_table="reactivation",
    deferral_years=10,
)
"""Token riders, which give a life every table and add nothing to its value."""


@pytest.mark.parametrize("name", [cover.name for cover in pkgutil.iter_modules(covers.__path__)])
def test_each_cover_has_a_worked_example_that_holds(name):
    cover = importlib.import_module(f"{covers.__name__}.{name}")
    assert ">>> example(" in cover.__doc__
    assert doctest.testmod(cover, extraglobs={"example": life_book.example}).failed == 0


def test_a_net_premium_pays_for_its_own_refund():
    deaths, annuity = (0.01 / 1.02, 0.99 * 0.01 / 1.02**2), 1000 * 0.99**2 / 1.02**2
    row = life_book.example(annuity=1000, deferral_years=2, term_years=3, premium_refund=0.8)
    assert row["premium"] == round(annuity / (1 + 0.99 / 1.02 - 0.8 * (deaths[0] + 2 * deaths[1])), 2)
    assert row["reserve"] == 0


def test_a_refund_that_is_worth_all_premiums_leaves_no_net_premium():
    with pytest.raises(AssumptionError, match="no net premium"):
        life_book.example(death_benefit=1000, premium_refund=1, technical_rate=0.0)


def with_cover(monkeypatch, **terms):
    """Adds a cover, as a new file would."""
    leg = Leg(**dict(column="survival_benefits", amount=pl.lit(1000.0), stop_year=pl.col("term_years")) | terms)
    for module in (projection, technical):
        monkeypatch.setattr(module, "GUARANTEED", (*covers.GUARANTEED, leg))


INSURED = {"mortality", "active_mortality", "lapse"}


@pytest.mark.parametrize(
    ("state", "risks"),
    [
        (State.ALIVE, INSURED),
        (State.DIES, INSURED),
        (State.RETIRED, INSURED),
        (State.WIDOWED, INSURED),
        (State.ACTIVE, INSURED | {"incidence"}),
        (State.LAPSES, INSURED | {"incidence"}),
        (State.DISABLED, INSURED | {"incidence", "disabled_mortality", "reactivation"}),
    ],
)
def test_a_new_cover_is_moved_by_the_risks_of_its_state(monkeypatch, state, risks):
    with_cover(monkeypatch, state=state)
    scenarios = [Scenario(name=risk, **{RISKS[risk][0]: 1.5}) for risk in LIFE_RISKS]
    assumed = life_book.assumptions(DAY, scenarios, lapse_rate=0.05, surrender_share=0)
    responses = respond(life_book.project([life_book.policy(**RIDERS)], assumed), scenarios)
    assert {r.scenario.name for r in responses if abs(r.deltas["delta_exact"][0]) > 1e-100} == risks


def test_amounts_may_differ_by_contract_and_year(monkeypatch):
    falling = pl.int_ranges(pl.col("term_years"), 0, -1)
    with_cover(monkeypatch, state=State.DIES, column="death_benefits", by_year=falling)
    for term in (2, 3):
        expected = sum(1000 * (term - k) * 0.99**k * 0.01 / 1.02 ** (k + 1) for k in range(term))
        assert life_book.example(term_years=term)["pv_benefits"] == round(expected, 2)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (dict(state=State.DIES, frequency=pl.lit(12)), "takes no frequency"),
        (dict(state=State.ALIVE, column="bonuses"), "not 'bonuses'"),
        (dict(state=State.ALIVE, growth=pl.lit(0.1), by_year=pl.lit([1.0])), "not both"),
        (dict(state=State.ALIVE, stop_year=pl.col("partner_entry_age")), "stop_year .* is empty"),
        (dict(state=State.ALIVE, frequency=pl.lit(5)), "frequency .* divide 12"),
    ],
)
def test_a_cover_that_cannot_be_right_is_refused(monkeypatch, terms, message):
    with pytest.raises(ValueError, match=message):
        with_cover(monkeypatch, **terms)
        life_book.example(term_years=2)


def test_a_contract_without_the_table_of_a_covers_state_is_named(monkeypatch):
    with_cover(monkeypatch, state=State.WIDOWED)
    with pytest.raises(AssumptionError, match=r"contract_id A.*WIDOWED .* no partner_table"):
        life_book.example(term_years=2)


def test_the_guide_shows_the_refund_as_it_is():
    assert inspect.getsource(refund) in (Path(__file__).parents[3] / "CONTRIBUTING.md").read_text(encoding="utf-8")
