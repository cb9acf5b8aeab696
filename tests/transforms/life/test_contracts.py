from datetime import date

import numpy as np
import polars as pl
import polars.selectors as cs
import pytest
from hypothesis import given
from hypothesis import strategies as st

from almflow.transforms.life import segments
from almflow.transforms.life.ages import entry_age
from almflow.transforms.life.arrays import factorize
from almflow.transforms.life.cashflows import contract_cashflows
from almflow.transforms.life.contracts import status
from almflow.transforms.life.responses import respond
from almflow.transforms.life.tables import FEMALE, UNISEX, RateTables
from almflow.transforms.rates.scenarios import Scenario
from almflow.warehouse.schema.life import POLICIES, RATE_TABLES
from support import life_book

YEAR_END = date(2025, 12, 31)


@pytest.mark.parametrize(
    ("birth", "ages"),
    [
        (date(1980, 9, 2), (40, 39, 39)),
        (date(1980, 9, 1), (40, 40, 39)),
        (date(1980, 3, 1), (40, 40, 40)),
        (date(1979, 8, 1), (41, 41, 40)),
    ],
)
def test_age_rules(birth, ages):
    row = pl.DataFrame({"start_date": [date(2020, 3, 1)], "birth": [birth]})
    rules = ("calendar_year", "nearest", "last")
    assert tuple(row.select(entry_age(pl.col("birth"), pl.lit(None), rule)).item() for rule in rules) == ages


def test_a_maturity_at_time_zero_is_still_due():
    ending = life_book.policy(start_date=date(2016, 1, 1), entry_age=30, term_years=10, death_benefit=1e4)
    rows = [ending, ending | dict(maturity_benefit=5e3)]
    assert life_book.frame(POLICIES, rows).select(status(YEAR_END)).to_series().to_list() == ["ended", "in_force"]
    row = life_book.contract_values(life_book.project(rows[1:], life_book.assumptions(YEAR_END, lapse_rate=0.1))).row(
        0, named=True
    )
    assert (row["present_value"], row["reserve"], row["duration"]) == (5e3, 5e3, 0)


def test_a_contract_with_nothing_left_to_pay_is_worth_zero():
    empty = life_book.policy(start_date=date(2016, 1, 1), entry_age=30)
    row = life_book.contract_values(life_book.project([empty], life_book.assumptions(YEAR_END))).row(0, named=True)
    assert (row["premium"], row["present_value"], row["duration"], row["biometric_duration"]) == (0, 0, None, None)


def test_a_new_indexed_annuity_is_not_priced_with_an_older_contract_s_index():
    day = date(2026, 2, 11)
    new = life_book.policy(start_date=date(2026, 2, 1), entry_age=70, annuity=1e3, annuity_indexed=True)
    old = new | dict(contract_id="B", start_date=date(2020, 2, 1), annuity_indexed=False)
    alone, together = (
        life_book.project(rows, life_book.assumptions(day)).contracts["premium"][0] for rows in ([new], [new, old])
    )
    assert together == pytest.approx(alone, rel=1e-14)


def lookup(rows, sex, ages, durations=99, **options):
    tables = RateTables.from_rows(life_book.frame(RATE_TABLES, [dict(table="t") | row for row in rows]), **options)
    return tables.lookup(np.array([1]), np.array([sex]), np.array([ages]), np.array(durations), np.array(2025))[
        0
    ].tolist()


def test_unisex_rates_weight_the_sexes_by_their_survivors():
    rows = [dict(age=age, male=0.5, female=0.1) for age in (0, 1)]
    assert lookup(rows, UNISEX, [0, 1, 2], male_share=0.25) == pytest.approx(
        [0.2, (0.125 * 0.5 + 0.675 * 0.1) / 0.8, 1]
    )


def test_a_unisex_table_serves_every_sex():
    assert lookup([dict(age=0, sex="U", rate=0.3)], FEMALE, [0, 1]) == [0.3, 1]


@pytest.mark.parametrize("first", [0, 1])
def test_without_ultimate_rows_the_last_select_year_is_ultimate(first):
    rows = [dict(age=age, duration=first + year, female=age / 100 + year / 10) for age in (1, 2) for year in (0, 1)]
    assert lookup(rows, FEMALE, [1, 2, 3, 4], [0, 1, 2, 3]) == pytest.approx([0.01, 0.11, 0.12, 1])


@given(
    st.lists(st.tuples(st.integers(-(2**40), 2**40), st.integers(0, 2**40), st.sampled_from([0.1, 0.2])), min_size=1)
)
def test_factorize_numbers_combinations_in_their_order(rows):
    samples, numbers = factorize(*map(np.array, zip(*rows, strict=True)))
    assert [rows[sample] for sample in samples] == sorted(set(rows))
    assert [rows[samples[number]] for number in numbers] == rows


def test_many_segments_and_rates_give_each_contract_the_figures_that_it_has_alone():
    scenario = Scenario(name="both", mass_lapse=0.3, mortality_factor=1.2)
    assumed = life_book.assumptions(life_book.DAY, [scenario], lapse_rate=0.05, zzr_reference_rate=0.01)
    rows = [
        life_book.term(contract_id=str(n), segment=f"s{n:02}", technical_rate=n / 2000, maturity_benefit=1e3 * n)
        for n in range(70)
    ]

    def figures(rows):
        projection = life_book.project(rows, assumed)
        frames = segments.from_payments(projection, [(scenario, next(respond(projection, [scenario])).applies)])
        frames["values"] = projection.contracts.select(pl.col("segment").cast(pl.String), "premium", "reserve", "zzr")
        return {name: frame.filter(segment="s69").select(cs.float().sum()).row(0) for name, frame in frames.items()}

    together, alone = figures(rows), figures(rows[-1:])
    assert all(any(each) for each in alone.values())
    assert together == {name: pytest.approx(each, rel=1e-12) for name, each in alone.items()}


def test_disability_cover_in_its_last_year_has_no_cash_flows():
    last_year = life_book.term(
        start_date=date(2006, 7, 1), death_benefit=0.0, disability_annuity=1e3, annuity_frequency=12
    )
    last_year |= dict(incidence_table="incidence", disabled_table="disabled")
    assert list(contract_cashflows(life_book.project([last_year], life_book.assumptions(YEAR_END)))) == []
