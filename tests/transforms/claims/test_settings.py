import pytest
from pydantic import ValidationError

from almflow.transforms.claims.settings import ClaimsSettings

SETTINGS = ClaimsSettings(
    method="cape_cod",
    large_loss_threshold=1000,
    large={"tail": 1.1},
    segments={"small": {"large_loss_threshold": "none", "method": "chain_ladder"}, "long": {"tail": "weibull"}},
)


def test_the_most_specific_section_has_the_last_word():
    assert (SETTINGS.of("other").method, SETTINGS.of("small").method) == ("cape_cod", "chain_ladder")
    assert (SETTINGS.of("long").large_loss_threshold, SETTINGS.of("small").large_loss_threshold) == (1000, None)
    assert [SETTINGS.of("other", "basis").tail, SETTINGS.of("other", "large").tail] == [None, 1.1]
    assert SETTINGS.of("long", "large").tail == "weibull"


@pytest.mark.parametrize("options", [{}, {"exclude_unset": True}, {"exclude_defaults": True}])
def test_stored_settings_mean_the_same(options):
    assert ClaimsSettings.model_validate(SETTINGS.model_dump(mode="json", **options)) == SETTINGS


@pytest.mark.parametrize(
    "keys",
    [
        {"quota_share": 30},
        {"tail": True},
        {"tail": "linear"},
        {"large_loss_threshold": 0},
        {"segments": {"motor": {"claim_limit": 100}}},
        {"large": {"quota_share": 0.1}},
        {"pattern": {"curve": "power", "a": 2, "b": 1.5}},
        {"pattern": {"curve": "weibull", "a": 1e-30, "b": 1}},
    ],
    ids=str,
)
def test_what_cannot_be_meant_is_refused(keys):
    with pytest.raises(ValidationError):
        ClaimsSettings(**keys)
