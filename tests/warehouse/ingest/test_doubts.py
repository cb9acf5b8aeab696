"""Where the data contradicts its reading, a warning names the cause and the setting. Following it ends the warning."""

import shutil

import pytest

from support.inputs import workbook

BOND = "bond_id,nominal,maturity_date,coupon,price{}\na,100,2030-01-01,0.02,99{}\n"
PLAIN = BOND.format("", "")
CLAIMS = "claim_id,segment,accident_date,transaction_date,paid,case_reserve\n"
POLICY = "contract_id,entry_age,sex,start_date,table,technical_rate,term_years,{}\n"
TABLE = "table,sex,age,rate\n" + "".join(f"t,F,{age},0.002\n" for age in range(40, 60))
FIFTH = {"columns": {"nominal": 5}}


def policies(header, *rows):
    return POLICY.format(header) + "".join(f"p{n},40,F,2020-01-01,t,0.01,10,{row}\n" for n, row in enumerate(rows))


def claims(*amounts):
    rows = [f"c{n},m,2020-01-01,202{k}-06-01,{amount}\n" for n in range(12) for k, amount in enumerate(amounts)]
    return CLAIMS + "".join(rows)


def bonds(heading):
    return f"bond_id;maturity_date;coupon;price;{heading}\na;01.01.2030;0,02;99;5\n"


def warnings(files, name, content, **settings):
    others = {"tables": TABLE} if name == "policies" else {}
    files.ingest(**{name: {"path": files.write("own.csv", content), **settings}}, **others)
    return files.stored("findings").filter(severity="warning").select("code", "message").rows()


