"""Pydantic's validation errors as sentences about the keys that the user wrote."""

import re
from collections.abc import Iterator
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from almflow.warehouse.errors import suggestion

Keys = tuple[str | int, ...]

MAX_SHOWN = 30
_KINDS = {
    "string": "a text in quotes",
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "list": "a list",
    "tuple": "a list",
    "dict": "a table",
    "model": "a table",
    "date": "a date such as 2025-12-31",
}


def explain(error: ValidationError, model: type[BaseModel], given: dict[str, Any]) -> list[str]:
    """One line for each key that is wrong.

    Pydantic reports every alternative of a union. Those that fail only on the kind of value are left out
    where another one fits the kind and has a more telling complaint.
    """
    by_keys: dict[Keys, list[ErrorDetails]] = {}
    for detail in error.errors():
        by_keys.setdefault(_keys(detail, given), []).append(detail)
    parents = {keys[:length] for keys in by_keys for length in range(len(keys))}
    lines = []
    for keys, details in by_keys.items():
        if telling := [detail for detail in details if not _wanted_kind(detail)]:
            lines.append(f"{_spelt(keys)}: {_complaint(telling[0], model, keys)}")
        elif keys not in parents:
            kinds = " or ".join(dict.fromkeys(_wanted_kind(detail) for detail in details))
            lines.append(f"{_spelt(keys)}: expected {kinds}, not {_shown(details[0]['input'])}")
    return lines[:MAX_SHOWN] + ([f"and {len(lines) - MAX_SHOWN} more"] if len(lines) > MAX_SHOWN else [])


def without_secrets(text: str) -> str:
    """Messages go to logs, and the address of a webhook or a database may hold a secret."""
    text = re.sub(r"(?i)(webhook\w*[\"']?\s*[=:]).*", r"\1 ...", text)
    return re.sub(r"(\w://)[^\s'\"]+", r"\1...", text)


def _keys(detail: ErrorDetails, given: Any) -> Keys:
    """The error's place, without the names of union members that pydantic mixes in."""
    keys: list[str | int] = []
    for step in detail["loc"]:
        in_list = isinstance(given, list) and isinstance(step, int) and step < len(given)
        if in_list or (isinstance(given, dict) and step in given):
            given = given[step]
            keys.append(step)
    return (*keys, detail["loc"][-1]) if detail["type"] == "missing" else tuple(keys)


def _wanted_kind(detail: ErrorDetails) -> str:
    """What the value should have been, if it is of the wrong kind altogether."""
    if detail["type"] == "literal_error":
        return str(detail["ctx"]["expected"])
    if detail["type"].endswith(("_type", "_parsing", "_from_float", "_inexact")):
        return _KINDS.get(detail["type"].split("_")[0], "")
    return ""


def _complaint(detail: ErrorDetails, model: type[BaseModel], keys: Keys) -> str:
    if detail["type"] == "extra_forbidden":
        key, known = str(keys[-1]), list(dict.fromkeys(_known_keys(model, keys[:-1])))
        if len(keys) > 1 and key in ("valuation_date", "currency", "output"):
            return "unknown key here. Move it above the first [section]."
        return f"unknown key. {suggestion(key, known)}"
    if detail["type"] == "missing":
        return "this key is required"
    if detail["type"] == "value_error":
        return str(detail["ctx"]["error"])
    message = detail["msg"].replace("Input should be", "expected").replace(" after validation", "")
    if isinstance(detail["input"], dict | list):
        return message[0].lower() + message[1:]
    limits = [abs(limit) for limit in detail.get("ctx", {}).values() if isinstance(limit, float)]
    percent = isinstance(detail["input"], int | float) and any(0 < x < min(1, abs(detail["input"])) for x in limits)
    return f"{message[0].lower()}{message[1:]}, not {_shown(detail['input'])}{' (0.03 is 3 %)' if percent else ''}"


def _known_keys(annotation: Any, keys: Keys) -> Iterator[str]:
    """The fields of the models that may stand at a place."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _known_keys(arguments[0], keys)
    elif origin in (Union, UnionType):
        for member in arguments:
            yield from _known_keys(member, keys)
    elif origin in (dict, list, tuple) and keys:
        yield from _known_keys(arguments[1 if origin is dict else 0], keys[1:])
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if not keys:
            yield from annotation.model_fields
        elif field := annotation.model_fields.get(str(keys[0])):
            yield from _known_keys(field.annotation, keys[1:])


def _spelt(keys: Keys) -> str:
    """``scenarios[2].spot_shift``, counting from 1."""
    return "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".") or "settings"


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    return repr(without_secrets(value)[:80]) if isinstance(value, str) else str(value).lower()
