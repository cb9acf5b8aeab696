"""The life steps through the command line: batches, exclusions, refusals, explanations and movements."""

import json
import re
import shutil
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from almflow.flows import api
from almflow.flows.config import Config
from almflow.flows.steps.life_batches import SEGMENTS_PER_BATCH, batches
from almflow.flows.steps.run import Run
from almflow.transforms.life.compiled import LANES
from almflow.warehouse.folder import RunFolder
from almflow.warehouse.schema.life import POLICIES
from support import life_book
from support.book import Book
from support.data import DATA, reference_file
from support.life_book import CURVES, DAY, ONE_SCENARIO, TABLES, policies, term, write
from support.stored_run import STORED, unpack

REALISTIC = "[life]\nlapse_rate = 0.05\nexpense_per_contract = 30\nexpense_premium_share = 0.02\n"


BOOK = [
    *life_book.random_policies(1, 30, DAY),
    term(contract_id="dollars", segment="a", currency="USD"),
    term(contract_id="ended", term_years=6),
    term(contract_id="not begun", start_date=date(2026, 3, 1)),
    term(contract_id="very old", entry_age=99, segment="b"),
    term(contract_id="no benefit", death_benefit=0.0, segment="b"),
]


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    return write(Book(tmp_path_factory.mktemp("life")), BOOK, REALISTIC).run()


def test_every_contract_in_force_has_every_standard_scenario(published):
    scenarios = published.value("select count(*) from scenarios")
    assert scenarios > LANES
    assert published.value("select count(distinct (contract_id, scenario)) from contract_deltas") == 33 * scenarios


def test_exclusions_are_counted(published):
    rows = published.sql("from findings where code in ('contracts_ended', 'contracts_not_begun')")
    assert [(row["subject"], row["message"][:1]) for row in rows] == [("life", "1"), ("life", "1")]
    odd = published.sql("select code from findings where subject = 'b' and code like 'contracts%' order by 1")
    assert [row["code"] for row in odd] == ["contracts_past_table", "contracts_without_benefit"]


def test_a_segment_in_two_currencies_is_two_positions(published):
    rows = published.sql("select position, currency from positions order by 1")
    assert [tuple(row.values()) for row in rows] == [("a", "EUR"), ("a/USD", "USD"), ("b", "EUR")]


def test_solvency2_life_shocks_count_only_the_contracts_that_they_hurt(published):
    rows = published.sql(
        "select scenario, min(delta_exact) as least, count(*) filter (delta_exact > 0) as hurt from contract_deltas "
        "where scenario in ('solvency2_mortality', 'solvency2_longevity') or contains(scenario, 'lapse_') group by 1"
    )
    assert [(row["least"], 0 < row["hurt"] < 32) for row in rows] == [(0, True)] * 4


def test_row_order_and_batch_size_change_no_figure(published, book):
    scenarios = 'scenarios = [{name = "solvency2_longevity"}]\n'
    write(book, BOOK[::-1], f"{scenarios}{REALISTIC}batch_size = 9\n").run()
    for query in (
        "from contract_values order by all",
        "from contract_cashflows order by all",
        "from contract_deltas where scenario = 'solvency2_longevity' order by all",
        "from positions order by all",
        "from reserve_paths order by all",
    ):
        actual, expected = (pl.DataFrame(each.sql(query), infer_schema_length=None) for each in (book, published))
        assert_frame_equal(actual, expected, rel_tol=1e-11, abs_tol=1e-8)


@pytest.mark.parametrize("contract", [f"C{number}" for number in range(10)])
def test_an_explanation_adds_up_to_the_published_value(published, contract, tmp_path):
    outcome = published.cli("explain", contract, "--csv", str(tmp_path / "years.csv"))
    assert outcome.code == 0, outcome.err
    years, row = (
        pl.read_csv(tmp_path / "years.csv"),
        published.row(f"from contract_values where contract_id = '{contract}'"),
    )
    net = pl.sum_horizontal(pl.col("^.*_benefits$"), pl.col("^expenses$")) - pl.col("premiums")
    value = years.select((net * pl.col("discount_factor") + pl.col("instalment_adjustment")).sum()).item()
    assert (value, years["reserve"][0]) == pytest.approx((row["present_value"], row["reserve"]), abs=1e-6)


def test_a_spreadsheet_can_repeat_a_yearly_contract(published, tmp_path):
    published.cli("explain", "dollars", "--csv", str(tmp_path / "years.csv"))
    first, second, third = pl.read_csv(tmp_path / "years.csv").head(3).to_dicts()
    assert (first["policy_year"], first["age"], first["in_force"], first["premiums"]) == (6, 46, 1, 0)
    assert third["in_force"] == pytest.approx(
        second["in_force"] * (1 - second["mortality"]) * (1 - second["lapse_rate"])
    )
    assert third["death_benefits"] == pytest.approx(1e5 * second["in_force"] * second["mortality"])
    assert third["discount_factor"] == pytest.approx(1.04 ** -third["time"])
    assert third["instalment_adjustment"] == 0


