"""What an entry can say about its file: where, codes, scale, derive, dates and totals."""

import re
from datetime import date

import pytest
from pydantic import ValidationError

from almflow.flows.config import Config
from support.inputs import workbook

BONDS = """
    bond_id;nominal;maturity_date;Status;Stück;Wert
    a;1.500,5;01.01.2030;aktiv;10;1.000,25
    b;kaputt;;verkauft;x;y
    c;2;01.01.2031;aktiv;3;
"""
HOLDINGS = "position;kind;market_value\n"


def entry(files, content=BONDS, **settings):
    return {"path": files.write("own.csv", content), **settings}


def test_where_leaves_rows_out_before_they_are_judged_and_counts_them(files):
    files.ingest(bonds=entry(files, where="status = 'aktiv'"))
    assert files.column("bonds", "source_line") == [2, 4]
    assert files.stored("input_files").filter(input="bonds").select("rows", "left_out").row(0) == (2, 1)


def test_where_sees_typed_columns_defaults_and_the_valuation_date(files):
    content = re.sub(".*kaputt.*\n", "", BONDS)
    rule = "nominal > 1 and frequency = 1 and maturity_date < $date + interval 5 years"
    assert files.ingest(bonds=entry(files, content, where=rule)).column("bonds", "nominal") == [1500.5]


def test_where_never_drops_a_row_that_it_could_not_read(files):
    assert "line 3, column nominal: 'kaputt'" in files.refusal(bonds=entry(files, where="nominal > 100"))
    assert "line 3, column Wert: 'y'" in files.refusal(bonds=entry(files, where='number("Wert") > 100'))
    rule = "Status = 'aktiv' and nominal > 100 and number(Wert) > 0"
    assert files.ingest(bonds=entry(files, where=rule)).column("bonds", "bond_id") == ["a"]


def test_where_that_is_undecided_or_keeps_nothing_is_a_warning(files):
    files.ingest(bonds=entry(files, where="Wert <> 'y'"))
    assert "for 1 row with an empty cell, first in line 4" in files.findings("where_undecided")[0]
    files.ingest(bonds=entry(files, where="Status = 'Aktiv'"))
    assert "all of its 3 rows" in files.findings("where_keeps_nothing")[0]


def test_derive_reads_numbers_and_dates_in_the_files_spelling_and_in_order(files):
    content = "Name;Stück;Wert;Ende\na;10;1.000,25;15.02.86\nb;3;-;15.02.30\n"
    rules = {
        "bond_id": "upper(Name) || '-' || #2",
        "nominal": """number("Stück") * case when Wert <> '-' then number(Wert) else 100 end""",
        "maturity_date": "date(Ende)",
        "kind": "if(nominal > 1000, 'Zero', null)",
    }
    stored = files.ingest(bonds=entry(files, content, derive=rules, date_format={"Ende": "DD.MM.YY"})).stored("bonds")
    assert stored.select(*rules).rows() == [
        ("A-10", 10002.5, date(2086, 2, 15), "zero"),
        ("B-3", 300, date(2030, 2, 15), "fixed"),
    ]


def test_number_takes_a_workbooks_own_numbers_as_they_are(files):
    sheet = workbook(a=[["bond_id", "maturity_date", "Wert"], ["a", date(2030, 1, 1), 1.234], ["b", 47484, "2,5"]])
    files.ingest(bonds=entry(files, sheet, derive={"nominal": "number(Wert)"}))
    assert files.column("bonds", "nominal") == [1.234, 2.5]


def test_an_ambiguous_argument_is_refused_like_any_column(files):
    own = entry(files, "bond_id;maturity_date;Wert\na;01.01.2030;1.500\n", derive={"nominal": "number(Wert)"})
    assert "line 2, column Wert: '1.500'" in files.refusal(bonds=own)
    assert files.ingest(bonds=own | {"decimal": ","}).column("bonds", "nominal") == [1500]


def test_a_rule_that_fails_or_gives_nonsense_names_the_row(files):
    rules = {"price": '"Stück"::integer', "coupon": "nominal / 100"}
    message = files.refusal(bonds=entry(files, derive=rules))
    assert "`derive.price` can be computed\n  own.csv, line 3, column derive.price (price): 'Stück = x'" in message
    assert "after `derive`\n  own.csv, line 2, column derive.coupon (coupon): '15.005'" in message


@pytest.mark.parametrize(
    ("rule", "complaint"),
    [
        ("(select count(*) from read_csv('flat.csv')) > 0", "no subquery"),
        ("bond_id in (from typed.curves)", "no subquery"),
        ("true from read_text('flat.csv')", "one expression"),
        ("true; select 1", "one expression"),
        ("true; drop table problems", "expression"),
        ("true) or (true", "not an expression"),
        ("getvariable('currency') = 'EUR'", "cannot call getvariable"),
        ("json_serialize_plan('from problems') <> ''", "cannot call json_serialize_plan"),
        ("maturity_date > today()", "$date"),
        ("sum(nominal) over () > 0", "window"),
        ("max(nominal) > 0", "cannot call max"),
        ("Status = aktiv", "there is no column 'aktiv', which `where` uses (a text needs single quotes)"),
        ("first_cell = 'a'", "there is no column 'first_cell'"),
        ("price > 0", "uses price, which has no value"),
        ("Wert + 1 > 0", 'read one with number("NAME")'),
        ("Status", "Expected a condition"),
    ],
)
def test_an_expression_reaches_nothing_but_its_row(files, rule, complaint):
    assert complaint in files.refusal(bonds=entry(files, where=rule))


