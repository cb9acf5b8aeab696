"""Yield betas: how far a position's yield follows the market rate."""

from datetime import date

import polars as pl

from almflow.transforms.balance.settings import Betas
from almflow.transforms.errors import AssumptionError
from almflow.transforms.findings import finding, findings, gather
from almflow.transforms.rates.valuation import totals
from almflow.transforms.sources import blaming, listed

MIN_OBSERVATIONS = 3


def fit_betas(yields: pl.DataFrame, settings: Betas, valuation_date: date) -> pl.DataFrame:
    """One row per series and market rate: the least-squares fit over the days that both have, up to today."""
    markets = sorted({name for name in (settings.market, settings.real_market) if name is not None})
    for name in markets:
        if name not in yields["series"]:
            text = f"[balance.betas] names the market rate {name!r}, which is no series in `yields`."
            raise AssumptionError(f"{text} {listed(yields['series'])}")
    period = pl.col("date").is_between(settings.start or date.min, min(settings.end or date.max, valuation_date))
    observed = yields.filter(period).drop_nulls("rate")
    rates = observed.filter(pl.col("series").is_in(markets)).select("date", market="series", x="rate")
    key, x, y = ("series", "market"), pl.col("x"), pl.col("y")
    pairs = observed.select("series", "date", y="rate").join(rates, on="date").sort(*key, "date")
    days = pairs.group_by(key).agg(first_date=pl.col("date").min(), last_date=pl.col("date").max())
    if settings.method == "changes":
        pairs = pairs.with_columns(pl.col("x", "y").diff().over(key)).drop_nulls("x")

    means = totals(pairs.with_columns(observations=1.0), key, ("x", "y", "observations")).select(
        *key, "observations", mean_x=x / pl.col("observations"), mean_y=y / pl.col("observations")
    )
    dx, dy = x - pl.col("mean_x"), y - pl.col("mean_y")
    products = pairs.join(means, on=key, maintain_order="left").with_columns(xx=dx * dx, xy=dx * dy, yy=dy * dy)
    xx, xy, yy = pl.col("xx"), pl.col("xy"), pl.col("yy")
    # A constant series keeps a variance of rounding errors, which must not pass for a signal.
    fits = (pl.col("observations") >= MIN_OBSERVATIONS) & (xx > 1e-20)
    return (
        yields.select("series")
        .unique()
        .join(pl.DataFrame({"market": markets}, {"market": pl.String}), how="cross")
        .join(means.join(totals(products, key, ("xx", "xy", "yy")), on=key), on=key, how="left")
        .join(days, on=key, how="left")
        .with_columns(
            pl.col("observations").fill_null(0).cast(pl.Int32),
            method=pl.lit(settings.method),
            beta=pl.when(fits).then(xy / xx),
            r_squared=pl.when(fits & (yy > 1e-20)).then((xy**2 / (xx * yy)).clip(upper_bound=1)),
        )
        .with_columns(intercept=pl.col("mean_y") - pl.col("beta") * pl.col("mean_x"))
        .sort(key)
    )


