"""Sorts legs into the groups, cohorts and bundles that the kernel walks. Nothing here changes a figure."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from almflow.transforms.life.arrays import Ints, factorize, numbers
from almflow.transforms.life.compiled import Record, kernel
from almflow.transforms.life.decrements import Decrements
from almflow.transforms.life.leg_arrays import LONGEST, Legs
from almflow.transforms.life.states import LIFE, State, active_is_alive, first_possible_year
from almflow.transforms.rates.jet import Floats

GROUP = np.dtype(
    [
        ("months_passed", "f8"),  # since the anniversary
        ("anniversary", "i4"),  # the month of the grid in which year 0 starts
        ("account", "i4"),  # the row of the payments
        ("price_row", "i4"),
        ("first_cohort", "i4"),
        ("stop_cohort", "i4"),
        ("stop_place", "i4"),  # in Book.order
    ],
    align=True,
)
BUNDLE = np.dtype(
    [
        ("factors", "i4"),  # the amount of year k is multiplied by Book.factors[factors + k]
        ("first_year", "i2"),
        ("stop_year", "i2"),
        ("state", "i1"),
        ("schedule", "i1"),
        ("in_advance", "?"),  # and not at the end of the year
        ("in_instalments", "?"),
    ],
    align=True,
)
LEG = np.dtype(
    [
        ("amount", "f8"),
        ("contract", "i4"),
        ("bundle", "i4"),  # counted from its cohort's first
        ("column", "i1"),
        ("per_premium", "?"),
    ],
    align=True,
)
SCHEDULE = np.dtype(
    [
        ("kind", "i4"),  # payments of one kind have the same prices
        ("frequency", "i4"),
        ("first_month", "i4"),  # 0 in advance, 12 at the end of the year
        ("last_month", "i4"),
    ]
)
KIND = np.dtype([("side", "i1"), ("indexed", "?")])

_REMEMBERED = 1021
"""How many bundles of a cohort are kept at hand. To miss an equal one costs only time."""


class Book(NamedTuple):
    """Contracts, laid out for the kernel. Years count from the current policy year."""

    groups: Record
    years: Ints
    """By group and schedule, how many years have payments."""
    schedules: Record
    lives: Record
    """By cohort."""
    first_bundle: Ints
    """By cohort, and one more for the end, like ``first_leg``."""
    bundles: Record
    first_leg: Ints
    legs: Record
    order: Ints
    """The contracts, cohort by cohort."""
    last_month: Ints
    """By contract, the month of its last payment from the start of year 0; -1 if it has no legs."""
    factors: Floats
    rates: Floats


def lay_out(
    contracts: pl.DataFrame,
    legs: Legs,
    decrements: Decrements,
    price_row: Ints,
    account: Ints,
    years_to_live: Ints | int,
) -> tuple[Book, Record, Ints]:
    """The book of what is left of the legs; its kinds of payment; and its months."""
    anniversary, passed = numbers(contracts["anniversary"]), contracts["months_passed"].to_numpy()
    first_month = int(anniversary.min())
    anniversary -= first_month
    samples, cohort, lives = _cohorts(contracts, decrements, account, anniversary)
    lives["year_passed"] = passed[samples] / 12

    first_cohort = np.flatnonzero(np.diff(account[samples], prepend=-1) | np.diff(anniversary[samples], prepend=-1))
    groups, heads = np.zeros(len(first_cohort), GROUP), samples[first_cohort]
    groups["first_cohort"], groups["stop_cohort"] = first_cohort, np.append(first_cohort[1:], len(samples))
    groups["months_passed"], groups["anniversary"] = passed[heads], anniversary[heads]
    groups["price_row"], groups["account"] = price_row[heads], account[heads]

    schedule, schedules, kinds = _schedules(legs)
    book = Book(
        groups=groups,
        years=np.zeros((len(groups), len(schedules)), np.int64),
        schedules=schedules,
        lives=lives,
        first_bundle=np.zeros(len(lives) + 1, np.int64),
        bundles=np.empty(legs.amount.size, BUNDLE),
        first_leg=np.zeros(len(lives) + 1, np.int64),
        legs=np.empty(legs.amount.size, LEG),
        order=np.argsort(cohort.astype(np.min_scalar_type(len(lives))), kind="stable"),
        last_month=np.full(len(cohort), -1),
        factors=legs.factors,
        rates=decrements.rates,
    )
    now, premium = numbers(contracts["policy_year"]), contracts["premium"].to_numpy().copy()
    horizons, at_hand = _horizons(decrements, years_to_live), np.full((_REMEMBERED, 2), -1)
    _bundle(legs, schedule, now, premium, horizons, cohort, book, at_hand)
    months = first_month + np.arange((lives["anniversary"] + 12 * lives["years"]).max() + 13)
    return (
        book._replace(bundles=book.bundles[: book.first_bundle[-1]], legs=book.legs[: book.first_leg[-1]]),
        kinds,
        months,
    )


def _cohorts(
    contracts: pl.DataFrame, decrements: Decrements, account: Ints, anniversary: Ints
) -> tuple[Ints, Ints, Record]:
    """One contract of each cohort, each contract's cohort, and the cohorts' lives, by account and anniversary."""
    own = {
        "anniversary": anniversary,
        "lapse_years": decrements.lapse_years,
        "retirement": np.maximum(numbers(contracts["deferral_years"]) - numbers(contracts["policy_year"]), 0),
        "disabled": numbers(contracts["disabled"]),
    }
    samples, cohort = factorize(account, *own.values(), *decrements.keys)
    lives = np.zeros(len(samples), LIFE)
    for field, key in own.items():
        lives[field] = key[samples]
    decrements.describe(samples, lives)
    return samples, cohort, lives


def _schedules(legs: Legs) -> tuple[Ints, Record, Record]:
    """Number the timings that the legs use. Returns each timing's schedule, the schedules, and the kinds of payment."""
    side, indexed, frequency = np.nonzero(legs.timings)
    schedules = np.zeros(len(side), SCHEDULE)
    heads, schedules["kind"] = factorize(side, indexed)
    schedules["frequency"], schedules["first_month"] = np.maximum(frequency, 1), 12 * (frequency == 0)
    schedules["last_month"] = schedules["first_month"] + 12 - 12 // schedules["frequency"]
    kinds = np.zeros(len(heads), KIND)
    kinds["side"], kinds["indexed"] = side[heads], indexed[heads]
    return np.cumsum(legs.timings) - 1, schedules, kinds