@pytest.mark.parametrize(
    ("contract", "reason"), [("nobody", "no contract"), ("ended", "has ended"), ("not begun", "has not begun")]
)
def test_only_a_contract_in_force_is_explained(published, contract, reason):
    outcome = published.cli("explain", contract)
    assert (outcome.code, reason in outcome.err) == (2, True)


def test_contracts_that_cannot_be_right_are_refused_by_contract_and_column(book):
    disability = dict(disability_annuity=1e4, incidence_table="incidence", disabled_table="disabled")
    faults = {
        "table": dict(table="unheard_of"),
        "entry_age": dict(entry_age=101),
        "birth_date": dict(entry_age=None, birth_date=date(2021, 1, 1)),
        "premium_years": dict(premium_years=21),
        "technical_rate": dict(technical_rate=3.25),
        "deferral_years": dict(annuity=1.0, deferral_years=20),
        "guarantee_years": dict(guarantee_years=5),
        "partner_sex": dict(survivor_annuity=1.0, partner_entry_age=40),
        "partner_entry_age": dict(survivor_annuity=1.0, partner_entry_age=120, partner_sex="M"),
        "incidence_table": disability | dict(incidence_table=None),
        "reactivation_table": disability | dict(reactivation_table="unheard_of"),
        "term_years": disability | dict(term_years=40),
        "disabled_since": disability | dict(disabled_since=date(2019, 1, 1)),
    }
    message = write(book, [term(contract_id=f"bad-{n}", **fault) for n, fault in enumerate(faults.values())]).refusal()
    for number, column in enumerate(faults):
        assert re.search(rf"line {number + 2}, column {column}: .*contract_id bad-{number}\)", message), column


def test_a_table_with_a_gap_is_refused(book):
    assert "age 50" in write(book, [term()], tables=TABLES.filter(pl.col("age") != 50)).refusal()


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ('life.best_estimate.open = "old"', "'old' has no rate"),
        ('scenarios = [{name = "s", tables = {open = "old"}}]', "'old' has no rate"),
        ("life.best_estimate.opne = 0.8", "no table 'opne'"),
        ("life.expense_per_contract = 5", "EUR_inflation"),
    ],
)
def test_settings_that_do_not_fit_the_book_are_refused(book, settings, named):
    old = TABLES.filter(pl.col("age") >= 60, table="open").with_columns(table=pl.lit("old"))
    write(book, [term()], settings, tables=pl.concat([TABLES, old]), curves="curve,maturity,rate\nEUR,1,0.02\n")
    assert named in book.refusal()


def test_the_corridor_rate_gives_the_zzr_and_starts_its_projection(book):
    swaps = pl.read_csv(DATA / "zzr_reference_rates.csv").select(
        "year", (pl.col("^.*mean_pct$") / 100).name.replace("_pct", "")
    )
    settings = (
        "[life]\nzzr_corridor = {year = 2017, reference_rate = 0.0221}\nzzr_path = [0.01]\ncontract_cashflows = false"
    )
    write(
        book,
        [term(maturity_benefit=1e5, start_date=date(2015, 1, 1))],
        ONE_SCENARIO + settings,
        "2020-12-31",
        swap_rates=swaps,
    ).run()
    today, later = book.sql("select reference_rate, zzr from zzr_projection order by year")
    assert today == book.row("select reference_rate, zzr from zzr_by_rate")
    assert (today["reference_rate"], later["reference_rate"]) == (0.0173, 0.01)
    assert 0 < today["zzr"] < later["zzr"]
    assert book.value("select count(*) from contract_cashflows") == 0


def test_xtbml_tables_value_a_contract(book):
    rows = [
        term(contract_id="aggregate", table="t2585", sex="M", entry_age=0, term_years=1, start_date=date(2026, 1, 1)),
        term(contract_id="select", table="t1152", sex="F", entry_age=0, term_years=2, start_date=date(2025, 1, 1)),
    ]
    files = json.dumps([str(reference_file(f"public/{name}.xml")) for name in ("t2585", "t1152")])
    book.write(f"inputs.tables = {files}\n{ONE_SCENARIO}", policies=policies(rows), curves=CURVES).run()
    deaths = book.sql("select death_benefits from contract_cashflows where year = 2 order by contract_id")
    assert [row["death_benefits"] for row in deaths] == pytest.approx([160.5, 28.0])


SMALL = [
    term(contract_id="kept"),
    term(contract_id="other", annuity=900.0, annuity_indexed=True, deferral_years=8, death_benefit=0.0),
]


