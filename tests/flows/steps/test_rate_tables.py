"""Contracts against their tables of rates: what is valued, what is refused, and what is doubted."""

import math
import random
from datetime import date, timedelta

import duckdb
import polars as pl
import pytest

from almflow.flows.config import Config
from almflow.flows.steps.ingest_life import lend_life_settings
from almflow.transforms.life.ages import entry_age
from support.inputs import Files
from support.xtbml import by_age, published, select, xtbml

AGES = range(20, 111)


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)


def policies(**contracts):
    """Term insurances of 100,000 without premiums or interest, which begin now unless they say otherwise."""
    usual = {"entry_age": 40, "sex": "M", "start_date": "2026-01-01", "technical_rate": 0, "term_years": 2}
    usual |= {"premium": 0, "death_benefit": 100_000}
    rows = [{"contract_id": name} | usual | own for name, own in contracts.items()]
    return pl.DataFrame(rows, infer_schema_length=None).write_csv()


def disability(**own):
    return {"table": "q", "disability_annuity": 1000, "incidence_table": "q", "disabled_table": "q"} | own


def tables(**named):
    """Each table is its rows, or the rates for men by age."""
    rows = []
    for name, given in named.items():
        own = given if isinstance(given, list) else [{"age": age, "male": rate} for age, rate in given.items()]
        rows += [{"table": name} | row for row in own]
    return pl.DataFrame(rows, infer_schema_length=None).write_csv()


def q(age):
    return min(0.001 * 1.1 ** (age - 40), 0.6)


SOUND = {age: q(age) for age in AGES}
ULTIMATE = [{"age": age, "male": q(age)} for age in AGES]


def select_rows(ages, years=2):
    return [{"age": age, "duration": k + 1, "male": 0.8 * q(age + k)} for age in ages for k in range(years)]


def warnings(files):
    found = files.stored("findings").filter(severity="warning")
    return {(code, subject): message for code, subject, message in found.select("code", "subject", "message").rows()}


def test_published_tables_value_contracts_by_their_own_layout(book):
    book.write(
        f"""
        scenarios = []
        inputs.tables = [
            {", ".join(repr(published(number)) for number in (353, 2360, 2362, 2372, 3601, 2583))},
            {{ path = {published(3124)!r}, subtable = 2 }},
            {{ path = {published(2585)!r}, constants = {{ improvement_scale = "t2583", base_year = 2012 }} }},
        ]
        """,
        curves="curve,maturity,rate\nEUR,1,0.02\n",
        policies=policies(
            band={"table": "t353", "entry_age": 14},
            am92={"table": "t2360", "entry_age": 60},
            tm92={"table": "t2362", "entry_age": 59, "term_years": 3},
            one_year={"table": "t2372", "entry_age": 60, "sex": "F"},
            issue_age={"table": "t3601", "entry_age": 0, "start_date": "2011-01-01", "term_years": 16},
            annuitant={"table": "t3124", "entry_age": 50, "sex": "F", "term_years": 1},
            improved={"table": "t2585", "entry_age": 65, "term_years": 1},
        ),
    ).run()
    rates = {
        "band": [0.00035, 0.00047],
        "am92": [0.005774, 0.00868],
        "tm92": [0.004406, 0.006181, 0.006853],
        "one_year": [0.002613, 0.004168],
        "issue_age": [0.00068],
        "annuitant": [0.002768],
        "improved": [0.008106 * 0.985**14],
    }
    reserves = {row["contract_id"]: row["reserve"] for row in book.sql("from contract_values")}
    assert reserves == pytest.approx({name: 1e5 * (1 - math.prod(1 - r for r in own)) for name, own in rates.items()})
    assert book.sql("from findings where severity = 'warning'") == []


