"""An XTbML file as it is written: its words about itself, and the cells of each of its tables."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from almflow.warehouse.errors import InputError
from almflow.warehouse.readers.text import marked_encoding

MAX_BYTES = 16 * 2**20


class Entry(NamedTuple):
    """A filled cell, with its place on each axis that the values are nested by."""

    line: int
    place: tuple[int, ...]
    text: str


class Axis(NamedTuple):
    name: str
    """In lower case."""
    first: int | None
    last: int | None


@dataclass(frozen=True)
class Subtable:
    """One ``<Table>``."""

    number: int
    line: int
    description: str
    scaling: str
    axes: tuple[Axis, ...]
    entries: tuple[Entry, ...]


@dataclass(frozen=True)
class Document:
    title: str
    content_type: str
    remarks: str
    """Its description and comments."""
    subtables: tuple[Subtable, ...]


def read_document(path: Path, encoding: str | None) -> Document:
    root = _parse(path, encoding)
    if root.tag != "XTbML":
        raise InputError(f"it is XML, but its root is <{root.tag}>, not <XTbML>.")
    title, content_type, *remarks = (
        _text(root, f"ContentClassification/{tag}")
        for tag in ("TableName", "ContentType", "TableDescription", "Comments")
    )
    subtables = tuple(_subtable(number, table) for number, table in enumerate(root.iterfind("Table"), 1))
    return Document(title, content_type, " ".join(remarks), subtables)


def number_in(text: str) -> float:
    """A cell's number, or NaN. Typing the column reports the cells that have none."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def _subtable(number: int, table: Element) -> Subtable:
    axes = tuple(
        Axis(
            (_text(axis, "AxisName") or axis.get("id", "").strip()).lower(),
            _whole(_text(axis, "MinScaleValue")),
            _whole(_text(axis, "MaxScaleValue")),
        )
        for axis in table.iterfind("MetaData/AxisDef")
    )
    entries = []
    for outer in table.iterfind("Values/Axis"):
        row = () if outer.get("t") is None else (_place(outer),)
        filled = ((cell, text) for cell in outer.iter("Y") if (text := (cell.text or "").strip()))
        entries += [Entry(int(cell.attrib["line"]), (*row, _place(cell)), text) for cell, text in filled]
    description, scaling = (_text(table, f"MetaData/{tag}") for tag in ("TableDescription", "ScalingFactor"))
    return Subtable(number, int(table.attrib["line"]), description, scaling, axes, tuple(entries))


def _text(element: Element, path: str) -> str:
    return " ".join(element.findtext(path, "").split())


def _whole(text: str) -> int | None:
    match = re.fullmatch(r"\s*(\d{1,4})(\.0*)?\s*", text)
    return int(match[1]) if match else None


def _place(element: Element) -> int:
    if (place := _whole(given := element.get("t", ""))) is None:
        raise InputError(f"line {element.get('line')}: t is {given[:40]!r}; expected a whole age or duration.")
    return place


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
