import contextlib
import sqlite3
from datetime import date
from urllib.parse import quote

import duckdb
import pytest
from adbc_driver_postgresql import dbapi

from support.postgres import PASSWORD, postgres

QUERY = """
    select nr as claim_id, '$date;' as segment, loss as accident_date, booked as transaction_date, amount as paid
    from payments where booked <= $date order by booked;  -- up to $date
"""
CREATE = """
    create table payments (nr integer, loss date, booked date, amount numeric(9, 3));
    insert into payments values
        (1, '2024-03-01', '2024-05-01', 1.234), (1, '2024-03-01', '2025-12-31', 0.1), (2, '2025-01-01', '2026-01-01', 7)
"""
READ = [
    ("1", "$date;", date(2024, 3, 1), date(2024, 5, 1), 1.234),
    ("1", "$date;", date(2024, 3, 1), date(2025, 12, 31), 0.1),
]


def sqlite(path, script):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def duck(path, script):
    with duckdb.connect(path) as connection:
        connection.execute(script)


@pytest.fixture(scope="module")
def server():
    typed = """
        create table bonds (bond_id numeric(20), nominal money, maturity_date timestamptz, coupon real, price numeric,
            deflation_floor boolean, currency char(5), yield_series uuid);
        insert into bonds values (12345678901234567890, 1234.56, '2030-01-01 00:30+01', 0.03, 99.125, true, 'EUR',
            '00000000-0000-0000-0000-000000000001')
    """
    with postgres() as address:
        with dbapi.connect(f"{address}?password={quote(PASSWORD, safe='')}", autocommit=True) as connection:
            for statement in f"{CREATE}; {typed}; create sequence counter".split(";"):
                connection.execute(statement).close()
        yield address


@pytest.mark.parametrize("create", [sqlite, duck])
def test_a_database_file_is_queried_and_left_as_it_is(files, create):
    create(files.path / "it's #1.db", CREATE)
    before = (files.path / "it's #1.db").read_bytes()
    source = {"database": "it's #1.db", "query": QUERY, "decimal": ","}
    assert [row[:5] for row in files.ingest(claims=source).stored("claims").rows()] == READ
    assert files.stored("input_files").filter(input="claims")["dialect"].item() in ("SQLite", "DuckDB")
    assert "paymnts" in files.refusal(claims=source | {"query": "select * from paymnts"})
    assert " says: " in files.refusal(claims=source | {"query": "delete from payments returning *"})
    assert "several statements" in files.refusal(claims=source | {"query": "select 1; drop table payments"})
    assert (
        files.ingest(claims=source | {"query": QUERY.replace("<=", "is null and booked <")}).stored("claims").is_empty()
    )
    assert (files.path / "it's #1.db").read_bytes() == before


@pytest.mark.parametrize("create", [sqlite, duck])
def test_without_a_query_the_table_of_the_inputs_name_is_read(files, create):
    holdings = "create table Holdings as select 'a' as position, 'cash' as kind, 5 as market_value"
    create(files.path / "b.db", f"{CREATE}; {holdings}")
    assert files.ingest(holdings="b.db").column("holdings", "market_value") == [5]
    assert "the tables Holdings, payments. Say what to read" in files.refusal(claims="b.db")
    assert "no SQLite or DuckDB database" in files.refusal(claims={"database": "flat.csv"})


def test_sqlite_may_change_a_columns_type_in_any_row(files):
    script = f"""
        create table t (position, market_value, units);
        insert into t with recursive n(i) as (select 1 union all select i + 1 from n where i < 3000)
            select i, 1, null from n;
        insert into t values ('x', {0.1 + 0.2!r}, 2.5), ('y', '1.234,50', 'zwei')
    """
    sqlite(files.path / "h.db", script)
    source = {"database": "h.db", "constants": {"kind": "cash"}}
    assert "h.db, line 3002, column units: 'zwei'" in files.refusal(holdings=source)
    files.ingest(holdings=source | {"missing": ["zwei"]})
    assert files.column("holdings", "market_value")[-3:] == [1, 0.1 + 0.2, 1234.5]


def test_postgresql_gives_each_type_its_value(files, server, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    files.ingest(claims={"database": server, "query": QUERY}, bonds={"database": server, "query": "table bonds"})
    assert [row[:5] for row in files.stored("claims").rows()] == READ
    expected = {
        "bond_id": "12345678901234567890",
        "nominal": 1234.56,
        "maturity_date": date(2030, 1, 1),
        "coupon": 0.03,
        "price": 99.125,
        "deflation_floor": True,
        "currency": "EUR",
        "yield_series": "00000000-0000-0000-0000-000000000001",
    }
    assert files.stored("bonds").select(*expected).row(0, named=True) == expected
    assert "read-only" in files.refusal(bonds={"database": server, "query": "select nextval('counter')"})
    late = "select 1 / (200000 - n) as nominal from generate_series(1, 200000) as n"
    assert "division by zero" in files.refusal(bonds={"database": server, "query": late})


def test_a_password_reaches_no_run_and_no_message(book, server, monkeypatch):
    entry = f'[inputs.claims]\ndatabase = "{server}"\npassword_variable = "DB_SECRET"\nquery = """{QUERY}"""'
    book.write(entry, curves="curve,maturity,rate\nEUR,1,0.02\n")
    assert "DB_SECRET is not set" in book.refusal()
    monkeypatch.setenv("DB_SECRET", "s3cret but wrong")
    said = book.refusal("run")
    assert "password authentication failed" in said
    monkeypatch.setenv("DB_SECRET", PASSWORD)
    said += book.run().cli("check").out + book.cli("runs", "--format", "json").out
    assert book.value("select sum(paid) from inputs.claims") == pytest.approx(1.334)
    assert book.value("select file from input_files where input = 'claims'") == server
    in_address = server.replace("@", ":s3cret@")
    for written in (f'"{in_address}"', f'{{ database = "{server}?password=s3cret", query = "x" }}'):
        said += (refusal := book.write(f"inputs.claims = {written}").refusal("run"))
        assert "it holds a password" in refusal
    said += book.write(f'inputs.claims = "{in_address}').refusal("run")
    assert "s3cret" not in said
    assert not [file for file in (book.path / "out").rglob("*.*") if file.is_file() and b"s3cret" in file.read_bytes()]
