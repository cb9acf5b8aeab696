"""The sums over legs and years. They are compiled, know no cover, and keep nothing between calls.

    value of a leg = sum over years k and instalments of  amount(k) / frequency  x  probability  x  price

The probability is that of the leg's state when the instalment is due (states.py), and the price is what 1 paid in that
month is worth. An instalment at the share u of a year has (1 - u) times the probability at the year's start plus u
times that at its end. So the prices of a year's instalments are first added up into two, one for each of those:

    value of a leg = sum over k of  amount(k) (chance(k, START) price(k, START) + chance(k, END) price(k, END))

What is equal is worked out once, which changes no figure. Contracts with the same anniversary and account are a
*group*, and share the yearly prices. Equal lives in a group are a *cohort*, and share the probabilities. Legs of a
cohort that differ only in their size are a *bundle*, and share the sum.

Each kernel adds its results to ``into``. The arguments after that are room to work in.
"""

from almflow.transforms.life.arrays import Ints
from almflow.transforms.life.book import Book
from almflow.transforms.life.compiled import LANES, Number, Record, add, formula, in_runs, kernel, load, store
from almflow.transforms.life.states import END, START, Shocks, State, probabilities
from almflow.transforms.rates.jet import Floats

_TOO_UNLIKELY = 1e-100
"""A probability below this is too small to divide by."""


@kernel
def present_values(
    book: Book,
    shocks: Shocks | None,
    prices: Floats,
    apart: bool,
    into: Floats,
    chances: Floats,
    yearly: Floats,
    units: Floats,
) -> None:
    """The values by contract, from prices by row, kind and month.

    With ``apart``, a contract has two rows: one for its fixed amounts, and one for the multiples of its premium.
    """
    for number in range(len(book.groups)):
        group = book.groups[number]
        _price_years(book, number, prices, 0.0, 13.0, yearly)
        for cohort in range(group.first_cohort, group.stop_cohort):
            probabilities(book.lives[cohort], 0, book.rates, shocks, chances)
            for index in _bundles(book, cohort):
                bundle, value = book.bundles[book.first_bundle[cohort] + index], 0.0
                for year in range(bundle.first_year, bundle.stop_year):
                    value += _year_value(bundle, year, book.factors, chances, yearly)
                store(units, (index,), value)
            for index in _legs(book, cohort):
                leg = book.legs[index]
                row = 2 * leg.contract + leg.per_premium if apart else leg.contract
                add(into, (row,), leg.amount * load(units, (leg.bundle,)))


@formula
def _year_value(bundle: Record, year: int, factors: Floats, chances: Floats, yearly: Floats) -> Number:
    """What a leg of size 1 pays in one policy year is worth. Yearly payments need only one end of the year."""
    end = START if bundle.in_advance else END
    value = load(chances, (bundle.state, end, year)) * load(yearly, (bundle.schedule, end, year))
    if bundle.in_instalments:
        value += load(chances, (bundle.state, END, year)) * load(yearly, (bundle.schedule, END, year))
    return load(factors, (bundle.factors + year,)) * value


@formula
def _price_years(book: Book, number: int, prices: Floats, first: float, stop: float, into: Floats) -> None:
    """By schedule, start or end, and year: what a group's instalments of 1 a year are worth.

    Only those count that are still to come, and that fall from the ``first`` to before the ``stop`` month of a year.
    """
    group = book.groups[number]
    for schedule in range(len(book.schedules)):
        timing = book.schedules[schedule]
        step, instalment = 12 // timing.frequency, 1 / timing.frequency
        for year in range(book.years[number, schedule]):
            whole = late = 0.0
            month = timing.first_month
            while month <= timing.last_month:
                if first <= month < stop and 12 * year + month >= group.months_passed:
                    price = load(prices, (group.price_row, timing.kind, group.anniversary + 12 * year + month))
                    whole, late = whole + price, late + price * (month * (1 / 12))
                month += step
            store(into, (schedule, START, year), (whole - late) * instalment)
            store(into, (schedule, END, year), late * instalment)


