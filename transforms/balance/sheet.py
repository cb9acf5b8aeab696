"""Positions of any kinds on one market: their values and sensitivities, from what each kind says it pays.

A value is the sum of amount times discount factor. The valuation gives what a change of rates does to the discount
factors. Where the amounts follow rates too, their *response* is added: the change of the amounts, discounted at the
changed rates. So a floating-rate note gets the duration of its next coupon, and not of its last.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import polars as pl

from almflow.transforms.balance.positions import KEY, PARTICULARS, POSITION, Positions
from almflow.transforms.lazy import cached_property
from almflow.transforms.rates import valuation
from almflow.transforms.rates.jet import Floats, Jet
from almflow.transforms.rates.market import Market
from almflow.transforms.rates.scenarios import BASE, Scenario, Shift
from almflow.transforms.rates.shocks import Shock
from almflow.transforms.rates.valuation import BASIS_POINT

_COLUMNS = {
    **dict.fromkeys(KEY, pl.String()),
    "time": pl.Float64(),
    "indexed": pl.Boolean(),
    "spread": pl.Float64(),
    "beta": pl.Float64(),
}


@dataclass(frozen=True)
class Sheet:
    """All figures are in each position's own currency."""

    parts: Sequence[Positions]
    market: Market

    @cached_property
    def particulars(self) -> pl.DataFrame:
        """The ``PARTICULARS`` of all parts."""
        return pl.concat([pl.DataFrame(schema=PARTICULARS), *(p.particulars for p in self.parts)], how="diagonal")

    @cached_property
    def payments(self) -> pl.DataFrame:
        """The rows of all parts with their ``book``: real if they are indexed or their position is, else nominal."""
        rows = pl.concat([pl.DataFrame(schema=_COLUMNS), *(part.payments.select(*_COLUMNS) for part in self.parts)])
        real = pl.col("indexed")
        for (kind,), whole in self.particulars.filter("real").group_by("kind"):
            real |= (pl.col("kind") == kind) & pl.col("position").is_in(whole["position"].implode())
        return rows.with_columns(book=pl.when(real).then(pl.lit("real")).otherwise(pl.lit("nominal")))

    def amounts(self, scenario: Scenario = BASE) -> Jet:
        """What each row pays along the scenario's line."""
        answers = [part.amounts(self.market, scenario) for part in self.parts]
        return Jet.joined([Jet.constant(np.zeros(0)), *answers], np.concatenate)

    @cached_property
    def rows(self) -> pl.DataFrame:
        """Each row with its ``expected`` amount, its ``discount_factor`` and its part of the ``SUMS``."""
        if not self.floating.parts:
            return self._as_if_fixed
        parallel = self.floating.response(_shifted(BASIS_POINT))
        # The duration is the slope by the force of interest: 1 + s grows by the same factor at every maturity.
        point = np.array([BASIS_POINT])
        forces = replace(self.market, shocks={"force": Shock(np.ones(1), point, point)})
        in_force = self.floating.response(Scenario(name="force", shock="force"), forces)
        return self._as_if_fixed.with_columns(
            pl.col("time_weighted_value") - pl.Series(self._placed(in_force.first / BASIS_POINT)),
            pl.col("bpv") - pl.Series(self._placed(parallel.first)),
            pl.col("dollar_convexity") + pl.Series(self._placed(parallel.second / BASIS_POINT**2)),
        )

    def measures(self) -> pl.DataFrame:
        """One row per position: the ``SUMS``, the ratios and the ``exchange_rate``."""
        sums = valuation.totals(self.rows, KEY, valuation.SUMS)
        return valuation.with_ratios(sums).with_columns(exchange_rate=self.market.rate_of_row)

    def cashflows(self) -> pl.DataFrame:
        """One row per position and time at which an ``amount`` is expected."""
        sums = valuation.totals(self.rows, (*POSITION, "time", "discount_factor"), ["expected"])
        return sums.rename({"expected": "amount"}).filter(pl.col("amount") != 0)

    def deltas(
        self, scenarios: Sequence[Scenario], by: Sequence[str] = POSITION, weights: Floats | None = None
    ) -> pl.DataFrame:
        """One row per group and scenario, as ``valuation.deltas`` gives them. Each row may count with a weight."""

        def amounts(scenario: Scenario) -> Jet:
            return self.amounts(scenario) if weights is None else self.amounts(scenario) * weights

        return valuation.deltas_of(valuation.Groups(self.payments, by), amounts, self._pricing.discount, scenarios)

    def key_rates(self, maturities: Sequence[float], by: Sequence[str] = POSITION) -> pl.DataFrame:
        """One row per group and key maturity, as ``valuation.key_rates`` gives them. The parts sum to the totals."""
        rows = self._as_if_fixed.select(*by, "time", "present_value", "absolute_value", "bpv", "dollar_convexity")
        responses = self.floating._responses_by_key(sorted(set(maturities))) if self.floating.parts else []
        return valuation.shared_by_key(pl.concat([rows, *(r.select(rows.columns) for r in responses)]), maturities, by)

    def changes(self, shift: float) -> Floats:
        """The change in each row's value when all spot rates move by the shift. NaN if one falls to -100 %."""
        rows = self._as_if_fixed
        relative = valuation.relative_change(rows["time"].to_numpy(), valuation.spot_growth(rows), shift)
        changes: Floats = rows["present_value"].to_numpy() * relative
        if self.floating.parts:
            changes = changes + self._placed(self.floating.response(_shifted(shift)).shocked)
        return changes

    @cached_property
    def floating(self) -> "Sheet":
        """The parts whose amounts follow interest rates."""
        return Sheet([part for part, floats in zip(self.parts, self._floats, strict=True) if floats], self.market)

    def response(self, scenario: Scenario = BASE, market: Market | None = None) -> Jet:
        """For each row, what the change of its amount is worth under a scenario, or in another market."""
        changed = self if market is None else replace(self, market=market)
        return (changed.amounts(scenario) + -self._expected) * changed._pricing.discount(scenario)

    def _responses_by_key(self, keys: Sequence[float]) -> list[pl.DataFrame]:
        """The rows once for each key, at its maturity and with its part of the response.

        A key's part is the response to a shift of all keys up to it, less that of all keys before it. So the parts sum
        to the parallel shift's even where a kind takes finite differences. Its convexity is the second derivative by
        that key and by all keys, which follows from those by the keys up to it, by the keys after it, and by all.
        """
        whole = self.response(_shifted(BASIS_POINT))
        slopes, curvatures = [np.zeros_like(whole.value)], [np.zeros_like(whole.value)]
        for key, following in pairwise(keys):
            short, long = (
                self.response(_shifted({key: BASIS_POINT - far, following: far})) for far in (0, BASIS_POINT)
            )
            slopes.append(short.first)
            curvatures.append((whole.second + short.second - long.second) / 2)
        bpvs = -np.diff([*slopes, whole.first], axis=0)
        convexities = np.diff([*curvatures, whole.second], axis=0) / BASIS_POINT**2
        rows = self.payments.with_columns(present_value=0.0, absolute_value=0.0)
        return [
            rows.with_columns(time=float(key), bpv=pl.Series(bpv), dollar_convexity=pl.Series(convexity))
            for key, bpv, convexity in zip(keys, bpvs, convexities, strict=True)
        ]

    @cached_property
    def _pricing(self) -> valuation.Pricing:
        return valuation.Pricing(self.payments.with_columns(amount=0.0), self.market)

    @cached_property
    def _expected(self) -> Floats:
        return self.amounts().value

    @cached_property
    def _as_if_fixed(self) -> pl.DataFrame:
        return valuation.with_sums(self.payments, self._expected, self._pricing.discount(BASE).value)

    @cached_property
    def _floats(self) -> list[bool]:
        return [not part.amounts(self.market, _shifted(BASIS_POINT)).is_constant for part in self.parts]

    def _placed(self, floating: Floats) -> Floats:
        """Figures of the ``floating`` rows in their places among all rows, and 0 for the others."""
        figures = np.zeros(self.payments.height)
        figures[np.repeat(self._floats, [part.payments.height for part in self.parts])] = floating
        return figures


def _shifted(shift: Shift) -> Scenario:
    return Scenario(name="shift", spot_shift=shift)
