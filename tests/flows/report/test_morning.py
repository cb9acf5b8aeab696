"""The report's opening, its history and its wording, on a book whose figures can be worked by hand."""

import html
import json
import re
from dataclasses import replace

import pytest

from almflow.flows import job
from almflow.flows.report import balance, history
from almflow.flows.report.wording import rounded, sentence, shortened
from support.book import Book

LONG = "mortgage_" * 30 + "tranche_7"
SETTINGS = """
    balance.limits.duration_gap = {limit}
    [[scenarios]]
    name = "up"
    spot_shift = 0.2
"""


def night(book, day, asset, rate=0.0, limit=4, more=""):
    """An asset due in two years against 1,000,000 due in one."""
    book.write(
        more + SETTINGS.format(limit=limit),
        curves=f"curve,maturity,rate\nEUR,1,{rate}\n",
        cashflows=f"position,side,time,amount\n{LONG},asset,2,{asset}\nloan,liability,1,1000000\n",
    )
    return book.run("--date", day)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    book = Book(tmp_path_factory.mktemp("morning"))
    night(book, "2026-01-01", 2_400_000)
    night(book, "2026-01-01", 2_500_000)
    night(book, "2026-01-03", 2_500_000, rate=0.25, limit=0.5, more="ingest.jump_threshold = 0.01\n")
    return night(book, "2026-01-02", 2_600_000, more="ingest.jump_threshold = 0.01\n")


def page(book, day):
    return (
        (max(book.path.glob(f"out/runs/{day}_*")) / "report.html").read_text(encoding="utf-8").partition("</main>")[0]
    )


def opening(book, day):
    sentences = re.search(r'id="opening">(.*?)</div>', page(book, day))[1]
    return [html.unescape(text) for text in re.findall(r">([^<]+)</p>", sentences)]


def charts(book, day):
    found = re.findall(r'aria-label="([^"]*)"><script type="application/json">(.*?)</script>', page(book, day))
    return {title: json.loads(figure)["data"] for title, figure in found}


def test_a_first_night_opens_with_its_level(book):
    assert opening(book, "2026-01-01") == [
        "The surplus is 1.50 million EUR, and the assets cover 250.0% of the liabilities.",
        "There is no earlier run to compare with.",
        "The worst scenario, up, would lower the surplus by 597,222 EUR.",
        "No limit is breached, and there is no warning.",
    ]
    assert 'id="history"' not in page(book, "2026-01-01")


def test_a_later_night_opens_with_what_moved_and_what_needs_attention(book):
    moved, why, _, attention = opening(book, "2026-01-03")
    assert moved == (
        "The surplus fell by 700,000 EUR since 2026-01-01, to 800,000 EUR, "
        "and the assets cover 200.0% of the liabilities."
    )
    curves = book.value("select amount from balance_movements where side = 'surplus' and cause = 'curves'")
    assert why == f"The move of the curves took away {-curves:,.0f} EUR."
    assert attention == "The limit on the duration gap is breached, and 1 warning needs a look: rates_in_percent (new)."
    assert "<td>0.80 years</td><td>0.50 years</td><td>160%</td>" in page(book, "2026-01-03").replace(
        ' class="number"', ""
    )
    assert opening(book, "2026-01-02")[-1] == "1 warning needs a look: input_jump (new)."


def test_the_history_has_each_dates_newest_run_under_the_limit_of_its_day(book):
    drawn = charts(book, "2026-01-03")
    assert drawn["Surplus, in EUR"][0]["x"] == ["2026-01-01", "2026-01-03"]
    expected = {
        "Surplus, in EUR": [1_500_000, 800_000],
        "Funding ratio": [2.5, 2],
        "Duration gap, in years": [1, 0.8],
        "Use of the limits": [0.25, 1.6],
    }
    for title, values in expected.items():
        assert drawn[title][0]["y"] == pytest.approx(values), title


def test_a_backfill_does_not_look_ahead(book):
    assert charts(book, "2026-01-02")["Surplus, in EUR"][0]["y"] == pytest.approx([1_500_000, 1_600_000])


def test_old_dates_are_thinned_and_a_damaged_or_foreign_run_spoils_no_report(book, tmp_path, monkeypatch):
    copy = book.copy(tmp_path / "copy")
    run = job.open_run(copy.path / "almflow.toml")
    run = replace(run, previous=job.open_run(copy.path / "almflow.toml", "2026-01-02"))

    def blocks(run):
        return history.history_section(run, balance.SIDES).blocks

    first = run.folder.path.with_name("2026-01-01_000002")
    for day in ("2025-11-29", "2025-11-30"):
        first.with_name(f"{day}_000009").symlink_to(first)
    monkeypatch.setattr(history, "EVERY_DATE", 2)
    assert [row[0] for row in blocks(run)[-1].rows] == ["2026-01-03", "2026-01-02", "2026-01-01", "2025-11-30"]
    assert blocks(replace(run, config=run.config.model_copy(update={"currency": "USD"}))) == []
    (first / "balance/data.parquet").write_text("damaged")
    assert "An earlier run cannot be read" in blocks(run)[0].text


def test_a_very_long_name_is_shortened_and_whole_under_the_pointer(book):
    assert f'<td title="{LONG}">{shortened(LONG)}</td>' in page(book, "2026-01-03")
    assert (len(shortened(LONG)), shortened(LONG)[-9:]) == (60, "tranche_7")


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("It raises the reserve by 1422224.27.", "It raises the reserve by 1,422,224."),
        ("payments of -12000.5 were expected", "payments of -12,000 were expected"),
        ("In 2023, 1500 claims, 12,345.67 EUR, 999.99, 1234.5678, 2025-12-31, 31.12.2025.", None),
        ("Bond 4711.10 and '2031.50' in a_1000.25.csv or XS-1000.25", None),
    ],
)
def test_amounts_in_sentences_are_formatted_and_other_digits_are_not(stored, shown):
    assert sentence(stored, "Bond 4711.10") == (shown or stored)


def test_amounts_as_one_says_them():
    said = [rounded(amount, "EUR") for amount in (0.5, -12_345.6, 999_999.9, 123_456_789, 2.5e9)]
    assert said == ["0.50 EUR", "12,346 EUR", "1.00 million EUR", "123.5 million EUR", "2.50 billion EUR"]