def beta_sources(
    payments: pl.DataFrame, particulars: pl.DataFrame, fits: pl.DataFrame, settings: Betas
) -> pl.DataFrame:
    """One row per position and book: the ``series`` and ``market`` that its beta is fitted from, and the ``new_beta``.

    The configuration comes first, then the ``yield_series`` in a position's particulars, then a series of its own name.
    ``new_beta`` is NULL where the payments keep theirs.
    """
    given = pl.DataFrame(
        [
            (name, *((None, beta) if isinstance(beta, str) else (beta, None)))
            for name, beta in settings.positions.items()
        ],
        {"name": pl.String, "given": pl.Float64, "named": pl.String},
        orient="row",
    )
    position, full_name = pl.col("position"), pl.format("{}/{}", "kind", "position")
    market = pl.when(book="real").then(pl.lit(settings.real_market or settings.market, pl.String))
    own = pl.when(position.is_in(fits["series"].implode())).then(position)
    sources = (
        payments.select("kind", "position", "book")
        .unique()
        .with_columns(name=pl.when(full_name.is_in(given["name"].implode())).then(full_name).otherwise(position))
        .join(given, on="name", how="left")
        .join(particulars, on=("kind", "position"), how="left")
        .with_columns(
            series=pl.when(pl.col("given").is_null()).then(pl.coalesce("named", "yield_series", own)),
            market=market.otherwise(pl.lit(settings.market, pl.String)),
        )
        .join(fits.select("series", "market", "beta", "method"), on=("series", "market"), how="left")
        .sort("kind", "position", "book")
    )
    unknown = sources.filter(pl.col("series").is_not_null(), pl.col("method").is_null())
    for row in unknown.head(1).iter_rows(named=True):
        problem = "`yields` has no such series" if row["market"] else "[balance.betas] names no `market` to fit it on"
        text = f"{row['position']!r} takes its beta from the series {row['series']!r}, but {problem}."
        known = f" {listed(fits['series'])}" if row["market"] else " Name the series that stands for the market rate."
        from_row = row["named"] is None and row["yield_series"] is not None
        setting = "[balance.betas.positions]" if row["named"] else None
        raise AssumptionError(blaming(row["source"] if from_row else setting, text + known))
    return sources.select("kind", "position", "book", "name", "series", "market", new_beta=pl.coalesce("given", "beta"))


def with_betas(payments: pl.DataFrame, sources: pl.DataFrame) -> pl.DataFrame:
    """The payments, with the configured and fitted betas in place of their own."""
    key = ("kind", "position", "book")
    joined = payments.join(sources.select(*key, "new_beta"), on=key, how="left", maintain_order="left")
    return joined.with_columns(beta=pl.coalesce("new_beta", "beta")).drop("new_beta")


def beta_findings(yields: pl.DataFrame, fits: pl.DataFrame, sources: pl.DataFrame, settings: Betas) -> pl.DataFrame:
    """Fits that failed or are too weak, and settings without effect. A series in use is judged by the fits in use."""
    used = sources.drop_nulls("series")
    judged = pl.concat([fits.join(used, on=("series", "market"), how="semi"), fits.join(used, on="series", how="anti")])
    judged = judged.filter(pl.col("series") != pl.col("market"))
    if settings.market and settings.real_market:
        # Two markets are configured because one does not explain the other book: the better fit counts for the rest.
        best = pl.col("r_squared").fill_null(0) == pl.col("r_squared").fill_null(0).max().over("series")
        in_use = pl.col("series").is_in(used["series"].implode())
        judged = judged.filter(in_use | (best & ~pl.col("series").is_in([settings.market, settings.real_market])))
    weak = judged.filter(pl.col("beta").is_not_null(), pl.col("r_squared").fill_null(0) < settings.min_r_squared)
    too_weak = pl.format(
        f"Its beta on {{}} is {{}} with an R squared of {{}}, below {settings.min_r_squared}: too weak to hedge on.",
        "market",
        pl.col("beta").round(4),
        pl.col("r_squared").fill_null(0).round(4),
    )
    no_fit = pl.format(
        "No beta on {} can be fitted from {} observations, which are too few or show no move of the market rate. "
        "Positions keep the beta that they were given.",
        "market",
        "observations",
    )
    idle = "[balance.betas.positions] names it, but there is no such position or hedge candidate."
    no_market = "No betas are fitted, because [balance.betas] names no `market` series."
    return gather(
        findings(weak, "warning", "weak_beta", pl.col("series"), too_weak),
        findings(judged.filter(pl.col("beta").is_null()), "warning", "no_beta", pl.col("series"), no_fit),
        *(finding("warning", "unused_beta", name, idle) for name in settings.positions if name not in sources["name"]),
        *([finding("warning", "no_market_rate", "yields", no_market)] if yields.height and fits.is_empty() else []),
    )
