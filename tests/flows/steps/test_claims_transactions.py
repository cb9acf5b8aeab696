"""Triangles from transactions, against plain loops."""

import random
from datetime import date, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from almflow.flows.steps import claims_inputs
from almflow.transforms.claims import candidates
from almflow.transforms.claims.balances import claim_years
from almflow.transforms.claims.transactions import year_labels
from almflow.warehouse.schema import reserves
from support import reserving
from support.claims import reserved, staged

DAY = date(2025, 8, 17)
SETTINGS = """
[claims]
large_loss_threshold = 3000
[claims.segments]
plain.compare_thresholds = [1500, 3000, 1e9]
excess = { large_part = "excess", develop = "incurred" }
growing.threshold_index = 0.2
by_index.threshold_index = "prices"
layer = { claim_retention = 4000, claim_limit = 2500, quota_share = 0.25 }
both = { claim_retention = 5000, large_part = "excess" }
"""
OPTIONS = {
    "plain": {},
    "excess": {"excess": True},
    "growing": {"growth": 0.2},
    "by_index": {"growth": 0.1},
    "layer": {},
    "both": {"excess": True},
}
PRICES = pl.DataFrame({"year": range(2019, 2026), "level": [1.1**n for n in range(7)]})


@pytest.fixture(scope="module")
def transactions():
    draw, rows = random.Random(7), []
    for segment in OPTIONS:
        for number in range(120):
            accident = day = date(2020, 1, 1) + timedelta(draw.randrange(2150))
            size = 150 * draw.paretovariate(0.9)
            for _ in range(draw.randint(1, 6)):
                day += timedelta(draw.choice([0, 20, 200, 400]))
                paid, case = round(size * draw.uniform(-0.2, 1), 2), round(size * draw.uniform(0, 3), 2)
                rows.append((str(number), segment, accident, day, paid, case))
    names = ["claim_id", "segment", "accident_date", "transaction_date", "paid", "case_reserve"]
    return pl.DataFrame(rows, schema=names, orient="row")


@pytest.fixture(scope="module")
def results(tmp_path_factory, transactions):
    return reserved(tmp_path_factory.mktemp("random"), SETTINGS, DAY, claims=transactions, price_indices=PRICES)


def expected(transactions, segment, threshold=3000, day=DAY, **options):
    return reserving.cells(
        transactions.filter(segment=segment).to_dicts(), day, threshold, **OPTIONS[segment], **options
    )


def known(results, segment, column="paid"):
    rows = results.table("triangles", segment=segment, projected=False)
    return {tuple(row[:3]): row[3] for row in rows.select("layer", "origin", "development", column).rows()}


def separated_reserve(cells):
    return sum(reserving.reserve(reserving.rows_of(cells, layer)) for layer in ("basis", "large"))


@pytest.mark.parametrize("segment", OPTIONS)
def test_cells_agree_with_plain_loops(results, transactions, segment):
    assert known(results, segment) == approx(expected(transactions, segment), abs=1e-6)
    assert "later_transactions" in results.codes(segment)


def test_incurred_cells_carry_each_claims_case_reserve(results, transactions):
    cells = expected(transactions, "excess", incurred=True)
    assert known(results, "excess", "incurred") == approx(cells, abs=1e-6)
    ultimate = sum(row[-1] for row in reserving.completed(reserving.rows_of(cells, "total")))
    assert results.total("excess", "ultimate") == approx(ultimate)


@pytest.mark.parametrize(
    ("segment", "retention", "limit", "kept"), [("layer", 4000, 2500, 0.75), ("both", 5000, None, 1)]
)
def test_excess_of_loss_acts_before_the_triangle_is_built(results, transactions, segment, retention, limit, kept):
    retained = expected(transactions, segment, retention=retention, limit=limit)
    assert known(results, segment, "retained_paid") == approx(retained, abs=1e-6)
    gross, net = separated_reserve(expected(transactions, segment)), kept * separated_reserve(retained)
    assert results.column("reinsurance", "reserve", segment) == approx([gross - net, gross, net])
    assert results.table("payments", position=segment)["amount"].sum() == approx(net)


def test_reserve_delta_over_a_list_of_thresholds(results, transactions):
    rows = results.table("threshold_deltas")
    assert rows["threshold"].to_list() == [1500, 3000, 1e9]
    reference = [separated_reserve(expected(transactions, "plain", threshold)) for threshold in rows["threshold"]]
    assert rows["reserve_separated"].to_list() == approx(reference)
    assert rows["large_claims"].to_list()[1:] == [results.table("large_claims", segment="plain").height, 0]
    assert rows["reserve_delta"][-1] == approx(0, abs=1e-6)


