"""Figures for plotly.js, as plain dictionaries: importing plotly's Python classes would take longer than the report."""

import html
import itertools
from collections.abc import Sequence
from typing import Any

import polars as pl

from almflow.flows.report.blocks import Chart, Format, change, fixed

Figure = dict[str, Any]

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, SKY, ORANGE, GREEN, RED, INK, GREY = "#0072b2", "#56b4e9", "#e69f00", "#009e73", "#d55e00", "#1d2733", "#b4bcc6"

LINES = (BLUE, ORANGE, GREEN, SKY, INK)

LABEL_LENGTH = 40
MARKED_DAYS = 40
FEW_DAYS = 3
LOGARITHMIC_FROM = 3
"""One breach by more than this multiple would press all other lines flat."""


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


def over_time(title: str, days: pl.Series, series: dict[str, pl.Series], shown: Format, unit: str) -> Chart:
    """Lines over the valuation dates. The axis spans the values, not 0, so that a small move shows."""
    dates = days.cast(pl.String).to_list()
    traces = [
        {
            "name": name,
            "x": dates,
            "y": values.to_list(),
            "mode": "lines+markers",
            "line": {"color": colour, "width": 2},
            "marker": {"size": 6 if len(dates) <= MARKED_DAYS else 2},
            "hovertext": shown(values),
            "hovertemplate": "%{x|%Y-%m-%d}: %{hovertext}<extra></extra>",
        }
        for (name, values), colour in zip(series.items(), itertools.cycle(LINES))
    ]
    # Left to itself, plotly would mark the hours between two nights.
    ticks = dates if len(dates) <= FEW_DAYS else None
    daily = {"dtick": 86_400_000 * 2} if (days[-1] - days[0]).days < 7 and not ticks else {}
    layout = {
        "height": 190,
        "margin": {"t": 8, "r": 30, "b": 24, "l": 40},
        "showlegend": False,
        "xaxis": {"type": "date", "tickvals": ticks, "nticks": 4, "tickformat": "%d %b<br>%Y", "tickangle": 0, **daily},
        "yaxis": {"nticks": 5, "tickformat": {"%": ",.2~%", "years": ",.3~f"}.get(unit, ",.2~f")},
    }
    return Chart(title if unit == "%" else f"{title}, in {unit}", {"data": traces, "layout": layout})


def against_limit(title: str, days: pl.Series, series: dict[str, pl.Series]) -> Chart:
    """Shares of a limit over time, below a line at 100 %."""
    chart = over_time(title, days, series, fixed(",.0%"), "%")
    line = {"color": RED, "width": 1.5, "dash": "dash"}
    ends = [str(days[0]), str(days[-1])]
    chart.figure["data"].append(
        {"name": "Limit", "x": ends, "y": [1, 1], "mode": "lines", "line": line, "hoverinfo": "skip"}
    )
    steep = any((values > LOGARITHMIC_FROM).any() for values in series.values())
    scale = {"type": "log", "dtick": 1} if steep else {"rangemode": "tozero"}
    layout = chart.figure["layout"]
    layout |= {"height": 260, "showlegend": True, "yaxis": {"tickformat": ",.1~%", **scale}}
    layout["xaxis"]["nticks"] = 7
    return Chart(f"{title}, on a logarithmic scale" if steep else title, chart.figure)


def plain(text: str) -> str:
    """plotly.js reads tags and entities in its labels."""
    return html.escape(text, quote=False)
