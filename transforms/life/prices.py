"""What the market makes of a payment of 1, by price row, kind and month of a portfolio."""

from itertools import compress

import numpy as np

from almflow.transforms.life.arrays import Flags
from almflow.transforms.life.legs import EXPENSES, PREMIUMS
from almflow.transforms.life.portfolio import Portfolio
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.market import Market
from almflow.transforms.rates.scenarios import BASE, Scenario


def discount(portfolio: Portfolio, market: Market, scenario: Scenario = BASE) -> Jet:
    """The discount factors of each row's currency. They are the same for every kind."""
    return discount_at(portfolio, market, scenario, portfolio.times)[:, None]


def discount_at(portfolio: Portfolio, market: Market, scenario: Scenario, times: Floats) -> Jet:
    """By price row, the discount factors at some times. A curve need not hold beyond the row's last payment."""
    rows = zip(portfolio.price_rows["currency"], portfolio.last_times, strict=True)
    return Jet.joined(
        [market.discount(currency, np.clip(times, 0, last), scenario) for currency, last in rows], np.stack
    )


def discount_to_moment(portfolio: Portfolio, factors: Jet) -> Jet | None:
    """By contract, the discount factor of the anniversary at which it is valued. None if all are valued today."""
    later = portfolio.contracts["time"].to_numpy()
    if not later.any():
        return None
    month = np.rint(12 * (later - portfolio.times[0])).astype(np.int64)
    return factors[portfolio.price_row[portfolio.account], 0, month]


def signs(portfolio: Portfolio) -> Floats:
    """By kind, on an axis before that of the months: premiums count against benefits and expenses."""
    return np.where(portfolio.is_on(PREMIUMS), -1.0, 1.0)[:, None]


def amounts(portfolio: Portfolio, market: Market, scenario: Scenario = BASE) -> Jet:
    """What is paid for 1, with its sign: indexed payments follow inflation, and a scenario may move the expenses."""
    indexed, expenses = portfolio.kinds["indexed"], portfolio.is_on(EXPENSES)
    result = _index(portfolio, market, scenario, indexed) * signs(portfolio)
    if scenario.expense_inflation_shift is not None:
        own = Scenario(name=scenario.name, inflation_shift=scenario.expense_inflation_shift)
        result *= _index(portfolio, market, own, indexed & expenses) / _index(
            portfolio, market, BASE, indexed & expenses
        )
    if scenario.expense_factor is not None:
        factors = np.where(expenses, scenario.expense_factor, 1.0)[:, None]
        result *= Jet.line(np.ones_like(factors), factors)
    return result


def _index(portfolio: Portfolio, market: Market, scenario: Scenario, kinds: Flags) -> Jet:
    """The price index in the given kinds, and 1 in the others. Only a currency with such payments needs a curve."""
    times, follows = np.maximum(portfolio.times, 0), portfolio.paid & kinds
    currencies = portfolio.price_rows["currency"].to_list()
    used = list(dict.fromkeys(compress(currencies, follows.sum(axis=1))))
    indices = [Jet.constant(np.ones_like(times)), *(market.index(currency, times, scenario) for currency in used)]
    number = np.array([used.index(currency) + 1 if currency in used else 0 for currency in currencies])
    return Jet.joined(indices, np.stack)[follows * number[:, None]]
