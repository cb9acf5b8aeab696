"""The expressions of `where` and `derive`. DuckDB parses them, and only what stays within its row is let through."""

import json
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

import duckdb

from almflow.sql import statement
from almflow.warehouse.database import identifier, literal
from almflow.warehouse.errors import InputError, nearest
from almflow.warehouse.ingest.columns import Field
from almflow.warehouse.ingest.headings import Headings
from almflow.warehouse.ingest.values import default_of, value_of
from almflow.warehouse.readers.rows import EXACT, Rows
from almflow.warehouse.schema.common import MONEY
from almflow.warehouse.schema.table import SQL_TYPES, Column, ColumnType, Input

Node = dict[str, Any]

_REFERENCES = ("COLUMN_REF", "POSITIONAL_REFERENCE")
_ALLOWED = {*_REFERENCES, "BETWEEN", "CASE", "CAST", "COLLATE", "COMPARISON", "CONJUNCTION", "CONSTANT", "FUNCTION"}
_ALLOWED |= {"OPERATOR", "PARAMETER", "TYPE"}
_CLAUSES = ("where_clause", "having", "qualify", "sample", "modifiers", "group_expressions")


@dataclass(frozen=True)
class Formula:
    """An expression as it was written, and as it parses."""

    setting: str
    text: str
    tree: Node

    def mentions(self, name: str) -> bool:
        return any(node.get("column_names", [""])[0].lower() == name for node in _nodes(self.tree))

    def conditions(self) -> list["Formula"]:
        """The parts that `and` joins."""
        parts = self.tree["children"] if self.tree["type"] == "CONJUNCTION_AND" else [self.tree]
        return [replace(self, tree=part) for part in parts]


@dataclass(frozen=True)
class Rule:
    """An expression on the cells and values of one file."""

    formula: Formula
    sql: str
    reads: tuple[Field, ...]


def parse(connection: duckdb.DuckDBPyConnection, setting: str, text: str) -> Formula:
    """Refuse anything that could reach beyond its own row: a query, a table, a file, the clock or a setting."""
    parsed = _serialised(connection, text)
    if parsed["error"]:
        raise InputError(
            f"`{setting}` is not an expression: {parsed['error_message']}. "
            "Put the file's column names in double quotes, and texts in single ones."
        )
    select = parsed["statements"][0]["node"]
    alone = len(parsed["statements"]) == 1 and len(select.get("select_list", ())) == 1
    if not alone or select["from_table"]["type"] != "EMPTY" or any(map(select.get, _CLAUSES)):
        raise InputError(f"`{setting}` must be one expression, such as \"Status = 'active'\", and no query.")
    tree = select["select_list"][0]
    if any(node["class"] not in _ALLOWED or node.get("identifier", "date") != "date" for node in _nodes(tree)):
        raise InputError(
            f"`{setting}` can only use the columns of its own row and $date: no subquery, window or lambda."
        )
    if called := {node["function_name"].lower() for node in _nodes(tree) if node["class"] == "FUNCTION"} - {"number"}:
        known = {name for (name,) in connection.execute(statement("ingest/row_functions")).fetchall()}
        for name in sorted(called - known):
            near = nearest(name, {*known, "number"}, 0.8)
            raise InputError(
                f"`{setting}` cannot call {name}(): only functions of one row's values are available, and $date for "
                f"the valuation date.{f' Did you mean {near}()?' if near else ''}"
            )
    return Formula(setting, text, tree)


