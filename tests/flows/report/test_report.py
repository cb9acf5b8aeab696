"""report.html, as text and in a browser."""

import html
import json
import re

import polars as pl
import pytest

from almflow.flows.report import blocks
from almflow.flows.report.wording import sentence
from support.book import Book
from support.browser import open_browser, visit
from support.data import chainladder_file

pytestmark = pytest.mark.xdist_group("demo")

HOSTILE = "</script><!--<script><img src=x onerror=alert(1)><b>&amp;"
CURVE = "curve,maturity,rate\nEUR,1,0.03\n"


def report_of(book):
    return book.path / "out" / "runs" / book.value("select run_id from runs") / "report.html"


def content(book):
    """The page's text, and its charts by title."""
    page = report_of(book).read_text(encoding="utf-8").partition("</main>")[0]
    charts = re.findall(r'aria-label="([^"]*)"><script type="application/json">(.*?)</script>', page)
    text = re.sub(r"(?s)<(script|style).*?</\1>|<[^>]*>", " ", page)
    return html.unescape(re.sub(r"\s+", " ", text)), {title: json.loads(data)["data"] for title, data in charts}


@pytest.fixture(scope="module")
def browser():
    with open_browser() as opened:
        yield opened


def assert_clean(seen):
    assert (seen.script_errors, seen.console_errors, seen.blocked) == ([], [], [])
    assert seen.page.locator(".chart:not(:has(.main-svg))").count() == 0
    assert seen.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert not re.search(r"\b(NaN|nan|None|null|undefined)\b", seen.page.locator("body").inner_text())


def test_the_figures_are_the_published_ones(demo_nights):
    text, charts = content(demo_nights)
    before, now = (
        row["present_value"]
        for row in demo_nights.sql("from history.balance where side = 'surplus' order by valuation_date")
    )
    assert f"Surplus {now:,.0f} EUR {now - before:+,.0f} since 2025-12-31" in text

    (waterfall,) = charts["Why the surplus moved since 2025-12-31"]
    assert waterfall["x"] == ["Time", "Curves", "Exchange rates", "Assumptions", "Portfolio", "Total change"]
    assert sum(waterfall["y"][:-1]) == pytest.approx(now - before, abs=0.01) == waterfall["y"][-1]

    def column(name, rest):
        return [row[name] for row in demo_nights.sql(f"select {name} from {rest}")]

    assets, liabilities = charts["Expected payments by year, undiscounted"]
    assert assets["y"] == column("assets", "cashflow_gap order by year")
    assert liabilities["y"] == column("liabilities", "cashflow_gap order by year")
    assert charts["Key-rate gaps"][-1]["y"] == column(
        "bpv", "balance_key_rates where side = 'surplus' order by key_rate"
    )
    orders = next(traces for title, traces in charts.items() if "most harmful" in title)
    for trace, name in zip(orders, ("delta_first_order", "delta_second_order", "delta_exact"), strict=True):
        assert trace["x"][0] == column(name, "balance_deltas where side = 'surplus' order by delta_exact")[0]
    for expected in column("hedge", "hedges") + column("message", "findings"):
        assert sentence(expected) in text
    assert not re.search(r"\d{5}\.\d", text)


def test_the_demo_opens_offline_and_shows_each_segments_triangles(demo_nights, browser):
    separated = demo_nights.sql("from separation order by segment")[0]
    rows = demo_nights.sql(f"from claim_reserves where segment = '{separated['segment']}' and layer = 'basis'")
    oldest, newest = (pick(rows, key=lambda row: row["origin"]) for pick in (min, max))
    with visit(browser, report_of(demo_nights).as_uri()) as seen:
        page = seen.page
        page.select_option("#segment", label=separated["segment"])
        assert page.inner_text("#verdict") == sentence(separated["verdict"])
        assert page.inner_text("#verdict").endswith(f" by {abs(separated['reserve_delta']):,.0f}.")
        basis, large = page.locator("#triangles h3").all_inner_texts()
        assert (basis.split(":")[0], large.split(":")[0]) == ("Basis claims", "Large claims")
        scale = 1000 if "thousands" in basis else 1
        last_row = page.locator("#triangles table").first.locator("tr").last
        cells = last_row.locator("td").all_inner_texts()
        assert [cells[0], *cells[-2:]] == [f"{newest[name] / scale:,.0f}" for name in ("latest", "ultimate", "reserve")]
        assert last_row.locator(".projected").count() == newest["origin"] - oldest["origin"]
        assert "Steady" in page.locator("#drift .legendtext").all_text_contents()
        assert_clean(seen)


