"""Limits on the gaps and on the move of the surplus."""

from collections.abc import Iterable, Sequence

import polars as pl

from almflow.transforms.balance.settings import BalanceSettings, Limits
from almflow.transforms.errors import AssumptionError
from almflow.transforms.findings import finding, gather

_SCHEMA = {"name": pl.String, "subject": pl.String, "value": pl.Float64, "maximum": pl.Float64}
_ROUNDING = 1e-9
_DURATIONS = ("duration_gap", "weighted_duration_gap")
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
    return _checks(
        [
            *((name, "surplus", gap[name].item(), getattr(limits, name)) for name in _DURATIONS),
            *(("key_rate_gap", f"{key:g}", gaps[key], maximum) for key, maximum in sorted(maxima.items())),
        ]
    )


def currency_checks(by_currency: pl.DataFrame, settings: BalanceSettings) -> pl.DataFrame:
    """One row per limit on the duration gaps and currency, with the larger of two figures.

    One is what the currency adds to the gap of the book. The other is its own gap, which counts if it has both assets
    and liabilities, and neither is a minor part of its side.
    """
    shares = [(pl.col(side) / pl.col(side).sum()).abs() for side in ("assets", "liabilities")]
    counts = pl.col("duration_gap").is_not_null() & (pl.min_horizontal(shares) >= settings.minor_currency_share)

    def checks(name: str) -> pl.DataFrame:
        own, added = pl.col(name), pl.col(f"{name}_contribution")
        by_own = counts & (own.abs() >= added.abs().fill_null(0) - _ROUNDING)
        return by_currency.select(
            "currency",
            name=pl.lit(name),
            figure=pl.when(by_own).then(pl.lit("own")).otherwise(pl.lit("contribution")),
            value=pl.when(by_own).then(own).otherwise(added),
            maximum=pl.lit(getattr(settings.limits, name), pl.Float64),
        )

    return _judged(pl.concat(map(checks, _DURATIONS)))


def with_worst_currency(checks: pl.DataFrame, by_currency: pl.DataFrame) -> pl.DataFrame:
    """The checks, each with the figure of a currency where that is larger than the whole book's."""
    size = pl.col("value").abs()
    worst = by_currency.group_by("name").agg(worst=pl.col("value").sort_by(size.fill_null(0)).last())
    larger = pl.col("worst").abs() > size.fill_null(0) + _ROUNDING
    rows = checks.join(worst, on="name", how="left", maintain_order="left")
    return _judged(rows.with_columns(value=pl.when(larger).then("worst").otherwise("value")))


def currency_findings(by_currency: pl.DataFrame) -> pl.DataFrame:
    """A warning for each currency beyond a limit. The only currency of a book says no more than its total."""
    notes = []
    for row in by_currency.filter("breached", pl.col("currency").n_unique() > 1).iter_rows(named=True):
        figure, size = _WORDING[row["name"]][0], _WORDING[row["name"]][1].format
        part = f"in {row['currency']} is" if row["figure"] == "own" else f"that {row['currency']} adds to the book is"
        text = f"{figure} {part} {size(row['value'])}, beyond its limit of {size(row['maximum'])}."
        notes.append(finding("warning", "limit_breached", row["name"], text))
    return gather(*notes)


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
    return _judged(pl.DataFrame(list(rows), _SCHEMA, orient="row"))


def _judged(checks: pl.DataFrame) -> pl.DataFrame:
    return checks.drop_nulls("maximum").with_columns(breached=pl.col("value").abs() > pl.col("maximum"))
