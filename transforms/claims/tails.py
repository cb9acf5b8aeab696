"""Factor curves, given as patterns or fitted as tails, and constant tails."""

import polars as pl

from almflow.transforms.claims.frames import STEP, attach, ratio, spread, total

SHIFTS = (0.0, -0.5, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 10.0)
"""The values of c that an inverse power fit tries, once it has more points than parameters."""
LEAST_POINTS = 3
LEAST_R_SQUARED = 0.5
NOISE = 1e-5
"""A factor within this of 1 says nothing about a curve, and would dominate a fit in logarithms."""
NEGLIGIBLE = 1e-9
"""A tail ends where its factors come this close to 1."""

_FITS = pl.Schema(
    {
        "triangle": pl.UInt32(),
        "points": pl.UInt32(),
        "curve": pl.String(),
        "objection": pl.String(),
        "used": pl.Boolean(),
    }
    | dict.fromkeys(("a", "b", "c", "r_squared", "tail_factor"), pl.Float64())
)


def curve_factor() -> pl.Expr:
    """The factor at ``development`` k of the row's ``curve`` with parameters ``a``, ``b`` and ``c``."""
    a, b, c, k = pl.col("a"), pl.col("b"), pl.col("c"), pl.col("development").cast(pl.Float64)
    return (
        pl.when(curve="exponential")
        .then(1 + b * (-a * k).exp())
        .when(curve="inverse_power")
        .then(1 + b * (c + k) ** -a)
        .when(curve="weibull")
        .then(1 / (1 - (-a * k**b).exp()))
        .otherwise(a ** (b**k))
    )


def tails(steps: pl.DataFrame, terms: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The factors beyond each triangle's ``size``, and one row for each fit.

    A constant tail is paid in equal amounts over its years. A fit with an objection gives no factors.
    """
    first, last = pl.col("size"), pl.col("size") + pl.col("tail_years") - 1
    constant = terms.filter(pl.col("tail_factor") != 1).select("triangle", "size", "tail_years", "tail_factor")
    yearly, done = (pl.col("tail_factor") - 1) / pl.col("tail_years"), pl.col("development") - first
    even = spread(constant, "development", first, last).select(*STEP, factor=1 + yearly / (1 + yearly * done))

    wanted = terms.drop_nulls("tail_curve").select("triangle", "size", "tail_years", "tail_limit", curve="tail_curve")
    if wanted.is_empty():
        return even, pl.DataFrame(schema=_FITS)
    fits = attach(wanted, _fit(steps.join(wanted, on="triangle", maintain_order="left")), "triangle")
    fitted = spread(fits, "development", first, last).select(*STEP, factor=curve_factor())
    products = fitted.group_by("triangle").agg(tail_factor=pl.col("factor").product(), opening=pl.col("factor").first())
    recent = steps.group_by("triangle").agg(recent=pl.col("factor").tail(3).max())
    fits = attach(attach(fits, products, "triangle"), recent, "triangle").with_columns(pl.col("points").fill_null(0))
    fits = fits.with_columns(objection=_objection()).with_columns(
        *(pl.when(pl.col(name).is_finite()).then(name) for name in ("a", "b", "r_squared")),
        tail_factor=pl.when(pl.col("tail_factor").is_finite(), pl.col("a").is_not_null()).then("tail_factor"),
        used=pl.col("objection").is_null(),
    )
    used = fitted.join(fits.filter("used"), on="triangle", how="semi").filter(pl.col("factor") > 1 + NEGLIGIBLE)
    return pl.concat([even, used]), fits.select(_FITS.names())


def _fit(steps: pl.DataFrame) -> pl.DataFrame:
    """Least squares on the scale on which each curve is a line, over the factors above 1."""
    f, k, curve = pl.col("factor"), pl.col("development").cast(pl.Float64), pl.col("curve")
    points = steps.filter(f > 1 + NOISE).select(*STEP, "curve", "factor", points=pl.len().over("triangle"))
    points = points.filter(pl.col("points") >= 2).join(pl.DataFrame({"c": SHIFTS}), how="cross")
    points = points.filter((pl.col("c") == 0) | ((curve == "inverse_power") & (pl.col("points") > LEAST_POINTS)))
    points = points.with_columns(
        x=pl.when(curve.is_in(["inverse_power", "weibull"])).then((k + pl.col("c")).log()).otherwise(k),
        y=pl.when(curve="weibull")
        .then((-(-1 / f).log1p()).log())
        .when(curve="power")
        .then(f.log().log())
        .otherwise((f - 1).log()),
    )
    x, y, n = pl.col("x"), pl.col("y"), pl.col("points")
    sums = points.group_by("triangle", "c").agg(
        pl.col("curve", "points").first(), x=total(x), y=total(y), xx=total(x * x), xy=total(x * y), yy=total(y * y)
    )
    xx, xy, yy = pl.col("xx") - x * x / n, pl.col("xy") - x * y / n, pl.col("yy") - y * y / n
    slope = xy / xx
    level = ((y - slope * x) / n).exp()
    lines = sums.select(
        "triangle",
        "points",
        a=pl.when(curve="weibull").then(level).when(curve="power").then(level.exp()).otherwise(-slope),
        b=pl.when(curve="weibull").then(slope).when(curve="power").then(slope.exp()).otherwise(level),
        c="c",
        r_squared=ratio(xy * xy, xx * yy).fill_null(0).clip(0, 1),
    )
    return lines.sort(pl.col("r_squared").round(12), -pl.col("c").abs(), "c").unique("triangle", keep="last")


def _objection() -> pl.Expr:
    a, b, tail = pl.col("a"), pl.col("b"), pl.col("tail_factor")
    converges = (
        pl.when(curve="exponential")
        .then(a > 0)
        .when(curve="inverse_power")
        .then(a > 1)
        .when(curve="weibull")
        .then(b > 0)
    ).otherwise(b < 1)
    return (
        pl.when(pl.col("points") < LEAST_POINTS)
        .then(pl.lit(f"fewer than {LEAST_POINTS} factors are above 1"))
        .when(~converges | ~tail.is_finite())
        .then(pl.lit("the product of its factors does not converge"))
        .when(pl.col("r_squared") < LEAST_R_SQUARED)
        .then(pl.format("it fits badly, with R squared {}", pl.col("r_squared").round(2)))
        .when(tail > pl.col("tail_limit"))
        .then(pl.format("its tail of {} is above the tail_limit of {}", tail.round_sig_figs(4), "tail_limit"))
        .when(pl.col("opening") > pl.max_horizontal("recent", 1) + 1e-3)
        .then(pl.lit("its first factor is above each of the triangle's last three"))
    )
