"""The queries of docs/queries.md, on the demo's second night."""

import re
from pathlib import Path

import pytest

pytestmark = pytest.mark.xdist_group("demo")

PAGE = (Path(__file__).parents[2] / "docs" / "queries.md").read_text(encoding="utf-8")
QUERIES = dict(re.findall(r"(?s)### ([^\n]+).*?```sql\n(.*?)```", PAGE))
NEW_WARNINGS = "Which warnings are new since the previous night"


def test_every_query_on_the_page_is_found():
    assert len(QUERIES) == PAGE.count("```sql") >= 12


@pytest.mark.parametrize("title", [title for title in QUERIES if title != NEW_WARNINGS])
def test_a_query_gives_rows(demo_nights, title):
    assert demo_nights.sql(QUERIES[title])


def test_the_sums_across_currencies_give_the_balance(demo_nights):
    surplus = demo_nights.row("from balance where side = 'surplus'")
    parts = demo_nights.sql(QUERIES["What it is made of"])
    signed = [part["present_value"] * (1 if part["side"] == "asset" else -1) for part in parts]
    assert sum(signed) == pytest.approx(surplus["present_value"])
    gaps = demo_nights.sql(QUERIES["The key-rate gap of each currency"])
    assert sum(row["gap"] for row in gaps) == pytest.approx(surplus["bpv"])


def test_new_warnings_are_those_that_the_previous_night_lacked(demo_nights):
    def keys(query):
        return {(row["code"], row["subject"]) for row in demo_nights.sql(query)}

    earlier = keys("from history.findings where valuation_date = '2025-12-31'")
    assert keys(QUERIES[NEW_WARNINGS]) == keys("from findings where severity = 'warning'") - earlier