def test_only_rates_of_death_serve_as_mortality(files):
    kinds = {"lapses": "Termination Voluntary", "factors": "Selection Factors", "incidence": "Claim Incidence"}
    kinds |= {"recovery": "Disability Recovery", "scale": "Projection Scale", "q": "Group Life", "other": ""}
    paths = [files.write(f"{name}.xml", xtbml(by_age({40: 0.01, 41: 0.02}, ""), content=kinds[name])) for name in kinds]
    paths[-1] = {"path": paths[-1], "constants": {"improvement_scale": "scale", "base_year": 2020}}
    couple = {"table": "q", "survivor_annuity": 1, "partner_entry_age": 40, "partner_sex": "F"}
    message = files.refusal(
        {
            "life": {"best_estimate": {"q": "other", "other": {"table": "factors", "factor": 2}}},
            "scenarios": [{"name": "swap", "tables": {"other": "lapses"}}],
        },
        tables=paths,
        policies=policies(
            sound=disability(incidence_table="incidence", reactivation_table="recovery"),
            own={"table": "lapses"},
            scale={"table": "scale"},
            partner=couple | {"partner_table": "incidence"},
            disabled=disability(incidence_table="lapses", disabled_table="recovery", reactivation_table="incidence"),
            estimated={"table": "other"},
        ),
    )
    for expected in (
        "of death, but 'lapses' holds lapse rates",
        "of death, but 'scale' holds an improvement scale",
        "of death, but 'incidence' holds rates of disablement",
        "of death, but 'recovery' holds rates of reactivation",
        "of disablement, but 'lapses' holds lapse rates",
        "of reactivation, but 'incidence' holds rates of disablement",
        "of death, but 'factors', which stands in by life.best_estimate, holds factors",
        "line 2, column table: 'q'",
        "of death, but 'lapses', which stands in by scenario 'swap', holds lapse rates",
    ):
        assert expected in message
    assert "column incidence_table: 'incidence'" not in message
    assert "column reactivation_table: 'recovery'" not in message


def test_tables_of_other_rates_stay_readable_and_serve_in_their_roles(files):
    files.ingest(
        tables=[published(number) for number in (2585, 47, 750, 1933, 1230, 1584, 1583, 703)],
        policies=policies(
            sound=disability(
                table="t2585", incidence_table="t1230", disabled_table="t2585", reactivation_table="t1584"
            ),
            both=disability(table="t2585", incidence_table="t1230", disabled_table="t2585", reactivation_table="t1583"),
            accident={"table": "t703"},
        ),
    )
    linton = files.stored("tables").filter(table="t750", age=40, decrement_kind="lapse")
    assert linton["rate"].to_list()[:3] == [0.1, 0.06, 0.05]
    assert warnings(files).keys() == {("deaths_count_twice", "t1583"), ("accidental_deaths_only", "t703")}


def test_check_names_the_line_of_a_life_that_lacks_a_rate(files):
    banded = select_rows([40, 45]) + ULTIMATE
    late = select_rows([40, 41]) + ULTIMATE[25:]
    in_payment = {"disabled_since": "2025-01-01", "start_date": "2024-01-01", "term_years": 9}
    message = files.refusal(
        tables=[
            published(1076),
            files.write("own.csv", tables(q=SOUND, banded=banded, late=late)),
            files.write("steps.xml", xtbml(select({40: [0.001, 0.002], 45: [0.002, 0.003]}))),
        ],
        policies=policies(
            young={"table": "t1076", "entry_age": 15},
            between={"table": "banded", "entry_age": 41},
            steps={"table": "steps", "entry_age": 41},
            gap={"table": "late", "term_years": 3},
            net={"table": "late", "start_date": "2016-01-01", "term_years": 20, "premium": None},
            disabled=disability(disabled_table="banded", **in_payment),
            past_the_gap={"table": "late", "start_date": "2016-01-01", "term_years": 20},
            past_selection={"table": "banded", "entry_age": 41, "start_date": "2024-01-01", "term_years": 9},
            on_a_row={"table": "banded"},
            last_year=disability(reactivation_table="banded", entry_age=41, term_years=1),
        ),
    )
    assert "have 6 problems" in message
    for line, expected in enumerate(("15", "41", "41", "40", "40", "40"), 2):
        assert f"policies.csv, line {line}, column entry_age: '{expected}'" in message
    for expected in (
        "table 't1076' covers throughout, but it has no rate at age 15 for a life that enters at 15",
        "table 'late' covers throughout, but it has no rate at age 42",
        "table 'banded', but a life that enters at 41 falls between two. If the rows stand for bands, set age_bands",
        "a life disabled at 41 falls between two",
    ):
        assert expected in message


