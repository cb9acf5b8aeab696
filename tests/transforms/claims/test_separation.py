"""The theorems of Klemmt and Ajne, on seeded random triangles."""

import numpy as np
import polars as pl
import pytest

from almflow.transforms.claims import separation, tables
from support.claims import projected, stack, triangle

BASIS, LARGE = (
    "552 823 1029 1123 / 640 895 998 / 729 910 / 852",
    "906 1852 2963 3985 / 1321 1998 2982 / 1572 2322 / 1982",
)


@pytest.fixture(scope="module")
def outcomes():
    """For each segment its row of the comparison, and the range of separated less aggregated over projected cells."""
    random, rows = np.random.default_rng(3), []
    for segment in range(600):
        origins = random.integers(3, 7)
        size = min(origins, random.integers(3, 7))
        for layer in ("basis", "large"):
            growth, speed, noise = random.uniform(0.8, 1.3), random.uniform(0.1, 1.5), random.choice([0.02, 0.3])
            for origin in range(origins):
                factors = 1 + speed * random.lognormal(0, noise, size) / np.arange(1, size + 1)
                paid = 100 * growth**origin * random.lognormal(0, noise) * np.cumprod(factors)[: origins - origin]
                rows += [(str(segment), layer, 2026 - origins + origin, k, cell) for k, cell in enumerate(paid, 1)]
    projection = projected(
        pl.DataFrame(rows, schema=["segment", "layer", "origin", "development", "paid"], orient="row")
    )
    signed = pl.when(layer="total").then(-pl.col("paid")).otherwise("paid")
    gaps = (
        tables.triangles(projection)
        .filter("projected")
        .group_by("segment", "origin", "development")
        .agg(gap=signed.sum())
    )
    ultimate = pl.col("gap").filter(pl.col("development") == pl.col("development").max())
    ranges = gaps.group_by("segment").agg(least_cell=pl.col("gap").min(), least=ultimate.min(), greatest=ultimate.max())
    return separation.compare(projection)[0].join(ranges, on="segment")


def test_both_klemmt_conditions_raise_every_projected_cell(outcomes):
    held = outcomes.filter("klemmt_large_loss", "klemmt_hyperinflation")
    assert held.height > 30
    assert held["least_cell"].min() > 0
    assert set(held["prediction"]) == {"higher"}


def test_both_ajne_conditions_lower_no_ultimate(outcomes):
    held = outcomes.filter("ajne_long_tail", "ajne_growth")
    assert held.height > 30
    assert held["least"].min() > -1e-9
    assert set(held["prediction"]) <= {"higher", "not_lower"}


def test_every_prediction_comes_true(outcomes):
    up, down = (
        outcomes.filter(pl.col("prediction").is_in(["higher", "not_lower"])),
        outcomes.filter(prediction="not_higher"),
    )
    assert up["least"].min() > -1e-9
    assert up["reserve_delta"].min() > 0
    assert down["greatest"].max() < 1e-9
    assert down["reserve_delta"].max() < 0
    assert set(down["ajne_long_tail"]) == {True, False}


def test_without_the_conditions_the_delta_can_have_either_sign(outcomes):
    assert set(outcomes.filter(pl.col("prediction").is_null())["reserve_delta"].sign()) == {-1, 1}


def test_no_prediction_is_made_outside_the_theory():
    layers = {
        "tail": LARGE,
        "zero": LARGE.replace("1982", "0"),
        "alike": BASIS,
        "fails": LARGE.replace("2963 3985", "1900 1950").replace("2982", "2100"),
    }
    cells = stack(
        *(stack(triangle(name, BASIS, "basis"), triangle(name, text, "large")) for name, text in layers.items())
    )
    rows, steps = separation.compare(projected(cells, segments={"tail": {"large": {"tail": 1.1}}}))
    assert dict(rows.select("segment", "prediction").rows()) == {
        "tail": None,
        "zero": None,
        "alike": "equal",
        "fails": "not_higher",
    }
    verdicts = dict(rows.select("segment", "verdict").rows())
    assert "plain chain ladder" in verdicts["tail"]
    assert "positive cells" in verdicts["zero"]
    assert steps.filter("first_failure", segment="fails", condition="klemmt_large_loss")["step"].to_list() == [2]
