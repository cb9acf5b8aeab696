import math
from itertools import accumulate
from operator import mul

import pytest
from pytest import approx

from almflow.transforms.claims import tables, uncertainty
from support.claims import projected, stack, triangle

CURVES = {
    "exponential": (lambda k: 1 + 1.2 * math.exp(-0.7 * k), [0.7, 1.2, 0]),
    "inverse_power": (lambda k: 1 + 40 * (2 + k) ** -3.5, [3.5, 40, 2]),
    "weibull": (lambda k: 1 / (1 - math.exp(-0.6 * k**1.1)), [0.6, 1.1, 0]),
    "power": (lambda k: 3 ** (0.5**k), [3, 0.5, 0]),
}
IMPLAUSIBLE = {
    "fewer than 3": [2, 1.5, 1, 1, 1, 1],
    "does not converge": [1.1, 1.2, 1.3, 1.4, 1.5, 1.6],
    "fits badly": [1.5, 1.001, 1.4, 1.001, 1.3, 1.01],
    "above the tail_limit": [1.5, 1.45, 1.4, 1.36, 1.33, 1.3],
    "above each of the triangle's last three": [1.5, 1.3, 1.2, 1, 1, 1],
}


def from_factors(segment, factors):
    cells = [str(cell) for cell in accumulate(factors, mul, initial=1000)]
    return triangle(segment, "/".join(" ".join(cells[:age]) for age in range(len(cells), 0, -1)))


@pytest.fixture(scope="module")
def projection():
    cells = stack(
        *(from_factors(name, map(curve, range(1, 7))) for name, (curve, _) in CURVES.items()),
        *(from_factors(name, factors) for name, factors in IMPLAUSIBLE.items()),
    )
    return projected(cells, tail="exponential", segments={name: {"tail": name} for name in CURVES})


@pytest.mark.parametrize("name", CURVES)
def test_a_fit_recovers_the_curve_and_dates_its_tail(projection, name):
    curve, parameters = CURVES[name]
    tail = math.prod(map(curve, range(7, 57)))
    (fit,) = tables.tail_fits(projection).filter(segment=name).to_dicts()
    assert [fit["a"], fit["b"], fit["c"], fit["tail_factor"]] == approx([*parameters, tail])
    oldest = tables.published(projection.future, projection).filter(segment=name, origin=2019)
    latest = 1000 * math.prod(map(curve, range(1, 7)))
    assert oldest["amount"].sum() == approx(latest * (tail - 1))
    assert oldest.select("time", "amount").row(0) == approx((0.5, latest * (curve(7) - 1)))


@pytest.mark.parametrize("objection", IMPLAUSIBLE)
def test_an_implausible_fit_is_reported_and_not_used(projection, objection):
    (message,) = projection.findings.filter(subject=objection, code="tail_not_used")["message"]
    assert objection in message
    assert tables.published(projection.future, projection).filter(segment=objection)["development"].max() == 7


def test_a_tail_scales_the_errors():
    cells = "10 20 26 28 29 / 12 21 27 30 / 9 20 24 / 11 25 / 10"
    projection = projected(stack(triangle("a", cells), triangle("b", cells)), segments={"b": {"tail": 1.2}})
    without, with_tail = uncertainty.standard_errors(projection)[1]["std_error"]
    assert with_tail == approx(1.2 * without)
