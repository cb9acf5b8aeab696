"""The engine against the plain loop, and its analytic derivatives against finite differences."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

import polars as pl
import pytest

from almflow.transforms.life import segments, values
from almflow.transforms.life.cashflows import contract_cashflows
from almflow.transforms.life.projection import Projection, contracts_of
from almflow.transforms.life.responses import respond
from almflow.transforms.rates.scenarios import Scenario
from almflow.transforms.rates.valuation import DELTAS
from almflow.warehouse.schema.life import POLICIES
from support import life_book, life_reference
from support.life_reference import Curve, Reference, Tables

SCENARIOS = {
    "spots": dict(spot_shift=-0.01),
    "older": dict(age_shift=3, forward_shift=0.005),
    "younger": dict(age_shift=-2),
    "swapped": dict(tables={"open": "generation", "closed": "select", "disabled": "open"}),
    "catastrophe": dict(mortality_add=[0.0015, 0.0], only_adverse=True),
    "disability": dict(incidence_factor=[1.35, 1.25], reactivation_factor=0.8, active_mortality_factor=1.3),
    "mass_lapse": dict(mass_lapse=0.4, lapse_add=0.01, only_adverse=True),
    "expenses": dict(expense_factor=1.1, expense_inflation_shift=0.01),
    "all": dict(
        spot_shift=0.008,
        inflation_shift=0.01,
        mortality_factor=1.5,
        disabled_mortality_factor=0.8,
        incidence_factor=1.2,
        lapse_factor=0.5,
        lapse_limit=0.03,
        expense_factor=1.2,
    ),
}
BEHAVIOUR = dict(lapse_rate=[0.1, 0.07, 0.03], surrender_share=0.9, expense_per_contract=50, expense_premium_share=0.03)
ESTIMATES = {"open": ("closed", 0.9), "select": ("select", 1.4), "incidence": ("incidence", 0.8)}
SUM_INSURED = 1e5
TOLERANCE = 1e-9 * SUM_INSURED


@dataclass
class Case:
    policies: list
    projection: Projection
    reference: Reference


@pytest.fixture(
    scope="module",
    params=[
        (date(2025, 12, 31), False),
        (date(2025, 12, 31), True),
        (date(2026, 2, 11), False),
        (date(2024, 7, 15), True),
    ],
    ids=["anniversary", "anniversary with lapses", "mid-month", "mid-month with lapses"],
)
def case(request):
    day, realistic = request.param
    behaviour, estimates = (BEHAVIOUR, ESTIMATES) if realistic else ({}, {})
    scenarios = [Scenario(name=name, **keys) for name, keys in SCENARIOS.items() if realistic or name != "mass_lapse"]
    best_estimate = {name: dict(table=table, factor=factor) for name, (table, factor) in estimates.items()}
    assumed = life_book.assumptions(day, scenarios, best_estimate=best_estimate, zzr_reference_rate=0.0157, **behaviour)
    policies = life_book.random_policies(day.toordinal() + realistic, 40, day)
    curves = Curve(life_book.FORWARDS), Curve(life_book.INFLATION)
    reference = Reference(Tables(life_book.TABLE_ROWS), *curves, day, estimates, behaviour)
    return Case(policies, life_book.project(policies, assumed), reference)


def responses(case, scenarios):
    found = {each.scenario.name: each for each in respond(case.projection, scenarios)}
    return [found[scenario.name] for scenario in scenarios]


def from_payments(case, scenario):
    (response,) = responses(case, [scenario])
    return segments.from_payments(case.projection, [(scenario, response.applies)])


def test_values(case):
    reference = case.reference
    for policy, row in zip(case.policies, life_book.contract_values(case.projection).to_dicts(), strict=True):
        reserve, value = reference.reserve(policy), reference.value(policy, {})
        expected = {
            "premium": reference.premium(policy),
            "reserve": reserve * policy["count"],
            "zzr": max(reference.reserve(policy, reference_rate=0.0157) - reserve, 0) * policy["count"],
            "present_value": value,
        }
        assert {name: row[name] for name in expected} == pytest.approx(expected, abs=TOLERANCE), policy
        assert row["pv_benefits"] + row["pv_expenses"] - row["pv_premiums"] == pytest.approx(value, abs=TOLERANCE)


def test_durations_and_convexities(case):
    rows = life_book.contract_values(case.projection).to_dicts()
    for policy, row in zip(case.policies, rows, strict=True):
        if row["duration"] is None:
            assert abs(row["present_value"]) < TOLERANCE
            continue
        rate, rate_second, _ = life_reference.deltas(case.reference.value(policy, dict(spot_shift=0.01)))
        mortality = dict(mortality_factor=0.5, disabled_mortality_factor=0.5)
        life, life_second, _ = life_reference.deltas(case.reference.value(policy, mortality))
        timed = sum(
            (-1 if column == "premiums" else 1)
            * amount
            * case.reference.discount(month, {})
            * (month - case.reference.today)
            / 12
            for column, month, amount in case.reference.cashflows(policy, {})
        )
        expected = {
            "duration": timed,
            "modified_duration": -rate / 0.01,
            "convexity": 2 * (rate_second - rate) / 0.01**2,
            "biometric_duration": life / 0.5,
            "biometric_convexity": 2 * (life_second - life) / 0.5**2,
        }
        actual = {name: row[name] * row["present_value"] for name in expected}
        assert actual == pytest.approx(expected, rel=1e-7, abs=0.05), policy


def test_deltas(case):
    for response in responses(case, case.projection.assumptions.scenarios):
        scenario, rows = response.scenario, pl.DataFrame(response.deltas).select(DELTAS).rows()
        for policy, actual in zip(case.policies, rows, strict=True):
            expected = life_reference.deltas(case.reference.value(policy, SCENARIOS[scenario.name]))
            if scenario.only_adverse and expected[-1] < 1e-7:
                expected = (0, 0, 0)
            assert actual == pytest.approx(expected, abs=TOLERANCE), (scenario.name, policy)


def test_yearly_cashflows(case):
    expected = defaultdict(float)
    for policy in case.policies:
        for column, month, amount in case.reference.cashflows(policy, {}):
            expected[policy["contract_id"], int((month - case.reference.today) // 12) + 1, column] += amount
    rows = (
        pl.concat(map(pl.DataFrame, contract_cashflows(case.projection))).unpivot(index=["contract_id", "year"]).rows()
    )
    actual = {tuple(key): amount for *key, amount in rows}
    assert min(actual.values()) >= 0
    assert max(abs(actual.get(key, 0) - expected[key]) for key in actual.keys() | expected.keys()) < TOLERANCE


def test_the_risks_of_a_combined_scenario_each_match_their_own_scenario(case):
    combined = case.projection.assumptions.scenarios[-1]
    parts = from_payments(case, combined)["risks"].group_by("risk").agg(pl.col(DELTAS).sum())
    parts = {risk: deltas for risk, *deltas in parts.rows()}

    def summed(scenario):
        return pl.DataFrame(responses(case, [scenario])[0].deltas).select(DELTAS).sum().row(0)

    assert set(parts) == {
        "interest",
        "inflation",
        "mortality",
        "disabled_mortality",
        "incidence",
        "lapse",
        "expenses",
        "interaction",
    }
    for risk in set(parts) - {"interaction"}:
        assert parts[risk] == pytest.approx(summed(combined.only(risk)), abs=TOLERANCE), risk
    assert [sum(column) for column in zip(*parts.values(), strict=True)] == pytest.approx(
        summed(combined), abs=TOLERANCE
    )
    assert parts["interaction"][0] == pytest.approx(0, abs=TOLERANCE)
    assert abs(parts["interaction"][1]) > 1


def test_segment_paths(case):
    reference, scenario = case.reference, case.projection.assumptions.scenarios[-1]
    keys, later = SCENARIOS[scenario.name], reference.today + 12 * 3
    worth = sum(
        (-1 if column == "premiums" else 1) * amount * reference.discount(month, keys) / reference.discount(later, keys)
        for policy in case.policies
        for column, month, amount in reference.cashflows(policy, keys)
        if month >= later
    )
    reserve = sum(
        (-1 if column == "premiums" else 1)
        * policy["count"]
        * amount
        * (reference.index(month, {}) if indexed else 1)
        / (1 + policy["technical_rate"]) ** ((month - later) / 12)
        for policy in case.policies
        for column, month, amount, indexed in reference.payments(
            policy, reference.premium(policy), reference.today, None
        )
        if month >= later
    )
    frames = from_payments(case, scenario)
    path = frames["paths"].filter(year=3).select("reserve", "present_value").sum().row(0)
    assert path == pytest.approx((reserve, worth[2]), abs=10 * TOLERANCE)
    deltas = frames["path_deltas"].filter(year=3).select(DELTAS).sum().row(0)
    assert deltas == pytest.approx(life_reference.deltas(worth), abs=10 * TOLERANCE)


def test_contract_paths(case):
    assumed, policies = case.projection.assumptions, {policy["contract_id"]: policy for policy in case.policies}
    paths, deltas = values.contract_paths(contracts_of(life_book.frame(POLICIES, case.policies), assumed), assumed)
    for number, row in list(enumerate(paths.to_dicts()))[::17]:
        policy = policies[row["contract_id"]]
        now = case.reference.start(policy) + 12 * row["policy_year"]
        assert row["time"] == pytest.approx((now - case.reference.today) / 12)
        assert row["reserve"] == pytest.approx(case.reference.reserve(policy, now) * policy["count"], abs=TOLERANCE)
        for scenario, moved in zip(assumed.scenarios, deltas, strict=True):
            if scenario.name in ("all", "disability"):
                worth = case.reference.value(policy, SCENARIOS[scenario.name], now) + 0 * life_reference.E
                assert row["present_value"] == pytest.approx(worth[2], abs=TOLERANCE)
                assert moved.select(DELTAS).row(number) == pytest.approx(life_reference.deltas(worth), abs=TOLERANCE)
