"""Curves, yields and exchange rates as their publishers lay them out."""

from datetime import date

import polars as pl
from pytest import approx

from support.data import reference_file
from support.inputs import workbook


def test_a_curves_year_zero_is_left_out(files):
    assert files.ingest(curves="curve,maturity,rate\nEUR,0,0\nEUR,1,0.01\n").column("curves", "maturity") == [1]
    assert files.ingest(curves="maturity,EUR\n0,\n0.0,0.5\n2,0.01\n").column("curves", "maturity") == [2]
    assert "line 2, column maturity: '0'" in files.refusal(curves="curve,maturity,rate\nEUR,0,0.02\n")


def test_the_ecbs_maturities_are_years_but_only_those_of_spot_rates(files):
    content = "curve,maturity,rate\nEUR,SR_6M,0.01\nEUR,SR_1Y3M,0.01\nEUR,SR_10Y,0.02\nEUR,18 Monate,0.01\n"
    assert files.ingest(curves=content).column("curves", "maturity") == [0.5, 1.25, 10, 1.5]
    assert "'IF_10Y'" in files.refusal(curves=content.replace("SR_10Y", "IF_10Y"))


def test_a_column_of_labels_is_no_series(files):
    content = "DATE,TIME PERIOD,Short one,Long one\n2025-11-30,2025Nov,,2.9\n2025-12-31,2025Dec,2.2,3\n"
    stored = files.ingest(yields={"path": files.write("y.csv", content), "percent": ["rate"]}).stored("yields")
    assert stored["series"].to_list() == ["Long one"] * 2 + ["Short one"] * 2
    assert stored["rate"].to_list() == [0.029, 0.03, None, 0.022]


def test_exchange_rates_per_euro_become_prices(files):
    def prices(settings=None, **entry):
        stored = files.ingest(settings, exchange_rates={"path": "fx.csv", **entry}).stored("exchange_rates")
        return dict(stored.select("currency", "rate").rows())

    files.write("fx.csv", "Date, USD, GBP, CYP, \n31 December 2025, 1.25, 0.80, N/A, \n")
    assert prices() == {"USD": 0.8, "GBP": 1.25}
    assert prices({"currency": "GBP"}) == approx({"USD": 0.64, "EUR": 0.8})
    assert "needs one for the reporting currency" in files.refusal({"currency": "CHF"}, exchange_rates="fx.csv")
    files.write("fx.csv", "date,USD,GBP\n2025-12-31,1.25,0.80\n")
    assert "which way its rates are quoted" in files.refusal(exchange_rates="fx.csv")
    assert prices(quoted_per="foreign") == {"USD": 1.25, "GBP": 0.8}
    files.write("fx.csv", "currency,rate\nJPY,160\nEUR,1\n")
    assert prices(quoted_per="EUR") == {"JPY": 1 / 160}
    assert files.findings("inverted_rate") == []
    assert prices()["JPY"] == 160
    assert 'set quoted_per = "EUR"' in files.findings("inverted_rate")[0]


def test_the_ecbs_files_as_published(files):
    portal = {"path": str(reference_file("public/ecb_data_portal.csv")), "percent": ["rate"]}
    files.ingest(yields=portal, exchange_rates=str(reference_file("public/eurofxref.csv")))
    prices = files.stored("exchange_rates")
    assert prices.height == 29
    assert prices.filter(currency="USD").select("rate", "date").row(0) == (1 / 1.1684, date(2026, 4, 13))
    last = files.stored("yields").filter(date=date(2023, 10, 31))
    assert last.height == 6
    assert last.filter(pl.col("series").str.contains("U2_2Y"))["rate"].item() == 0.035287


def test_eiopas_workbook_without_dates_as_published(files):
    stored = files.ingest(curves=str(reference_file("public/EIOPA_RFR_20230531_Term_Structures.xlsx"))).stored("curves")
    assert stored.filter(maturity=1).select("date", "rate").rows() == [(date(2023, 5, 31), 0.03739)]


def test_an_old_workbook_may_lack_a_date_and_a_country(files):
    def sheet(**curves):
        return [[None, "Main menu", *curves], [None, None, *curves.values()], [None, 1, 0.01, 0.02]]

    old = workbook(Main_Menu=[["Curves as of 31-05-2023"]], RFR_spot_no_VA=sheet(Euro="EU_SWP_LLP_20"))
    files.write("rfr_old.xlsx", old)
    files.write("rfr_new.xlsx", workbook(RFR_spot_no_VA=sheet(Euro="EUR_30_6_2025_S", Chile="CL_30_6_2025_S")))
    source = {"path": "rfr_*.xlsx", "countries": {"EUR": "EUR", "CLP": "Chile"}}
    assert files.ingest(curves=source).stored("curves").select("curve", "date").rows() == [
        ("CLP", date(2025, 6, 30)),
        ("EUR", date(2023, 5, 31)),
        ("EUR", date(2025, 6, 30)),
    ]
    assert files.findings("country_absent")[0].startswith("rfr_old.xlsx: It has no curve for 'Chile'")
    assert "no curve for 'Chile'" in files.refusal(curves=source | {"path": "rfr_old.xlsx"})
