"""Limits on the gaps and on the move of the surplus."""

from collections.abc import Iterable, Sequence

import polars as pl

from almflow.transforms.balance.settings import Limits
from almflow.transforms.errors import AssumptionError
from almflow.transforms.findings import finding, gather

_SCHEMA = {"name": pl.String, "subject": pl.String, "value": pl.Float64, "maximum": pl.Float64}
_WORDING = {
    "duration_gap": ("The duration gap", "{:.2f} years"),
    "weighted_duration_gap": ("The weighted duration gap", "{:.2f} years"),
    "key_rate_gap": ("The key-rate gap at {} years", "{:,.2f} a basis point"),
    "surplus_move": ("The move of the surplus", "{:.2%}"),
    "surplus_move_amount": ("The move of the surplus", "{:,.2f}"),
}


def check_key_rates(key_rates: Sequence[float], limits: Limits) -> None:
    """Refuse a limit on a maturity that is no key rate."""
    for key in sorted(limits.key_rate_gap.keys() - set(key_rates)) if isinstance(limits.key_rate_gap, dict) else ():
        keys = ", ".join(f"{known:g}" for known in sorted(set(key_rates)))
        raise AssumptionError(
            f"[balance.limits] key_rate_gap names {key:g} years, but the key rates are {keys}. "
            f"Name one of them, or add {key:g} to [market] key_rates."
        )


def gap_checks(gap: pl.DataFrame, key_rates: pl.DataFrame, limits: Limits) -> pl.DataFrame:
    """One row per limit on the duration gaps, and per limited key maturity."""
    gaps = dict(key_rates.filter(side="surplus").select("key_rate", "bpv").iter_rows())
    maxima = limits.key_rate_gap if isinstance(limits.key_rate_gap, dict) else dict.fromkeys(gaps, limits.key_rate_gap)
    durations = ("duration_gap", "weighted_duration_gap")
    return _checks(
        [
            *((name, "surplus", gap[name].item(), getattr(limits, name)) for name in durations),
            *(("key_rate_gap", f"{key:g}", gaps[key], maximum) for key, maximum in sorted(maxima.items())),
        ]
    )


def move_checks(previous: pl.DataFrame, balance: pl.DataFrame, limits: Limits) -> pl.DataFrame:
    """One row per limit on the change of the surplus from the previous run's balance to this one."""
    previous_surplus, surplus = (
        float(rows.filter(side="surplus")["present_value"].sum()) for rows in (previous, balance)
    )
    move = surplus - previous_surplus
    share = move / abs(previous_surplus) if abs(previous_surplus) >= 0.005 else None
    return _checks(
        [
            ("surplus_move", "surplus", share, limits.surplus_move),
            ("surplus_move_amount", "surplus", move, limits.surplus_move_amount),
        ]
    )


def limit_findings(checks: pl.DataFrame) -> pl.DataFrame:
    """A warning for each limit that is breached, or whose figure is undefined."""
    notes = []
    for name, subject, value, maximum, breached in checks.iter_rows():
        figure, size = _WORDING[name][0].format(subject), _WORDING[name][1].format
        if value is None:
            undefined = f"{figure} is undefined, because a value that it refers to is 0. Its limit is not checked."
            notes.append(finding("warning", "limit_not_checked", name, undefined))
        elif breached:
            text = f"{figure} is {size(value)}, beyond its limit of {size(maximum)}."
            notes.append(finding("warning", "limit_breached", name, text))
    return gather(*notes)


def _checks(rows: Iterable[tuple[str, str, float | None, float | None]]) -> pl.DataFrame:
    checks = pl.DataFrame(list(rows), _SCHEMA, orient="row").drop_nulls("maximum")
    return checks.with_columns(breached=pl.col("value").abs() > pl.col("maximum"))
