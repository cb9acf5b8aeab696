"""Settings as columns, so that segments with different settings go through together."""

from typing import Any

import polars as pl

from almflow.transforms.claims.frames import NAME, attach
from almflow.transforms.claims.settings import ClaimsSettings, FactorCurve, SegmentSettings

LAYERS = ("total", "basis", "large")
CONSTANT_TAIL_YEARS, FITTED_TAIL_YEARS = 5, 50

_NUMBERS = (
    *("large_loss_threshold", "threshold_growth", "claim_retention", "claim_limit", "quota_share", "annual_stop_loss"),
    *("aggregate_stop_loss", "superimposed_inflation", "expected_loss_ratio", "beta", "tail_factor", "tail_limit"),
)
_TEXTS = (
    *("named", "layer", "method", "develop", "pattern", "tail_curve", "large_part", "threshold_index"),
    *("same_day_reserve", "payment_timing", "price_index"),
)
_SCHEMA = pl.Schema(
    {
        **dict.fromkeys(_TEXTS, pl.String()),
        **dict.fromkeys(_NUMBERS, pl.Float64()),
        **dict.fromkeys(("latest_diagonals", "tail_years", "drift_years"), pl.Int32()),
        **dict.fromkeys(("correct_first_cell", "skip_zero_starts", "own_ratio", "needs_incurred"), pl.Boolean()),
        **dict.fromkeys(("compare_thresholds", "drift_growth", "grid_rates"), pl.List(pl.Float64)),
        "exclude": pl.List(pl.Struct({"origin": pl.Int32, "development": pl.Int32})),
        "factors": pl.List(pl.Struct({"development": pl.Int32, "hand": pl.Float64})),
        "factor_curve": pl.Struct({"curve": pl.String, **dict.fromkeys("abc", pl.Float64), "years": pl.Int32}),
    }
)


def with_settings(rows: pl.DataFrame, settings: ClaimsSettings) -> pl.DataFrame:
    """Rows with a ``segment`` and perhaps a ``layer``, each with the settings that hold for it."""
    distinct = []
    for name in (None, *settings.segments):
        layers = {layer: settings.of(name, layer) for layer in LAYERS}
        needs_incurred = any(each.develop == "incurred" or each.method == "payout_pattern" for each in layers.values())
        for layer, chosen in layers.items():
            ratio, own = settings.loss_ratio(name, layer)
            derived = {"expected_loss_ratio": ratio, "own_ratio": own, "needs_incurred": needs_incurred}
            distinct.append(_columns(chosen) | derived | {"named": name, "layer": layer})
    named = pl.when(pl.col("segment").is_in(list(settings.segments))).then("segment")
    keyed = rows.with_columns(named=named, layer=pl.col("layer") if "layer" in rows.columns else pl.lit("total"))
    table = pl.DataFrame(distinct, schema=_SCHEMA)
    joined = keyed.join(table, on=["named", "layer"], nulls_equal=True, maintain_order="left")
    return joined.drop("named", *{"layer"}.difference(rows.columns))


def triangle_terms(cells: pl.DataFrame, segments: pl.DataFrame, settings: ClaimsSettings) -> pl.DataFrame:
    """One numbered row for each triangle among the cells, with its settings."""
    names = cells.select(NAME).unique().sort(NAME).with_row_index("triangle")
    return with_settings(attach(names, segments, "segment", "currency", "now"), settings)


def _columns(chosen: SegmentSettings) -> dict[str, Any]:
    tail, pattern, index = chosen.tail, chosen.pattern, chosen.threshold_index
    return vars(chosen) | {
        "tail_curve": tail if isinstance(tail, str) else None,
        "tail_factor": None if isinstance(tail, str) else tail,
        "tail_years": chosen.tail_years or (FITTED_TAIL_YEARS if isinstance(tail, str) else CONSTANT_TAIL_YEARS),
        "pattern": pattern if isinstance(pattern, str) else None,
        "factor_curve": dict(pattern) if isinstance(pattern, FactorCurve) else None,
        "threshold_index": index if isinstance(index, str) else None,
        "threshold_growth": None if isinstance(index, str) else index,
        "exclude": [dict(cell) for cell in chosen.exclude or ()],
        "factors": [{"development": k, "hand": factor} for k, factor in (chosen.factors or {}).items()],
        "compare_thresholds": sorted(set(chosen.compare_thresholds or ())),
        "drift_growth": sorted({0.0, *(chosen.drift_growth or ())}),
        "grid_rates": sorted(set(chosen.grid_rates or ())),
    }
