"""Schedules, accrued interest, yields, durations and convexities of random bonds against QuantLib."""

import calendar
import random
from datetime import date, timedelta

import pytest

from almflow.transforms.assets.bonds import project_bonds
from almflow.transforms.rates.dates import years_between
from support.bonds import bond_rows, flat_market

ql = pytest.importorskip("QuantLib")

DAY_COUNTS = {
    "act/act": lambda schedule: ql.ActualActual(ql.ActualActual.ISMA, schedule),
    "act/act_isda": lambda _: ql.ActualActual(ql.ActualActual.ISDA),
    "act/360": lambda _: ql.Actual360(),
    "act/365": lambda _: ql.Actual365Fixed(),
    "30/360": lambda _: ql.Thirty360(ql.Thirty360.BondBasis),
    "30e/360": lambda _: ql.Thirty360(ql.Thirty360.European),
}


def schedule_of(bond):
    issue, maturity, first = (bond.get(name) for name in ("issue_date", "maturity_date", "first_coupon_date"))
    return ql.Schedule(
        ql.Date.from_date(issue),
        ql.Date.from_date(maturity),
        ql.Period(12 // bond["frequency"], ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        (maturity + timedelta(1)).day == 1,
        ql.Date.from_date(first) if first else ql.Date(),
    )


def random_bond(rng, today):
    """A third mature at a month end, half are in their first period or near it, and a third have a long one."""
    maturity = today + timedelta(rng.randint(800, 11_000))
    age = rng.randint(0, rng.choice([200, 4000]))
    if age < 800:
        # QuantLib rolls an irregular period back from the first coupon, and so forgets a 30th that February cut short.
        maturity = maturity.replace(day=min(maturity.day, 27))
    if rng.random() < 1 / 3:
        maturity = maturity.replace(day=calendar.monthrange(maturity.year, maturity.month)[1])
    bond = {
        "maturity_date": maturity,
        "issue_date": today - timedelta(age),
        "coupon": rng.randint(1, 80) / 800,
        "frequency": rng.choice([1, 2, 3, 4, 6, 12]),
        "day_count": rng.choice(list(DAY_COUNTS)),
        "price": rng.uniform(70, 130),
    }
    if rng.random() < 1 / 3 and not (schedule := schedule_of(bond)).isRegular(1):
        bond["first_coupon_date"] = schedule[2].to_date()
    return bond


@pytest.mark.parametrize("today", [date(2025, 12, 31), date(2024, 2, 29), date(2026, 8, 17)], ids=str)
def test_random_bonds_agree_with_quantlib(today):
    rng = random.Random(today.toordinal())
    bonds = [random_bond(rng, today) for _ in range(150)]
    projection = project_bonds(bond_rows(*bonds), flat_market(0.03), today)
    payments = projection.payments.partition_by("position", maintain_order=True)
    day = ql.Settings.instance().evaluationDate = ql.Date.from_date(today)

    for bond, ours, paid in zip(bonds, projection.values.iter_rows(named=True), payments, strict=True):
        schedule = schedule_of(bond)
        day_count = DAY_COUNTS[bond["day_count"]](schedule)
        theirs = ql.FixedRateBond(0, 100, schedule, [bond["coupon"]], day_count, ql.Unadjusted)
        flows = {}
        for flow in theirs.cashflows():
            if flow.date() > day:
                time = years_between(today, flow.date().to_date())
                flows[time] = flows.get(time, 0) + flow.amount()
        assert paid["time"].to_list() == pytest.approx(list(flows), abs=1e-10), bond
        assert paid["amount"].to_list() == pytest.approx(list(flows.values()), abs=1e-10), bond
        assert ours["accrued"] == pytest.approx(theirs.accruedAmount(day), abs=1e-10), bond

        convention = (day_count, ql.Compounded, bond["frequency"])
        price = ql.BondPrice(bond["price"], ql.BondPrice.Clean)
        rate = ql.InterestRate(ql.BondFunctions.bondYield(theirs, price, *convention, day, 1e-13), *convention)
        expected = {
            "yield_to_maturity": rate.rate(),
            "yield_duration": ql.BondFunctions.duration(theirs, rate, ql.Duration.Macaulay, day),
            "yield_modified_duration": ql.BondFunctions.duration(theirs, rate, ql.Duration.Modified, day),
            "yield_convexity": ql.BondFunctions.convexity(theirs, rate, day),
        }
        assert {name: ours[name] for name in expected} == pytest.approx(expected, rel=1e-9, abs=1e-11), bond
