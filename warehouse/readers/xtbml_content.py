"""What the numbers of an XTbML table are. The file's ContentType says so, but published files mislabel some."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from almflow.warehouse.errors import InputError
from almflow.warehouse.readers.rows import Note
from almflow.warehouse.readers.xtbml_document import Document, Subtable, number_in

_KINDS = {
    "projection scale|improvement": "improvement",
    "factor": "factor",
    "incidence": "disablement",
    "recovery": "reactivation",
    "claim termination": "termination",
    "termination|persistency|lapse|withdrawal|surrender|turnover": "lapse",
    r"\badb\b|accidental": "accidental_death",
    "marriage|claim cost|salary|expense|retirement$|disability$|morbidity": "other",
    r"^$|mortality|death|life|lives|annuit|population|\bcso\b": None,
}
"""By ContentType. The first that matches holds."""


def decrement_kind(document: Document, subtables: Sequence[Subtable]) -> str | None:
    """A value of the column ``decrement_kind``; None for rates of death, and where the file does not say."""
    kind = next((kind for words, kind in _KINDS.items() if _says(words, document.content_type)), None)
    if kind not in (None, "disablement"):
        return kind
    if _says(r"\bfactors\b", document.title) and median(_values(subtables)) > 0.25:
        return "factor"
    if _says("claim cost", document.title) or _says_only("remarriage", document.title):
        return "other"
    return "lapse" if _says_only("lapse|persistency", document.title) else kind


def content_notes(document: Document) -> list[Note]:
    """A warning if the ContentType is none that is known."""
    if any(_says(words, document.content_type) for words in _KINDS):
        return []
    message = (
        f"Its ContentType {document.content_type[:80]!r} is not known, so it may serve as any table, of mortality too. "
        'Say what it holds, as in constants = { decrement_kind = "death" }.'
    )
    return [Note("warning", "unknown_table_content", message)]


def refuse_other_numbers(document: Document, subtables: Sequence[Subtable], kind: str | None) -> None:
    """Raise unless the tables hold probabilities for one year, or yearly improvements, by age or policy year."""
    values = _values(subtables)
    for table in subtables:
        at, axes = f"line {table.line}: ", [axis.name for axis in table.axes]
        if not re.fullmatch(r"0*(\.0*)?", table.scaling):
            raise InputError(f"{at}the ScalingFactor is {table.scaling[:20]}; only unscaled rates are read.")
        if "year" in axes and kind == "improvement":
            raise InputError(
                f"{at}it is an improvement scale by age and year. almflow applies one yearly improvement for each "
                "age, the same in every year. Use a scale by age alone, or give each age a `trend` in a CSV file."
            )
        if "year" in axes and any(max(entry.place) >= 1800 for entry in table.entries):
            raise InputError(
                f"{at}the axes are {axes}: it has a table for each calendar year or year of birth. almflow takes "
                "one table with a yearly `trend`. Give one year's rates in a CSV file."
            )
        if len(axes) == 2 and axes[0].removesuffix("s") in ("day", "week", "month", "year"):
            raise InputError(
                f"{at}the axes are {axes}: it is a continuance table, whose first years of a claim are split into "
                "shorter periods or left out. Give a rate for each whole year since disablement in a CSV file."
            )
        if _says(r"\b(monthly|quarterly|weekly) (\w+ ){0,2}rates", table.description):
            raise InputError(f"{at}its description says that the rates are for less than a year. Give yearly rates.")
    if _says("claim cost", f"{document.content_type} {document.title}") and max(values) > 1:
        raise InputError(f"it holds claim costs of up to {max(values):g}, which are no probabilities.")
    if kind == "factor" and max(values) > 1:
        raise InputError(f"it holds factors of up to {max(values):g} for another table's rates, and no rates.")
    if kind is None and _are_survivors(values):
        raise InputError(
            f"it holds numbers of survivors, from {values[0]:,.0f} down, and no rates. "
            "Give q(x) = 1 - l(x+1) / l(x) for each age in a CSV file."
        )
    ages = {entry.place[0] for table in subtables for entry in table.entries}
    if _says("abridged", document.title) and len(ages) <= max(ages) - min(ages):
        raise InputError(
            "it is an abridged life table: each rate is for dying within several years, and its last band is open. "
            "almflow needs one-year rates for each age."
        )


def sex_in(words: str) -> str:
    """M or F where the words say just one; a blend such as "80% Male" is U."""
    male, female = _says(r"\b(males?|men)\b", words), _says(r"\b(females?|women)\b", words)
    if male == female or _says(r"(?<!10)\d\s*%,?\s*(fe)?male|unisex", words):
        return "U"
    return "M" if male else "F"


def _are_survivors(values: Sequence[float]) -> bool:
    falls = [later <= earlier for earlier, later in pairwise(values)]
    return len(falls) > 2 and values[0] >= 1 and values[0] > values[-1] and sum(falls) >= 0.95 * len(falls)


def _values(subtables: Sequence[Subtable]) -> list[float]:
    numbers = (number_in(entry.text) for table in subtables for entry in table.entries)
    return [number for number in numbers if math.isfinite(number)] or [0.0]


def _says(pattern: str, words: str) -> bool:
    return re.search(pattern, words, re.IGNORECASE) is not None


def _says_only(pattern: str, title: str) -> bool:
    """A title such as "Mortality after the shock lapse" still heads rates of death."""
    return _says(pattern, title) and not _says("mortality|death|incidence", title)