# The input, its file and its entry; then the code, a part of the advice, and a setting that ends the warning.
CASES = [
    ("bonds", bonds("Nominal (TEUR)"), FIFTH,
        "unit_in_heading", "scale = { nominal = 1000 }", {"scale": {"nominal": 1000}}),
    ("bonds", bonds("Par in EUR m"), FIFTH, "unit_in_heading", "nominal = 1000000", {"scale": {"nominal": 1e6}}),
    ("bonds", bonds("nominal_cent"), FIFTH, "unit_in_heading", "nominal = 0.01", {"scale": {"nominal": 1}}),
    ("bonds", "Beträge in T€\n" + bonds("nominal"), {}, "unit_in_title", "= 1000", {"scale": {"nominal": 1000}}),
    ("bonds", PLAIN.replace("coupon", "Kupon %").replace("0.02", "0.125"), {"columns": {"coupon": 4}},
        "unit_in_heading", 'percent = ["coupon"]', {"percent": ["coupon"]}),
    ("bonds", bonds("Nominal (USD)"), FIFTH, "unit_in_heading", 'currency = "USD"', {"constants": {"currency": "EUR"}}),
    ("policies", policies("Monatsrente", 50), {"columns": {"annuity": 8}},
        "unit_in_heading", "annuity * 12", {"scale": {"annuity": 12}}),
    ("bonds", BOND.format(",Zinstermin", ",2"), {},
        "ignored_column", 'frequency = "Zinstermin"', {"columns": {"frequency": 6}}),
    ("bonds", BOND.format(",X", ",USD"), {}, "ignored_column", 'currency = "X"', {"ignore": ["X"]}),
    ("bonds", "bond_id,nominal,maturity_date\na,1,2030-01-01\n", {},
        "default_assumed", "coupon = 0", {"constants": {"kind": "zero"}}),
    ("bonds", PLAIN.replace("price", "PX"), {}, "default_assumed", "Skipped are 'PX'", {"ignore": [5]}),
    ("policies", policies("death_benefit,Status", "5,aktiv", "5,storniert"), {},
        "ignored_column", "in ('aktiv')", {"where": "Status = 'aktiv'"}),
    ("holdings", "position,kind,market_value,S/H\na,cash,1,S\nb,cash,1,S\nc,cash,1,H\n", {},
        "ignored_column", "in ('H'), -market_value", {"ignore": ["s/h"]}),
    ("bonds", PLAIN, {"scale": {"spread": 0.0001}}, "idle_setting", "`scale` names 'spread'", {"scale": {}}),
    ("triangles", "origin,1,2,3\n2023,100,50,15\n2024,120,60\n2025,140\n", {},
        "falling_payments", "3 of 3 steps", {"values": "paid_increment"}),
    ("triangles", "origin,1,2,3,4\n2022,5,8,9,9\n2023,5,8,9\n2024,5,8\n", {"values": "paid_increment"},
        "rising_increments", "not as paid_increment", {"values": "paid"}),
    ("triangles", "origin,1,2,3\n2022,9,17,20\n2023,10,18,0\n2024,11,0,0\n", {},
        "zero_diagonal", "drop to 0 in 2025", {"derive": {"paid": "nullif(paid, 0)"}}),
    ("triangles", "origin,development,paid,incurred\n2024,1,9,4\n2024,2,12,1\n2025,1,9,5\n", {},
        "incurred_below_paid", "paid + incurred", {"derive": {"incurred": "paid + incurred"}}),
    ("claims", claims("5,1", "8,2", "8,0"), {}, "cumulative_transactions", "paid so far", {"columns": {"paid": 6}}),
    ("claims", claims("-5,1", "-3,0"), {}, "sign_reversed", "paid = -1", {"scale": {"paid": -1}}),
    ("claims", claims("5,9", "3,-9"), {}, "negative_case_reserves", "not its change", {"ignore": [6]}),
    ("cashflows", "position,side,time,amount\np,liability,1,-5\n", {},
        "sign_reversed", "-amount", {"scale": {"amount": -1}}),
    ("curves", "maturity,EUR\n3,0.01\n12,0.01\n24,0.01\n60,0.01\n", {},
        "maturities_in_months", "maturity / 12", {"derive": {"maturity": "maturity / 12"}}),
    ("price_indices", "year,level,CPI\n2022,6.9,110\n2023,5.9,117\n2024,2.2,119\n", {},
        "index_jumps", "line 4", {"columns": {"level": "CPI"}}),
    ("unearned_premiums", "segment,unearned_premium\na,1\nb,2\nTotal,3\n", {},
        "totals_row", "counts twice", {"totals_row": True}),
    ("holdings", "position,kind,market_value\nTotal SE,equity,1\nb,equity,2\nc,equity,3\nTotal Aktien,equity,5\n", {},
        "totals_row", "'Total Aktien'", {"where": "position <> 'Total Aktien'"}),
    ("policies", policies("death_benefit,Storno", "5,N", "5,J", "5,J"), {},
        "ignored_column", "not in ('J')", {"where": "Storno = 'N'"}),
    ("policies", policies("death_benefit,Stornodatum", "5,", "5,01.03.2024"), {},
        "ignored_column", "> $date", {"where": "coalesce(date(Stornodatum) > $date, true)"}),
    ("policies", policies("death_benefit,Status", "5,In force", "5,NTU"), {},
        "ignored_column", "in ('In force')", {"ignore": ["Status"]}),
    ("policies", policies("death_benefit,Status", "5,aktiv", "5,AKTIV"), {"where": "Status = 'aktiv'"},
        "where_undecided", "leaves out 'AKTIV'", {"where": "lower(Status) = 'aktiv'"}),
    ("policies", policies("Quartalsprämie", 50), {"columns": {"premium": 8}},
        "unit_in_heading", "premium * 4", {"scale": {"premium": 4}}),
    ("claims", CLAIMS.replace("case_reserve", "Type") + "c,m,2020-01-01,2020-01-01,5,Recovery\n", {},
        "ignored_column", "('Recovery'), -paid", {"ignore": ["Type"]}),
    ("exchange_rates", "currency,Einheit,rate\nUSD,100,85\n", {},
        "ignored_column", 'rate / number("Einheit")', {"derive": {"rate": "rate / number(Einheit)"}}),
    ("exchange_rates", "currency,rate\nJPY,0.55\n", {}, "inverted_rate", "price of 100", {"scale": {"rate": 0.01}}),
    ("bonds", bonds("Face £k"), FIFTH, "unit_in_heading", "= 1000", {"scale": {"nominal": 1000}}),
    ("bonds", PLAIN.replace("\n", "\n,£'000,,,\n", 1), {}, "unit_in_heading", "= 1000", {"scale": {"nominal": 1000}}),
    ("triangles", "AJ (TEUR),1,2\n2024,1,2\n2025,1\n", {}, "unit_in_title", "= 1000", {"scale": {"paid": 1000}}),
    ("bonds", PLAIN.replace("price", "Dirty price"), {"columns": {"price": 5}},
        "heading_differs", "without accrued", {"derive": {"price": "price - 1"}}),
    ("bonds", PLAIN, {"percent": ["coupon"]}, "rates_too_small", "at most 0.02 %", {"percent": []}),
]  # fmt: skip


