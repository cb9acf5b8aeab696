"""The life book by segment, and its ZZR."""

import polars as pl

from almflow.flows.report.blocks import Section, fixed, grid, money, text
from almflow.flows.steps.run import Run
from almflow.warehouse.schema.life_results import LIFE_SEGMENTS, ZZR_BY_RATE

LISTED = 15


def life_section(run: Run) -> Section:
    segments = run.folder.read(LIFE_SEGMENTS).sort(-pl.col("present_value").abs(), "position")
    rates = run.folder.read(ZZR_BY_RATE).sort("currency", "technical_rate")
    shared = {
        "currency": ("Currency", text),
        "contracts": ("Contracts", fixed(",.0f")),
        "reserve": ("Technical reserve", money),
        **({"zzr": ("ZZR", money)} if rates.height else {}),
    }
    by_segment = {"position": ("Segment", text), **shared, "present_value": ("Present value", money)}
    percent = fixed(".2%")
    by_rate = {"technical_rate": ("Technical rate", percent), "reference_rate": ("Reference rate", percent), **shared}
    blocks = [
        *grid("Segments, the largest first", segments, by_segment, most=LISTED, table=LIFE_SEGMENTS.name),
        *grid("ZZR by technical rate", rates, by_rate, most=100, table=ZZR_BY_RATE.name, folded=True),
    ]
    return Section("Life", blocks)
