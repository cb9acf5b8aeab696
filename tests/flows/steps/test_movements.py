"""One input changes at a time, and the whole movement is found under its cause.

The date has to change too, so each night is compared with one on which only the date did.
"""

import shutil
import textwrap

import pytest

from support.book import Book

approx = pytest.approx

LATER = "2026-03-31"
TIME = ("unwinding", "expected_payments")
FIRST = {
    "curves": """
        curve,maturity,rate
        EUR,1,0.02
        EUR,10,0.03
        USD,1,0.05
        EUR_inflation,1,0.015
        EUR_inflation,10,0.025
        """,
    "exchange_rates": "currency,rate\nUSD,0.9\n",
    "bonds": """
        bond_id,nominal,maturity_date,kind,coupon,frequency,price,index_ratio,accrued_inflation,currency
        dollar,1e6,2030-12-31,zero,0,1,,,,USD
        priced,2e6,2031-02-15,fixed,0.04,2,103.5,,,
        maturing,3e6,2026-03-31,fixed,0.02,1,,,,
        annuity,4e6,2029-01-31,annuity,0.03,12,,,,
        linker,5e6,2035-03-15,cib,0.01,1,,1.25,,
        floater,6e6,2028-02-29,iib,0.01,2,,,0.006,
        """,
    "cashflows": """
        position,side,time,date,amount,indexed
        relative,liability,0.1,,100000,false
        relative,liability,5,,700000,false
        dated,liability,,2026-01-15,200000,true
        dated,liability,,2040-06-30,800000,true
        """,
    "holdings": "position,kind,market_value,units\nfund,equity,500000,1000\nbank,cash,250000,\n",
    "triangles": """
        segment,origin,development,paid
        fire,2023,1,1000
        fire,2023,2,1500
        fire,2023,3,1650
        fire,2024,1,2000
        fire,2024,2,3000
        fire,2025,1,4000
        """,
    "claims": """
        claim_id,segment,accident_date,transaction_date,paid
        1,motor,2024-06-01,2024-07-01,1000
        1,motor,2024-06-01,2025-07-01,600
        2,motor,2025-06-01,2025-07-01,2000
        """,
}


def edited(name, *replacements):
    text = textwrap.dedent(FIRST[name])
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return {name: text}


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """Runs a second night after the same first one."""
    first = Book(tmp_path_factory.mktemp("first")).write(**FIRST).run()

    def second(settings="", **inputs):
        book = Book(tmp_path_factory.mktemp("second"))
        shutil.copytree(first.path, book.path, dirs_exist_ok=True)
        return book.write(settings, date=LATER, **FIRST | inputs).run()

    return second


@pytest.fixture(scope="module")
def still(night):
    return night("[balance.limits]\nsurplus_move = 0.1\nsurplus_move_amount = 1e8")


def details(book):
    return {(row["position"], row["cause"], row["detail"]): row["amount"] for row in book.sql("from movement_details")}


def values(book, day=LATER):
    query = (
        f"select position, present_value * exchange_rate as value from history.positions where valuation_date = '{day}'"
    )
    return {row["position"]: row["value"] for row in book.sql(query)}


def explained(book, still, cause, arrived=0.0):
    """The steps other than time, once it is shown that the cause holds all that the two nights differ by.

    A new holdings file is no longer stale, so the payments that have ``arrived`` in the bank are time.
    """
    ours, theirs = values(book), values(still)
    rows = book.sql("from movements")
    time = {row["position"]: row["amount"] for row in still.sql("from movements where cause = 'time'")}
    time["bank"] += arrived
    theirs["bank"] += arrived
    for row in rows:
        position = row["position"]
        difference = ours.get(position, 0) - theirs.get(position, 0)
        expected = {"time": time.get(position, 0), cause: difference}.get(row["cause"], 0)
        assert row["amount"] == approx(expected, abs=1e-5), row
    return {(position, detail): amount for (position, why, detail), amount in details(book).items() if why != "time"}


def test_a_later_date_alone_is_all_time(still):
    before, after = values(still, "2025-12-31"), values(still)
    changes = {position: after.get(position, 0) - value for position, value in before.items()}
    time = {row["position"]: row["amount"] for row in still.sql("from movements where cause = 'time'")}
    assert time == approx(changes, abs=1e-5)
    assert {cause for _, cause, _ in details(still)} == {"time"}


def test_time_is_unwinding_and_expected_payments(still):
    steps = details(still)
    assert steps["dollar", "time", "unwinding"] == approx(0.9e6 * (1.05**-4.75 - 1.05**-5))
    assert steps["maturing", "time", "unwinding"] == approx(3.06e6 * (1 - 1.02**-0.25))
    assert steps["maturing", "time", "expected_payments"] == approx(-3.06e6)
    assert steps["priced", "time", "expected_payments"] == approx(-40_000)
    assert steps["relative", "time", "expected_payments"] == approx(-100_000)
    assert steps["fire", "time", "expected_payments"] == approx(-(2000 + 300) / 4)
    assert steps["motor", "time", "expected_payments"] == approx(-1200 / 4)
    carried = {position for position, _, detail in steps if detail == "unchanged_inputs"}
    assert carried == {"priced", "annuity", "linker", "floater", "relative", "dated", "motor", "bank"}


def test_cash_expects_the_payments_that_have_left_their_positions(still):
    """The repeated time from today is still due, and motor has no new transaction, so neither has been paid."""
    paid = {position: -amount for (position, _, detail), amount in details(still).items() if detail == TIME[1]}
    receipts = sum(paid[bond] for bond in ("priced", "maturing", "annuity", "linker", "floater"))
    row = still.row("from cash_movements")
    assert (row["expected_receipts"], row["expected_payments"]) == approx((receipts, paid["dated"] + paid["fire"]))
    assert (row["treatment"], row["cash_change"]) == ("stale", 0)
    assert still.value("select severity from findings where code = 'stale_cash'") == "warning"