@pytest.mark.parametrize(("name", "content", "entry", "code", "advice", "remedy"), CASES, ids=[c[3] for c in CASES])
def test_a_doubt_names_its_remedy(files, name, content, entry, code, advice, remedy):
    ((found, message),) = warnings(files, name, content, **entry)
    assert found == code
    assert advice in message
    assert warnings(files, name, content, **entry | remedy) == []


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("bonds", BOND.format(",Name,Rating,Whg", ",Bund 2030,AAA,EUR")),
        ("bonds", "bond_id;nominal;maturity_date;coupon;price\n;EUR;;%;%\na;5;01.01.2030;2,5 %;99\n"),
        ("policies", policies("death_benefit,Status,Agent", "5,aktiv,x", "5,beitragsfrei,y")),
        ("claims", claims("5,1", "5,1", "5,0")),
        ("triangles", "origin,1,2,3\n2023,100,98,97\n2024,120,117\n2025,140\n"),
        ("curves", "maturity,EUR\n1,0.01\n2,0.01\n3,0.01\n12,0.01\n15,0.01\n20,0.01\n24,0.01\n"),
    ],
    ids=range(6),
)
def test_ordinary_files_raise_no_alarm(files, name, content):
    assert warnings(files, name, content) == []


@pytest.mark.parametrize("recorded", [True, False], ids=["recorded", "a run of 0.1.0"])
def test_a_column_that_the_previous_run_read_is_missed(files, recorded):
    text = "bond_id,nominal,maturity_date,coupon,beta\n" + "".join(f"{n},1,2030-01-01,0.02,0.5\n" for n in "abc")
    previous = files.ingest(bonds=text).run
    if not recorded:
        shutil.rmtree(previous.folder.path / "input_columns")

    def gone(entry):
        return files.ingest(previous=previous, bonds=entry).findings("column_gone")

    assert gone(text) == []
    (renamed,) = gone(text.replace("beta", "B"))
    assert "read beta, which is now absent" in renamed
    assert 'columns = { beta = "B" }' in renamed
    assert gone({"path": "bonds.csv", "columns": {"beta": "B"}}) == []
    (emptied,) = gone(text.replace("0.02", ""))
    assert "read coupon in 3 rows. Now every row is empty" in emptied


def test_too_many_segments_or_cells_are_refused(files):
    many = CLAIMS + "".join(f"c{n},s{n},2016-01-01,2020-01-01,1,\n" for n in range(10_001))
    message = files.refusal(claims=many)
    assert "column segment: the input has 10,001 segments, and the limit is 10,000" in message
    assert "Is the right column mapped?" in message
    limits = {"max_segments": 10_001, "max_cells": 550_054}
    assert "or 550,055 cells, and the limit is 550,054" in files.refusal({"ingest": limits}, claims="claims.csv")
    files.ingest({"ingest": limits | {"max_cells": 550_055}}, claims="claims.csv")
    assert files.stored("claims").height == 10_001


def test_a_position_under_another_heading_and_a_new_code_are_noticed(files):
    source = {"path": "b.csv", "columns": {"price": 5}, "where": "Status <> 'sold'", "ignore": ["Kurs"]}
    files.write("b.csv", BOND.format(",Status", ",held").replace("price", "Kurs"))
    previous = files.ingest(bonds=source).run
    assert files.ingest(previous=previous, bonds=source).stored("findings").is_empty()
    files.write("b.csv", BOND.format(",Kurs,Status", ",92,lent").replace("price", "Vortag"))
    files.ingest(previous=previous, bonds=source)
    assert "price is column 5, which was 'Kurs' on 2025-12-31 and is now 'Vortag'" in files.findings("column_gone")[0]
    assert "'lent' (kept)" in files.findings("new_codes")[0]


def test_a_currency_that_only_some_files_or_rows_have_is_doubted(files):
    files.write("b1.csv", PLAIN)
    files.write("b2.csv", BOND.format(",currency", ",EUR").replace("\na,", "\nb,"))
    assert "b1.csv: it has no column currency" in files.ingest(bonds="b?.csv").findings("default_assumed")[0]
    sheet = workbook(a=[["position", "kind", "market_value", "currency"], ["a", "cash", 1, "USD"], ["b", "cash", 1]])
    files.ingest(holdings=sheet, curves="maturity,EUR,USD\n1,0,0\n", exchange_rates="currency,rate\nUSD,0.9\n")
    assert "is empty below USD" in files.findings("default_assumed")[0]
