"""Smith-Wilson extrapolation towards an ultimate forward rate."""

import numpy as np
import polars as pl
from pydantic import Field

from almflow.transforms.errors import AssumptionError
from almflow.transforms.rates.curve import HORIZON, Curve
from almflow.transforms.rates.jet import Floats
from almflow.transforms.settings import Settings
from almflow.transforms.sources import blaming, source_of


class SmithWilson(Settings):
    """The parameters of one curve's extrapolation."""

    ultimate_forward_rate: float = Field(gt=-0.05, lt=0.2)
    last_liquid_point: float = Field(gt=0, lt=HORIZON)
    alpha: float = Field(gt=0, le=2)


def extrapolate(curve: Curve, parameters: SmithWilson) -> Curve:
    """The curve as it is up to the last liquid point, and the Smith-Wilson fit to that part month by month after."""
    last = parameters.last_liquid_point
    liquid = np.append(curve.maturities[curve.maturities < last], last)
    later = last + np.arange(1, int((HORIZON - last) * 12) + 1) / 12
    force = np.log1p(parameters.ultimate_forward_rate)
    prices = curve.discount(liquid)
    kernel = _kernel(liquid, parameters.alpha)
    weights = np.linalg.solve(kernel, prices * np.exp(force * liquid) - 1)
    # Past the last liquid point, the weighted sum of Wilson's functions nears its limit exponentially.
    at_last, limit = kernel[-1] @ weights, parameters.alpha * liquid @ weights
    fitted = np.exp(-force * later) * (1 + limit + (at_last - limit) * np.exp(-parameters.alpha * (later - last)))
    if (fitted <= 0).any():
        raise AssumptionError(
            f"Smith-Wilson with {parameters} gives negative discount factors. Raise alpha, or correct the last rates."
        )
    return Curve.through(np.concatenate([liquid, later]), np.log(np.concatenate([prices, fitted])))


def extrapolate_rows(curve: Curve, parameters: SmithWilson, rows: pl.DataFrame) -> Curve:
    """The same for a curve from these rows of the input. A refusal names the row at the last liquid point."""
    try:
        return extrapolate(curve, parameters)
    except AssumptionError as error:
        last = rows.sort((pl.col("maturity") - parameters.last_liquid_point).abs())
        name, day = last.select("curve", "date").row(0)
        text = f"The curve {name!r}{f' of {day}' if day else ''} cannot be extrapolated. {error}"
        raise AssumptionError(blaming(source_of(last), text)) from error


def _kernel(liquid: Floats, alpha: float) -> Floats:
    """Wilson's function for each pair of maturities, without its discounting at the ultimate forward rate."""
    low, high = np.minimum.outer(liquid, liquid), np.maximum.outer(liquid, liquid)
    result: Floats = alpha * low - (np.exp(-alpha * (high - low)) - np.exp(-alpha * (high + low))) / 2
    return result