def test_the_backtest_knows_only_what_was_known_a_year_earlier(results, transactions):
    earlier = expected(transactions, "plain", day=DAY.replace(year=2024))

    def next_year(layer):
        rows = reserving.rows_of(earlier, layer)
        return [
            [*full, full[-1]][len(row)] - row[-1] for row, full in zip(rows, reserving.completed(rows), strict=True)
        ]

    rows = results.table("claim_backtests", segment="plain")
    actual = [row[-1] - row[-2] for row in reserving.rows_of(expected(transactions, "plain"), "total")[:-1]]
    assert rows["actual"].to_list() == approx(actual)
    assert rows["expected_aggregated"].to_list() == approx(next_year("total"))
    assert rows["expected_separated"].to_list() == approx(
        list(map(sum, zip(*map(next_year, ("basis", "large")), strict=True)))
    )


def test_only_claims_that_could_reach_a_limit_are_followed(results, transactions, monkeypatch, tmp_path):
    seen = []
    # Segments that share claim numbers share buckets too.
    alone = results.run.config.claims.model_copy(update={"segments": {}})
    only = staged(tmp_path, day=DAY, claims=transactions.filter(segment="layer"))

    def watched(batches):
        seen.extend(batches)
        return claim_years(seen)

    monkeypatch.setattr(claims_inputs.balances, "claim_years", watched)
    claims_inputs.read_book(only, claims_inputs.read_inputs(only), alone)
    bounds = (
        transactions.filter(pl.col("transaction_date") <= DAY, segment="layer")
        .group_by("claim_id")
        .agg(bound=pl.col("paid").clip(0).sum() + pl.col("case_reserve").max())
    )
    followed = set(pl.concat(seen).filter(segment="layer")["claim_id"])
    needed = set(bounds.filter(pl.col("bound") >= 3000)["claim_id"])
    assert needed <= followed
    assert len(followed) <= len(needed) + 2 < bounds.height / 2


def test_row_order_and_batch_size_change_no_digit(results, transactions, tmp_path, monkeypatch):
    monkeypatch.setattr(candidates, "TRANSACTIONS_AT_ONCE", 400)
    shuffled = transactions.sample(fraction=1, shuffle=True, seed=1)
    other = reserved(tmp_path, SETTINGS, DAY, claims=shuffled, price_indices=PRICES)
    for name in (*(table.name for table in reserves.TABLES), "payments", "findings"):
        assert_frame_equal(results.table(name), other.table(name), check_exact=True)


@pytest.mark.parametrize("day", ["2025-01-01", "2024-02-28", "2025-02-28", "2024-02-29", "2025-03-01", "2024-12-31"])
def test_years_end_on_the_valuation_dates_day_and_month(day):
    day = date.fromisoformat(day)
    days = [date(2022, 12, 1) + timedelta(n) for n in range(900)]
    shift = year_labels(day)
    labels = [(each + timedelta(shift["shift_days"])).year + shift["shift_years"] for each in days]
    assert labels == [reserving.label(each, day) for each in days]


def test_what_makes_a_claim_large(tmp_path):
    histories = {
        "exactly": [(1, 333.33, None, None), (2, 333.33, None, None), (3, 333.34, None, None)],
        "a cent short": [(1, 999.99, 0, None)],
        "once": [(1, 0, 1000, None), (2, 10, 0, None)],
        "reversed that day": [(1, 5000, 0, None), (1, -5000, 0, None)],
        "reserve drawn down": [(1, 0, 900, None), (2, 600, None, None)],
        "unordered": [(1, 0, 10, None), (1, 0, 2000, None)],
        "raised last": [(1, 0, 2000, 2), (1, 0, 10, 1)],
        "lowered last": [(1, 0, 10, 2), (1, 0, 2000, 1)],
    }
    rows = [
        (name, segment, date(2025, 1, 1), date(2025, 12, day), float(paid), case, sequence)
        for segment in ("lowest", "by_line")
        for name, history in histories.items()
        for day, paid, case, sequence in history
    ]
    names = ["claim_id", "segment", "accident_date", "transaction_date", "paid", "case_reserve", "sequence"]
    settings = "[claims]\nlarge_loss_threshold = 1000\nsegments.by_line.same_day_reserve = 'last_line'"
    results = reserved(tmp_path, settings, claims=pl.DataFrame(rows, schema=names, orient="row"))
    assert results.column("large_claims", "claim_id", "lowest") == ["exactly", "once", "raised last"]
    assert results.column("large_claims", "claim_id", "by_line") == ["exactly", "once", "raised last", "unordered"]
    (doubt,) = results.table("findings", code="same_day_reserves").to_dicts()
    assert doubt["subject"] == "lowest"
    assert "'unordered'" in doubt["message"]