def test_what_passes_the_checks_is_valued_and_nothing_else_is_refused(book):
    """Tables with ragged select rows and late ultimate rates, against a plain walk along each life."""
    draw, named, contracts, lacking = random.Random(1), {}, {}, set()
    for number in range(60):
        name, first_ultimate = f"t{number}", draw.randint(40, 46)
        rows = [row for age in range(40, 44) for row in select_rows([age], draw.randint(1, 4))]
        named[name] = rows + [row for row in ULTIMATE if first_ultimate <= row["age"] <= 60]
        age, passed, premium = draw.randint(40, 43), draw.randint(0, 4), draw.choice([0, None])
        contracts[name] = {"table": name, "entry_age": age, "start_date": f"{2026 - passed}-01-01"}
        contracts[name] |= {"term_years": 10, "premium": premium}
        select_years = sum(row["age"] == age for row in rows)
        if any(k >= select_years and age + k < first_ultimate for k in range(0 if premium is None else passed, 10)):
            lacking.add(f"contract_id {name}")
    book.write(
        "scenarios = []\ningest.reject_tolerance = 0.9",
        curves="curve,maturity,rate\nEUR,1,0.02\n",
        tables=tables(**named),
        policies=policies(**contracts),
    ).run()
    assert 5 < len(lacking) < 30
    assert {row["row_key"] for row in book.sql("from rejects")} == lacking
    assert book.value("select count(*) from contract_values") == 60 - len(lacking)


def test_a_contract_that_leaves_its_table_is_warned_of(files):
    employees = {age: q(age) for age in range(20, 71)}
    names = ("early", "partner", "estimate", "within", "closed", "ended")
    files.ingest(
        {"life": {"best_estimate": {"q": "estimate", "level": "banded"}}},
        tables=tables(
            q=SOUND,
            old=SOUND,
            level=SOUND,
            banded=select_rows([35, 45]) + ULTIMATE,
            selected=select_rows(range(30, 61)) + ULTIMATE,
            **dict.fromkeys(names, employees),
        )
        + "closed,71,1,\n",
        policies=policies(
            within={"table": "within", "term_years": 31},
            a={"table": "early", "term_years": 32},
            b={"table": "early", "term_years": None},
            short={"table": "early"},
            closed={"table": "closed", "term_years": None},
            ended={"table": "ended", "term_years": 40, "start_date": "1980-01-01"},
            couple={"table": "q", "term_years": None, "survivor_annuity": 1}
            | {"partner_table": "partner", "partner_entry_age": 40, "partner_sex": "M"},
            too_old={"table": "old", "term_years": None, "start_date": "1940-01-01"},
            young={"table": "selected", "entry_age": 25},
            long_ago={"table": "selected", "entry_age": 25, "start_date": "2020-01-01", "term_years": 20},
            selected={"table": "selected"},
            estimated={"table": "level"},
        ),
    )
    found = warnings(files)
    ends = {("table_ends_early", name) for name in ("early", "partner", "estimate", "old")}
    assert found.keys() == ends | {("no_select_rates", "selected"), ("no_select_rates", "banded")}
    assert "ends at age 70 with a rate of 0.0174" in found["table_ends_early", "early"]
    assert "2 contracts, first a (policies.csv, line 3)" in found["table_ends_early", "early"]
    assert "30 to 60, so a life selected at 25" in found["no_select_rates", "selected"]
    assert "1 contract, first young" in found["no_select_rates", "selected"]


