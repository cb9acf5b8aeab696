"""Synthetic XTbML files, and the published ones of the pymort package."""

import importlib.util
from pathlib import Path

PUBLISHED = Path(importlib.util.find_spec("pymort").origin).parent / "table_xml"


def published(number):
    return str(PUBLISHED / f"t{number}.xml")


def xtbml(*tables, title="Synthetic", content="Insured Lives Mortality"):
    head = f"<ContentType>{content}</ContentType><TableName>{title}</TableName>"
    return f"<XTbML><ContentClassification>{head}</ContentClassification>\n" + "\n".join(tables) + "\n</XTbML>\n"


def by_age(rates, description="", duration=None, axis="Age"):
    """A table of one rate for each age, which may call itself one duration."""
    axes = _axis(axis, rates) + ("" if duration is None else _axis("Duration", [duration]))
    return _table(description, axes, f"<Axis>{_cells(rates.items())}</Axis>")


def select(rows, description=""):
    """A table with a list of rates for each age. None is an empty cell."""
    axes = _axis("Age", rows) + _axis("Duration", [1, max(map(len, rows.values()))])
    values = "".join(f'<Axis t="{age}"><Axis>{_cells(enumerate(row, 1))}</Axis></Axis>' for age, row in rows.items())
    return _table(description, axes, values)


def _table(description, axes, values):
    about = f"<MetaData><TableDescription>{description}</TableDescription>{axes}</MetaData>"
    return f"<Table>{about}<Values>{values}</Values></Table>"


def _axis(name, places):
    bounds = f"<MinScaleValue>{min(places)}</MinScaleValue><MaxScaleValue>{max(places)}</MaxScaleValue>"
    return f"<AxisDef><AxisName>{name}</AxisName>{bounds}</AxisDef>"


def _cells(rates):
    return "".join(f'<Y t="{place}">{"" if rate is None else rate}</Y>' for place, rate in rates)
