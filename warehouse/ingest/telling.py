"""Columns that are no declared one, yet say how a row counts: its sign, its unit, or that it has ended."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from almflow.warehouse.database import identifier, literal
from almflow.warehouse.errors import quoted
from almflow.warehouse.ingest.problems import PLACEHOLDER
from almflow.warehouse.ingest.units import unit_in
from almflow.warehouse.ingest.vocabulary import bare
from almflow.warehouse.readers.header import is_datum
from almflow.warehouse.readers.peek import Peek
from almflow.warehouse.schema.common import MONEY
from almflow.warehouse.schema.table import Input

# Headings, as ``bare`` leaves them.
_SIGN = "sh|sollhaben|shkennzeichen|shkz|vorzeichen|dc|drcr|debitcredit|sign"
_KIND = "(buchungs|bewegungs|zahlungs|transaktions)?(art|typ)|(transaction|trans|payment|movement)?type"
_UNIT = "einheit(en)?|units?|per|je|faktor|factor"
_STATUS = "(vertrags|policy|contract|bestands)?(status|state|zustand)"
_LIVE = "inforce|inkraft|aktiv|active|live"
_END = (
    "(storn|kuendig|gekuendigt|abgang|beendet|verkauf|cancel|lapse|surrender|terminat|exit|sold)"
    r"(?!.*(quote|rate|wert|value))\w*"
)

# Values.
_CREDIT = "h|haben|c|cr|credit|-"
_RECOVERY = ".*(regress|erstatt|provenu|recover|salvage|subrog|refund).*"
_RESERVE = ".*(reserve|r(ü|ue)ckstell|estimate).*"
_YES, _NO = "j|ja|y|yes|x|1|true|wahr", "n|nein|no|0|false|falsch"
_IN_FORCE = (
    "a|if|live|open|held|(aktiv|active|in.?force|in kraft|laufend|lebend|(im )?bestand|anw(ä|ae)rt|paid.?up|deferred"
    "|(renten|leistungs)bezug|(beitrags|pr(ä|ae)mien)(frei|pflichtig)|premium.?paying|in.?payment).*"
)
_ENDED = ".*(storn|ndigt|beendet|erloschen|ckkauf|verkauft|cancel|lapse|surrender|terminat|expired|sold|ina[kc]tiv).*"
_UNKNOWN = ["..."]


class Telling(NamedTuple):
    """A column that seems to bear on how the rows count. Where its words are unknown, the setting has dots."""

    heading: str
    values: list[str]
    purpose: str
    setting: str


def telling_columns(table: Input, peek: Peek, spare: dict[str, int], places: dict[str, int]) -> Iterator[Telling]:
    """``spare`` are the places of the unread headings, and ``places`` those of the declared columns."""
    for heading, index in spare.items():
        word, name = bare(heading), identifier(heading)
        if not _is("|".join((_SIGN, _KIND, _UNIT, _STATUS, _LIVE, _END)), word) or not (values := peek.values(index)):
            continue
        if table.name in ("policies", "bonds", "holdings") and (rule := _still_held(word, name, values)):
            yield Telling(heading, values[:8], "mark rows that are not to be valued", f"where = {quoted(rule)}")
        elif table.total and (credits := _credits(table, word, values, peek, places)):
            rule = f"if({name} in {_listed(credits)}, -{table.total}, {table.total})"
            yield Telling(heading, values[:8], "give the amounts their sign", f"derive.{table.total} = {quoted(rule)}")
        elif table.name == "claims" and _is(_KIND, word) and "case_reserve" not in places and _among(_RESERVE, values):
            rule = f"{name} not in {_listed(_among(_RESERVE, values))}"
            yield Telling(heading, values[:8], "mark rows that are no payments", f"where = {quoted(rule)}")
        elif _is(_UNIT, word) and (scaling := _scaling(table, name, values)):
            yield Telling(heading, values[:8], "give each row's unit", scaling)


def _still_held(word: str, name: str, values: list[str]) -> str | None:
    """The condition for the rows that are in force, if any others show."""
    if _is(_STATUS, word):
        live = _among(_IN_FORCE, values)
        has_others = len(live) < len(values) and (len(values) > 1 or _among(_ENDED, values))
        return f"{name} in {_listed(live or _UNKNOWN)}" if has_others else None
    if _is(_LIVE, word):
        return f"{name} not in {_listed(ended)}" if (ended := _among(_NO, values)) else None
    if not _is(_END, word):
        return None
    if any(len(value) >= 8 and is_datum(value) and not PLACEHOLDER.fullmatch(value) for value in values):
        return f"coalesce(date({name}) > $date, true)"
    ended = _among(f"{_YES}|{_ENDED}", values)
    return f"coalesce({name}, '') not in {_listed(ended)}" if ended else None


def _credits(table: Input, word: str, values: list[str], peek: Peek, places: dict[str, int]) -> list[str]:
    """The values that mark an amount as negative, unless the amounts have signs of their own."""
    if _is(_SIGN, word):
        credits = _among(_CREDIT, values) or _UNKNOWN * (len(values) > 1)
    else:
        credits = _among(_RECOVERY, values) if table.name == "claims" and _is(_KIND, word) else []
    signed = credits and table.total in places and peek.values(places[str(table.total)], r"[-(].*|.*\d-")
    return [] if signed else credits


def _scaling(table: Input, name: str, values: list[str]) -> str | None:
    if table.name == "exchange_rates" and _among("10+", values):
        return f"derive.rate = {quoted(f'rate / number({name})')}"
    factors = [f"when {literal(value)} then {unit.factor:.10g}" for value in values if (unit := unit_in(MONEY, value))]
    rule = f"{table.total} * case {name} {' '.join(factors)} else 1 end"
    return f"derive.{table.total} = {quoted(rule)}" if factors and table.total else None


def _is(pattern: str, text: str) -> bool:
    return re.fullmatch(pattern, text, re.IGNORECASE) is not None


def _among(pattern: str, values: list[str]) -> list[str]:
    return [value for value in values if _is(pattern, value)]


def _listed(values: list[str]) -> str:
    return f"({', '.join(map(literal, values))})"