def test_the_surplus_move_is_checked(still):
    move = still.value("select sum(amount) from balance_movements where side = 'surplus'")
    before = still.value("select present_value from history.balance where side = 'surplus' order by run_id limit 1")
    checks = {row["name"]: (row["value"], row["breached"]) for row in still.sql("from limit_checks")}
    assert checks == {"surplus_move": (approx(move / before), True), "surplus_move_amount": (approx(move), False)}
    assert still.value("select subject from findings where code = 'limit_breached'") == "surplus_move"


def test_new_curves_are_all_curves(night, still):
    book = night(**edited("curves", ("EUR,10,0.03", "EUR,10,0.04"), ("USD,1,0.05", "USD,1,0.04"), ("0.025", "0.03")))
    steps = explained(book, still, "curves")
    assert steps["dollar", "interest"] == approx(0.9e6 * (1.04**-4.75 - 1.05**-4.75))
    assert steps["priced", "spreads"] == approx(-steps["priced", "interest"])
    assert steps["linker", "inflation"] > 0 > steps["linker", "interest"]


def test_new_quotes_are_curves_too(night, still):
    bonds, holdings = edited("bonds", ("103.5", "101"), ("1.25", "1.3")), edited("holdings", ("500000", "550000"))
    book = night(**bonds, **holdings)
    steps = {key: amount for key, amount in details(book).items() if key[0] in ("priced", "linker", "fund")}
    assert {(position, cause, detail) for position, cause, detail in steps if detail not in TIME} == {
        ("priced", "curves", "spreads"),
        ("linker", "curves", "index_ratios"),
        ("fund", "curves", "prices"),
    }
    assert steps["fund", "curves", "prices"] == 50_000
    linker = values(book)["linker"]
    assert steps["linker", "curves", "index_ratios"] == approx(linker * (1 - 1.25 * 1.015**0.25 / 1.3))


def test_a_new_exchange_rate_is_all_exchange_rates(night, still):
    steps = explained(night(exchange_rates="currency,rate\nUSD,0.8\n"), still, "exchange_rates")
    assert steps == {("dollar", "exchange_rates"): approx(-0.1e6 * 1.05**-4.75)}


def test_new_settings_are_all_assumptions(night, still):
    steps = explained(night("[claims]\ntail = 1.1"), still, "assumptions")
    assert set(steps) == {("fire", "settings"), ("motor", "settings")}


def test_trades_and_new_data_are_all_portfolio(night, still):
    book = night(
        **edited(
            "bonds",
            ("priced,2e6", "priced,3e6"),
            ("dollar,1e6,2030-12-31,zero,0,1,,,,USD", "new,1,2027-03-31,zero,0,1,,,,"),
        ),
        **edited("curves", ("USD,1,0.05\n", "")),
        **edited("cashflows", ("700000", "750000")),
        **edited("holdings", ("250000", "260000"), ("500000,1000", "750000,1500")),
        **edited("triangles", ("4000", "4400")),
        exchange_rates="currency,rate\nCHF,1.1\n",
    )
    steps = explained(book, still, "portfolio", arrived=details(still)["bank", "time", "expected_cash"])
    assert set(steps) == {
        ("priced", "trades"),
        ("dollar", "ended"),
        ("new", "new"),
        ("relative", "changed"),
        ("bank", "changed"),
        ("fund", "changed"),
        ("fire", "claims_experience"),
    }


def test_files_that_develop_as_expected_show_only_unwinding_and_payments(night):
    payment = 4e6 * 0.0025 / (1 - 1.0025**-37)
    outstanding = payment * (1 - 1.0025**-34) / 0.0025
    book = night(
        **edited("bonds", ("4e6", repr(outstanding)), ("1.25", repr(1.25 * 1.015**0.25))),
        **edited("cashflows", ("relative,liability,0.1,,100000,false\n", ""), (",5,", ",4.75,")),
        **edited("claims", ("2000\n", "2000\n2,motor,2025-06-01,2026-02-01,50\n")),
    )
    steps = details(book)
    assert {detail for position, _, detail in steps if position in ("annuity", "linker", "relative")} == set(TIME)
    assert {detail for position, _, detail in steps if position == "motor"} == {*TIME, "claims_experience"}


def test_a_position_that_changes_sides_ends_and_begins(night):
    book = night(**edited("cashflows", ("relative,liability", "relative,asset")))
    value = values(book)["relative"]
    query = "select amount from balance_movements where cause = 'portfolio' order by side"
    assert [row["amount"] for row in book.sql(query)] == approx([value, -value, 2 * value])


def test_a_book_that_is_sold_off_ends_and_another_reporting_currency_has_nothing_to_compare(book):
    header = "bond_id,nominal,maturity_date,price\n"
    settings = '[[balance.hedges]]\nname = "none"\nreal_budget = 1'
    book.write(settings, curves=FIRST["curves"], bonds=f"{header}good,100,2030-01-01,90\nlost,100,2030-01-01,0\n").run()
    assert book.value("select reason from hedges") == "There is no candidate for the real book."
    book.write(settings, date=LATER, bonds=f"{header}good,100,2026-01-01,90\n").run()
    assert book.value("select sum(amount) from balance_movements where side = 'surplus'") == approx(-90)
    assert book.value("select detail from movement_details where cause = 'portfolio'") == "ended"

    book.write('currency = "USD"', date="2026-04-01").run()
    assert "reports in EUR" in book.value("select message from findings where code = 'nothing_to_compare'")
    assert book.value("select count(*) from balance_movements") == 0
