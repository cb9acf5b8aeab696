"""The cells of an XTbML table by age and duration, and what their numbers show of what the ages mean."""

import re
from collections.abc import Iterable
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from almflow.warehouse.errors import InputError
from almflow.warehouse.readers.xtbml_document import Document, Subtable, number_in
from almflow.warehouse.schema.rate_tables import MAX_AGE

_AGE, _DURATION = re.compile(r"((issue|entry|attained) ?)?age"), re.compile(r"dur?ation|policy ?year")

_ADULTS = range(40, 81)
"""The ages by which a layout is judged: mortality rises steadily there."""


class Cell(NamedTuple):
    line: int
    age: int
    duration: int | None
    """None is ultimate."""
    text: str


def cells_of(document: Document, table: Subtable) -> list[Cell]:
    """A table's cells under the file's own ages. Durations count from 1."""
    names, depths = [axis.name for axis in table.axes], {len(entry.place) for entry in table.entries}
    kinds = ["age" if _AGE.fullmatch(name) else "duration" if _DURATION.fullmatch(name) else "" for name in names]
    if kinds not in (["age"], ["duration"], ["age", "duration"]):
        raise InputError(f"line {table.line}: the axes are {names}; expected age, duration, or age and duration.")
    axis = table.axes[-1]
    one_duration = axis.first if kinds == ["age", "duration"] and axis.first == axis.last else None
    is_last = table is document.subtables[-1]
    # Where each duration is a table of its own, the first of them tells whether they count from 0.
    counters = (table if one_duration is None else document.subtables[0]).axes
    shift = int(any(counter.first == 0 and _DURATION.fullmatch(counter.name) for counter in counters))
    if depths == {2} and len(kinds) == 2:
        shift |= any(entry.place[1] == 0 for entry in table.entries)
        is_ultimate = one_duration is not None and is_last and table.number > 1
        return [
            Cell(line, age, None if is_ultimate else year + shift, text) for line, (age, year), text in table.entries
        ]
    if depths != {1}:
        raise InputError(f"line {table.line}: its values are not nested by its axes, {names}.")
    if kinds == ["duration"] and not _holds_ages(table):
        return [
            Cell(line, age, year + shift, text)
            for line, (year,), text in table.entries
            for age in range(MAX_AGE + 2 - max(year + shift, 1))
        ]
    duration = None
    if not is_last and one_duration is not None and not _is_called("ultimate", table):
        duration = one_duration + shift
    elif not is_last and _is_called("select", table) and _is_called("ultimate", document.subtables[table.number]):
        duration = 1
    return [Cell(line, age, duration, text) for line, (age,), text in table.entries]


def _holds_ages(table: Subtable) -> bool:
    """Some lapse studies call their axis Duration, and describe it as the attained age."""
    words = table.description.lower()
    return "attained age" in words and "duration" not in words


def _is_called(word: str, table: Subtable) -> bool:
    return set(re.findall(r"\b(select|ultimate)\b", table.description.lower())) == {word}


def age_step(ages: Iterable[int]) -> int:
    """The usual distance between ages. Single ages with a few gaps are no bands."""
    steps = sorted(later - earlier for earlier, later in pairwise(sorted(ages)))
    return steps[len(steps) // 2] if steps else 1


class SelectRates:
    """What a select table's numbers show of its layout."""

    def __init__(self, select: list[Cell], ultimate: list[Cell]) -> None:
        self.select = {(cell.age, cell.duration or 1): number_in(cell.text) for cell in select}
        self.ultimate = {cell.age: number_in(cell.text) for cell in ultimate}
        self.years = max(year for _, year in self.select)
        self.first, self.last = (
            {age: rate for (age, year), rate in self.select.items() if year == wanted} for wanted in (1, self.years)
        )
        self.ages = [age for age in _ADULTS if self.last.get(age, 0) > 0 and self.ultimate.get(age, 0) > 0]

    def is_staircase(self) -> bool:
        """By attained age, the last select year begins or ends so many rows below the first."""
        if not self.first or age_step(self.first) > 1:
            return False
        return any(edge(self.last) - edge(self.first) == self.years - 1 for edge in (min, max))

    def stay_below_ultimate(self) -> bool:
        """By attained age, a row's rates are all for one age, and none exceeds that age's ultimate rate."""
        has_each_age = age_step(self.last) == 1 and bool(self.ages)
        return has_each_age and all(self.last[age] <= self.ultimate[age] for age in self.ages)

    def rows_do_not_age(self) -> bool:
        """A row's last step is less than a year of age adds, so it cannot follow one life."""
        year = self.years - 1
        ages = [age for age in self.ages if (age, year) in self.select and (age + 1, year) in self.select]
        return len(ages) >= 5 and all(
            self.select[age, year] <= self.last[age] < 0.98 * self.select[age + 1, year] for age in ages
        )

    def ultimate_continues_rows(self) -> bool:
        """Each ultimate rate follows on its own row, and read by attained age it would be several times too high."""
        ages = [age for age in self.ages if age + self.years in self.ultimate]
        if len(ages) < 5 or self.ultimate.keys() != self.first.keys() or self.rows_do_not_age():
            return False
        beside, later = (median(self.ultimate[age + by] / self.last[age] for age in ages) for by in (0, self.years))
        return 1 < beside < 1.5 and later > 3
