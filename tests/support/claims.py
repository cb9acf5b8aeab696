"""The claims steps on inputs that are handed over as frames, without ingest or the rest of a run."""

import tomllib
from datetime import date

import polars as pl

from almflow.flows.config import Config
from almflow.flows.steps.claims import reserve_claims
from almflow.flows.steps.run import Run
from almflow.transforms.claims import book, transactions
from almflow.transforms.claims.balances import claim_years
from almflow.transforms.claims.projection import project
from almflow.transforms.claims.settings import ClaimsSettings
from almflow.warehouse.folder import RunFolder, polars_schema
from almflow.warehouse.schema import INPUTS, OUTPUTS

YEAR_END = date(2025, 12, 31)
CURVES = pl.DataFrame(
    {"curve": ["EUR", "EUR_inflation"], "maturity": 1.0, "rate": [0.05, 0.02]},
)


def triangle(segment, text, layer="total", premium=None, column="paid", last=2025):
    """Cells from rows such as "100 150 / 100", the newest origin last. A dash is a cell that is not given."""
    rows = [row.split() for row in text.split("/")]
    premiums = premium if isinstance(premium, list) else [premium] * len(rows)
    return pl.DataFrame(
        [
            (segment, layer, last - len(rows) + 1 + number, development, float(cell), premiums[number])
            for number, row in enumerate(rows)
            for development, cell in enumerate(row, 1)
            if cell != "-"
        ],
        schema={"segment": str, "layer": str, "origin": int, "development": int, column: float, "premium": float},
        orient="row",
    )


def stack(*frames):
    return pl.concat(frames, how="diagonal_relaxed")


def stored(name, frame):
    """A frame as ingest would store it."""
    table = INPUTS[name]
    defaults = {column.name: column.default for column in table.columns} | {"currency": "EUR", "source_file": name}
    frame = frame.with_row_index("source_line", 2)
    return frame.select(
        pl.coalesce(column if column in frame.columns else None, pl.lit(defaults.get(column))).cast(dtype).alias(column)
        for column, dtype in polars_schema(table).items()
    )


def staged(path, settings="", day=YEAR_END, **inputs):
    """A run that holds its inputs and nothing else."""
    run = Run(Config.model_validate(tomllib.loads(settings)), path, day, RunFolder(path))
    for name, frame in ({"curves": CURVES} | inputs).items():
        run.folder.write(INPUTS[name], stored(name, frame))
    return run


class Results:
    """The tables of a run."""

    def __init__(self, run):
        self.run = run

    def table(self, name, **where):
        rows = self.run.folder.read(OUTPUTS[name])
        return rows.filter(**where) if where else rows

    def column(self, name, column, segment, **where):
        return self.table(name, segment=segment, **where)[column].to_list()

    def total(self, segment, column="reserve", layer="total"):
        (value,) = self.column("claim_totals", column, segment, layer=layer)
        return value

    def codes(self, subject):
        return set(self.table("findings", subject=subject)["code"])


def reserved(path, settings="", day=YEAR_END, **inputs):
    run = staged(path, settings, day, **inputs)
    reserve_claims(run)
    return Results(run)


def projected(cells, patterns=None, day=YEAR_END, **settings):
    """Ready-made triangles under the given ``[claims]`` settings, by the transforms alone."""
    settings = ClaimsSettings(**settings)
    given = {"triangles": cells, "payout_patterns": patterns}
    names = ("triangles", "earned_premiums", "unearned_premiums", "payout_patterns", "price_indices")
    tables = [
        pl.DataFrame(schema=polars_schema(INPUTS[name])) if given.get(name) is None else stored(name, given[name])
        for name in names
    ]
    inputs = book.Inputs(day, pl.DataFrame(schema=transactions.PAYMENTS_BY_YEAR), *tables)
    segments = book.segments_of(inputs, settings)
    limits = transactions.thresholds(segments.clear(), inputs.prices)
    whole = book.assemble(inputs, segments, limits, claim_years(()), settings)
    return project(whole.cells, whole.terms, inputs.payout_patterns)
