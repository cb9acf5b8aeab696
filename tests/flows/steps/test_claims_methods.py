"""Methods, selections and fallbacks on triangles small enough to work out by hand."""

from datetime import date

import polars as pl
import pytest
from pytest import approx

from almflow.flows.steps.claims import claim_payments, reserve_claims
from almflow.transforms.claims.settings import ClaimsSettings
from almflow.transforms.errors import AssumptionError
from support.claims import reserved, stack, staged, triangle

SMALL = "100 200 220 / 100 300 / 50"
"""Factors 2.5 and 1.1: reserves 0, 30 and 87.5."""
SHARES = (1 / 2.75, 1 / 1.1)
BF = "method = 'bornhuetter_ferguson'"
SEGMENTS = {
    "plain": "",
    "year_end": "payment_timing = 'year_end'",
    "cape_cod": "method = 'cape_cod'",
    "bf": f"{BF}, expected_loss_ratio = 0.8",
    "first_cell": "correct_first_cell = true",
    "latest": "latest_diagonals = 1",
    "excluded": "exclude = [{ origin = 2024, development = 1 }, { origin = 2025, development = 1 }]",
    "hand": "factors = { 1 = 2.0, 4 = 1.5 }",
    "curve": "pattern = { curve = 'power', a = 16, b = 0.5, years = 4 }",
    "quota": "quota_share = 0.3",
    "annual": "annual_stop_loss = 0.4",
    "aggregate": "aggregate_stop_loss = 0.95",
    "superimposed": "superimposed_inflation = 0.21",
    "lacks_incurred": "develop = 'incurred'",
}
OTHERS = f"""
skip_zeros.skip_zero_starts = true
no_premium.method = 'cape_cod'
incurred.develop = 'incurred'
babbel = {{ method = 'payout_pattern', pattern = 'standard' }}
bf_layers = {{ {BF}, expected_loss_ratio = 0.8 }}
bf_own = {{ {BF}, expected_loss_ratio = 0.8, large.expected_loss_ratio = 0.3 }}
real = {{ price_index = 'prices', payment_timing = 'year_end' }}
new_line = {{ {BF}, expected_loss_ratio = 0.5, pattern = 'standard', quota_share = 0.5, beta = 0.8 }}
"""


def with_incurred(segment, paid, incurred):
    return triangle(segment, paid).with_columns(incurred=triangle(segment, incurred)["paid"])


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    cells = stack(
        *(triangle(name, SMALL, premium=[300, 400, 500]) for name in SEGMENTS),
        triangle("skip_zeros", "0 100 100 / 100 200 / 100"),
        triangle("no_premium", SMALL, premium=[300, None, 500]),
        with_incurred("incurred", SMALL, "200 230 230 / 300 370 / 200"),
        with_incurred("babbel", "70 / 10", "100 / 40").filter(origin=2025),
        *(triangle(name, "60 120 / 60", "basis", premium=200) for name in ("bf_layers", "bf_own")),
        *(triangle(name, "10 40 / 10", "large", premium=200) for name in ("bf_layers", "bf_own")),
        triangle("real", "100 210 331 / 110 231 / 121"),
        triangle("increments", "100 - 20 / 100 200 / 50", column="paid_increment"),
        triangle("hole", "100 200 220 / 100 - / 50"),
        triangle("from_total", SMALL),
        triangle("from_total", "0 50 70 / 10 60 / 5", "large"),
        triangle("only_basis", SMALL, "basis"),
        triangle("nothing", "0 0 0 / 0 0 / 0"),
        triangle("recovered", "100 0 / 50"),
        triangle("negative", "-10 20 30 40 / 10 20 35 / 10 25 / -5"),
        triangle("future", "1", last=2030),
    )
    sections = "".join(f"{name} = {{ {text} }}\n" for name, text in SEGMENTS.items())
    return reserved(
        tmp_path_factory.mktemp("methods"),
        f"[claims.segments]\n{sections}{OTHERS}",
        triangles=cells,
        payout_patterns=pl.DataFrame(
            {"development": [1, 2, 3], "share_increment": [0.2, 0.6, 0.2], "loss_development_factor": [1.5, 1.1, None]}
        ),
        price_indices=pl.DataFrame({"date": [date(y, 12, 31) for y in (2022, 2025)], "level": [100.0, 133.1]}),
        earned_premiums=pl.DataFrame({"segment": "new_line", "origin": [2025, 2026], "premium": 1000}),
        unearned_premiums=pl.DataFrame(
            {"segment": ["new_line", "plain"], "unearned_premium": [400, 550], "expected_loss_ratio": [None, 0.5]}
        ),
    )


def flows(results, position, kind="claims"):
    return dict(results.table("payments", position=position, kind=kind).select("time", "amount").rows())


def test_cash_flows_are_the_diagonals_of_the_future(results):
    assert flows(results, "plain") == approx({0.5: 30 + 75, 1.5: 12.5})
    assert flows(results, "year_end") == approx({1: 30 + 75, 2: 12.5})
    assert results.total("plain", "present_value") == approx(105 / 1.05**0.5 + 12.5 / 1.05**1.5)