class Binder:
    """Ties the names in expressions to the fields of one file, and collects the file's other columns that they read."""

    def __init__(
        self, connection: duckdb.DuckDBPyConnection, table: Input, rows: Rows, headings: Headings, fields: list[Field]
    ) -> None:
        self._connection, self._rows, self._headings = connection, rows, headings
        self._declared = {column.name: column for column in table.columns}
        self._fields = {field.name: field for field in fields}
        self._derived: set[str] = set()
        self._arguments: dict[tuple[str, ColumnType], Field] = {}

    @property
    def arguments(self) -> list[Field]:
        return list(self._arguments.values())

    def bind(self, formula: Formula, target: Column | None = None) -> Rule:
        """The rule for ``target``, or for `where`. Later rules see what earlier ones derive."""
        reads: list[Field] = []

        def replaced(node: Node) -> str | None:
            if node["class"] == "PARAMETER":
                return "getvariable('valuation_date')"
            kind, inner = _reading(node)
            if inner is None:
                return None
            columns = [self._column(formula, each) for each in _nodes(inner) if each["class"] in _REFERENCES]
            places = [place for place in columns if isinstance(place, int)]
            if isinstance(column := next(iter(columns), None), Column) and inner["class"] in _REFERENCES:
                if kind in ("text", column.type) or (kind, column.type) == ("number", "integer"):
                    reads.extend([self._fields[column.name]] if column.name in self._fields else [])
                    return self._value(column, own=column == target)
            elif places and len(places) == len(columns):
                reads.append(field := self._argument(formula, kind, inner, places, target))
                cell = identifier(field.name)
                return f"shown({cell})" if kind == "text" else f"read_{kind}({cell}, {value_of(field.name)})"
            if kind == "number":
                raise InputError(f"in `{formula.setting}`, number() reads the file's other columns, not declared ones.")
            return None

        sql = self._sql(formula.tree, replaced)
        self._derived |= {target.name} if target else set()
        return Rule(formula, sql, tuple(dict.fromkeys(reads)))

    def _column(self, formula: Formula, node: Node) -> Column | int:
        """A declared column that has its value by now; else the file's; else a declared one with a default."""
        heading = node["index"] if "index" in node else ".".join(node["column_names"])
        column, field = self._declared.get(str(heading).lower()), self._fields.get(str(heading).lower())
        if field and (field.origin != "derived" or field.name in self._derived):
            return field.column
        if column and not self._headings.matches(heading):
            if field is None and default_of(column) != "null":
                return column
            why = "Derive it earlier in `derive`, or map" if field else "The file has no such column. Map"
            raise InputError(f"`{formula.setting}` uses {heading}, which has no value. {why} it with `columns`.")
        return self._headings.require(heading, f"`{formula.setting}` uses (a text needs single quotes)")

    def _value(self, column: Column, own: bool) -> str:
        """A whole number may still have a fraction before its own rule has run."""
        value = f"coalesce({value_of(column.name) if column.name in self._fields else 'null'}, {default_of(column)})"
        return f"try_cast({value} as {'double' if own and column.type == 'integer' else SQL_TYPES[column.type]})"

    def _argument(
        self, formula: Formula, kind: ColumnType, inner: Node, places: Collection[int], target: Column | None
    ) -> Field:
        """The file's text that is to be read as ``kind``, as a field whose format is decided like any other's."""

        def text(node: Node) -> str | None:
            place = self._column(formula, node) if node["class"] in _REFERENCES else None
            return f"shown(trimmed({self._rows.text(place)}))" if isinstance(place, int) else None

        if inner["class"] in _REFERENCES:
            (place,) = places
            sql = self._rows.text(place)
            sql = sql if self._rows.kind(place) == "text" else f"{literal(EXACT)} || {sql}"
        else:
            sql = f"({self._sql(inner, text)})::varchar"
        unit = MONEY if kind == "number" and target and target.unit == MONEY else ""
        column = Column(f"argument {len(self._arguments) + 1}", kind, "", unit)
        heading = "/".join(map(self._headings.label, dict.fromkeys(places)))
        field = Field(column, sql, "text", heading, tuple(places), "argument", target.name if target else "")
        return self._arguments.setdefault((sql, kind), field)

    def _sql(self, tree: Node, replaced: Callable[[Node], str | None]) -> str:
        def rewritten(part: Any) -> Any:
            if isinstance(part, dict) and "class" in part and (sql := replaced(part)) is not None:
                return _serialised(self._connection, sql)["statements"][0]["node"]["select_list"][0]
            if isinstance(part, dict):
                return {key: rewritten(value) for key, value in part.items()}
            return [rewritten(item) for item in part] if isinstance(part, list) else part

        whole = _serialised(self._connection, "1")
        whole["statements"][0]["node"]["select_list"] = [rewritten(tree) | {"alias": ""}]
        ((sql,),) = self._connection.execute("select json_deserialize_sql(?::json)", [json.dumps(whole)]).fetchall()
        return re.sub("^SELECT ", "", sql)


def _reading(node: Node) -> tuple[ColumnType, Node | None]:
    """What a node reads, and as what: a column by itself, or the argument of number() or date()."""
    if node["class"] == "FUNCTION" and node["function_name"].lower() == "number" and len(node["arguments"]) == 1:
        return "number", node["arguments"][0]["expression"]
    if node["class"] == "CAST" and node["type_expr"]["type_name"].lower() == "date" and not node["try_cast"]:
        return "date", node["child"]  # the parser turns date(x) into a cast
    return "text", node if node["class"] in _REFERENCES else None


def _serialised(connection: duckdb.DuckDBPyConnection, expression: str) -> Node:
    ((text,),) = connection.execute("select json_serialize_sql(?::varchar)", [f"select {expression}"]).fetchall()
    parsed: Node = json.loads(text)
    return parsed


def _nodes(part: Any) -> Iterator[Node]:
    if isinstance(part, dict) and "class" in part:
        yield part
    for child in part.values() if isinstance(part, dict) else part if isinstance(part, list) else ():
        yield from _nodes(child)
