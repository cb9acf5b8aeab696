import math

import numpy as np
from pytest import approx

from almflow.transforms.claims import tables, uncertainty
from support import reserving
from support.claims import projected, triangle


def random_rows(size, shocked_diagonals=()):
    random = np.random.default_rng(5)
    return [
        list(
            np.cumprod(
                [100 + origin]
                + [
                    (1 + random.uniform(0.4, 0.6) / k) * (2 if origin + k in shocked_diagonals else 1)
                    for k in range(1, size - origin)
                ]
            )
        )
        for origin in range(size)
    ]


def projection_of(rows):
    return projected(triangle("all", "/".join(" ".join(map(str, row)) for row in rows)))


def test_one_year_errors_by_origin_follow_merz_and_wuthrich():
    rows = random_rows(6)
    projection = projection_of(rows)
    factors, variances = reserving.factors(rows), tables.development_factors(projection)["sigma"] ** 2
    relative = [variances[k] / factors[k] ** 2 for k in range(5)]
    volumes = [sum(row[k] for row in rows if len(row) > k + 1) for k in range(5)]
    diagonal = [row[-1] for row in reversed(rows)]
    expected = [0.0]
    for row, full in zip(rows[1:], reserving.completed(rows)[1:], strict=True):
        now = len(row) - 1
        later = sum(diagonal[k] / (volumes[k] + diagonal[k]) * relative[k] / volumes[k] for k in range(now + 1, 5))
        expected.append(full[-1] * math.sqrt(relative[now] * (1 / row[-1] + 1 / volumes[now]) + later))
    assert uncertainty.standard_errors(projection)[0]["one_year_error"].to_list() == approx(expected)


def test_shocked_diagonals_are_a_calendar_year_effect():
    tests, findings = uncertainty.calendar_year_tests(projection_of(random_rows(12, (7, 9, 11))))
    assert tests.select("effect", "calendar_year").row(0) == (True, 2025)
    assert findings["code"].to_list() == ["calendar_year_effect"]
