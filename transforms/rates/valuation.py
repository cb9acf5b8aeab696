"""The one valuation of dated payments: present values, durations, convexities, key rates and deltas.

A frame of payments has ``currency``, ``time`` and ``amount``. It may have the columns of ``PAYMENT_DEFAULTS`` too,
and any others to group by.
"""

from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

from almflow.transforms.lazy import cached_property
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.market import Market, discounting
from almflow.transforms.rates.scenarios import BASE, Scenario

PAYMENT_DEFAULTS: dict[str, pl.Expr] = {
    "indexed": pl.lit(False),
    "index_start": pl.lit(0.0),
    "floor": pl.lit(None, pl.Float64),
    "spread": pl.lit(0.0),
    "beta": pl.lit(1.0),
}

BASIS_POINT = 1e-4
NEGLIGIBLE = 1e-9
"""A present value below this share of the sum of its absolute terms is 0, and ratios to it are NULL."""

SUMS = ("present_value", "absolute_value", "time_weighted_value", "bpv", "dollar_convexity")
"""The figures that add up over payments and positions. Every measure is one of them or a ratio of two."""

DELTAS = ("delta_first_order", "delta_second_order", "delta_exact")


def complete(payments: pl.DataFrame) -> pl.DataFrame:
    """Payments with the optional columns that they lack."""
    missing = {name: default for name, default in PAYMENT_DEFAULTS.items() if name not in payments.columns}
    if not missing and payments.schema["time"] == payments.schema["amount"] == pl.Float64:
        return payments
    return payments.with_columns(pl.col("time", "amount").cast(pl.Float64), **missing)


class _Timeline:
    """Some of the payments, by currency. The market is asked once for each distinct time."""

    def __init__(self, payments: pl.DataFrame, column: str, chosen: pl.Expr) -> None:
        rows = payments.select("currency", time=column, chosen=chosen).with_row_index().filter("chosen")
        self._times: dict[str, Floats] = {}
        self._cells, offset = np.zeros(payments.height, np.intp), 1
        for (currency,), group in rows.group_by("currency"):
            times = self._times[str(currency)] = group["time"].unique().sort().to_numpy()
            self._cells[group["index"].to_numpy()] = offset + np.searchsorted(times, group["time"].to_numpy())
            offset += len(times)

    def factors(self, factor: Callable[[str, Floats, Scenario], Jet], scenario: Scenario) -> Jet:
        """A factor for each chosen payment, and 1 for the others."""
        distinct = [factor(currency, times, scenario) for currency, times in self._times.items()]
        table = Jet.joined([Jet.constant(np.ones(1)), *distinct], np.concatenate)
        return table.map(lambda part: part.take(self._cells))


class Pricing:
    """Payments on a market, ready for any number of scenarios."""

    def __init__(self, payments: pl.DataFrame, market: Market) -> None:
        self._payments, self.market = complete(payments), market

    @cached_property
    def _indexed(self) -> tuple[_Timeline, _Timeline]:
        indexed, later = pl.col("indexed"), pl.col("index_start") != 0
        return _Timeline(self._payments, "time", indexed), _Timeline(self._payments, "index_start", indexed & later)

    @cached_property
    def _all(self) -> _Timeline:
        return _Timeline(self._payments, "time", pl.lit(True))

    def amounts(self, scenario: Scenario) -> Jet:
        """Each payment after indexation and its floor."""
        return self._amounts(scenario) if scenario.moves("inflation") else self._base_amounts

    def discount(self, scenario: Scenario) -> Jet:
        """Each payment's discount factor, its spread included."""
        return self._discount(scenario) if scenario.moves("interest") else self._base_discount

    @cached_property
    def _base_amounts(self) -> Jet:
        return self._amounts(BASE)

    @cached_property
    def _base_discount(self) -> Jet:
        return self._discount(BASE)

    def _amounts(self, scenario: Scenario) -> Jet:
        payments = self._payments
        amounts = Jet.constant(payments["amount"].to_numpy())
        if payments["indexed"].any():
            index, start = (timeline.factors(self.market.index, scenario) for timeline in self._indexed)
            amounts = index / start * amounts
        if payments["floor"].null_count() == payments.height:
            return amounts
        floor = payments["floor"].fill_null(0).to_numpy()
        # A short position's floor is negative like its amount, so sizes are compared.
        above, stays_above = np.abs(amounts.value) >= np.abs(floor), np.abs(amounts.shocked) >= np.abs(floor)
        value = np.where(above, amounts.value, floor)
        if amounts.is_constant:
            return Jet.constant(value)
        return Jet(value, amounts.first * above, amounts.second * above, np.where(stays_above, amounts.shocked, floor))

    def _discount(self, scenario: Scenario) -> Jet:
        growth = self._all.factors(self.market.growth, scenario) + self._payments["spread"].to_numpy()
        return discounting(growth, self._payments["time"].to_numpy())


