"""The 779 paid triangles of Schedule P: real data, with zeros, recoveries and negative premiums."""

import warnings
from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from almflow.transforms.claims import tables, uncertainty
from support.claims import projected
from support.data import DATA, chainladder_file

DAY = date(1997, 12, 31)


@pytest.fixture(scope="module")
def cells():
    return pl.read_csv(chainladder_file("clrd.csv")).select(
        segment=pl.format("{}/{}", "GRCODE", "LOB"),
        origin="AccidentYear",
        development="DevelopmentLag",
        paid="CumPaidLoss",
        incurred="IncurLoss",
        premium="EarnedPremNet",
    )


def test_reserves_and_errors_agree_with_the_chainladder_package(cells):
    """The package reads 0 as missing, so it is an oracle for the positive triangles only."""
    positive = cells.filter((pl.col("paid") > 0).all().over("segment"))
    with warnings.catch_warnings(action="ignore"):
        chainladder = pytest.importorskip("chainladder")
        frame = positive.with_columns(year=pl.col("origin") + pl.col("development") - 1).to_pandas()
        triangles = chainladder.Triangle(
            frame, origin="origin", development="year", columns="paid", index="segment", cumulative=True
        )
        model = chainladder.MackChainladder().fit(
            chainladder.Development(sigma_interpolation="mack").fit_transform(triangles)
        )
        # Its last column repeats the one before, but drops the estimation error where the last sigma is 0.
        theirs = [model.ibnr_.values, model.mack_std_err_.values[..., -2], model.total_mack_std_err_.to_numpy()]
    projection = projected(positive, day=DAY)
    by_origin, in_total, _ = uncertainty.standard_errors(projection)
    assert tables.published(in_total, projection)["segment"].to_list() == triangles.index["segment"].tolist()
    assert in_total.height == 354
    ours = [tables.published(projection.origins, projection)["reserve"], by_origin["std_error"], in_total["std_error"]]
    for own, other in zip(ours, theirs, strict=True):
        assert own.to_numpy() == approx(np.nan_to_num(other).ravel(), rel=1e-9, abs=1e-6)


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "chain_ladder", "tail": "exponential", "correct_first_cell": True, "skip_zero_starts": True},
        {"method": "cape_cod", "tail": "inverse_power", "tail_years": 10},
        {"method": "bornhuetter_ferguson", "expected_loss_ratio": 0.7, "tail": "weibull", "latest_diagonals": 3},
        {"method": "chain_ladder", "develop": "incurred", "tail": "power", "tail_years": 10},
        {"method": "cape_cod", "develop": "incurred", "tail": 1.05},
        {"method": "payout_pattern", "pattern": "standard"},
    ],
    ids=lambda settings: f"{settings['method']}-{settings.get('tail')}",
)
def test_every_triangle_gets_a_reserve(cells, settings):
    pattern = pl.read_csv(DATA / "general_liability_payout.csv", new_columns=["development", "share_increment"])
    pattern = pattern.with_columns(loss_development_factor=1 + 0.5 / pl.col("development") ** 2)
    projection = projected(cells, pattern, DAY, **settings)
    origins = tables.published(projection.origins, projection)
    assert origins["reserve"].count() == 7790
    assert projection.future["amount"].null_count() == 0
    by_origin, in_total, _ = uncertainty.standard_errors(projection)
    fits = tables.tail_fits(projection)
    for table in (origins, projection.future, by_origin, in_total, fits, tables.development_factors(projection)):
        assert all(column.is_finite().all() for column in table if column.dtype.is_float())
    assert (origins["reserve"] - origins["unpaid"]).abs().max() < 1e-6
    assert (fits.filter("used")["tail_factor"] <= 1.5).all()
    assert projection.findings.filter(code="tail_not_used").height == fits.filter(used=False).height
