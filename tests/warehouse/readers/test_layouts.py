from datetime import date

import polars as pl
import pytest

from support.data import chainladder_file, reference_file
from support.inputs import workbook


def test_wide_triangles(files):
    layouts = {
        "plain": "origin,1,2,3\n2020,10,20,30\n2021,0,5,\n",
        "german": "Zahlungen\n\nAnfalljahr;0;1;2;Summe\n2020;10,0;20;30;60\n2021;0;5\n",
        "months": ",12,24,36\n2020,10,20,30\n2021,0,5,\n",
        "calendar": "AY,2020,2021,2022\n2020,10,20,30\n2021,,0,5\n",
        "named": "origin,Dev 1,Dev 2,Dev 3\n2020,10,20,30\n2021,0,5,\n",
        "sheet": workbook(a=[["origin", 1, 2, 3], [2020, 10, 20, 30], [2021, 0, 5]]),
    }
    sources = [{"path": files.write(name, text), "constants": {"segment": name}} for name, text in layouts.items()]
    sources.append({"path": "plain", "values": "paid_increment"})
    stored = files.ingest(triangles=sources).stored("triangles")
    assert "german: Column 'Summe' is ignored" in files.findings("ignored_column")[0]
    cells = [(2020, 1, 10), (2020, 2, 20), (2020, 3, 30), (2021, 1, 0), (2021, 2, 5)]
    for name in layouts:
        assert stored.filter(segment=name).select("origin", "development", "paid").rows() == cells, name
    assert stored.filter(segment="all").select("origin", "development", "paid_increment").rows() == cells


def test_wide_curves(files):
    sources = [
        files.write("down.csv", "EUR;USD;Maturity\n1%;3%;0,5\n0,02;;10\n"),
        files.write("across.csv", "curve,date,6M,10Y\nGBP,2025-12-30,0.04,0.05\n"),
    ]
    assert files.ingest(curves=sources).stored("curves").select("curve", "maturity", "rate", "date").rows() == [
        ("EUR", 0.5, 0.01, None),
        ("EUR", 10, 0.02, None),
        ("GBP", 0.5, 0.04, date(2025, 12, 30)),
        ("GBP", 10, 0.05, date(2025, 12, 30)),
        ("USD", 0.5, 0.03, None),
    ]


def test_fred_files_are_in_percent_and_other_histories_are_not(files):
    sources = [
        files.write("old.csv", "DATE,DGS10\n2020-01-01,.\n2020-01-02,1.88\n"),
        {"path": files.write("new.csv", "observation_date,DFII10\n2020-01-02,0.28\n"), "constants": {"series": "real"}},
        files.write("own.csv", "date,bund\n2020-01-02,0.01\n"),
    ]
    assert files.ingest(yields=sources).stored("yields").select("series", "rate").rows() == [
        ("DGS10", None),
        ("DGS10", 0.0188),
        ("bund", 0.01),
        ("real", 0.0028),
    ]
    assert "percent = []" in files.refusal(yields="DATE,BUND\n2020-01-02,0.01\n")


def test_fred_as_published(files):
    stored = files.ingest(yields=str(reference_file("public/DGS10.csv"))).stored("yields")
    assert stored.row(0)[:3] == ("DGS10", date(1962, 1, 2), 0.0406)
    assert stored.filter(date=date(1962, 2, 12))["rate"].to_list() == [None]


def eiopa_sheet(rate):
    names = [None, None, "EUR_30_6_2025_SWP_LLP_20", "CZ_30_6_2025_SWP_LLP_15"]
    return [[], [None, "Main menu", "Euro", "Czechia"], names, [None, "LLP", 20, 15], [None, 1, rate, 2 * rate]]


def test_eiopa_by_country_and_adjustment(files):
    files.write("e.xlsx", workbook(RFR_spot_no_VA=eiopa_sheet(0.01), RFR_spot_with_VA=eiopa_sheet(0.02)))
    adjusted = {"path": "e.xlsx", "volatility_adjustment": True, "countries": {"CZK": "Czech Republic", "va": "EUR"}}
    stored = files.ingest(curves=["e.xlsx", adjusted]).stored("curves")
    assert stored.select("curve", "maturity", "rate").rows() == [("CZK", 1, 0.04), ("EUR", 1, 0.01), ("va", 1, 0.02)]
    assert set(stored["date"]) == {date(2025, 6, 30)}
    assert "Did you mean 'Czechia'?" in files.refusal(curves={"path": "e.xlsx", "countries": {"CZK": "Chechia"}})


