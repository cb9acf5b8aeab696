import pytest

from support.inputs import Files

ROWS = """
    bond_id,nominal,maturity_date,kind,coupon,frequency,issue_date,first_coupon_date
    sound,1,2030-08-30,fixed,0.03,2,2025-06-01,2026-02-28
    endless,1,2300-01-01,fixed,0.03,1,,
    backwards,1,2030-01-01,fixed,0.03,1,2031-01-01,
    undated,1,2030-01-01,zero,0.03,1,,
    unissued,1,2030-01-01,fixed,0.03,1,,2027-01-01
    early,1,2030-01-01,fixed,0.03,1,2025-02-01,2025-01-01
    offbeat,1,2030-01-01,fixed,0.03,1,2025-02-01,2026-07-01
    linked,1,2030-01-01,izcb,0.01,1,,
    """


@pytest.mark.parametrize("name", ["bonds", "hedge_candidates"])
def test_contradictory_terms_are_refused_together(tmp_path, name):
    message = Files(tmp_path).refusal(**{name: ROWS})
    for text in (
        "within 200 years",
        "before the maturity_date, by at most",
        "no coupon on a zero bond",
        "from which the first coupon accrues",
        "after the issue_date",
        "a whole number of coupon periods",
        "indexed zero bond compounds",
        "'EUR_inflation'",
    ):
        assert text in message
    assert "sound" not in message