def expected_amounts(payments: pl.DataFrame, market: Market, scenario: Scenario = BASE) -> Jet:
    """Each payment after indexation and its floor. The derivatives follow the side of the floor that the base is on."""
    return Pricing(payments, market).amounts(scenario)


def discount_factors(payments: pl.DataFrame, market: Market, scenario: Scenario = BASE) -> Jet:
    """Each payment's discount factor, its spread included."""
    return Pricing(payments, market).discount(scenario)


def measure_weights(times: Floats, discount: Floats) -> dict[str, Floats]:
    """What a payment of 1 at each time adds to each of the ``SUMS``."""
    growth = discount ** (-1 / np.where(times > 0, times, 1))
    return {
        "present_value": discount,
        "absolute_value": discount,
        "time_weighted_value": times * discount,
        "bpv": times * discount / growth * BASIS_POINT,
        "dollar_convexity": times * (times + 1) * discount / growth**2,
    }


def discounted(payments: pl.DataFrame, market: Market) -> pl.DataFrame:
    """The payments, each with its ``expected`` amount, its ``discount_factor`` and its part of the ``SUMS``."""
    pricing = Pricing(payments, market)
    return with_sums(complete(payments), pricing.amounts(BASE).value, pricing.discount(BASE).value)


def with_sums(payments: pl.DataFrame, expected: Floats, discount: Floats) -> pl.DataFrame:
    """The same as ``discounted``, for amounts and discount factors that are known."""
    parts = {name: weight * expected for name, weight in measure_weights(payments["time"].to_numpy(), discount).items()}
    parts["absolute_value"] = np.abs(parts["absolute_value"])
    return payments.with_columns(pl.DataFrame({"expected": expected, "discount_factor": discount, **parts}))


def spot_growth(rows: pl.DataFrame) -> Floats:
    """One plus the rate at which each row of ``discounted`` is discounted, its spread included."""
    times = rows["time"].to_numpy()
    growth: Floats = rows["discount_factor"].to_numpy() ** (-1 / np.where(times > 0, times, 1))
    return growth


def relative_change(times: Floats, growth: Floats, shift: Floats | float) -> Floats:
    """The relative change in the value of each payment when its spot rate moves by the shift."""
    change: Floats = np.expm1(-times * np.log1p(shift / growth))
    return change


def per_value(numerator: pl.Expr) -> pl.Expr:
    """A figure over ``present_value``; NULL where that is negligible against ``absolute_value``."""
    value = pl.col("present_value")
    return pl.when(value.abs() > NEGLIGIBLE * pl.col("absolute_value")).then(numerator / value)


def with_ratios(sums: pl.DataFrame) -> pl.DataFrame:
    """Add duration, modified duration and convexity to rows of ``SUMS``."""
    return sums.with_columns(
        duration=per_value(pl.col("time_weighted_value")),
        modified_duration=per_value(pl.col("bpv") / BASIS_POINT),
        convexity=per_value(pl.col("dollar_convexity")),
    )


def with_scenario_ratios(deltas: pl.DataFrame) -> pl.DataFrame:
    """Add scenario duration and convexity to rows of deltas that have ``present_value`` and ``absolute_value``."""
    first, second = pl.col("delta_first_order"), pl.col("delta_second_order")
    return deltas.with_columns(scenario_duration=per_value(-first), scenario_convexity=per_value(2 * (second - first)))


def with_key_rate_ratios(parts: pl.DataFrame) -> pl.DataFrame:
    """Add key-rate duration and convexity to rows with a key's ``bpv`` and ``dollar_convexity``, and the values."""
    return parts.with_columns(
        key_rate_duration=per_value(pl.col("bpv") / BASIS_POINT), convexity=per_value(pl.col("dollar_convexity"))
    )


