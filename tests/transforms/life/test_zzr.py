from datetime import date

import polars as pl
import pytest

from almflow.transforms.errors import AssumptionError
from almflow.transforms.life import values
from almflow.transforms.life.settings import Corridor
from almflow.transforms.life.zzr import reference_rates, reference_year
from support import life_book
from support.data import DATA
from support.life_reference import Curve, Reference, Tables

PUBLISHED = pl.read_csv(DATA / "zzr_reference_rates.csv").select(
    "year", (pl.exclude("year") / 100).name.replace("_pct", "")
)
KNOWN = Corridor(year=2017, reference_rate=0.0221)


def test_the_corridor_method_gives_the_published_rates():
    rates = reference_rates(PUBLISHED, KNOWN, 2030)
    assert rates["year"].to_list() == list(range(2017, 2026))
    assert rates["reference_rate"].to_list() == pytest.approx(
        PUBLISHED["reference_rate"].drop_nulls().to_list(), abs=1e-12
    )


def test_a_missing_mean_is_named():
    with pytest.raises(AssumptionError, match="of 2018 needs the annual_mean of 2011"):
        reference_rates(PUBLISHED.filter(pl.col("year") != 2011), KNOWN, 2025)


def test_a_year_s_rate_is_known_once_september_is_over():
    assert [reference_year(date(2025, 9, day)) for day in (29, 30)] == [2024, 2025]


def test_the_projected_zzr_is_the_later_zzr_of_the_survivors():
    day, tables = date(2025, 12, 31), Tables(life_book.TABLE_ROWS)
    pension = life_book.policy(start_date=date(2016, 1, 1), entry_age=65, annuity=1000.0, technical_rate=0.03)
    rates = [0.02, 0.04, 0.01]
    assumed = life_book.assumptions(day, zzr_reference_rate=rates[0], zzr_path=rates[1:])
    path = values.zzr_projection(life_book.project([pension], assumed))["zzr"].to_list()
    reference, survivors, expected = Reference(tables, Curve([0]), Curve([0]), day), 1.0, []
    for year, rate in enumerate(rates):
        now = reference.today + 12 * year
        expected.append(survivors * (reference.reserve(pension, now, rate) - reference.reserve(pension, now)))
        survivors *= 1 - tables.rate("open", "F", 65, 10 + year, 2026 + year)
    assert path == pytest.approx(expected, abs=1e-8)
    assert path[1] == 0 < path[0] < path[2]
