"""`almflow explain` against figures worked out here, from the curve and the table alone."""

import json

import polars as pl
import pytest

from almflow.flows.report.near import near_matches
from support.book import Book

SPOT = {"EUR": {1: 0.01, 3: 0.025, 6: 0.04}, "USD": {1: 0.06, 3: 0.05, 6: 0.03}}
Q, PREMIUM, BENEFIT = 0.02, 1200, 10_000
CONTRACTS = {"yearly": ("EUR", 1), "monthly": ("EUR", 12), "dollars": ("USD", 4)}


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """Endowments of ten years, valued after two and a half."""
    terms = f"40,M,2023-07-01,flat,0.01,10,{PREMIUM},{BENEFIT},{BENEFIT}"
    return (
        Book(tmp_path_factory.mktemp("explain"))
        .write(
            "scenarios = []",
            curves="curve,maturity,rate\n" + "".join(f"{c},{t},{SPOT[c][t]}\n" for c in SPOT for t in SPOT[c]),
            exchange_rates="currency,rate\nUSD,0.9\n",
            tables="table,age,sex,rate\n" + "".join(f"flat,{age},U,{Q}\n" for age in range(100)),
            policies="contract_id,currency,premium_frequency,entry_age,sex,start_date,table,technical_rate,"
            "term_years,premium,death_benefit,maturity_benefit\n"
            + "".join(f"{name},{currency},{often},{terms}\n" for name, (currency, often) in CONTRACTS.items()),
        )
        .run()
    )


def discount(currency, time):
    """Constant forward rates between the maturities, and the last of them beyond."""
    knots = [(0, 1.0), *((maturity, (1 + rate) ** -maturity) for maturity, rate in SPOT[currency].items())]
    after = next((n for n, (maturity, _) in enumerate(knots) if maturity > time), len(knots) - 1)
    (start, first), (end, last) = knots[after - 1 : after + 1]
    return first * (last / first) ** ((time - start) / (end - start))


def alive(policy_time):
    """Deaths are uniform within a policy year. The life is known to be alive today, at 2.5."""
    return (1 - Q) ** (int(policy_time) - 2) * (1 - Q * (policy_time % 1)) / (1 - Q * 0.5)


def payments(year, often):
    """The times from today and the expected amounts of one policy year."""
    for instalment in range(often if year < 10 else 0):
        if (due := year + instalment / often) >= 2.5:
            yield due - 2.5, -PREMIUM / often * alive(due)
    if year > 2:
        yield year - 2.5, BENEFIT * (alive(max(year - 1, 2.5)) - alive(year) * (year < 10))


@pytest.mark.parametrize("contract", CONTRACTS)
def test_each_years_discount_factor_adjustment_and_value(book, contract):
    currency, often = CONTRACTS[contract]
    rows = json.loads(book.cli("explain", contract, "--format", "json", "--run", "2025-12-31").out)
    assert [row["policy_year"] for row in rows] == list(range(2, 11))
    total = 0
    for row in rows:
        time, paid = max(row["policy_year"] - 2.5, 0), list(payments(row["policy_year"], often))
        net, value = sum(amount for _, amount in paid), sum(amount * discount(currency, t) for t, amount in paid)
        assert (row["time"], row["discount_factor"]) == pytest.approx((time, discount(currency, time)), abs=1e-12)
        shown = row["net_cashflow"], row["instalment_adjustment"], row["present_value"]
        assert shown == pytest.approx((net, value - net * discount(currency, time), value), abs=1e-7)
        total += value
    assert book.value(f"select present_value from contract_values where contract_id = '{contract}'") == pytest.approx(
        total
    )


def test_the_table_fits_120_columns_and_loses_no_column(book):
    lines = book.cli("explain", "monthly").out.splitlines()
    assert max(map(len, lines)) <= 120
    headers = [line.split()[1:] for line in lines if line.startswith("policy_year")]
    assert len(headers) > 1
    columns = book.cli("explain", "monthly", "--format", "csv").out.partition("\n")[0].split(",")
    assert [name for header in headers for name in header] == columns[1:]


def test_an_unknown_contract_gets_near_matches_and_no_input_is_overwritten(book):
    assert "no contract 'montly'. Did you mean 'monthly'?" in book.cli("explain", "montly").err
    assert "Its ids look like" in book.cli("explain", "?").err
    assert "is a file of the input policies" in book.cli("explain", "yearly", "--csv", f"{book.path}/policies.csv").err


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("l-4711", "L00004711"), ("4711", "L00004711"), ("L0O004711", "L00004711"), ("K00019999", "L00019999")],
)
def test_the_contract_that_was_meant_is_found_among_many(typed, meant):
    assert meant in near_matches(typed, pl.Series([f"L{number:08}" for number in range(20_000)]))
