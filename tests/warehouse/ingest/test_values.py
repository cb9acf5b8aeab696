from datetime import date

import pytest

from almflow.warehouse.ingest import typed


def amounts(*values, separator=";"):
    rows = [f'a{separator}asset{separator}1{separator}"{value}"' for value in values]
    return "\n".join([separator.join(["position", "side", "time", "amount"]), *rows, ""])


def days(*values):
    return "bond_id,nominal,maturity_date\n" + "".join(f'b{n},1,"{value}"\n' for n, value in enumerate(values))


@pytest.mark.parametrize(
    ("separator", "written"),
    [
        (";", {"1.234": 1234, "0,035": 0.035, "(1.000,50 €)": -1000.5, "12-": -12, "\u22123": -3, " - € ": 0}),
        (";", {"1.234": 1.234, "0.035": 0.035, "1 000.5": 1000.5, "+1e3": 1000, "1'000": 1000}),
        (";", {"1,234": 1.234, "500": 500}),
        (",", {"1,234": 1234, "-€12,000": -12000}),
    ],
)
def test_the_whole_column_decides_the_decimal_mark(files, separator, written):
    files.ingest(cashflows=amounts(*written, separator=separator))
    assert files.column("cashflows", "amount") == list(written.values())


def test_an_ambiguous_number_column_is_refused_until_the_setting_decides(files):
    message = files.refusal({"ingest": {"reject_tolerance": 0.9}}, cashflows=amounts("500", "1.234"))
    assert "cashflows.csv, line 3, column amount: '1.234'" in message
    assert 'decimal = ","' in message
    for mark, expected in ((",", 1234), (".", 1.234)):
        files.ingest(cashflows={"path": "cashflows.csv", "decimal": mark})
        assert files.column("cashflows", "amount") == [500, expected]


def test_other_columns_do_not_settle_an_ambiguous_one(files):
    message = files.refusal(cashflows="position;side;time;amount\na;asset;0,5;100.000\n")
    assert 'ambiguous (other columns have a decimal comma); set decimal = ","' in message
    files.ingest(cashflows={"path": "cashflows.csv", "decimal": ","})
    assert files.column("cashflows", "amount") == [100_000]

    message = files.refusal(bonds="bond_id,nominal,issue_date,maturity_date\na,100,31/01/2020,01/02/2030\n")
    assert "line 2, column maturity_date: '01/02/2030'" in message
    assert "(other columns have the day first); set date_format" in message


def test_a_column_in_two_formats_is_refused(files):
    message = files.refusal(cashflows=amounts("1,5", "2.5", "1.234"))
    assert "line 2 has a decimal comma and line 3 has a decimal point" in message


def test_what_is_not_a_number_is_never_read_as_one(files):
    values = ["nan", "inf", "1e400", "12 34", "1,2,3", "5%", "3k", "100 MIO", "--1", "-", "n/a", "1.5.", "(-1)", "0x10"]
    message = files.refusal(cashflows=amounts(*values, separator=","))
    assert f"cashflows.amount, {len(values)} rows: expected a number" in message


def test_a_decimal_point_is_not_a_thousands_separator(files):
    files.write("c.csv", amounts("0.035"))
    assert "'0.035'" in files.refusal(cashflows={"path": "c.csv", "decimal": ","})


def test_a_foreign_currency_sign_is_a_finding(files):
    files.ingest(cashflows=amounts("€5", "$7"))
    assert "Line 3, column amount: '$7'" in files.findings("foreign_currency_sign")[0]


def test_percent_signs_scale_rates_but_not_prices(files):
    files.ingest(bonds="bond_id;nominal;maturity_date;coupon;price\nb;1;31.12.2030;3,25 %;101,5 %\n")
    assert files.stored("bonds").select("coupon", "price").row(0) == (0.0325, 101.5)


def test_a_column_may_be_declared_to_be_in_percent_and_to_have_words_for_gaps(files):
    files.write("b.csv", "bond_id,nominal,maturity_date,coupon\na,1,2030-01-01,1.1\nb,1,2030-01-01,NA\n")
    files.ingest(bonds={"path": "b.csv", "percent": ["coupon"], "missing": ["NA"]})
    assert files.column("bonds", "coupon") == [0.011, 0]