@pytest.mark.parametrize(
    ("segment", "ratio"), [("bf", 0.8), ("cape_cod", 570 / (300 + 400 * SHARES[1] + 500 * SHARES[0]))]
)
def test_volume_methods(results, segment, ratio):
    expected = [0, 400 * ratio * (1 - SHARES[1]), 500 * ratio * (1 - SHARES[0])]
    assert results.column("claim_reserves", "reserve", segment) == approx(expected)
    assert results.column("claim_reserves", "loss_ratio", segment) == approx([ratio] * 3)
    assert results.total(segment, "std_error") is None
    assert "error_not_applicable" in results.codes(segment)


def test_an_origin_without_premium_falls_back_to_chain_ladder(results):
    ratio = 270 / (300 + 500 * SHARES[0])
    assert results.column("claim_reserves", "reserve", "no_premium") == approx([0, 30, 500 * ratio * (1 - SHARES[0])])
    assert results.column("claim_reserves", "method", "no_premium") == ["cape_cod", "chain_ladder", "cape_cod"]
    assert "method_fallback" in results.codes("no_premium")


@pytest.mark.parametrize(("segment", "basis", "large"), [("bf_layers", 0.6, 0.2), ("bf_own", 0.5, 0.3)])
def test_a_segments_loss_ratio_is_shared_between_its_layers(results, segment, basis, large):
    assert results.total(segment, layer="basis") == approx(200 * basis / 2)
    assert results.total(segment, layer="large") == approx(200 * large * 3 / 4)
    assert results.total(segment) == approx(200 * 0.8 * (1 - 70 / 160))


@pytest.mark.parametrize(
    ("segment", "reserve"),
    [
        ("first_cell", 30 + 500 * 250 / 1200 * 1.75),
        ("latest", 30 + 50 * (3 * 1.1 - 1)),
        ("excluded", 30 + 50 * (2 * 1.1 - 1)),
        ("hand", 220 * 0.5 + 300 * 0.65 + 50 * 2.3),
        ("skip_zeros", 100),
        ("curve", 220 * (2**0.5 - 1) + 300 * (2 * 2**0.5 - 1) + 50 * (8 * 2**0.5 - 1)),
        ("increments", 300 * 0.2 + 50 * (2 * 1.2 - 1)),
        ("superimposed", 105 * 1.1 + 12.5 * 1.331),
        ("lacks_incurred", 117.5),
        ("nothing", 0),
        ("recovered", -50),
    ],
)
def test_reserves(results, segment, reserve):
    assert results.total(segment) == approx(reserve)


@pytest.mark.parametrize(
    ("segment", "code"),
    [
        ("excluded", "idle_exclusion"),
        ("increments", "missing_increments"),
        ("lacks_incurred", "no_incurred"),
        ("nothing", "empty_triangle"),
        ("negative", "negative_cells"),
        ("negative", "error_undefined"),
        ("hole", "missing_cells"),
        ("hole", "assumed_paid"),
        ("only_basis", "missing_layer"),
        ("future", "later_cells"),
        ("new_line", "no_claims"),
    ],
)
def test_findings_name_the_segment(results, segment, code):
    assert code in results.codes(segment)


def test_a_missing_cell_is_unknown(results):
    (row,) = results.table("claim_reserves", segment="hole", origin=2024).to_dicts()
    assert [row[name] for name in ("latest", "assumed_paid", "reserve", "ultimate")] == approx([100, 100, 20, 220])


def test_any_two_layers_give_the_third(results):
    assert results.column("triangles", "paid", "from_total", layer="basis", projected=False) == [
        100,
        150,
        150,
        90,
        240,
        45,
    ]
    assert [results.total("only_basis", layer=layer) for layer in ("total", "basis", "large")] == approx(
        [117.5, 117.5, 0]
    )


def test_incurred_reserves_are_paid_on_the_paid_pattern(results):
    assert results.column("claim_reserves", "reserve", "incurred") == approx([10, 70, 190])
    newest = results.column("claim_cashflows", "gross", "incurred", origin=2025)
    assert newest == approx([190 * 1.5 / 1.75, 190 * 0.25 / 1.75])
    assert results.column("claim_cashflows", "time", "incurred", origin=2023) == [0.5]


def test_a_payout_pattern_spreads_case_reserve_and_development(results):
    unpaid = 40 * (1.5 - 1) + 30
    assert flows(results, "babbel") == approx({0.5: unpaid * 0.75, 1.5: unpaid * 0.25})


def test_a_line_without_claims_is_valued_from_its_premiums(results):
    assert flows(results, "new_line") == approx({0.5: 150, 1.5: 50})
    assert set(results.table("payments", position="new_line")["beta"]) == {0.8}


