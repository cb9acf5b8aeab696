"""Warnings where a heading or a title names a unit that the entry does not apply."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from almflow.warehouse.errors import quoted
from almflow.warehouse.ingest.columns import Field
from almflow.warehouse.ingest.plan import Plan
from almflow.warehouse.readers.rows import Note
from almflow.warehouse.schema.common import MONEY, RATE, YEARS
from almflow.warehouse.schema.table import Input

_CURRENCY = "eur|usd|gbp|chf"
_YEARLY = {"premium", "annuity", "survivor_annuity", "disability_annuity"}


class Unit(NamedTuple):
    """A unit that a text speaks of."""

    words: str
    factor: float


def _word(pattern: str) -> str:
    return rf"(?<![^\W_])(?:{pattern})(?![^\W\d_])"


_MONEY = rf"(?:{_CURRENCY}|fr|[€$£])"
_UNITS = {
    MONEY: {
        _word(rf"thousands?|tausend|tsd|[tk]{_MONEY}|{_MONEY} ?k|000s|(?:in|x) ?1[.,']?000")
        + r"|['\u2019($£€] ?000|(?-i:[a-z]T(?:EUR|CHF|USD))": Unit("thousands", 1000),
        _word(rf"million(?:s|en)?|mio|mn|m(?:{_CURRENCY}|€)|{_MONEY} ?m"): Unit("millions", 1e6),
        _word(rf"billions?|milliarden|mrd|{_MONEY}? ?bn"): Unit("billions", 1e9),
        _word("(?<!per )cents?|ct|eurocent|pence|rappen"): Unit("cents", 0.01),
    },
    RATE: {
        "‰|" + _word(r"promille|per ?mille|(?:per|je|pro) 1[.,]?000|1000 ?q[xy]?"): Unit("per mille", 0.001),
        _word("bps?|basis ?points?|basispunkten?"): Unit("basis points", 0.0001),
        r"(?<![\d ]) *%|^%|" + _word(r"per ?cent|prozent|pct|v\. ?H"): Unit("percent", 0.01),
    },
    YEARS: {_word("monate?n?|months?"): Unit("months", 1 / 12), _word("tagen?|days"): Unit("days", 1 / 365)},
}
_INSTALMENTS = {
    r"halbj|half.?year|semi.?annual": "2",
    r"viertel|quartal|quarter": "4",
    r"monat|month|mtl|" + _word(r"p\.? ?c?m"): "12",
    r"w(ö|oe|o)chen|week": "52",
    r"zahlweise|zahlbeitrag|modal|instal": "{}_frequency",
}
_OTHER_MEANINGS = (
    ("bonds.price", "dirty|full price|(inkl|incl|mit).*(stückzins|accrued)", "", "price is without accrued interest"),
    ("bonds.price", "einstand|anschaffung|buchkurs|cost|purchase|book", "", "price is today's market price"),
    (
        "curves.rate",
        "forward|termin",
        "kind",
        'the rates are taken as spot rates: set constants = { kind = "forward" }',
    ),
    ("policies.entry_age", "current|attained|aktuell|erreicht", "", "entry_age is the age at the start: `derive` it"),
    ("policies.premium", "einmal|single", "premium_years", "it is paid yearly: set constants = { premium_years = 1 }"),
    (
        "triangles.paid",
        "incurred|aufwand",
        "incurred",
        "the amounts are taken as payments, so case reserves count as paid",
    ),
)
"""A column, words in its heading that mean something else, a column whose presence settles it, and what is assumed."""


def unit_in(kind: str, text: str) -> Unit | None:
    """The unit that a heading or a title gives for amounts, rates or years."""
    return next((unit for pattern, unit in _UNITS.get(kind, {}).items() if re.search(pattern, text, re.I)), None)


def remedy(name: str, unit: Unit) -> str:
    """What to write so that a column is read in that unit."""
    if unit.words in ("months", "days"):
        return f'derive = {{ {name} = "{name} / {round(1 / unit.factor)}" }}'
    return f'percent = ["{name}"]' if unit.words == "percent" else f"scale = {{ {name} = {unit.factor:.10g} }}"


def instalments(table: Input, name: str, heading: str) -> str | None:
    """If the heading of a contract's yearly amount speaks of a shorter period, how many of them make a year."""
    if table.name != "policies" or name not in _YEARLY:
        return None
    found = next((times for pattern, times in _INSTALMENTS.items() if re.search(pattern, heading, re.I)), None)
    return found and found.format("annuity" if "annuity" in name else name)


def unit_doubts(plan: Plan, currency: str) -> list[Note]:
    """The headings first. A title is doubted only for the columns whose headings say nothing."""
    source = plan.source
    settled = {*source.scale, *source.derive, *(source.percent or plan.rows.percent)}
    open_ = [
        field
        for field in plan.fields
        if field.places and field.name not in settled and not (field.column.unit == RATE and source.percent == [])
    ]
    notes = {field.name: note for field in open_ for note in _of_heading(plan, field, currency)}
    rest = [field for field in open_ if field.name not in notes and field.column.unit in (MONEY, RATE)]
    return [*notes.values(), *_of_titles(plan, rest), *_of_currency(plan, currency), *_of_meanings(plan, open_)]


def _of_heading(plan: Plan, field: Field, currency: str) -> Iterator[Note]:
    name, heading = field.name, " ".join(plan.rows.stack(field.places[0])[-2:])
    if (unit := unit_in(field.column.unit, heading)) and not _has_signs(plan, field):
        said, setting = f"speaks of {unit.words}", remedy(name, unit)
    elif per_year := instalments(plan.table, name, heading):
        said = f"speaks of instalments, and {name} is a yearly amount"
        setting = f'derive = {{ {name} = "{name} * {per_year}" }}'
        setting += "" if per_year.isdigit() or plan.field(per_year) else f", and give {per_year} too"
    elif plan.table.name == "exchange_rates" and name == "rate" and not plan.source.quoted_per:
        if not (per := re.search(rf"(?i)\b(?:per|je|pro) (?:1 )?({currency}|10+)\b", heading)):
            return
        said = f"says per {per[1]}"
        setting = f"scale = {{ rate = {1 / int(per[1]):g} }}" if per[1].isdigit() else f'quoted_per = "{currency}"'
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
        concerned = {
            f.name: unit for f in fields if (unit := unit_in(f.column.unit, title)) and not _has_signs(plan, f)
        }
        if concerned and (title not in headings or title == plan.rows.titles[0] or plan.rows.unfolded):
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


def _of_meanings(plan: Plan, fields: list[Field]) -> Iterator[Note]:
    """A wide table's cells have only its titles for a heading."""
    by_key = {f"{plan.table.name}.{field.name}": field for field in fields}
    for key, words, settled_by, assumed in _OTHER_MEANINGS:
        if (field := by_key.get(key)) and not plan.field(settled_by):
            texts = plan.rows.titles if plan.rows.unfolded else plan.rows.stack(field.places[0])[-2:]
            for text in [text for text in texts if re.search(words, text, re.IGNORECASE)][:1]:
                message = (
                    f"It says {text[:100]!r}, but {assumed}. If that is right, set scale = {{ {field.name} = 1 }}."
                )
                yield Note("warning", "heading_differs", message)


def _has_signs(plan: Plan, field: Field) -> bool:
    """Whether the cells carry their unit themselves, as 3.25 % and 6M do."""
    if field.kind != "text" or field.column.unit == MONEY:
        return False
    return any(re.search("[%‰]|[A-DF-Za-df-z]", cell) for cell in plan.peek.first(field.places[0]))
