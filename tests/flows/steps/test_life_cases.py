"""Radermacher's life cases through the pipeline, on the DAV 2004 R base table. Misprints are corrected."""

import polars as pl
import pytest

from support.book import Book
from support.data import DATA, reference_file

# The currency picks the curve: EUR is the forward curve `base`, CHF a flat 2 % and SEK a flat 0.9 %.
WOMAN = dict(entry_age=29, sex="F", start_date="2026-01-01", technical_rate=0.02, term_years=40, currency="EUR")
PRODUCTS = {
    "annuity": dict(annuity=12_000, deferral_years=15),
    "term": dict(death_benefit=100_000),
    "endowment": dict(death_benefit=100_000, maturity_benefit=100_000),
}
UNISEX = dict(entry_age=32, sex="U", technical_rate=0.009, term_years=65, annuity=1000, deferral_years=35)
POLICIES = {
    **PRODUCTS,
    **{f"{name} benefits": legs | dict(premium=0) for name, legs in PRODUCTS.items()},
    **{f"{name} flat": legs | dict(premium=0, currency="CHF") for name, legs in PRODUCTS.items()},
    "savings": dict(term_years=25, maturity_benefit=100_000),
    "pension": dict(entry_age=65, start_date="2006-01-01", technical_rate=0.0325, term_years=None, annuity=12_000),
    "unisex": UNISEX,
    "unisex later": UNISEX | dict(start_date="1991-01-01", currency="SEK"),
}
SETTINGS = """
scenarios = [
    {name = "fall", curve = {CHF = "fall_strong"}},
    {name = "mortality", mortality_factor = 1.5},
    {name = "flat", curve = "CHF"},
    {name = "men", tables = {dav2004r_base = "men"}},
    {name = "forwards", curve = {SEK = "from_36"}},
    {name = "both", curve = {SEK = "from_36"}, tables = {dav2004r_base = "men"}},
]
life.zzr_reference_rate = 0.0254
life.reserve_path_contracts = ["savings", "unisex"]
"""


def write(book, policies):
    forwards, late = pl.read_csv(DATA / "forward_curves.csv"), pl.read_csv(DATA / "forward_curve_65y.csv").tail(30)
    rates = dict(
        EUR=forwards["base"], fall_strong=forwards["fall_strong"], from_36=late["forward_rate"], CHF=[0.02], SEK=[0.009]
    )
    curves = pl.concat(
        pl.DataFrame({"curve": name, "rate": values, "kind": "forward"}).with_row_index("maturity", 1)
        for name, values in rates.items()
    )
    table = pl.read_csv(reference_file("reference/data/dav2004r_base.csv")).with_columns(table=pl.lit("dav2004r_base"))
    tables = pl.concat([table, table.with_columns(female="male", table=pl.lit("men"))])
    policies = pl.DataFrame(
        [WOMAN | row | dict(contract_id=name, table="dav2004r_base") for name, row in policies.items()]
    )
    return book.write(
        SETTINGS, curves=curves, tables=tables, policies=policies, exchange_rates="currency,rate\nCHF,1\nSEK,1\n"
    )


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    return write(Book(tmp_path_factory.mktemp("life")), POLICIES).run()


def values(book, contract):
    return book.row(f"from contract_values where contract_id = '{contract}'")


def level_premium(row):
    """The premium that balances the benefits on the market curve."""
    return row["pv_benefits"] / row["pv_premiums"] * row["premium"]


def response(book, contract, scenario):
    """Scenario duration and convexity, and the value after the change."""
    row = book.row(
        "from contract_values join contract_deltas using (contract_id) "
        f"where contract_id = '{contract}' and scenario = '{scenario}'"
    )
    value, first, second = row["present_value"], row["delta_first_order"], row["delta_second_order"]
    return -first / value, 2 * (second - first) / value, (value + first, value + second, value + row["delta_exact"])


def printed(text):
    return pytest.approx(float(text), abs=0.5 * 10 ** -len(text.partition(".")[2]))


@pytest.mark.parametrize(
    ("contract", "net", "level", "interest", "mortality"),
    [
        ("annuity", "13198.93", "10537.55", ("0.0492", "0.0180"), ("0.0139", "0.00026")),
        ("term", "157.52", "141.05", ("-0.00745", "0.02246"), ("-0.4842", "-0.01541")),
        ("endowment", "1682.28", "1398.46", ("-0.2204", "0.0651"), ("-0.0133", "-0.00021")),
    ],
)
def test_a_woman_of_29(published, contract, net, level, interest, mortality):
    row = values(published, contract)
    assert (row["premium"], level_premium(row), row["reserve"]) == (printed(net), printed(level), printed("0.000000"))
    assert response(published, f"{contract} flat", "fall")[:2] == tuple(map(printed, interest))
    duration, convexity, _ = response(published, f"{contract} benefits", "mortality")
    assert (duration, convexity) == tuple(map(printed, mortality))
    benefits = values(published, f"{contract} benefits")
    assert (benefits["biometric_duration"] * 0.5, benefits["biometric_convexity"] * 0.25) == pytest.approx(
        (duration, convexity)
    )


def test_the_reserve_after_ten_years(published, book):
    premium = level_premium(values(published, "savings"))
    assert premium == printed("2532.60")
    row = (
        write(book, {"savings": POLICIES["savings"] | dict(premium=premium)})
        .run()
        .row("from contract_paths natural join contract_path_deltas where policy_year = 10 and scenario = 'flat'")
    )
    assert (row["present_value"], row["scenario_duration"], row["scenario_convexity"]) == tuple(
        map(printed, ("31317.88", "-0.2496", "0.0486"))
    )
    after = [row["present_value"] + row[name] for name in ("delta_first_order", "delta_second_order", "delta_exact")]
    assert after == pytest.approx([39_134.49, 39_895.50, 39_948.35], abs=0.005)
    assert book.value("select subject from findings where code = 'no_contract_path'") == "unisex"


def test_the_zzr(published):
    """The reserve is 87,405.318, which the source cuts to 87,405.31."""
    row = values(published, "pension")
    assert (row["premium"], row["reserve"], row["zzr"]) == pytest.approx((196_152.05, 87_405.32, 2_942.39), abs=0.005)
    by_rate = published.sql("select technical_rate, zzr from zzr_by_rate where zzr > 0")
    assert by_rate == [{"technical_rate": 0.0325, "zzr": row["zzr"]}]


def test_unisex(published):
    assert values(published, "unisex")["premium"] == printed("412.26")
    assert values(published, "unisex later")["reserve"] == printed("18193.06")
    assert published.value(
        "select reserve from contract_paths where contract_id = 'unisex' and policy_year = 35"
    ) == printed("18193.06")
    expected = {
        "men": (16_897.49, 16_994.71, 16_988.56),
        "forwards": (17_062.38, 17_112.89, 17_111.19),
        "both": (15_766.80, 16_038.58, 16_015.11),
    }
    for scenario, after in expected.items():
        assert response(published, "unisex later", scenario)[2] == pytest.approx(after, abs=0.005), scenario