def _horizons(decrements: Decrements, at_least: Ints | int) -> NDArray[np.int16]:
    """By state and contract, for how many more years the state is possible."""
    ends = {name: lookup.years_to_live() for name, lookup in decrements.lookups.items() if lookup.source.deaths}
    ends["mortality"] = np.maximum(ends["mortality"], at_least)
    horizons = np.empty((len(State), len(decrements.lapse_years)), np.int16)
    for state in State:
        horizons[state] = LONGEST if state.ends_with is None else ends.get(state.ends_with, 0)
    return horizons


@kernel
def _bundle(
    given: Legs, schedule: Ints, now: Ints, premium: Floats, horizons: Record, cohorts: Ints, into: Book, at_hand: Ints
) -> None:
    """Cut each leg to the years that are still possible, and give it the bundle of an equal leg or else a new one."""
    place = legs = bundles = 0
    for group in range(len(into.groups)):
        for cohort in range(into.groups[group].first_cohort, into.groups[group].stop_cohort):
            life, first_bundle = into.lives[cohort], bundles
            active = State.ALIVE.value if active_is_alive(life) else State.ACTIVE.value
            while place < len(into.order) and cohorts[into.order[place]] == cohort:
                contract, place, last_month = np.uint64(into.order[place]), place + 1, -1
                for number in range(len(given.fixed)):
                    fixed, at = given.fixed[number], (np.uint64(number), contract)
                    amount = given.amount[at] * (premium[contract] if fixed.per_premium else 1.0)
                    if amount == 0:
                        continue
                    own, start = schedule[given.timing[at]], given.first_year[at] - now[contract]
                    timing = into.schedules[own]
                    first = max(start, first_possible_year(life, fixed.state, timing.frequency))
                    stop = min(given.stop_year[at] - now[contract], horizons[fixed.state, contract])
                    if first >= stop:
                        continue
                    state = active if fixed.state == State.ACTIVE.value else fixed.state
                    factors = given.first_factor[at] - (start if given.first_factor[at] else 0)
                    shape = (((factors << 9 | stop) << 9 | first) << 6 | own) << 4 | state  # all in one number
                    key = np.uint64(shape % _REMEMBERED)
                    if at_hand[key, 0] != shape or at_hand[key, 1] < first_bundle:
                        at_hand[key, 0], at_hand[key, 1] = shape, bundles
                        bundle, bundles = into.bundles[bundles], bundles + 1
                        bundle.state, bundle.schedule, bundle.factors = state, own, factors
                        bundle.first_year, bundle.stop_year = first, stop
                        bundle.in_advance, bundle.in_instalments = timing.first_month == 0, timing.frequency > 1
                        into.years[group, own], life.years = max(into.years[group, own], stop), max(life.years, stop)
                        life.years_in[state] = max(life.years_in[state], stop)
                    leg, legs = into.legs[legs], legs + 1
                    leg.amount, leg.contract, leg.bundle = amount, contract, at_hand[key, 1] - first_bundle
                    leg.column, leg.per_premium = fixed.column, fixed.per_premium
                    last_month = max(last_month, 12 * (stop - 1) + timing.last_month)
                into.last_month[contract] = last_month
            into.first_bundle[cohort + 1], into.first_leg[cohort + 1] = bundles, legs
        into.groups[group].stop_place = place
