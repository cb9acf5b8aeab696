import math

import polars as pl
import pytest

from almflow.warehouse.errors import InputError
from almflow.warehouse.readers.xtbml import xtbml_rates
from almflow.warehouse.readers.xtbml_document import read_document
from almflow.warehouse.sources import Source
from support import xtbml_sweep
from support.xtbml import by_age, published, select, xtbml

ULTIMATE = {age: round(0.001 * 1.1 ** (age - 40), 8) for age in range(40, 91)}


@pytest.fixture
def read(tmp_path):
    """The rates of a document by age and duration, and all that the reader remarks."""

    def read(text, **settings):
        (tmp_path / "t.xml").write_text(text, encoding="utf-8")
        frame, notes = xtbml_rates(read_document(tmp_path / "t.xml", None), Source(path="t.xml", **settings))
        rates = {(age, year): float(rate) for age, year, rate in frame.select("age", "duration", "rate").rows()}
        return rates, " ".join(note.message for note in notes)

    return read


def by_attained_age(shares, ages=range(40, 71)):
    return {age: [share * ULTIMATE[age] for share in shares] for age in ages}


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # pymort's use of pandas
def test_a_stratified_part_of_the_published_tables_is_read_right_or_refused_with_its_reason():
    odd = xtbml_sweep.BY_ATTAINED_AGE | xtbml_sweep.ULTIMATE_BY_ENTRY | xtbml_sweep.ONE_YEAR_SELECT | xtbml_sweep.BANDED
    one_of_each = {47, 258, 750, 951, 1041, 1076, 1166, 1447, 1460, 1554, 1577, 1583, 1584, 1630, 2173, 2319, 2332}
    one_of_each |= {1440, 2370, 2530, 2583, 2718, 2798, 2921, 2952, 2963, 2965, 3124, *xtbml_sweep.MISLABELLED}
    assert xtbml_sweep.sweep(odd | one_of_each | set(xtbml_sweep.NUMBERS[::150])) == {
        "read with improvement_as": 2,
        "read with subtable: accidental_death": 2,
        "read with subtable: death": 2,
        "read with subtable: disablement": 2,
        "read with subtable: lapse": 6,
        "read: death": 42,
        "read: disablement": 3,
        "read: factor": 5,
        "read: improvement": 1,
        "read: lapse": 5,
        "read: other": 4,
        "read: reactivation": 1,
        "read: termination": 1,
        "refused: abridged life table": 2,
        "refused: claim costs": 1,
        "refused: continuance table": 3,
        "refused: each calendar year or year of birth": 1,
        "refused: factors of up to": 2,
        "refused: improvement scale by age and year": 1,
        "refused: less than a year": 1,
        "refused: numbers of survivors": 2,
    }


@pytest.mark.parametrize(
    ("rows", "description", "settings", "remark"),
    [
        (by_attained_age([0.5, 0.7, 0.9]), "values of q[x-t]+t", {}, "its description says"),
        (by_attained_age([0.5, 0.7, 0.9]) | {71: [None, 0.1, 0.1], 72: [None, None, 0.1]}, "", {}, "empty corners"),
        (by_attained_age([0.5, 0.88, 0.9]), "", {}, "its rates show"),
        (by_attained_age([0.5, 0.7, 0.9]), "", {"select_ages": "attained"}, "From entry age 69 on"),
    ],
)
def test_select_rows_by_attained_age_are_read_along_their_diagonals(read, rows, description, settings, remark):
    rates, notes = read(xtbml(select(rows, description), by_age(ULTIMATE)), **settings)
    assert [rates[60, year] for year in (1, 2, 3)] == [rows[60][0], rows[61][1], rows[62][2]]
    assert min(age for age, _ in rates) == 40
    assert remark in notes


def test_select_rows_that_fit_both_readings_name_the_setting(read):
    rows = by_attained_age([0.5, 0.7, 0.9])
    rates, notes = read(xtbml(select(rows), by_age(ULTIMATE)))
    assert rates[60, 3] == rows[60][2]
    assert 'select_ages = "attained"' in notes
    assert read(xtbml(select(rows, "q[x-t]+t"), by_age(ULTIMATE)), select_ages="entry") == (rates, "")


def test_ultimate_rates_by_issue_age_move_to_their_attained_age(read):
    rows, later = select({40: [0.001, 0.002], 41: [0.002, 0.003]}), {40: 0.004, 41: 0.005}
    for ultimate, settings in (
        (by_age(later, "Ultimate, by issue age"), {}),
        (by_age(later, axis="Issue Age"), {}),
        (by_age(later), {"ultimate_ages": "entry"}),
    ):
        rates, _ = read(xtbml(rows, ultimate), **settings)
        assert {age: rate for (age, year), rate in rates.items() if year is None} == {42: 0.004, 43: 0.005}
    with pytest.raises(InputError, match="needs the select table"):
        read(xtbml(rows, by_age(later)), subtable=2, ultimate_ages="entry")


@pytest.mark.parametrize(
    ("labels", "description", "settings", "ages"),
    [
        ((40, 45), "Ages 40-44, 45-49", {}, range(40, 45)),
        ((42, 47), "By age group", {}, range(40, 45)),
        ((43, 48), "Ages 41-45 and so on", {}, range(41, 46)),
        ((40, 45), "By central age", {}, range(38, 43)),
        ((40, 50), "", {"age_bands": "first"}, range(40, 50)),
        ((40, 45), "", {"age_bands": "middle"}, range(38, 43)),
        ((40, 45), "", {}, [40]),
    ],
)
def test_a_band_serves_each_of_its_ages(read, labels, description, settings, ages):
    rates, _ = read(xtbml(select(dict(zip(labels, ([0.001], [0.002]), strict=True)), description)), **settings)
    assert [age for (age, _), rate in rates.items() if rate == 0.001] == list(ages)