def test_unearned_premium_is_paid_like_a_new_origin_half_a_year_later(results):
    assert flows(results, "plain", "unearned") == approx({1: 100, 2: 150, 3: 25})
    assert flows(results, "new_line", "unearned") == approx({1: 20, 2: 60, 3: 20})
    assert results.column("unearned_reserves", "reserve", "new_line") == approx([200])


@pytest.mark.parametrize(
    ("segment", "net"),
    [
        ("quota", {0.5: 0.7 * 105, 1.5: 0.7 * 12.5}),
        ("annual", {0.5: 30 + 0.4 * 137.5, 1.5: 12.5}),
        ("aggregate", {0.5: 0.95 * 330 - 300 + 75, 1.5: 0.95 * 137.5 - 125}),
    ],
)
def test_the_net_goes_to_the_balance(results, segment, net):
    assert flows(results, segment) == approx(net)
    kept = sum(net.values())
    assert results.column("reinsurance", "reserve", segment) == approx([117.5 - kept, 117.5, kept])


def test_an_indexed_segment_is_restated_and_valued_as_a_real_liability(results):
    assert results.column("triangles", "paid", "real", projected=False) == approx([121, 242, 363, 121, 242, 121])
    assert flows(results, "real") == approx({1: 242, 2: 121})
    assert results.total("real", "present_value") == approx(242 * 1.02 / 1.05 + 121 * (1.02 / 1.05) ** 2)
    assert results.table("payments", indexed=True)["position"].unique().to_list() == ["real"]


def test_a_triangle_is_cut_at_the_valuation_date_and_rolled_forward(results, tmp_path):
    cells = stack(triangle("plain", "100 200 220 999 / 100 300 999 / 50 999 / 999", last=2026))
    later = reserved(tmp_path, day=date(2026, 3, 31), triangles=cells)
    assert flows(later, "plain") == approx({0.375: 105 * 0.75, 1.25: 12.5})
    assert later.total("plain", "assumed_paid") == approx(105 * 0.25)
    assert {"later_cells", "assumed_paid", "triangle_ends_early"} <= later.codes("plain")
    rolled = claim_payments(results.run, results.run.config.claims, 0.25).filter(position="plain", kind="claims")
    assert dict(rolled.select("time", "amount").rows()) == approx(flows(later, "plain"))


def test_old_data_can_be_projected_under_other_settings_without_a_trace(tmp_path):
    run = staged(tmp_path, triangles=triangle("plain", SMALL))
    before = set(tmp_path.rglob("*"))
    settings = ClaimsSettings(quota_share=0.5, segments={"new": {"pattern": "new"}})
    assert claim_payments(run, settings)["amount"].sum() == approx(117.5 / 2)
    assert set(tmp_path.rglob("*")) == before


def test_premiums_of_calendar_years_are_shared_between_origins(tmp_path):
    claims = pl.DataFrame(
        {
            "claim_id": "1",
            "segment": "all",
            "accident_date": date(2024, 2, 1),
            "transaction_date": date(2024, 2, 1),
            "paid": 1,
        }
    )
    premiums = pl.DataFrame({"origin": [2024, 2025], "premium": [400, 800]})
    results = reserved(tmp_path, day=date(2025, 3, 31), claims=claims, earned_premiums=premiums)
    assert results.column("claim_reserves", "premium", "all") == approx([100, 300 + 200])
    assert "stale_claims" in results.codes("claims")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("segments.moter.tail = 1.1", "names the segment 'moter', which no claims input has. Did you mean 'motor'?"),
        ("pattern = 'short'", "names the pattern 'short'"),
        ("price_index = 'cpi'", "names the price index 'cpi'"),
        (BF, "needs an expected_loss_ratio. It is missing for 'motor'"),
        ("method = 'payout_pattern'", "needs a pattern"),
        ("", "unearned premium needs an expected_loss_ratio"),
    ],
)
def test_settings_that_cannot_work_are_refused(tmp_path, settings, message):
    unearned = pl.DataFrame({"segment": "motor", "unearned_premium": 1})
    run = staged(tmp_path, f"[claims]\n{settings}", triangles=triangle("motor", SMALL), unearned_premiums=unearned)
    with pytest.raises(AssumptionError) as raised:
        reserve_claims(run)
    assert message in str(raised.value)


def test_a_total_must_agree_with_its_layers(tmp_path):
    cells = stack(triangle("motor", "10", "basis"), triangle("motor", "5", "large"), triangle("motor", "16"))
    with pytest.raises(AssumptionError, match=r"line 4, column paid: .* has 16.0, but basis plus large is 15.0"):
        reserve_claims(staged(tmp_path, triangles=cells))


def test_inputs_that_all_lie_in_the_future_give_empty_tables(tmp_path):
    results = reserved(tmp_path, triangles=triangle("motor", SMALL, last=2040))
    assert results.table("payments").is_empty()
    assert results.codes("motor") == {"later_cells"}


def test_segment_settings_without_any_claims_are_reported(tmp_path):
    assert reserved(tmp_path, "claims.segments.motor.tail = 1.1").codes("motor") == {"idle_segment"}
