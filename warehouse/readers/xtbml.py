"""XTbML, the format of the Society of Actuaries' tables: aggregate, or select and ultimate."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import polars as pl

from almflow.warehouse.errors import InputError
from almflow.warehouse.readers.rows import Rows, frame_rows
from almflow.warehouse.readers.text import marked_encoding
from almflow.warehouse.sources import Source

MAX_BYTES = 16 * 2**20

_SCHEMA = pl.Schema({"line": pl.Int32(), "age": pl.String(), "duration": pl.String(), "rate": pl.String()})


def is_xml(start: bytes) -> bool:
    text = start.decode(marked_encoding(start) or "utf-8", errors="ignore")
    return re.match(r"[\ufeff\s]*<(\?xml|!--|!DOCTYPE|html|(\w+:)?XTbML)", text, re.IGNORECASE) is not None


def read_xtbml(path: Path, source: Source, scratch: Path) -> Rows:
    """One row for each filled cell. A select row has the age at entry and the duration from 1."""
    root = _parse(path, source.encoding)
    if root.tag != "XTbML":
        raise InputError(f"it is XML, but its root is <{root.tag}>, not <XTbML>.")
    content = root.findtext("ContentClassification/ContentType", "").strip()
    if "projection scale" in content.lower():
        raise InputError("it holds a projection scale, not rates. Give improvements in the column `trend`.")
    tables = root.findall("Table")
    cells = [cell for number, table in enumerate(tables) for cell in _cells(table, follows_select=number > 0)]
    if not cells:
        raise InputError("it holds no rates.")
    sex = _sex(root.findtext("ContentClassification/TableName", ""))
    frame = pl.DataFrame(cells, _SCHEMA, orient="row").with_columns(sex=pl.lit(sex))
    return frame_rows(frame.drop(source.constants, strict=False), scratch / "xtbml.parquet")


def _cells(table: Element, follows_select: bool) -> Iterator[tuple[int, str | None, str | None, str]]:
    axes = table.findall("MetaData/AxisDef")
    names = [axis.findtext("AxisName", axis.get("id", "")).strip().lower() for axis in axes]
    if names not in (["age"], ["age", "duration"]):
        raise InputError(f"line {table.get('line')}: the axes are {names}; expected age, or age and duration.")
    if not re.fullmatch(r"0*(\.0*)?", scaling := table.findtext("MetaData/ScalingFactor", "").strip()):
        raise InputError(f"line {table.get('line')}: the ScalingFactor is {scaling}; only unscaled rates are read.")
    first, last = (axes[-1].findtext(bound, "").strip() for bound in ("MinScaleValue", "MaxScaleValue"))
    for outer in table.iterfind("Values/Axis"):
        for cell in outer.iter("Y"):
            if not (rate := (cell.text or "").strip()):
                continue
            line, place = int(cell.attrib["line"]), cell.get("t", "").strip()
            if outer.get("t") is None:
                yield line, place, None, rate
            elif follows_select and first == last:  # an ultimate table, written as its one duration
                yield line, outer.get("t"), None, rate
            else:
                yield line, outer.get("t"), str(int(place) + 1) if first == "0" and place.isdigit() else place, rate


def _sex(name: str) -> str:
    """M or F where the table's name says just one; a blend such as "80% Male" is U."""
    male = re.search(r"\b(males?|men)\b", name, re.IGNORECASE)
    female = re.search(r"\b(females?|women)\b", name, re.IGNORECASE)
    if bool(male) == bool(female) or re.search(r"(?<!10)\d\s*%\s*(fe)?male|unisex", name, re.IGNORECASE):
        return "U"
    return "M" if male else "F"


def _parse(path: Path, encoding: str | None) -> Element:
    """The document, without namespaces, and with each element's line as an attribute."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"it is larger than {MAX_BYTES >> 20} MiB, the limit for XTbML.")
    data = path.read_bytes()
    builder, parser = TreeBuilder(), expat.ParserCreate()

    def start(tag: str, attributes: dict[str, str]) -> None:
        builder.start(tag.rpartition(":")[2], attributes | {"line": str(parser.CurrentLineNumber + blank_lines)})

    def refuse_entities(*_: object) -> NoReturn:
        raise InputError("it declares XML entities, which XTbML does not use.")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse_entities
    # Only ASCII matters in a table, so a wrongly declared encoding need not stop it. A damaged rate is still refused.
    text = data.decode(marked_encoding(data) or encoding or "utf-8", errors="replace")
    document = text.lstrip("\ufeff \t\r\n")
    blank_lines = text.count("\n", 0, len(text) - len(document))
    try:
        parser.Parse(document.rstrip("\x1a"), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"line {error.lineno + blank_lines}: the XML is truncated or damaged ({cause}).") from None
    return builder.close()