def test_eiopa_as_published(files):
    paths = [str(reference_file(f"public/EIOPA_RFR_{year}1231_Term_Structures.xlsx")) for year in (2022, 2025)]
    stored = files.ingest(curves={"path": paths, "countries": {"EUR": "Euro", "CZK": "CZK"}}).stored("curves")
    assert stored.height == 600
    assert stored.filter(pl.col("maturity").is_in([1.0, 150.0]), curve="EUR").select("date", "rate").rows() == [
        (date(2022, 12, 31), 0.03176),
        (date(2022, 12, 31), 0.03284),
        (date(2025, 12, 31), 0.02076),
        (date(2025, 12, 31), 0.03305),
    ]


XTBML = """<?xml version="1.0" encoding="utf-8"?>
<XTbML><ContentClassification><TableName>Synthetic - Female</TableName></ContentClassification>
<Table><MetaData><ScalingFactor>0</ScalingFactor><AxisDef id="Age"/><AxisDef id="Duration"/></MetaData>
<Values><Axis t="40"><Axis><Y t="1">0.001</Y><Y t="2"></Y></Axis></Axis></Values></Table>
<Table><MetaData><AxisDef id="Age"/></MetaData>
<Values><Axis><Y t="41">0.002</Y></Axis></Values></Table></XTbML>
"""


def test_xtbml_takes_its_name_and_sex_unless_they_are_given(files):
    sources = [files.write("own.xml", XTBML), {"path": "own.xml", "constants": {"table": "t", "sex": "M"}}]
    stored = files.ingest(tables=sources).stored("tables")
    assert stored.select("table", "sex", "age", "duration", "rate", "source_line").rows() == [
        ("own", "F", 40, 1, 0.001, 4),
        ("own", "F", 41, None, 0.002, 6),
        ("t", "M", 40, 1, 0.001, 4),
        ("t", "M", 41, None, 0.002, 6),
    ]


def test_xtbml_that_cannot_be_read_as_rates_is_refused(files):
    faults = {
        "cut.xml": (XTBML[:-20], "line 6: the XML is truncated"),
        "scaled.xml": (XTBML.replace(">0<", ">3<"), "line 3: the ScalingFactor is 3"),
        "years.xml": (XTBML.replace("Duration", "Year"), "line 3: the axes are"),
        "high.xml": (XTBML.replace("0.002", "2"), "line 6, column rate: '2'"),
    }
    message = files.refusal(tables=[files.write(name, text) for name, (text, _) in faults.items()])
    for name, (_, expected) in faults.items():
        assert f"{name}, {expected}" in message


def test_xtbml_as_published(files):
    stored = files.ingest(tables=[str(reference_file(f"public/t{n}.xml")) for n in (2585, 1152)]).stored("tables")
    assert stored.filter(table="t2585").select("sex", "age", "rate").rows()[::120] == [
        ("M", 0, 0.001605),
        ("M", 120, 1),
    ]
    select = stored.filter(table="t1152", sex="F")
    assert select.filter(age=0, duration=2)["rate"].item() == 0.00028
    assert select.filter(pl.col("duration").is_null())["age"].to_list() == list(range(25, 121))
    assert select.filter(age=100)["duration"].max() == 21


def test_schedule_p_as_published(files):
    columns = {"segment": ["GRCODE", "LOB"], "origin": "AccidentYear", "development": "DevelopmentLag"}
    source = {"path": str(chainladder_file("clrd.csv")), "columns": columns | {"paid": "CumPaidLoss"}}
    assert files.ingest(triangles=source).stored("triangles")["segment"].n_unique() == 779


def test_a_mapping_wins_over_a_column_of_the_same_name(files):
    path = reference_file("public/lossrx_transactions.parquet")
    files.ingest(claims={"path": str(path), "columns": {"segment": "state", "paid": "payment"}})
    assert files.stored("claims")["paid"].sum() == pytest.approx(pl.read_parquet(path)["payment"].sum())