@pytest.mark.parametrize(
    ("change", "details"),
    [
        ({}, set()),
        (dict(curves=CURVES.replace("EUR,1,0.02", "EUR,1,0.03")), {"interest"}),
        (dict(curves=CURVES.replace("0.015", "0.025")), {"inflation"}),
        (dict(tables=TABLES.with_columns(pl.col("rate") * 0.9)), {"life"}),
        (dict(settings=ONE_SCENARIO + REALISTIC.replace("0.05", "0.08")), {"life"}),
        (dict(rows=[*SMALL, term(contract_id="new", segment="new")]), {"new"}),
        (dict(rows=SMALL[1:]), {"ended"}),
        (dict(rows=[SMALL[0] | dict(death_benefit=5e4), SMALL[1]]), {"changed"}),
    ],
)
def test_one_change_at_a_time_lands_under_its_cause(published_small, book, change, details):
    shutil.copytree(published_small.path, book.path)
    write(book, **dict(rows=SMALL, settings=ONE_SCENARIO + REALISTIC) | change).run()
    moved = book.sql("select detail from movement_details group by 1 having abs(sum(amount)) > 1e-6")
    assert {row["detail"] for row in moved} == {"expected_payments", "unwinding"} | details
    change = book.value("select sum(if(valuation_date = '2026-02-11', 1, -1) * present_value) from history.positions")
    assert book.value("select sum(amount) from movements") == pytest.approx(change, abs=1e-6)


@pytest.fixture(scope="module")
def published_small(tmp_path_factory):
    return write(Book(tmp_path_factory.mktemp("small")), SMALL, ONE_SCENARIO + REALISTIC, "2025-12-20").run()


def test_a_batch_holds_few_segments(tmp_path):
    folder = RunFolder(tmp_path)
    segments = ["large"] * 700 + [f"small {number}" for number in range(SEGMENTS_PER_BATCH + 10)]
    folder.write(POLICIES, life_book.frame(POLICIES, [dict(segment=name) for name in segments]))
    cut = batches(Run(Config(), tmp_path, DAY, folder), 500)
    assert [(batch.offset, batch.length) for batch in cut] == [(0, 500), (500, 449), (949, 11)]


def test_a_contract_that_was_listed_before_it_began_is_new_business(book):
    rows = [life_book.policy(start_date=date(2026, 1, 1), entry_age=65, annuity=12_000.0)]
    write(book, rows, day="2025-12-20").run().run("--date", str(DAY))
    moved = book.sql("select cause, detail, amount from movement_details where amount != 0")
    assert moved == [
        dict(cause="portfolio", detail="new", amount=pytest.approx(book.value("select present_value from positions")))
    ]


def test_contracts_stored_without_a_later_column_are_unchanged_and_can_be_explained(tmp_path):
    book = unpack(STORED / "0.1.0.tar.xz", tmp_path)
    old = api.results(book.path / "almflow.toml")
    assert old.table("inputs.policies")["premium_refund"].is_null().all()
    facts, years = old.explain("007")
    assert years["present_value"].sum() == pytest.approx(facts["present_value"], abs=1e-6)
    book.run("--date", "2026-01-02")
    causes = book.sql("select distinct cause from movement_details where kind = 'life' and amount != 0")
    assert causes == [{"cause": "time"}]


def test_frames_are_valued_as_in_a_run(published):
    run = api.results(published.path / "almflow.toml")
    inputs = run.table("inputs.policies"), run.table("inputs.tables"), run.market(), run.valuation_date
    scenarios = [api.Scenario(name=name) for name in run.table("scenarios")["scenario"]]
    frames = api.value_life(*inputs, scenarios=scenarios, settings=run.life_settings())
    for name in ("contract_values", "contract_cashflows", "contract_deltas", "life_segments", "reserve_path_deltas"):
        assert_frame_equal(frames[name], run.table(name), check_row_order=False, rel_tol=1e-11, abs_tol=1e-8)
    assert "contracts_ended" in frames["findings"]["code"]


def test_frames_need_only_the_columns_of_a_file_and_are_checked_like_one():
    contract = dict(contract_id="A", entry_age=40, sex="F", start_date="2026-01-01", table="flat", technical_rate=0.02)
    contract |= dict(term_years=2, death_benefit=100_000, premium=0)
    flat = pl.DataFrame({"table": "flat", "age": range(121), "male": 0.01, "female": 0.01})
    market, worse = api.Market("EUR", {"EUR": api.Curve.flat(0.02)}), api.Scenario(name="worse", mortality_factor=2)

    def value(settings=None, **columns):
        rows = pl.DataFrame([contract | columns])
        return api.value_life(rows, flat, market, "2025-12-31", scenarios=[worse], settings=settings)

    base, shocked = (1e5 * (q / 1.02 + (1 - q) * q / 1.02**2) for q in (0.01, 0.02))
    frames = value()
    assert frames["contract_values"]["present_value"].item() == pytest.approx(base)
    assert frames["contract_deltas"]["delta_exact"].item() == pytest.approx(shocked - base)
    lazy = api.value_life(
        pl.LazyFrame([contract]), flat.lazy(), market, "2025-12-31", scenarios=[api.Scenario(name="none")]
    )
    assert lazy["contract_values"]["present_value"].item() == pytest.approx(base)
    assert lazy["findings"].filter(code="idle_scenario")["subject"].to_list() == ["none"]
    assert "idle_scenario" not in frames["findings"]["code"]
    with pytest.raises(api.InputError, match="line 1, column premium_years"):
        value(premium_years=3)
    with pytest.raises(api.InputError, match="Did you mean 'lapse_rate'"):
        value({"laps_rate": 0.1})
