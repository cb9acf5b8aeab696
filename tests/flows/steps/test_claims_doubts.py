"""Reserves that would look right without a warning, and movements of claims that have one cause only."""

from dataclasses import replace
from datetime import date

import polars as pl
import pytest
from pytest import approx

from almflow.flows.steps.claims import claim_payments, reserve_claims
from almflow.flows.steps.market import load_market
from almflow.flows.steps.movements_claims import claim_states
from almflow.transforms.balance.movements import KEY, Interval, explain
from almflow.transforms.claims import tables, uncertainty
from almflow.transforms.errors import AssumptionError
from almflow.transforms.rates import valuation
from support.claims import projected, reserved, stack, staged, triangle

GROWING = "100 150 / 200"


def test_a_triangle_that_ends_while_it_develops_is_reported_unless_something_continues_it():
    cells = {"one_cell": "500", "growing": GROWING, "settled": "100 105 / 200", "tailed": GROWING, "by_hand": "500"}
    settings = {"tailed": {"tail": 1.2}, "by_hand": {"factors": {1: 2}}}
    projection = projected(stack(*(triangle(*each) for each in cells.items())), segments=settings)
    messages = dict(projection.findings.filter(code="triangle_too_short").select("subject", "message").iter_rows())
    assert messages.keys() == {"one_cell", "growing"}
    assert "one development year only" in messages["one_cell"]
    assert "last factor is 1.5," in messages["growing"]


def test_one_cell_has_no_standard_error_rather_than_one_of_zero():
    projection = projected(triangle("new", "500"))
    origins, wholes, findings = uncertainty.standard_errors(projection)
    assert origins["std_error"].to_list() == tables.published(wholes, projection)["std_error"].to_list() == [None]
    assert findings["code"].to_list() == ["error_undefined"]


def test_developments_in_months_are_refused(tmp_path):
    cells = stack(triangle("fire", GROWING), triangle("motor", GROWING).with_columns(pl.col("development") * 12))
    with pytest.raises(AssumptionError, match="line 5, column development: every value of 'motor' is a multiple of 12"):
        reserve_claims(staged(tmp_path, triangles=cells))


def test_a_quota_share_does_not_hide_that_excess_of_loss_raises_the_reserve(tmp_path):
    """The gross factor is 1150 / 1100 and the retained one 350 / 300, each on a newest cell of 110."""
    rows = [
        ("big", 2024, 2024, 1000.0),
        ("old", 2024, 2024, 100.0),
        ("old", 2024, 2025, 50.0),
        ("new", 2025, 2025, 110.0),
    ]
    claims = pl.DataFrame(
        [(name, "motor", date(origin, 3, 1), date(year, 12, 1), paid) for name, origin, year, paid in rows],
        ["claim_id", "segment", "accident_date", "transaction_date", "paid"],
        orient="row",
    )
    results = reserved(tmp_path, "[claims]\nclaim_retention = 200\nquota_share = 0.9", claims=claims)
    assert results.column("reinsurance", "reserve", "motor", cover="ceded") == approx([5 - 11 / 6])
    assert "13.33 above the gross" in results.table("findings", code="negative_cession")["message"].item()


def causes(previous, run):
    """The steps after those of time, by position and detail."""
    run = replace(run, previous=previous)
    interval = Interval.between(previous.valuation_date, run.valuation_date, load_market(previous), load_market(run))
    old, new = (claim_payments(each, each.config.claims) for each in (previous, run))
    subject, _ = claim_states(run, previous, old, new, interval)
    steps = explain(subject, valuation.measures(old, interval.old, KEY), new, interval)
    steps = steps.filter(pl.col("cause") != "time", pl.col("amount").abs() > 1e-9)
    return {(position, detail): amount for position, detail, amount in steps["position", "detail", "amount"].rows()}


def test_a_segment_that_leaves_with_its_settings_has_ended_and_no_assumption_has_changed(tmp_path):
    fire, later = triangle("fire", GROWING), date(2026, 6, 30)
    both = stack(fire, triangle("sold", GROWING))
    previous = staged(tmp_path / "first", "claims.segments.sold.quota_share = 0.4", triangles=both)
    steps = causes(previous, staged(tmp_path / "second", "", later, triangles=fire))
    assert steps == approx({("sold", "ended"): -100 * 0.6 / 2 / 1.05**0.25})


def test_indexing_a_segment_by_a_further_price_index_is_a_change_of_assumptions_alone(tmp_path):
    fire, later = triangle("fire", GROWING), date(2026, 6, 30)
    prices = pl.DataFrame({"price_index": "consumer", "year": [2023, 2026], "level": [100.0, 106.0]})
    more = stack(prices, prices.with_columns(price_index=pl.lit("building"), level=pl.Series([100.0, 150.0])))
    previous = staged(tmp_path / "first", triangles=fire, price_indices=prices)
    run = staged(tmp_path / "second", "claims.price_index = 'building'", later, triangles=fire, price_indices=more)
    assert causes(previous, run).keys() == {("fire", "settings")}


def test_half_a_year_of_premium_is_not_set_against_a_whole_year_of_claims(tmp_path):
    """On 30 June, origin 2024 began in July 2023, for which no premium is given although there were claims."""
    days = [date(year, 3, 1) for year in (2023, 2024, 2025)]
    claims = pl.DataFrame(
        {"claim_id": list("abc"), "segment": "motor", "accident_date": days, "transaction_date": days}
    )
    premiums = pl.DataFrame({"segment": "motor", "origin": [2024, 2025], "premium": 200.0})
    inputs = dict(claims=claims.with_columns(paid=100.0), earned_premiums=premiums)
    results = reserved(tmp_path, 'claims.method = "cape_cod"', date(2025, 6, 30), **inputs)
    assert results.column("claim_reserves", "method", "motor") == ["chain_ladder", "chain_ladder", "cape_cod"]
