from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from almflow.transforms.balance import betas
from almflow.transforms.balance.settings import Betas
from almflow.transforms.errors import AssumptionError

TODAY = date(2025, 12, 31)
RANDOM = np.random.default_rng(1)
MARKET = 0.03 + RANDOM.normal(0, 1e-3, 60).cumsum()
NOISY = 0.01 + 0.6 * MARKET + RANDOM.normal(0, 1e-3, 60)


def history(**series):
    days = [TODAY - timedelta(49 - number) for number in range(60)]
    frames = (pl.DataFrame({"series": name, "date": days, "rate": rates}) for name, rates in series.items())
    return pl.concat(frames).fill_nan(None)


@pytest.mark.parametrize(("method", "prepare"), [("levels", np.asarray), ("changes", np.diff)])
def test_the_fit_is_least_squares_on_the_shared_days_up_to_today(method, prepare):
    with_holiday = np.where(np.arange(60) == 7, np.nan, NOISY)
    fits = betas.fit_betas(history(swap=MARKET, own=with_holiday), Betas(market="swap", method=method), TODAY)
    x, y = (prepare(np.delete(rates[:50], 7)) for rates in (MARKET, NOISY))
    fit = fits.filter(series="own").select("observations", "beta", "intercept", "r_squared").row(0)
    assert fit == pytest.approx((len(x), *np.polyfit(x, y, 1), np.corrcoef(x, y)[0, 1] ** 2))


def sources_for(settings, yields):
    payments = pl.DataFrame(
        [("claims", "motor", "nominal"), ("claims", "motor", "real"), ("unearned", "motor", "nominal")]
        + [("bond", name, "nominal") for name in ("plain", "half", "tagged")],
        ["kind", "position", "book"],
        orient="row",
    ).with_columns(beta=0.9)
    fits = betas.fit_betas(yields, settings, TODAY)
    tagged = pl.DataFrame({"kind": "bond", "position": "tagged", "yield_series": "half", "source": "bonds.csv, line 2"})
    sources = betas.beta_sources(payments, tagged, fits, settings)
    return betas.with_betas(payments, sources)["beta"].to_list(), betas.beta_findings(yields, fits, sources, settings)


def test_each_position_gets_its_beta_on_its_books_market():
    yields = history(swap=MARKET, real=MARKET / 4, half=MARKET / 2)
    settings = Betas(market="swap", real_market="real", positions={"motor": "half", "unearned/motor": 0.3, "moter": 1})
    found, notes = sources_for(settings, yields)
    assert found == pytest.approx([0.5, 2, 0.3, 0.9, 0.5, 0.5])
    assert notes.select("code", "subject").rows() == [("unused_beta", "moter")]


def test_a_market_that_never_moves_gives_no_beta():
    found, notes = sources_for(Betas(market="swap"), history(swap=np.full(60, 0.03), half=NOISY))
    assert found == [0.9] * 6
    assert notes.select("code", "subject").rows() == [("no_beta", "half")]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (Betas(market="swop"), "'swop', which is no series"),
        (Betas(), "names no `market`"),
        (Betas(market="swap", positions={"motor": "whole"}), "'whole', but `yields` has no such series"),
    ],
)
def test_a_missing_series_is_refused(settings, message):
    with pytest.raises(AssumptionError, match=message):
        sources_for(settings, history(swap=MARKET, half=NOISY))