@kernel
def payments(
    book: Book, shocks: Shocks, weights: Floats, into: Floats, chances: Floats, yearly: Floats, sizes: Floats
) -> None:
    """The expected payments by account, kind and month, with a weight for each contract. No price enters."""
    for number in range(len(book.groups)):
        group = book.groups[number]
        for cohort in range(group.first_cohort, group.stop_cohort):
            probabilities(book.lives[cohort], 0, book.rates, shocks, chances)
            for index in _legs(book, cohort):
                leg = book.legs[index]
                add(sizes, (leg.bundle,), leg.amount * load(weights, (leg.contract,)))
            for index in _bundles(book, cohort):
                bundle, size = book.bundles[book.first_bundle[cohort] + index], load(sizes, (index,))
                store(sizes, (index,), 0.0)
                state, schedule, factors = bundle.state, bundle.schedule, bundle.factors
                end, in_instalments = START if bundle.in_advance else END, bundle.in_instalments
                for year in range(bundle.first_year, bundle.stop_year):
                    amount = size * load(book.factors, (factors + year,))
                    add(yearly, (schedule, end, year), amount * load(chances, (state, end, year)))
                    if in_instalments:
                        add(yearly, (schedule, END, year), amount * load(chances, (state, END, year)))
        for schedule in range(len(book.schedules)):
            timing = book.schedules[schedule]
            for year in range(book.years[number, schedule]):
                at_start, at_end = load(yearly, (schedule, START, year)), load(yearly, (schedule, END, year))
                for month in range(timing.first_month, timing.last_month + 1, 12 // timing.frequency):
                    if 12 * year + month >= group.months_passed:
                        due = (at_start * (1 - month / 12) + at_end * (month / 12)) * (1 / timing.frequency)
                        add(into, (group.account, timing.kind, group.anniversary + 12 * year + month), due)
                store(yearly, (schedule, START, year), 0.0)
                store(yearly, (schedule, END, year), 0.0)


@kernel
def yearly_values(
    book: Book,
    by_policy_year: bool,
    prices: Floats,
    weights: Floats,
    rows: Ints,
    columns: Ints,
    into: Floats,
    chances: Floats,
    early: Floats,
    late: Floats,
    units: Floats,
) -> None:
    """Each leg's value by year of payment, with its contract's weight, from its contract's row in its column on.

    A year from the valuation date holds the late instalments of one policy year and the early ones of the next. The
    years go side by side, so a run may pass a leg's end: it adds zeros there, and every array has room for that.
    """
    factors, runs, sums = in_runs(book.factors), in_runs(units), in_runs(into)
    for number in range(len(book.groups)):
        group = book.groups[number]
        cut, shift = (12.0, 0) if by_policy_year or group.months_passed == 0 else (group.months_passed, -1)
        _price_years(book, number, prices, 0.0, cut, early)
        _price_years(book, number, prices, cut, 13.0, late)
        for cohort in range(group.first_cohort, group.stop_cohort):
            probabilities(book.lives[cohort], 0, book.rates, None, chances)
            for index in _bundles(book, cohort):
                bundle = book.bundles[book.first_bundle[cohort] + index]
                for year in range(bundle.first_year, bundle.stop_year, LANES):
                    store(runs, (index, year), _year_value(bundle, year, factors, in_runs(chances), in_runs(early)))
                store(runs, (index, bundle.stop_year), 0.0)
                for year in range(bundle.first_year, bundle.stop_year, LANES):
                    add(runs, (index, year + 1), _year_value(bundle, year, factors, in_runs(chances), in_runs(late)))
                store(runs, (index, bundle.stop_year + 1), 0.0)
            for index in _legs(book, cohort):
                leg = book.legs[index]
                own, amount = leg.bundle, leg.amount * load(weights, (leg.contract,))
                bundle, row = book.bundles[book.first_bundle[cohort] + own], columns[leg.column] + rows[leg.contract]
                for year in range(max(bundle.first_year, -shift), bundle.stop_year + 1, LANES):
                    add(sums, (row + shift + year,), amount * load(runs, (own, year)))


@kernel
def later_values(
    book: Book,
    prices: Floats,
    discount: Floats,
    rows: Ints,
    into: Floats,
    chances: Floats,
    yearly: Floats,
    units: Floats,
) -> None:
    """Each contract's value at its coming anniversaries, if it is then in today's state, for as many as it has rows.

    Where death is the only decrement, that is today's value of the later payments over the probability of being alive.
    With a partner or a disability, being alive does not say which payments are left, so each anniversary starts afresh.
    """
    for number in range(len(book.groups)):
        group = book.groups[number]
        _price_years(book, number, prices, 0.0, 13.0, yearly)
        for cohort in range(group.first_cohort, group.stop_cohort):
            life, last = book.lives[cohort], 0
            for index in _legs(book, cohort):
                last = max(last, rows[book.legs[index].contract + 1] - rows[book.legs[index].contract])
            only_death, first = not (life.partner_mortality.row or life.disabled_mortality.row), 1
            while first <= min(last, life.years - 1):
                probabilities(life, first, book.rates, None, chances)
                stop = first + 1
                while only_death and stop < life.years and load(chances, (State.ALIVE, START, stop)) > _TOO_UNLIKELY:
                    stop += 1
                for index in _bundles(book, cohort):
                    bundle, left = book.bundles[book.first_bundle[cohort] + index], 0.0
                    for year in range(bundle.stop_year - 1, first - 1, -1):
                        if year >= bundle.first_year:
                            left += _year_value(bundle, year, book.factors, chances, yearly)
                        if year < stop and year <= last:
                            then = load(discount, (group.price_row, group.anniversary + 12 * year))
                            store(units, (index, year), left / (load(chances, (State.ALIVE, START, year)) * then))
                for index in _legs(book, cohort):
                    leg = book.legs[index]
                    own, amount, row = leg.bundle, leg.amount, rows[leg.contract] - 1
                    ends = book.bundles[book.first_bundle[cohort] + own].stop_year
                    for year in range(first, min(stop, ends, rows[leg.contract + 1] - row)):
                        add(into, (row + year,), amount * load(units, (own, year)))
                first = stop


@formula
def _bundles(book: Book, cohort: int) -> range:
    return range(book.first_bundle[cohort + 1] - book.first_bundle[cohort])


@formula
def _legs(book: Book, cohort: int) -> range:
    return range(book.first_leg[cohort], book.first_leg[cohort + 1])
