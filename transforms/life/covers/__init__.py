"""The covers. Each file in this folder is one, and states its payments as ``LEGS``.

In the formulas, v is the discount factor of a year, p(k) the probability of being alive and in force at the start of
policy year k, and q(k) that year's rate of death.

In the doctests, ``example`` values a contract with the given columns on the day that it starts, and returns its row of
``contract_values``, rounded to cents. Interest is 2 %, inflation 3 %, and every rate of every table is 1 %.
"""

import importlib
import pkgutil

from almflow.transforms.life.legs import Leg

LEGS: tuple[Leg, ...] = tuple(
    leg for cover in pkgutil.iter_modules(__path__) for leg in importlib.import_module(f"{__name__}.{cover.name}").LEGS
)
GUARANTEED = tuple(leg for leg in LEGS if not leg.market_only)
"""The legs of the technical basis."""
MARKET_ONLY = tuple(leg for leg in LEGS if leg.market_only)