def test_text_is_not_taken_for_a_number_by_a_rule(files):
    assert "gives VARCHAR, but price is a number" in files.refusal(bonds=entry(files, derive={"price": "Wert"}))


def test_codes_are_found_in_any_case_and_can_mean_nothing(files):
    content = "bond_id;nominal;maturity_date;kind;frequency;currency\n"
    content += "a;1;01.01.2030;NULLKUPON;1;978\nb;1;offen;fixed;2;?\n"
    codes = {
        "kind": {"Nullkupon": "zero"},
        "frequency": {"1": 12, "2": 4},
        "currency": {"978": "EUR", "?": ""},
        "maturity_date": {"offen": "2100-01-01"},
    }
    stored = files.ingest(bonds=entry(files, content, codes=codes)).stored("bonds")
    assert stored.select(*codes).rows() == [
        ("zero", 12, "EUR", date(2030, 1, 1)),
        ("fixed", 4, "EUR", date(2100, 1, 1)),
    ]
    unlisted = entry(files, content.replace(";2;", ";3;"), codes=codes)
    assert "line 3, column frequency: '3'" in files.refusal(bonds=unlisted)


def test_a_message_about_codes_lists_the_values_and_what_to_write(files):
    rows = "".join(f"b{n},1,2030-01-01,{'monatlich' if n % 3 else 'E'},NA\n" for n in range(30))
    message = files.refusal(bonds=f"bond_id,nominal,maturity_date,frequency,price\n{rows}")
    assert "The values are 'monatlich' (20 rows), 'E' (10 rows)." in message
    assert 'codes = { frequency = { "monatlich" = 12, "E" = "..." } }' in message
    assert 'missing = ["NA"]' in message


def test_scale_is_exact_and_spares_cells_with_their_own_sign(files):
    content = "bond_id,nominal,maturity_date,coupon\na,459008,2030-01-01,125\nb,1,2030-01-01,2 %\nc,1,2030-01-01,\n"
    files.ingest(bonds=entry(files, content, scale={"nominal": 0.01, "coupon": 0.0001}))
    assert files.column("bonds", "nominal")[0] == 4590.08
    assert files.column("bonds", "coupon") == [0.0125, 0.02, 0]


def test_a_number_beyond_the_limit_is_told_the_limit(files):
    assert "within the limit of 10^15" in files.refusal(bonds="bond_id,nominal,maturity_date\na,1.1e15,2030-01-01\n")


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"scale": {"kind": 2}}, "unknown column 'kind' in bonds.scale"),
        ({"scale": {"nominal": 0}}, "other than 0"),
        ({"scale": {"coupon": 0.01}, "percent": ["coupon"]}, "keep one"),
        ({"codes": {"kind": {"zero": "Nullkupon"}}}, "The file's code is on the left"),
        ({"derive": {"nominl": "1"}}, "Did you mean 'nominal'"),
        ({"columns": {"nominal": 0}}, "greater than or equal to 1"),
        ({"development_in": "months"}, "a key of triangles only"),
        ({"database": "a.sqlite"}, "either the key path or the key database"),
    ],
)
def test_settings_that_cannot_be_meant_are_refused(settings, complaint):
    with pytest.raises(ValidationError, match=complaint):
        Config.model_validate({"inputs": {"bonds": {"path": "b.csv", **settings}}})


def test_each_column_can_have_its_own_date_format(files):
    header = "claim_id,segment,accident_date,transaction_date,paid\n"
    own = entry(files, header + "c,m,01/02/2025,03/04/2025,1\n", date_format={"accident_date": "DD/MM/YYYY"})
    assert "column transaction_date: '03/04/2025'" in files.refusal(claims=own)
    own["date_format"]["transaction_date"] = "MM/DD/YYYY"
    assert files.ingest(claims=own).stored("claims").row(0)[2:4] == (date(2025, 2, 1), date(2025, 3, 4))
    assert "Did you mean 'accident_date'" in files.refusal(claims=own | {"date_format": {"acident_date": "DD/MM/YY"}})
    for setting in ({}, {"date_format": "%Y-%m-%d-%H.%M.%S.%f"}):
        files.ingest(claims=entry(files, header + "c,m,20250122,2025-12-21-10.15.00.000000,1\n", **setting))
        assert files.stored("claims").row(0)[2:4] == (date(2025, 1, 22), date(2025, 12, 21))


