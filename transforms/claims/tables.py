"""A projection laid out as the published tables, with the value and the measures of every reserve."""

import polars as pl

from almflow.transforms.claims.frames import CELL, GROSS, ORIGIN, RETAINED, STEP, attach
from almflow.transforms.claims.projection import Projection
from almflow.transforms.rates import valuation
from almflow.transforms.rates.market import Market

_TRIANGLE = ("segment", "layer")
_AMOUNTS = ("latest", "assumed_paid", "ultimate", "reserve")
COVERS = ("gross", "ceded", "net")


def published(rows: pl.DataFrame, projection: Projection, variant: str = GROSS) -> pl.DataFrame:
    """The rows of one variant's triangles, with their segment, layer and currency."""
    names = projection.terms.filter(variant=variant).select("triangle", *_TRIANGLE, "currency")
    return rows.join(names, on="triangle", maintain_order="left")


def triangles(projection: Projection) -> pl.DataFrame:
    """Known and projected cells."""
    known, future = projection.cells, projection.future.select(*CELL, "paid")
    cells = pl.concat([known.with_columns(projected=False), future.with_columns(projected=True)], how="diagonal")
    key = (*_TRIANGLE, "origin", "development")
    retained = published(cells, projection, RETAINED).select(*key, retained_paid="paid")
    return attach(published(cells.sort(CELL), projection), retained, key)


def development_factors(projection: Projection) -> pl.DataFrame:
    """Every step of the paid pattern, and of the incurred one where there is one."""
    sigma = pl.col("variance").sqrt()
    paid = projection.paid.pattern.drop_nulls("source").with_columns(sigma=sigma, share_paid="share")
    other = projection.incurred.pattern if projection.incurred else projection.paid.pattern.clear()
    incurred = other.drop_nulls("source").select(*STEP, incurred_factor="factor", incurred_sigma=sigma)
    rows = paid.join(incurred, on=STEP, how="full", coalesce=True).sort(STEP)
    ended = pl.when(pl.col("source").is_null()).then(1.0)
    return published(rows.with_columns(pl.coalesce(name, ended) for name in ("factor", "share_paid")), projection)


def tail_fits(projection: Projection) -> pl.DataFrame:
    """The curves fitted to paid and to incurred factors."""
    fits = pl.concat(part.fits for part in (projection.paid, projection.incurred) if part)
    return published(fits.sort("triangle", "amounts"), projection)


def reserves(projection: Projection, market: Market) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The reserves with their measures, by origin and by triangle."""
    terms = projection.terms.with_columns(indexed=pl.col("price_index").is_not_null())
    payments = attach(published(projection.future, projection), terms, "triangle", "indexed")
    values = valuation.totals(valuation.discounted(payments, market), ORIGIN, valuation.SUMS)
    origins = attach(projection.origins, values, ORIGIN).with_columns(pl.col(valuation.SUMS).fill_null(0))
    origins = published(origins, projection)
    wholes = valuation.totals(origins, ["triangle"], (*_AMOUNTS, *valuation.SUMS))
    return valuation.with_ratios(origins), valuation.with_ratios(published(wholes, projection))


def reinsurance(cashflows: pl.DataFrame, positions: pl.DataFrame, market: Market) -> pl.DataFrame:
    """The gross, ceded and net reserve of every position, with its measures."""
    key = ("kind", "segment")
    dated = valuation.totals(cashflows, (*key, "time"), COVERS)
    rows = attach(positions.select(*key, "currency", "indexed"), dated, key).with_columns(
        pl.col("time", *COVERS).fill_null(0)
    )
    rows = rows.unpivot(COVERS, index=[*key, "currency", "indexed", "time"], variable_name="cover", value_name="amount")
    sums = valuation.totals(
        valuation.discounted(rows, market), (*key, "cover", "currency"), ("amount", *valuation.SUMS)
    )
    return valuation.with_ratios(sums).rename({"amount": "reserve"})
