import hashlib

from almflow.warehouse.folder import polars_schema
from almflow.warehouse.schema import INPUTS

BONDS = "bond_id,nominal,maturity_date\n"
CLAIMS = "claim_id,segment,accident_date,transaction_date,paid\n"


def bonds(count):
    return BONDS + "".join(f"b{number},100,2030-01-01\n" for number in range(count))


def test_one_pass_reports_every_problem_with_its_place(files):
    message = files.refusal(
        claims=CLAIMS + "c1,motor,2020-05-01,2020-04-01,1\nc2,motor,2020-01-01,2021-01-01,1\n"
        "c2,motor,2020-01-02,2021-01-01,1\nc3,motor,2020-01-01,2021-01-01,\nTotal,,,,3\nc4,motor,1900-01-01,2021-01-01,1\n",
        bonds="bond_id,nominal,maturity_date,coupon,currency\na,1,2030-01-01,3.25,\nb,1,2030-01-01,,USD\n"
        "c,1,2030-01-01,,\nc,1,2030-01-01,,\n",
        cashflows="position,side,time,date,amount,indexed\np,asset,1,,1,true\np,asset,,,1,\np,liability,1,2030-01-01,1,\n",
        triangles="segment,origin,development,calendar_year,paid\nmotor,2020,1,2021,5\nfire,2020,,2019,5\n",
        holdings="nothing/*.csv",
    )
    for expected in (
        "claims.csv, line 2, column transaction_date: '2020-04-01' (claim_id c1)",
        "one accident date for the claim, which has 2020-01-01 and 2020-01-02",
        "claims.csv, line 5, column paid: empty (claim_id c3)",
        "not a totals row\n  claims.csv, line 6: 'Total'",
        "claims.csv, line 7, column accident_date: '1900-01-01'",
        "3.25 % is 0.0325)\n  bonds.csv, line 2, column coupon: '3.25' (bond_id a)",
        "a discount curve named 'USD'",
        "an exchange rate for 'USD'",
        "duplicate in 'bonds.csv, line 4'\n  bonds.csv, line 5, column bond_id: 'c'",
        "an inflation curve named 'EUR_inflation'",
        "a value in time or date\n  cashflows.csv, line 3",
        "cashflows.csv, line 4, column side: 'liability'",
        "either a time or a date, not both",
        "a segment that is not also in the input `claims`",
        "triangles.csv, line 2, column calendar_year: '2021'",
        "triangles.csv, line 3, column calendar_year: '2019'",
        "No file matches nothing/*.csv",
    ):
        assert expected in message
    assert not (files.run.folder.path / "inputs").exists()


def test_currencies_must_agree(files):
    message = files.refusal(
        curves="curve,maturity,rate,date\nEUR,1,0.02,2026-01-01\nUSD,1,0.02,\n",
        exchange_rates="currency,rate\nUSD,1\nEUR,1.1\n",
        triangles="origin,development,paid,currency\n2020,1,1,USD\n2020,2,1,USD\n2021,1,1,\n",
    )
    assert "one currency in segment 'all', whose other rows have 'USD'" in message
    assert "a discount curve named 'EUR'" in message
    assert "exchange_rates.csv, line 3, column rate: '1.1'" in message


def test_hedge_candidates_are_checked_as_bonds(files):
    message = files.refusal(hedge_candidates="bond_id,maturity_date,issue_date\na,2030-01-01,2031-01-01\n")
    assert "hedge_candidates.csv, line 2, column issue_date" in message


def test_an_unreadable_input_causes_no_further_complaints(files):
    assert files.refusal(curves="flta.csv", bonds=bonds(1)).startswith("The inputs have 1 problem.")


def test_lines_are_those_of_the_file(files):
    files.write("a.csv", bonds(3))
    files.write("b.csv", f'Title\n\n{BONDS}"x\ny",1,2030-01-01\n\nz,1,2030-01-01\n')
    files.write("c.csv", f"Title\n{BONDS}w,1,2030-01-01\n")
    assert files.ingest(bonds="?.csv").column("bonds", "source_line") == [2, 3, 4, 4, 7, 3]


def test_many_problems_of_one_kind_are_counted(files):
    message = files.refusal(bonds=bonds(500).replace("100,", "x,").replace("bx,", "b100,"))
    assert "bonds.nominal, 500 rows" in message
    assert message.endswith("and 490 more")


