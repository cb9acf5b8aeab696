"""Find one of a file's columns by its name, by the headings above it, or by its position."""

from almflow.warehouse.errors import InputError, quoted, suggestion
from almflow.warehouse.readers.peek import Peek
from almflow.warehouse.readers.rows import Rows, simplified

UNDER = " > "


class Headings:
    """The header of one file."""

    def __init__(self, rows: Rows, peek: Peek) -> None:
        self._rows, self._peek = rows, peek
        self.at = f"line {rows.header_line}: " if rows.header_line else ""
        """Opens a message about the header."""

    def matches(self, heading: str | int, above: bool = True) -> list[int]:
        """The places that answer to a heading. With ``above``, a name may also stand in a higher row of the header."""
        rows = self._rows
        indices = range(len(rows.header))
        if isinstance(heading, int):
            return [index for index in indices if rows.position(index) == heading]
        wanted, path = simplified(heading), [simplified(part) for part in heading.split(UNDER)]
        return (
            [index for index in indices if rows.header[index].strip() == heading.strip()]
            or [index for index in indices if wanted and simplified(self.name(index)) == wanted]
            or [index for index in indices if above and all(path) and _stands_under(path, rows.stack(index))]
        )

    def choose(self, heading: str | int, found: list[int]) -> int | None:
        """The one place among those found. Twins count as one if they agree in every row."""
        if len(found) > 1 and not self._peek.equal(found):
            *others, last = (str(self._rows.position(index)) for index in found[:12])
            ways = ", ".join(quoted(self.unique(index)) for index in found[:12])
            raise InputError(
                f"{self.at}columns {', '.join(others)} and {last} are {'both' if len(found) == 2 else 'all'} called "
                f"{heading}. Say in `columns` which one is meant ({ways}), or list the others in `ignore`."
            )
        return found[0] if found else None

    def require(self, heading: str | int, setting: str) -> int:
        """The place of a column that a setting names."""
        if (index := self.choose(heading, self.matches(heading))) is not None:
            return index
        if isinstance(heading, int):
            hint = f"The header has {len(self._rows.header)} columns."
        else:
            hint = suggestion(heading, (str(self.unique(n)) for n in range(len(self._rows.header)) if self.name(n)))
        raise InputError(f"{self.at}there is no column {heading!r}, which {setting}. {hint}")

    def name(self, index: int) -> str:
        """A column's lowest heading."""
        return self._rows.header[index].strip() or "".join(self._rows.stack(index)[-1:])

    def is_own(self, index: int) -> bool:
        """Whether a column is the file's, and not a key of its folder."""
        return self._rows.header[index] not in self._rows.added

    def unique(self, index: int) -> str | int:
        """The shortest way to name just this column."""
        stack = self._rows.stack(index)
        ways = [self.name(index), *(UNDER.join(stack[-length:]) for length in range(2, len(stack) + 1))]
        return next(
            (way for way in ways if way and self.matches(way) == [index]), self._rows.position(index) or ways[0]
        )

    def label(self, index: int) -> str:
        """What messages call a column."""
        way = self.unique(index)
        return way if isinstance(way, str) else f"{self.name(index) or 'column'} #{way}"


def _stands_under(path: list[str], stack: tuple[str, ...]) -> bool:
    """Whether the names are among the headings, in their order."""
    headings = map(simplified, stack)
    return all(name in headings for name in path)
