"""Turn the layouts of XTbML into one: select rates by each age at entry and year from 1, ultimate ones by age."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from almflow.warehouse.errors import InputError
from almflow.warehouse.readers.rows import Note
from almflow.warehouse.readers.xtbml_cells import Cell, SelectRates, age_step
from almflow.warehouse.readers.xtbml_document import Document, Subtable
from almflow.warehouse.readers.xtbml_settings import XtbmlSettings
from almflow.warehouse.schema.rate_tables import MAX_AGE

_BY_ATTAINED_AGE = re.compile(r"\[\s*x\s*[-\u2212\u2013]\s*\w\s*\]\s*\+|(by|basis:) attained age", re.I)
_BY_ENTRY_AGE = re.compile(r"(by|basis:) (issue|entry) age|by age at (issue|entry)|q\s*\[x\]\s*\+\s*\d", re.I)
_BANDS = re.compile(r"\bbands?\b|\bage groups?\b|\bcentral age|\bages?:? \d+ ?[-\u2013] ?\d+", re.I)
_SERIES_92 = re.compile(r"^[A-Z]{2,3}92\b|\b92\W? [Ss]eries")
"""Titles of the British 92 series, all of which is printed by attained age."""


@dataclass
class Layout:
    """The chosen tables of one file, and notes on what was done to them."""

    document: Document
    settings: XtbmlSettings
    is_mortality: bool
    """Only then do the rates tell anything about the layout."""
    notes: list[Note] = field(default_factory=list)

    def arrange(self, tables: Sequence[tuple[Subtable, list[Cell]]]) -> list[Cell]:
        select = [cell for _, cells in tables for cell in cells if cell.duration is not None]
        ultimate = [cell for _, cells in tables for cell in cells if cell.duration is None]
        about_select, about_ultimate = (
            " ".join(_words(table) for table, cells in tables if (cells[0].duration is None) == is_ultimate)
            for is_ultimate in (False, True)
        )
        if not select and self.settings.ultimate_ages == "entry":
            raise InputError("ultimate_ages needs the select table too, which says how long the select period is.")
        if select:
            rates = SelectRates(select, ultimate)
            if ultimate and self._ultimate_is_by_entry(rates, about_ultimate):
                ultimate = [cell._replace(age=cell.age + rates.years) for cell in ultimate]
                rates = SelectRates(select, ultimate)
            if rates.years > 1 and self._select_is_by_attained(rates, about_select):
                select = self._by_entry(select, rates.years)
        cells = self._unbanded(select, about_select, True) + self._unbanded(ultimate, about_ultimate, False)
        if max(cell.age for cell in cells) > MAX_AGE >= min(cell.age for cell in cells):
            self._note(f"Its ages above {MAX_AGE} are left out, as no life is followed further.")
            return [cell for cell in cells if cell.age <= MAX_AGE]
        return cells

    def _ultimate_is_by_entry(self, rates: SelectRates, words: str) -> bool:
        if self.settings.ultimate_ages:
            return self.settings.ultimate_ages == "entry"
        by_entry = bool(_BY_ENTRY_AGE.search(words)) or (self.is_mortality and rates.ultimate_continues_rows())
        if by_entry:
            self._note(
                f"Its ultimate rates are listed by age at entry, so each is taken for {rates.years} years older. "
                'If they are not, set ultimate_ages = "attained".'
            )
        return by_entry

    def _select_is_by_attained(self, rates: SelectRates, words: str) -> bool:
        if self.settings.select_ages:
            return self.settings.select_ages == "attained"
        if _BY_ATTAINED_AGE.search(words):
            reason = "its description says"
        elif _BY_ENTRY_AGE.search(words):
            return False
        elif rates.is_staircase():
            reason = "its empty corners show"
        elif not self.is_mortality or not rates.stay_below_ultimate():
            return False
        elif rates.rows_do_not_age():
            reason = "its rates show"
        elif _SERIES_92.search(self.document.title):
            reason = "all of the British 92 series is"
        else:
            self._note(
                "Its select rows are read by age at entry. The rates would also fit rows by attained age, "
                'q[x-t]+t, as British tables are printed. If they are such, set select_ages = "attained".'
            )
            return False
        self._note(f'Its select rows are by attained age, as {reason}. If they are not, set select_ages = "entry".')
        return True

    def _by_entry(self, select: list[Cell], years: int) -> list[Cell]:
        """The diagonals. One that lacks its first year belongs to an age at which nobody can enter."""
        entry_ages = {cell.age for cell in select if cell.duration == 1}
        moved = [cell._replace(age=cell.age + 1 - (cell.duration or 1)) for cell in select]
        cells = [cell for cell in moved if cell.age in entry_ages]
        if not cells or age_step(entry_ages) > 1:
            raise InputError("select rows by attained age can be read only with a row for every age, from year 1.")
        if short := entry_ages - {cell.age for cell in cells if cell.duration == years}:
            self._note(f"From entry age {min(short)} on, the last select years are not in the file and are ultimate.")
        return cells

    def _unbanded(self, cells: list[Cell], words: str, are_select: bool) -> list[Cell]:
        """Each band's row for each of its ages. Select rows of single ages stay, and serve those ages alone."""
        labels = sorted({cell.age for cell in cells})
        if (step := age_step(labels)) == 1:
            return cells
        offset = self._place_in_band(labels, step, words)
        if offset is None and are_select:
            return cells
        if offset is None:
            raise InputError(
                f"its ages come in steps of {step}, and it does not say what they stand for. If each is a one-year "
                'rate for a band of ages, set age_bands = "first" or "middle": the age of its band that it is.'
            )
        bands = _bands(labels, step, offset)
        if not self.settings.age_bands:
            label = labels[len(labels) // 2]
            self._note(
                f"Its ages stand for bands, such as {label} for {bands[label][0]} to {bands[label][-1]}. "
                "`age_bands` says which age of its band each is."
            )
        return [cell._replace(age=age) for cell in cells for age in bands[cell.age]]

    def _place_in_band(self, labels: list[int], step: int, words: str) -> int | None:
        """How many years above its band's start an age is; None if the ages are not known to be bands."""
        if self.settings.age_bands:
            return 0 if self.settings.age_bands == "first" else step // 2
        if not _BANDS.search(f"{words} {self.document.remarks}"):
            return None
        for first, last in re.findall(r"\b(\d{1,3}) ?[-\u2013] ?(\d{1,3})\b", words):
            within = [label - int(first) for label in labels if int(first) <= label <= int(last)]
            if int(last) - int(first) + 1 == step and len(within) == 1:
                return within[0]
        offset = labels[len(labels) // 2] % step
        if offset == 0 and re.search("central age", f"{words} {self.document.remarks}", re.I):
            return step // 2
        return offset if offset in (0, step // 2) else None

    def _note(self, message: str) -> None:
        self.notes.append(Note("info", "layout_assumed", message))


def _words(table: Subtable) -> str:
    """Its description, and what its first axis adds to that."""
    return f"{table.description} (by {table.axes[0].name})"


def _bands(labels: list[int], step: int, offset: int) -> dict[int, range]:
    """The ages of each label. Labels that share a band, as 0, 1 and 3 do, divide it; the last takes the rest."""
    origin = labels[len(labels) // 2] - offset
    starts = [label - (label - origin) % step for label in labels]
    bands, taken = {}, -1
    for label, start, next_start in zip(labels, starts, [*starts[1:], None], strict=True):
        end = label if next_start == start else start + step - 1
        bands[label], taken = range(max(start, taken + 1), end + 1), end
    return bands
