"""Small frames of bonds and flat markets, for tests that call the transforms directly."""

import polars as pl

from almflow.transforms.rates.curve import Curve
from almflow.transforms.rates.market import Market
from almflow.warehouse.folder import polars_schema
from almflow.warehouse.schema.assets import BONDS


def bond_rows(*bonds):
    """Rows of the bonds input from dictionaries, with the defaults filled in and a nominal of 100."""
    defaults = {column.name: column.default for column in BONDS.columns} | {"nominal": 100.0, "currency": "EUR"}
    rows = [defaults | {"bond_id": f"{number:05}"} | bond for number, bond in enumerate(bonds)]
    return pl.DataFrame(rows, polars_schema(BONDS))


def flat_market(rate, inflation=0.02):
    return Market("EUR", {"EUR": Curve.flat(rate), "EUR_inflation": Curve.flat(inflation)})