def test_rates_that_contradict_their_reading_are_warned_of(files):
    def trending(trend):
        return [row | {"trend": trend, "base_year": 2020} for row in ULTIMATE]

    by_attained = [
        {"age": age + k, "duration": k + 1, "male": 0.8 * q(age + k)} for age in range(30, 61) for k in (0, 1)
    ]
    doubted = {
        ("rates_in_other_unit", "per_mille", "scale = { male = 0.001 }"): {age: 1000 * q(age) for age in range(20, 40)},
        ("rates_in_other_unit", "percent", 'percent = ["male"]'): {age: 100 * q(age) for age in range(30, 60)},
        ("rates_in_other_unit", "divided", "out of `percent`"): {age: q(age) / 100 for age in AGES},
        ("survival_as_rates", "px", "derive = { male = '1 - number("): {age: 1 - q(age) for age in AGES},
        ("survival_as_rates", "lx", "l(x+1)"): {x: math.prod(1 - q(y) for y in range(20, x)) for x in AGES},
        ("rates_fall_with_age", "lapses", "lapse rates"): {age: 2 / age for age in AGES},
        ("table_ends_in_zero", "zero", 'where = "age <= 110"'): SOUND | {111: 0},
        ("implausible_trend", "rising", "scale = { trend = -1 }"): trending(-0.02),
        ("implausible_trend", "steep", 'percent = ["trend"]'): trending(0.15),
        ("sexes_swapped", "swapped", "50 % above"): [row | {"female": 1.5 * row["male"]} for row in ULTIMATE],
        ("select_jump", "jump", "ultimate_ages"): select_rows(range(30, 61), 10)
        + [{"age": age, "male": q(age + 10)} for age in AGES],
        ("select_by_attained_age", "diagonal", "derive = { age"): by_attained + ULTIMATE,
        ("duration_zero", "coded", "nullif(duration, 0)"): select_rows(AGES) + [r | {"duration": 0} for r in ULTIMATE],
    }
    sound = {"q": trending(0.02), "selected": select_rows(range(30, 61), 10) + ULTIMATE}
    sound["incidence"] = [{"age": age, "male": 0.01, "female": 0.02} for age in AGES]
    sound["recovery"] = {age: 8 / age for age in AGES}
    contracts = {name: {"table": name, "entry_age": 35} for _, name, _ in doubted}
    files.ingest(
        tables=tables(**sound, **{name: rows for (_, name, _), rows in doubted.items()}),
        policies=policies(**contracts, rider=disability(incidence_table="incidence", reactivation_table="recovery")),
    )
    found = warnings(files)
    assert found.keys() == {(code, name) for code, name, _ in doubted}
    for code, name, advice in doubted:
        assert advice in found[code, name]


def test_a_column_of_numbers_above_one_is_refused_with_its_likely_unit(files):
    columns = {"percent": lambda x: 100 * q(x), "mille": lambda x: 1000 * q(x), "lx": lambda x: 1000 * (111 - x)}
    paths = [files.write(f"{name}.csv", tables(**{name: {x: rate(x) for x in AGES}})) for name, rate in columns.items()]
    message = files.refusal(tables=paths)
    assert 'For percent set percent = ["male"]' in message
    assert "decimals. For per mille set scale = { male = 0.001 }" in message
    assert "fall with age like survivors" in message


@pytest.mark.parametrize("rule", ["calendar_year", "nearest", "last"])
def test_the_checks_have_the_age_rule_of_the_valuation(rule):
    draw = random.Random(2)
    births = [date(1960, 1, 1) + timedelta(draw.randrange(3000)) for _ in range(5000)]
    lives = pl.DataFrame(
        {"birth_date": births, "start_date": [day + timedelta(draw.randrange(9000)) for day in births]}
    )
    with duckdb.connect() as connection:
        lend_life_settings(connection, Config.model_validate({"inputs": {"tables": "-"}, "life": {"age_rule": rule}}))
        ages = connection.sql("select age_at_entry(birth_date, start_date) from lives").fetchall()
    assert ages == lives.select(entry_age(pl.col("birth_date"), pl.lit(None), rule)).rows()
