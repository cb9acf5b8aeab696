"""Warnings where a heading or a title names a unit that the entry does not apply."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from almflow.warehouse.errors import quoted
from almflow.warehouse.ingest.columns import Field
from almflow.warehouse.ingest.plan import Plan
from almflow.warehouse.readers.rows import Note
from almflow.warehouse.schema.common import MONEY, RATE, YEARS
from almflow.warehouse.schema.table import Column, Input

_CURRENCY = "eur|usd|gbp|chf"
_YEARLY = {"premium", "annuity", "survivor_annuity", "disability_annuity"}


class Unit(NamedTuple):
    """A unit that a text speaks of."""

    words: str
    factor: float


def _word(pattern: str) -> str:
    return rf"(?<![^\W_])(?:{pattern})(?![^\W\d_])"


_UNITS = {
    MONEY: {
        _word(rf"thousands?|tausend|tsd|[tk](?:{_CURRENCY}|€|\$)|(?:{_CURRENCY})k|000s")
        + r"|['\u2019($£€]000|in 1[.,]?000": Unit("thousands", 1000),
        _word(rf"million(?:s|en)?|mio|mn|m(?:{_CURRENCY}|€)|(?:{_CURRENCY}|[€$£]) ?m"): Unit("millions", 1e6),
        _word("(?<!per )cents?|ct|eurocent|pence|rappen"): Unit("cents", 0.01),
    },
    RATE: {
        "‰|" + _word(r"promille|per ?mille|(?:per|je|pro) 1[.,]?000|1000 ?q[xy]?"): Unit("per mille", 0.001),
        _word("bps?|basis ?points?|basispunkten?"): Unit("basis points", 0.0001),
        r"(?<![\d ]) *%|^%|" + _word(r"per ?cent|prozent|pct|v\. ?H"): Unit("percent", 0.01),
    },
    YEARS: {_word("monate?n?|months?"): Unit("months", 1 / 12), _word("tagen?|days"): Unit("days", 1 / 365)},
}
_INSTALMENT = re.compile(
    r"monat|month|mtl|p\. ?m\.|viertel|quartal|quarter|halbj|zahlweise|zahlbeitrag|modal|instal", re.IGNORECASE
)


def unit_of(column: Column, text: str) -> Unit | None:
    """The unit that a heading or a title gives for a column of this kind."""
    units = _UNITS.get(column.unit, {})
    return next((unit for pattern, unit in units.items() if re.search(pattern, text, re.IGNORECASE)), None)


def remedy(name: str, unit: Unit) -> str:
    """What to write so that a column is read in that unit."""
    if unit.words in ("months", "days"):
        return f'derive = {{ {name} = "{name} / {round(1 / unit.factor)}" }}'
    return f'percent = ["{name}"]' if unit.words == "percent" else f"scale = {{ {name} = {unit.factor:.10g} }}"


def instalments(table: Input, name: str, heading: str) -> str | None:
    """If the heading of a contract's yearly amount speaks of a shorter period, how many of them make a year."""
    if table.name != "policies" or name not in _YEARLY or not _INSTALMENT.search(heading):
        return None
    if re.search("(?i)monat|month|mtl", heading):
        return "12"
    return "annuity_frequency" if "annuity" in name else "premium_frequency"


def unit_doubts(plan: Plan, currency: str) -> list[Note]:
    """The headings first. A title is doubted only for the columns whose headings say nothing."""
    source = plan.source
    settled = {*source.scale, *source.derive, *(source.percent or plan.rows.percent)}
    open_ = [
        field
        for field in plan.fields
        if field.places and field.name not in settled and not (field.column.unit == RATE and source.percent == [])
    ]
    notes = {field.name: note for field in open_ for note in _of_heading(plan, field)}
    rest = [field for field in open_ if field.name not in notes and field.column.unit in (MONEY, RATE)]
    return [*notes.values(), *_of_titles(plan, rest), *_of_currency(plan, currency)]


def _of_heading(plan: Plan, field: Field) -> Iterator[Note]:
    name, heading = field.name, " ".join(plan.rows.stack(field.places[0])[-2:])
    if (unit := unit_of(field.column, heading)) and not _has_signs(plan, field):
        said, setting = f"speaks of {unit.words}", remedy(name, unit)
    elif per_year := instalments(plan.table, name, heading):
        said = f"speaks of instalments, and {name} is a yearly amount"
        setting = f'derive = {{ {name} = "{name} * {per_year}" }}'
    else:
        return
    message = (
        f"The heading {heading!r} {said}, but the numbers are taken as they stand. Set {setting}; or, if they are "
        f"right, scale = {{ {name} = 1 }}."
    )
    yield Note("warning", "unit_in_heading", message)


def _of_titles(plan: Plan, fields: list[Field]) -> Iterator[Note]:
    headings = {heading for stack in plan.rows.stacks for heading in stack[-2:-1]}
    for title in plan.rows.titles:
        concerned = {f.name: unit for f in fields if (unit := unit_of(f.column, title)) and not _has_signs(plan, f)}
        if concerned and (title not in headings or title == plan.rows.titles[0]):
            name, unit = next(iter(concerned.items()))
            message = (
                f"A title says {title[:100]!r}. Titles are not applied: the numbers of {', '.join(concerned)} are "
                f"taken as they stand. Set {remedy(name, unit)}; or, if they are right, scale = {{ {name} = 1 }}."
            )
            yield Note("warning", "unit_in_title", message)
            return


def _of_currency(plan: Plan, currency: str) -> Iterator[Note]:
    """A heading such as Nominal (USD), in a file whose rows all take the reporting currency."""
    if plan.field("currency"):
        return
    for field in (field for field in plan.fields if field.places and field.column.unit == MONEY):
        heading = " ".join(plan.rows.stack(field.places[0])[-2:])
        found = re.search(_word(rf"[tkm]?({_CURRENCY}|jpy|cad|aud|sek|nok|dkk|pln|czk|huf)"), heading, re.IGNORECASE)
        if found and found[1].upper() != currency and field.name not in plan.derived:
            message = (
                f"The heading {heading!r} names {found[1].upper()}, but the amounts are taken as {currency}. Set "
                f"constants = {{ currency = {quoted(found[1].upper())} }}."
            )
            yield Note("warning", "unit_in_heading", message)
            return


def _has_signs(plan: Plan, field: Field) -> bool:
    """Whether the cells carry their unit themselves, as 3.25 % and 6M do."""
    if field.kind != "text" or field.column.unit == MONEY:
        return False
    return any(re.search("[%‰]|[A-DF-Za-df-z]", cell) for cell in plan.peek.first(field.places[0]))