def test_a_two_digit_year_takes_its_century_from_the_columns_meaning(files):
    bonds = entry(files, "bond_id;nominal;issue_date;maturity_date\na;1;02.11.66;02.11.86\nb;1;;20.09.17\n")
    bonds["date_format"] = "DD.MM.YY"
    assert files.ingest(bonds=bonds).stored("bonds").select("issue_date", "maturity_date").rows() == [
        (date(1966, 11, 2), date(2086, 11, 2)),
        (None, date(2017, 9, 20)),
    ]
    files.ingest(bonds=bonds | {"first_year": {"maturity_date": 2026}})
    assert files.column("bonds", "maturity_date")[1] == date(2117, 9, 20)

    policies = "contract_id;birth_date;start_date;sex;table;technical_rate\n"
    policies += "a;22.04.65;01.01.10;F;t;0\nb;22.04.24;01.01.89;F;t;0\nc;22.04.24;01.01.25;F;t;0\n"
    tables = "table,sex,age,rate\n" + "".join(f"t,F,{age},{(age / 120) ** 9}\n" for age in range(121))
    files.ingest(policies=entry(files, policies, date_format="DD.MM.YY"), tables=tables)
    assert [day.year for day in files.column("policies", "birth_date")] == [1965, 1924, 2024]


@pytest.mark.parametrize(
    ("rows", "setting", "left_out"),
    [
        ("a;cash;10,5\nb;cash;20\nSumme;;30,5\n", True, 1),
        ("Total;;30,5\na;cash;10,5\nb;cash;20\n", True, 1),
        ("a;cash;10,5\nb;cash;20\n;;30,5\n", True, 1),
        ("a;cash;10,5\nZwischensumme;;10,5\nb;cash;20\nZwischensumme;;20\nGesamt;cash;30,5\n", True, 3),
        ("a;cash;10,5\nb;cash;20\nEndbestand 2025;;30,5\n", "Endbestand", 1),
    ],
)
def test_totals_are_skipped_and_agree(files, rows, setting, left_out):
    files.ingest(holdings=entry(files, HOLDINGS + rows, totals_row=setting))
    assert files.column("holdings", "market_value") == [10.5, 20]
    assert files.stored("input_files").filter(input="holdings")["left_out"].item() == left_out
    assert files.stored("findings").is_empty()


def test_a_total_is_checked_against_all_rows_in_the_files_units(files):
    rows = HOLDINGS + "Total Energies;equity;10\nb;cash;20\nc;cash;5\nSumme;;{}\n"
    settings = {"totals_row": True, "scale": {"market_value": 1000}, "where": "position <> 'c'"}
    for total, code in (("35", None), ("36", "totals_rounded"), ("30", "totals_differ"), ("", "totals_unchecked")):
        files.ingest(holdings=entry(files, rows.format(total), **settings))
        assert files.stored("findings")["code"].to_list() == ([code] if code else [])
        assert files.column("holdings", "market_value") == [10_000, 20_000]
    assert "no row is one. Is the file truncated?" in files.refusal(holdings=entry(files, rows[:-10], **settings))
    assert "Set totals_row = true" in files.refusal(holdings=rows.format(35))


def test_a_total_may_be_of_signed_amounts_or_of_a_wide_tables_columns(files):
    content = "position;kind;market_value;S/H\na;cash;10;S\nb;cash;4;H\nSumme;;6;\n"
    signed = {"market_value": """if("S/H" = 'H', -1, 1) * market_value"""}
    files.ingest(holdings=entry(files, content, totals_row=True, derive=signed))
    assert files.findings("totals_differ") == []
    files.ingest(triangles=entry(files, "AJ;1;2\n2024;10;20\n2025;15;\nSumme;25;27\n", totals_row=True))
    assert files.column("triangles", "paid") == [10, 20, 15]
    (differs,) = files.findings("totals_differ")
    assert "the total is 27, but the rows add up to 20.00" in differs


def test_a_total_segment_is_compared_cell_by_cell_and_an_issuer_is_no_total(files):
    cells = "".join(
        f"{name},2024,{age},{size * age}\n" for name, size in (("a", 1), ("b", 2), ("Total", 3)) for age in (1, 2)
    )
    files.ingest(triangles=entry(files, f"segment,origin,development,paid\n{cells}", totals_row=True))
    assert (files.stored("triangles").height, files.stored("findings").height) == (4, 0)
    files.ingest(holdings=entry(files, f"Issuer;{HOLDINGS}Total;a;equity;5\nSumme;;;5\n", totals_row=True))
    assert files.column("holdings", "position") == ["a"]


def test_a_dash_for_no_cents_is_no_minus_sign(files):
    for amounts in (("5.000,-", "-7,--", "2,50-"), ("5'000.\u2013", "CHF -7.-", "2.50-")):
        files.ingest(holdings=HOLDINGS + "".join(f"{n};cash;{amount}\n" for n, amount in enumerate(amounts)))
        assert files.column("holdings", "market_value") == [5000, -7, -2.5]