def test_a_tolerance_sends_bad_rows_to_rejects(files):
    content = bonds(16) + "bad,x,2030-01-01\nb0,100,2030-01-01\nb1,999,2030-01-01\nshort,1\n"
    files.ingest({"ingest": {"reject_tolerance": 0.25}}, bonds=content)
    assert set(files.column("bonds", "bond_id")) == {f"b{number}" for number in range(16)} - {"b1"}
    rejects = files.stored("rejects")
    assert rejects["source_line"].to_list() == [3, 18, 19, 20, 21]
    assert rejects.select("row_key", "column_name", "value").row(1) == ("bond_id bad", "nominal", "x")
    assert '"nominal":999.0' in rejects["record"][3]
    assert files.findings("rejected_rows")[0].startswith("5 of 20 rows were rejected")
    listed = files.stored("input_files").filter(input="bonds").drop("left_out", "dialect").row(0)
    assert listed == ("bonds", "bonds.csv", hashlib.sha256(content.encode()).hexdigest(), len(content), 15, 5, 1500)
    assert "5 of 20 rows are bad" in files.refusal({"ingest": {"reject_tolerance": 0.24}}, bonds="bonds.csv")


def test_a_tolerance_covers_neither_curves_nor_missing_market_data(files):
    settings = {"ingest": {"reject_tolerance": 0.9}}
    assert "column rate: '2'" in files.refusal(settings, curves="curve,maturity,rate\nEUR,1,0.02\nEUR,2,2\n")
    foreign = "bond_id,nominal,maturity_date,currency\na,1,2030-01-01,\nb,1,2030-01-01,USD\n"
    assert "discount curve" in files.refusal(settings, bonds=foreign)


def test_a_jump_against_the_previous_run_is_a_finding(files):
    previous = files.ingest(bonds=bonds(10)).run
    assert files.ingest(previous=previous, bonds=bonds(11)).findings("input_jump") == []
    assert files.ingest(previous=previous, bonds=bonds(5)).findings("input_jump") == [
        "The row count went from 10 on 2025-12-31 to 5 (-50 %).",
        "The total of nominal went from 1,000 on 2025-12-31 to 500 (-50 %).",
    ]


def test_suspicious_rows_are_findings(files):
    files.write("claims1.csv", CLAIMS + "c,Motor,2020-01-01,2020-01-01,1\nd,motor,2020-01-01,2020-01-01,1\n")
    files.write("claims2.csv", CLAIMS + "c,Motor,2020-01-01,2020-01-01,1\n")
    files.ingest(
        curves="curve,maturity,rate\nEUR,1,0.5\nEUR,2,0.8\n",
        claims="claims?.csv",
        bonds="bond_id,nominal,maturity_date,price,cupon\na,1,2030-01-01,1.01,0.03\nTotal,1,2030-01-01,,",
    )
    codes = {"rates_in_percent", "similar_names", "overlapping_files", "low_price", "totals_row"}
    assert set(files.stored("findings")["code"]) == codes | {"ignored_column", "no_final_line_end"}


def test_a_file_counts_once_and_its_copy_is_refused(files):
    files.write("claims.csv", CLAIMS + "c,motor,2020-01-01,2020-01-01,1\n")
    assert files.ingest(claims=["claims.csv", "claims*.csv"]).stored("claims").height == 1
    files.write("claims2.csv", (files.path / "claims.csv").read_bytes())
    assert "claims2.csv is a copy of claims.csv" in files.refusal(claims="claims*.csv")


def test_columns_are_mapped_joined_and_given(files):
    files.write("t 2025-12-31 [it's].csv", "Co,LOB,AY,calendar_year,paid\n07,fire,2020,2021,5\n07,fire,2020,2020,\n")
    columns = {"segment": ["co", "LOB"], "origin": "AY", "paid_increment": "paid"}
    source = {"path": "t {date} [it's].csv", "columns": columns, "constants": {"layer": "Large", "premium": 9}}
    stored = files.ingest(triangles=source).stored("triangles")
    assert stored.schema == polars_schema(INPUTS["triangles"])
    assert stored.select("segment", "layer", "development", "paid", "paid_increment", "premium", "currency").rows() == [
        ("07/fire", "large", 1, None, None, 9, "EUR"),
        ("07/fire", "large", 2, None, 5, 9, "EUR"),
    ]


def test_faults_of_the_header(files):
    sources = [
        files.write("absent.csv", "bond_id,nominl\n"),
        files.write("twice.csv", "bond_id,nominal,Nominal ,NOMINAL,maturity_date,Price,PRICE\n"),
        {"path": files.write("mapped.csv", "bond_id,Amount,maturity_date\n"), "columns": {"nominal": "Amt"}},
        {"path": files.write("given.csv", BONDS), "constants": {"nominal": 1}},
        {"path": files.write("own.csv", "bond_id,Amt,maturity_date\na,x,2030-01-01\n"), "columns": {"nominal": "Amt"}},
    ]
    message = files.refusal(bonds=sources)
    assert """absent.csv, line 1: column nominal is missing. If it is 'nominl'""" in message
    assert "absent.csv, line 1: column maturity_date is missing" in message
    assert "twice.csv, line 1: columns 6 and 7 are both called price" in message
    assert "there is no column 'Amt', which `columns` gives for nominal. Did you mean 'Amount'?" in message
    assert "given.csv, line 1: it has a column nominal" in message
    assert "own.csv, line 2, column Amt (nominal): 'x'" in message
