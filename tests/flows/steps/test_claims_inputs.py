"""Row checks of the further claims inputs."""

from support.inputs import Files


def test_patterns_and_premiums_that_cannot_be_right_are_refused_together(tmp_path):
    message = Files(tmp_path).refusal(
        payout_patterns="""
            pattern,development,share_paid,loss_development_factor
            not_cumulative,1,0.6,
            not_cumulative,2,0.4,1.1
            gap,1,0.5,
            gap,3,1,
            """,
        triangles="segment,origin,development,paid\nmotor,2025,1,10\n",
        earned_premiums="segment,origin,premium,currency\nmotor,2025,10,USD\n",
        unearned_premiums="segment,unearned_premium,currency\nmotor,10,GBP\n",
    )
    for expected in (
        "shares that reach 1, not 0.4000",
        "a pattern leaves out no year",
        "a factor in every earlier year",
    ):
        assert expected in message
    assert message.count("'EUR', the currency of the segment") == 2