def test_779_segments_stay_readable(book, browser):
    cells = pl.read_csv(chainladder_file("clrd.csv")).select(
        segment=pl.format("{}/{}", "GRCODE", "LOB"),
        origin="AccidentYear",
        development="DevelopmentLag",
        paid="CumPaidLoss",
    )
    book.write(date="1997-12-31", triangles=cells, curves=CURVE).run()
    text, _ = content(book)
    assert "15 of 779 rows" in text
    assert "Surplus" not in text
    with visit(browser, report_of(book).as_uri()) as seen:
        assert seen.page.locator("#segment option").count() == 779
        assert seen.page.evaluate("document.documentElement.scrollHeight") < 6000
        seen.page.fill("#search", "43/PPAUTO")
        assert "43/ppauto" in seen.page.locator("#segment option").all_inner_texts()
        assert seen.page.locator("#segment option").count() < 10
        assert_clean(seen)


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """Only liabilities, on a second night, and markup wherever a user can name something."""
    name = json.dumps(HOSTILE)
    book = Book(tmp_path_factory.mktemp("hostile")).write(
        f'[[scenarios]]\nname = {name}\n[[scenarios]]\nname = "<b>up</b>{HOSTILE}"\nspot_shift = 0.01',
        curves=CURVE,
        triangles=f"segment,origin,development,paid\n{name},2024,1,100\n{name},2024,2,150\n{name},2025,1,200\n",
    )
    return book.run().run("--date", "2026-01-31")


def test_a_book_of_liabilities_shows_them_in_place_of_a_surplus(hostile):
    text, charts = content(hostile)
    assert "The book holds only liabilities" in text
    (waterfall,) = charts["Why the liabilities moved since 2025-12-31"]
    now = hostile.value("select present_value from balance where side = 'liability'")
    assert waterfall["y"][-1] == pytest.approx(now - 100 / 1.03**0.5)


def test_names_stay_text(hostile, browser):
    with visit(browser, report_of(hostile).as_uri()) as seen:
        assert seen.page.locator("img, b").count() == 0
        assert seen.page.locator("#segment option").all_inner_texts() == [HOSTILE]
        assert HOSTILE in seen.page.inner_text("#findings")
        assert seen.page.locator("#scenarios .ytick").all_text_contents() == [f"<b>up</b>{HOSTILE[:31]}..."]
        assert_clean(seen)


def test_a_first_run_of_assets_alone(book):
    text, charts = content(book.write(curves=CURVE, bonds="bond_id,nominal,maturity_date\nb,1030,2026-12-31\n").run())
    assert "Assets 1,000" in text
    assert "Nothing to compare" in text
    assert [trace["name"] for trace in charts["Key rates"]] == ["Assets"]


def test_a_long_table_says_what_it_leaves_out():
    frame = pl.DataFrame({"amount": [-0.001, 5.0, None, 7.0]})
    (shown,) = blocks.grid("", frame, {"amount": ("Amount", blocks.change)}, most=3, table="movements")
    assert shown.rows == [("0.00",), ("+5.00",), (blocks.MISSING,)]
    assert shown.note == "3 of 4 rows. The table movements has all."


def test_the_history_ends_with_the_published_reserves(demo_nights):
    _, charts = content(demo_nights)
    rates = "select distinct run_id, currency, exchange_rate from history.positions"
    converted = f"* exchange_rate) from history.contract_values join ({rates}) using (run_id, currency)"
    queries = {
        "Claim reserves, present value": "present_value * exchange_rate) from history.positions where kind = 'claims'",
        "Life contracts, technical reserve": f"reserve {converted}",
        "ZZR": f"zzr {converted}",
    }
    for title, query in queries.items():
        sums = [list(row.values())[1] for row in demo_nights.sql(f"select run_id, sum({query} group by 1 order by 1")]
        assert charts[f"{title}, in EUR"][0]["y"] == pytest.approx(sums), title