@pytest.mark.parametrize(
    ("first", "second"),
    [({"duration": 1}, {"duration": 2}), ({"duration": 0}, {"duration": 1}), ({"description": "Select"}, {})],
)
def test_a_select_period_of_one_year(read, first, second):
    text = xtbml(by_age({60: 0.002}, **first), by_age({60: 0.004, 61: 0.005}, "Ultimate", **second))
    assert read(text)[0] == {(60, 1): 0.002, (60, None): 0.004, (61, None): 0.005}


def test_durations_from_zero_count_from_one(read):
    text = xtbml(select({60: [0.002, 0.003]})).replace('t="1"', 't="0"').replace('t="2"', 't="1"')
    assert read(text)[0] == {(60, 1): 0.002, (60, 2): 0.003}


def test_several_tables_are_listed_and_one_is_chosen(files):
    tables = by_age({60: 0.004, 61: 0.005}, "Employee, Male"), by_age({61: 0.008, 62: 1}, "Annuitant, Female")
    path = files.write("t.xml", xtbml(*tables))
    message = files.refusal(tables=[path, {"path": path, "subtable": 3}])
    assert "t.xml: it holds 2 tables that do not make up one. Choose by number, as in subtable = 2." in message
    assert "t.xml, line 3: subtable 2 is 'Annuitant, Female'" in message
    assert "subtable is 3, but it holds 2 tables" in message
    stored = files.ingest(tables=[{"path": path, "subtable": number} for number in (1, 2)]).stored("tables")
    assert dict(stored.filter(age=61).select("sex", "rate").rows()) == {"M": 0.005, "F": 0.008}


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (xtbml(by_age({40: 0.01, 45: 0.02})), "steps of 5.*age_bands"),
        (xtbml(by_age({1: 0.01, 2: 0.02}, axis="Duration")), "rates of death need ages"),
        (xtbml(by_age({0: 1, 1: 0.99, 2: 0.98, 3: 0.9})), "numbers of survivors"),
        (xtbml(by_age({40: 0.01}).replace('t="40"', 't="40-44"')), "line 2: t is '40-44'"),
        (xtbml(by_age({40: 1.5}), content="Projection Scale"), "line 2: '1.5'; expected a yearly improvement"),
        (xtbml(select({40: [0.01, 0.02], 45: [0.02, 0.03]}, "q[x-t]+t")), "a row for every age"),
    ],
)
def test_what_cannot_be_placed_is_refused(read, text, reason):
    with pytest.raises(InputError, match=reason):
        read(text)


def test_an_unknown_content_type_is_read_with_a_warning(read):
    text = xtbml(by_age({40: 0.01}), content="Sterbetafel")
    assert "'Sterbetafel' is not known" in read(text)[1]
    assert read(text, constants={"decrement_kind": "death"}) == ({(40, None): 0.01}, "")


def test_a_published_scale_gives_a_table_its_trend(files):
    improved = {"path": published(2585), "constants": {"improvement_scale": "t2583", "base_year": 2012}}
    stored = files.ingest(tables=[improved, published(2583)]).stored("tables").filter(table="t2585")
    rate, trend = stored.filter(age=65).select("rate", "trend").row(0)
    # The 2012 IAR table is defined as q(2012) * (1 - G2) ^ years, and G2 is 1.5 % for a man of 65.
    assert rate * math.exp(-trend * (2030 - 2012)) == pytest.approx(0.008106 * 0.985**18)
    assert stored.filter(pl.col("age") > 105)["trend"].to_list() == [0] * 15


def test_a_scale_applies_by_sex_and_attained_age(files):
    scales = [
        {"path": files.write(f"{title}.xml", xtbml(by_age(values), title=title, content="Projection Scale"))}
        | {"constants": {"table": "scale"}}
        for title, values in (("Male", {61: 0.01, 62: 0.02}), ("Female", {61: 0.03, 62: 0.04}))
    ]
    path = files.write("q.csv", "age,duration,male,female\n61,1,0.002,0.001\n61,2,0.004,0.003\n63,,0.006,0.005\n")
    improved = {"path": path, "constants": {"improvement_scale": "scale", "base_year": 2020}}
    stored = files.ingest(tables=[improved, *scales]).stored("tables").filter(table="q").sort("rate")
    assert stored.select("source_line", "sex", (1 - (-pl.col("trend")).exp()).round(12)).rows() == [
        (2, "F", 0.03),
        (2, "M", 0.01),
        (3, "F", 0.04),
        (3, "M", 0.02),
        (4, "F", 0.04),
        (4, "M", 0.02),
    ]
    assert "ages 61 to 62" in files.findings("scale_extended")[0]


def test_a_scale_is_applied_or_refused(files):
    def improved(name, text, scale, **more):
        return {"path": files.write(name, text), "constants": {"improvement_scale": scale} | more}

    message = files.refusal(
        tables=[
            published(2583),
            published(924),
            improved("women.csv", "age,female\n60,0.01\n", "t2583", base_year=2012),
            improved("undated.csv", "age,male\n60,0.01\n", "t2583"),
            improved("twice.csv", "age,male,trend\n60,0.01,0.02\n", "t2583", base_year=2012),
            improved("lost.csv", "age,male\n60,0.01\n", "g2", base_year=2012),
        ]
    )
    for expected in (
        "a scale that has values for sex F",
        "the year that the improvement starts from",
        "nothing, as the improvement_scale gives the trend",
        "one of the improvement scales among the tables: t2583, t924",
        'no table takes. Name it in the entry of the table that it improves: constants = { improvement_scale = "t924"',
    ):
        assert expected in message
    assert "have 5 problems" in message
