"""Figures for plotly.js, as plain dictionaries: importing plotly's Python classes would take longer than the report."""

import html
from collections.abc import Sequence
from typing import Any

import polars as pl

from almflow.flows.report.blocks import Chart, change

Figure = dict[str, Any]

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, SKY, ORANGE, GREEN, RED, INK, GREY = "#0072b2", "#56b4e9", "#e69f00", "#009e73", "#d55e00", "#1d2733", "#b4bcc6"

LABEL_LENGTH = 40


def waterfall(title: str, steps: Sequence[str], amounts: pl.Series, unit: str) -> Chart:
    """Changes that start at 0 and add up to a last bar, so that small ones stay visible beside a large balance."""
    values = pl.Series([*amounts, amounts.sum()])
    trace = {
        "type": "waterfall",
        "x": [*steps, "Total change"],
        "y": values.to_list(),
        "measure": ["relative"] * len(steps) + ["total"],
        "text": change(values),
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "x+text",
        "increasing": {"marker": {"color": GREEN}},
        "decreasing": {"marker": {"color": RED}},
        "totals": {"marker": {"color": BLUE}},
        "connector": {"mode": "spanning", "line": {"color": GREY, "width": 1}},
    }
    return Chart(title, {"data": [trace], "layout": {"yaxis": {"title": {"text": unit}}, "showlegend": False}})


def bars(name: str, x: Sequence[object], y: pl.Series, colour: str) -> Figure:
    return {"type": "bar", "name": name, "x": list(x), "y": y.to_list(), "marker": {"color": colour}}


def marks(name: str, x: Sequence[object], y: pl.Series) -> Figure:
    marker = {"color": INK, "size": 9, "symbol": "diamond"}
    return {"name": name, "x": list(x), "y": y.to_list(), "mode": "markers", "marker": marker}


def upright(title: str, traces: list[Figure], x_title: str, y_title: str, **x_axis: object) -> Chart:
    layout = {
        "xaxis": {"title": {"text": x_title}, **x_axis},
        "yaxis": {"title": {"text": y_title}},
        "hovermode": "x unified",
        "showlegend": True,
    }
    return Chart(title, {"data": traces, "layout": layout})


def ranked(title: str, names: pl.Series, series: dict[str, tuple[pl.Series, str]], unit: str) -> Chart:
    """Horizontal bars for each of a user's names. They sit at numbers, so that no name is read as a date or merged."""
    places = list(range(len(names)))
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "x": values.to_list(),
            "y": places,
            "marker": {"color": colour},
            "hovertext": [f"{plain(row)}<br>{name}: {shown}" for row, shown in zip(names, change(values), strict=True)],
            "hoverinfo": "text",
        }
        for name, (values, colour) in series.items()
    ]
    ticks = [plain(f"{name[:LABEL_LENGTH]}..." if len(name) > LABEL_LENGTH else name) for name in names]
    layout = {
        "height": 130 + (12 + 9 * len(series)) * len(places),
        "xaxis": {"title": {"text": unit}},
        "yaxis": {"tickvals": places, "ticktext": ticks, "autorange": "reversed", "showgrid": False, "zeroline": False},
    }
    return Chart(title, {"data": traces, "layout": layout})


def plain(text: str) -> str:
    """plotly.js reads tags and entities in its labels."""
    return html.escape(text, quote=False)