def test_dates_in_every_unambiguous_form(files):
    forms = ["2030-12-31", "31.12.2030", "20301231", "47848", "47848.75", "2030-12-31 23:59:59", "2030/12/31"]
    forms += ["31 December 2030", "Dec 31, 2030", "31. Dez. 2030", "31DEC2030", "12/31/2030", "31.12.2030 00:00"]
    assert files.ingest(bonds=days(*forms)).column("bonds", "maturity_date") == [date(2030, 12, 31)] * len(forms)


def test_ambiguous_dates_are_refused_until_the_setting_decides(files):
    assert 'date_format = "%d/%m/%Y"' in files.refusal(bonds=days("01/02/2030", "03/03/2030"))
    files.ingest(bonds={"path": "bonds.csv", "date_format": "MM/DD/YYYY"})
    assert files.column("bonds", "maturity_date")[0] == date(2030, 1, 2)


def test_what_is_not_a_date_is_never_read_as_one(files):
    values = ["01.02.26", "26-02-01", "2030", "203012", "30.02.2030", "9999-12-31", "epoch", "1 Feb 26", "2030-12"]
    assert f"maturity_date, {len(values)} rows: expected a date" in files.refusal(bonds=days(*values))


def test_a_two_digit_year_needs_the_setting(files):
    files.write("b.csv", days("01.02.26"))
    files.ingest(bonds={"path": "b.csv", "date_format": "%d.%m.%y"})
    assert files.column("bonds", "maturity_date") == [date(2026, 2, 1)]


def test_whole_numbers_are_not_rounded(files):
    assert "line 3, column origin: '2020.5'" in files.refusal(
        triangles="origin,development,paid\n2020.0,1,5\n2020.5,1,5\n"
    )


def test_identifiers_stay_text_and_codes_take_any_spelling(files):
    files.ingest(
        tables="table,age,sex,rate\n" + "".join(f"T,{age},u,0.1\n" for age in range(40, 43)),
        curves="curve,maturity,rate,compounding\neur,1,0.02,Semi-Annual\nlow,6M,0.01,\nEur Inflation,1,0.02,\n",
        policies="""
            Contract ID,ENTRY_AGE,Sex,StartDate,table,technical_rate,annuity,annuity_indexed,currency
            007,40,m,2025-01-01,T,0.01,1,JA,eur
            7,40, W ,2025-01-01,t,0.01,1,,
            ="0007",40,weiblich,2025-01-01,T,0.01,1,no,€
        """.rstrip(" "),
    )
    stored = files.stored("policies").sort("source_line")
    assert stored.select("contract_id", "sex", "table", "annuity_indexed", "currency").rows() == [
        ("007", "M", "T", True, "EUR"),
        ("7", "F", "T", False, "EUR"),
        ("0007", "F", "T", False, "EUR"),
    ]
    assert files.stored("curves").select("curve", "maturity", "compounding").rows() == [
        ("EUR", 1, "semiannual"),
        ("EUR_inflation", 1, "annual"),
        ("low", 0.5, "annual"),
    ]


def test_names_that_look_alike_are_equal(files):
    rows = "".join(f"{name},asset,1,1\n" for name in ("Köln alt", "Ko\u0308ln alt", "Köln\u00a0alt\t"))
    assert (
        files.ingest(cashflows=f"position,side,time,amount\n{rows}").column("cashflows", "position") == ["Köln alt"] * 3
    )


def test_an_identifier_that_excel_has_rounded_is_refused(files):
    assert "'1.23457E+15'" in files.refusal(bonds="bond_id,nominal,maturity_date\n1.23457E+15,1,2030-01-01\n")


def test_a_clean_file_is_read_once(files, monkeypatch):
    monkeypatch.delattr(typed.TypedInput, "_add_written")
    files.ingest(
        cashflows='position,side,date,amount,indexed,currency\r\n"Köln, alt",asset,2030-01-01,1.234,,EUR\r\n\r\n'
    )
    assert files.stored("cashflows").select("position", "amount", "source_line").row(0) == ("Köln, alt", 1.234, 2)
