"""What a draft cannot know of a file, as questions with the setting that answers each."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from almflow.flows.init.guesses import OFTEN_CONSTANT
from almflow.warehouse.database import identifier
from almflow.warehouse.errors import quoted
from almflow.warehouse.ingest import totals
from almflow.warehouse.ingest.headings import Headings
from almflow.warehouse.ingest.problems import PLACEHOLDER
from almflow.warehouse.ingest.telling import telling_columns
from almflow.warehouse.ingest.units import instalments, unit_in
from almflow.warehouse.ingest.values import is_code
from almflow.warehouse.ingest.vocabulary import likely_code
from almflow.warehouse.readers.peek import Peek
from almflow.warehouse.readers.rows import Rows
from almflow.warehouse.schema.common import RATE, YEARS
from almflow.warehouse.schema.table import Column, Input

_DAY = re.compile(r"\d+[-./]\d+[-./]\d+|\d{8}")
_EXAMPLES = {"curve": "EUR", "side": "asset"}


class Question(NamedTuple):
    """A doubt, and the line of the configuration that says yes to it."""

    text: str
    setting: str


class Survey:
    """The columns of one file under a guess."""

    def __init__(self, table: Input, places: dict[str, int], rows: Rows, peek: Peek) -> None:
        self._table, self._rows, self._peek, self._headings = table, rows, peek, Headings(rows, peek)
        self._places = places
        found = {column: places[column.name] for column in table.columns if column.name in places}
        self._ends = {
            column: index for column, index in found.items() if column.unit == YEARS and self._has_days(index)
        }
        """Years that the file gives as the day on which they end."""
        twins = {column: self._headings.matches(self._headings.name(index), False) for column, index in found.items()}
        self._rivals = {column: same for column, same in twins.items() if len(same) > 1 and not peek.equal(same)}
        self._read = {c: index for c, index in found.items() if c not in self._ends and c not in self._rivals}
        named = (index for index in range(len(rows.header)) if self._headings.name(index))
        self._spare = {self._headings.name(index): index for index in named if index not in places.values()}

    def columns(self) -> dict[str, str | int]:
        """The mapping, for the columns that are not found by their own names."""
        own = {
            column.name for column, index in self._read.items() if self._headings.matches(column.name, False) == [index]
        }
        return {c.name: self._headings.unique(index) for c, index in self._read.items() if c.name not in own}

    def skipped(self) -> list[str]:
        return list(self._spare)

    def questions(self, lacking: list[str]) -> Iterator[Question]:
        for column, same in self._rivals.items():
            ways = [quoted(self._headings.unique(index)) for index in same]
            yield Question(f"Which is {column.name}: {' or '.join(ways)}?", f"columns.{column.name} = {ways[0]}")
        for name in (name for name in lacking if name not in OFTEN_CONSTANT):
            yield Question(f"No heading looks like {name}. Which is it?", f'columns.{name} = "..."')
        for name in (name for name in lacking if name in OFTEN_CONSTANT):
            example = quoted(_EXAMPLES.get(name, "..."))
            yield Question(
                f"No heading looks like {name}. Is it the same in every row?", f"constants.{name} = {example}"
            )
        yield from self._identifier()
        yield from self._units()
        yield from self._codes()
        yield from self._formats()
        for column, index in self._ends.items():
            rule = f"round(date_diff('day', start_date, date({identifier(self._headings.name(index))})) / 365.25)"
            text = f"Is {self._name(index)} the day on which {column.name} end?"
            yield Question(text, f"derive.{column.name} = {quoted(rule)}")
        for heading, values, purpose, setting in telling_columns(self._table, self._peek, self._spare, self._places):
            yield Question(f"{quoted(heading)} holds {', '.join(map(quoted, values))}. Does it {purpose}?", setting)
        for label in self._peek.values(0, totals.NAME)[:1]:
            yield Question(f"Is the row {quoted(label)} a total, to be skipped and checked?", "totals_row = true")

    def _identifier(self) -> Iterator[Question]:
        """A security that is held in two portfolios has two rows."""
        for column, index in self._read.items():
            names = self._peek.first(index)
            if self._table.key != (column.name,) or len(set(names)) == len(names):
                continue
            others = {heading: self._peek.first(place) for heading, place in self._spare.items()}
            apart = [h for h, cells in others.items() if len(set(zip(names, cells, strict=False))) == len(cells) > 1]
            for heading in sorted(apart, key=lambda heading: len(set(others[heading])))[:1]:
                text = f"{self._name(index)} has a value twice. Does {quoted(heading)} tell such rows apart?"
                rule = f"{column.name} || '/' || {identifier(heading)}"
                yield Question(text, f"derive.{column.name} = {quoted(rule)}")

    def _units(self) -> Iterator[Question]:
        percent = {}
        for column, index in self._read.items():
            name, heading = column.name, " ".join(self._rows.stack(index)[-2:])
            unit = next(filter(None, (unit_in(column.unit, text) for text in (heading, *self._rows.titles))), None)
            if any(re.search("[%‰]", cell) for cell in self._peek.first(index)):
                continue
            if unit.words == "percent" if unit else column.unit == RATE and self._exceeds(column, index):
                percent[name] = self._name(index)
            elif unit and column.unit == YEARS:
                rule = f"{name} / {round(1 / unit.factor)}"
                yield Question(f"Is {self._name(index)} in {unit.words}?", f"derive.{name} = {quoted(rule)}")
            elif unit:
                yield Question(f"Is {self._name(index)} in {unit.words}?", f"scale.{name} = {unit.factor:.10g}")
            if per_year := instalments(self._table, name, heading):
                text = f"Is {self._name(index)} one instalment? almflow takes the amount for a year."
                yield Question(text, f'derive.{name} = "{name} * {per_year}"')
        if percent:
            text = f"{'Is' if len(percent) == 1 else 'Are'} {' and '.join(percent.values())} in percent?"
            yield Question(text, f"percent = {quoted(list(percent))}")
        elif self._table.name in ("yields", "curves") and not any(column.name == "rate" for column in self._read):
            yield Question("Are the rates in percent?", 'percent = ["rate"]')
        if self._table.name == "exchange_rates":
            yield Question("Are the rates foreign units for one euro, as the ECB quotes them?", 'quoted_per = "EUR"')

    def _codes(self) -> Iterator[Question]:
        for column, index in self._read.items():
            is_tariff = (self._table.name, column.name) == ("policies", "table")
            if column.choices or column.type == "boolean" or (is_tariff and "tarif" in self._name(index).lower()):
                unknown = [value for value in self._peek.values(index) if not is_code(column, value)]
                meanings = ", ".join(
                    f"{quoted(v)} = {quoted(likely_code(column, v) or '...')}" for v in sorted(unknown)
                )
                takes = ", ".join(map(str, column.choices)) or ("a table's name" if is_tariff else "true or false")
                if unknown:
                    text = f"What do the codes in {self._name(index)} stand for? {column.name} takes {takes}."
                    yield Question(text, f"codes.{column.name} = {{ {meanings} }}")

    def _formats(self) -> Iterator[Question]:
        blanks, grouped = set(), []
        for column, index in (self._read | self._ends).items():
            cells = self._peek.first(index)
            if column.type in ("text", "boolean") or not cells:
                continue
            blanks |= {cell for cell in cells if PLACEHOLDER.fullmatch(cell) and not cell.replace(",", "").isdigit()}
            if column.type != "date" and column not in self._ends:
                grouped += [cell for cell in cells if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", cell)]
            elif found := re.fullmatch(r"\d\d?([./-])\d\d?\1\d\d|\d\d?([/-])\d\d?\2\d{4}", cells[0]):
                pattern = (found[1] or found[2]).join(("DD", "MM", "YY" if found[1] else "YYYY"))
                key = quoted(self._headings.name(index)) if column in self._ends else column.name
                text = f"Does {self._name(index)} have the day first, as in {cells[0]}?"
                yield Question(text, f'date_format.{key} = "{pattern}"')
        if grouped and self._rows.separator != "," and self._rows.dialect.startswith("CSV"):
            yield Question(f"Does the point in {grouped[0]} separate thousands?", 'decimal = ","')
        if blanks:
            yield Question("Do these texts stand for an empty cell?", f"missing = {quoted(sorted(blanks))}")

    def _exceeds(self, column: Column, index: int) -> bool:
        """Whether a rate is too high for a decimal."""
        plain = [cell.replace(",", ".") for cell in self._peek.first(index) if re.fullmatch(r"\d+([.,]\d+)?", cell)]
        return any(float(cell) > (column.maximum or 1) for cell in plain)

    def _has_days(self, index: int) -> bool:
        return any(_DAY.fullmatch(cell) for cell in self._peek.first(index))

    def _name(self, index: int) -> str:
        return quoted(self._headings.name(index))