class Groups:
    """Sums over groups of rows, added up in the rows' order so that they are the same in every run."""

    def __init__(self, rows: pl.DataFrame, by: Sequence[str]) -> None:
        # The rows of a group mostly follow each other, so only the first of each run is looked up.
        changes = pl.any_horizontal(pl.int_range(pl.len()) == 0, *(pl.col(c).ne_missing(pl.col(c).shift()) for c in by))
        starts = rows.select(changes).to_series().arg_true()
        heads = rows.select(by)[starts]
        ordered = heads.with_row_index("head").sort(by)
        begins = ordered.select(changes).to_series()
        self.keys = ordered.filter(begins).drop("head")
        numbers = np.empty(heads.height, np.intp)
        numbers[ordered["head"].to_numpy()] = np.cumsum(begins.to_numpy()) - 1
        lengths = np.diff(starts.to_numpy(), append=rows.height).astype(np.intp)
        self.numbers = np.repeat(numbers, lengths)

    def sum(self, values: Floats) -> Floats:
        return np.bincount(self.numbers, values, self.keys.height).astype(np.float64, copy=False)


def totals(rows: pl.DataFrame, by: Sequence[str], columns: Sequence[str]) -> pl.DataFrame:
    """The sums of columns by group, sorted by group and reproducible to the last bit."""
    groups = Groups(rows, by)
    return groups.keys.with_columns(pl.Series(name, groups.sum(rows[name].to_numpy())) for name in columns)


def measures(payments: pl.DataFrame, market: Market, by: Sequence[str]) -> pl.DataFrame:
    """One row per group: the ``SUMS``, duration, modified duration and convexity.

    A 10 % annual bond with five years to run is worth 112.30 at a flat 7 %, with duration 4.2205.
    """
    return with_ratios(totals(discounted(payments, market), by, SUMS))


def deltas(payments: pl.DataFrame, market: Market, scenarios: Sequence[Scenario], by: Sequence[str]) -> pl.DataFrame:
    """One row per group and scenario: the three deltas, and the scenario's duration and convexity."""
    pricing = Pricing(payments, market)
    return deltas_of(Groups(payments, by), pricing.amounts, pricing.discount, scenarios)


def deltas_of(
    groups: Groups,
    amounts: Callable[[Scenario], Jet],
    discount: Callable[[Scenario], Jet],
    scenarios: Sequence[Scenario],
) -> pl.DataFrame:
    """The same as ``deltas``, for rows whose amounts and discount factors can be asked for under any scenario."""
    base = amounts(BASE).value * discount(BASE).value
    values = groups.keys.with_columns(present_value=groups.sum(base), absolute_value=groups.sum(np.abs(base)))
    changes = {name: np.zeros((len(scenarios), values.height)) for name in DELTAS}
    for number, scenario in enumerate(scenarios):
        paid, factors = amounts(scenario), discount(scenario)
        if not (paid.is_constant and factors.is_constant):
            for name, change in (paid * factors).deltas().items():
                changes[name][number] = groups.sum(change)
    names = pl.DataFrame({"scenario": [scenario.name for scenario in scenarios]}, {"scenario": pl.String})
    rows = names.join(values, how="cross", maintain_order="left_right").select(*values.columns, "scenario")
    return with_scenario_ratios(rows.with_columns(pl.Series(name, table.ravel()) for name, table in changes.items()))


def key_rates(payments: pl.DataFrame, market: Market, maturities: Sequence[float], by: Sequence[str]) -> pl.DataFrame:
    """One row per group and key maturity: its part of the bpv, the modified duration and the convexity.

    A payment is shared between the two neighbouring keys with linear weights, so the parts sum to the totals.
    """
    return shared_by_key(discounted(payments, market), maturities, by)


def shared_by_key(rows: pl.DataFrame, maturities: Sequence[float], by: Sequence[str]) -> pl.DataFrame:
    """The same as ``key_rates``, for rows that are ``discounted`` already."""
    keys, groups = np.unique(maturities).astype(float), Groups(rows, by)
    place = np.interp(rows["time"].to_numpy(), keys, np.arange(len(keys)))
    lower = place.astype(np.intp)
    cells = groups.numbers * len(keys) + np.stack([lower, np.minimum(lower + 1, len(keys) - 1)])
    shares = np.stack([1 - (place - lower), place - lower])

    def shared(name: str) -> pl.Series:
        sums = np.bincount(cells.ravel(), (shares * rows[name].to_numpy()).ravel(), groups.keys.height * len(keys))
        return pl.Series(name, sums, pl.Float64)

    return with_key_rate_ratios(
        groups.keys.with_columns(pl.Series(name, groups.sum(rows[name].to_numpy())) for name in SUMS[:2])
        .join(pl.DataFrame({"key_rate": keys}), how="cross", maintain_order="left_right")
        .with_columns(shared("bpv"), shared("dollar_convexity"))
    )
