"""Which of a file's first rows are its header, and which headings each column stands under."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from almflow.warehouse.errors import InputError
from almflow.warehouse.readers.rows import HeaderScore

Head = Sequence[Sequence[str]]

MAX_LEVELS = 6

_DATUM = re.compile(r"[-+(€$£ ]*\d[\d.,' ]*([eE][-+]?\d+)?[-%‰€) ]*|\d+[-/]\d+[-/]\d+.*")
_UNIT = re.compile(
    r"[(\[]?(in )?((T|k|M|Tsd\.? ?|Mio\.? ?)?(EUR|USD|GBP|CHF|Fr\.|[€$£]) ?(['\u2019]?000s?|k|m|bn)?"
    r"|['\u2019]?000s|'000|Tsd\.?|Mio\.?|Cent|pence"
    r"|% ?(p\. ?a\.)?|‰|bps?|Jahre|years|Monate|months)[)\]]?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Header:
    """The rows that name a file's columns."""

    last: int
    """The last of these rows, from 0; it is -1 in a file without a header."""
    names: tuple[str, ...]
    stacks: tuple[tuple[str, ...], ...]
    titles: tuple[str, ...]


def is_datum(cell: str) -> bool:
    """Whether a cell is a number or a date, however it is written."""
    return _DATUM.fullmatch(cell.strip()) is not None and not _UNIT.fullmatch(cell.strip())


def header_index(head: Head, score: HeaderScore) -> int:
    """The first row with the most known names. If none has any, the row of words above the first figures."""
    scores, filled = [score(cells) for cells in head], [_filled(cells) for cells in head]
    if max(scores) < 2:
        figures = (n for n, cells in enumerate(head) if 2 * filled[n] > max(filled) and any(map(is_datum, cells)))
        first = next(figures, 0)
        above = max((n for n in range(first) if filled[n]), default=None)
        # Figures can themselves be a header, such as maturities, and a shorter row above them is then a title.
        if above is not None and filled[above] >= (filled[first] if scores[first] else 2):
            return above
    best = scores if any(scores) else filled
    return best.index(max(best))


def find_header(head: Head, score: HeaderScore, given: int | None, by_position: bool) -> Header:
    """The header that ends with row ``given``, from 1, or else the one that fits best."""
    if given == 0:
        return Header(-1, tuple(f"column {n + 1}" for n in range(max(map(len, head)))), (), ())
    if given is not None and given > len(head):
        raise InputError(f"it ends before line {given}, which `header_line` names.")
    main = last = header_index(head, score) if given is None else given - 1
    if given is None and by_position and not score(head[main]) and any(map(is_datum, head[main])):
        raise InputError(
            "no line looks like a header. Set header_line = 0 if the file has none, or else the number of its line."
        )
    if given and main and all(_UNIT.fullmatch(cell.strip()) for cell in head[main] if cell.strip()):
        main -= 1
    while given is None and last + 1 < min(len(head), main + MAX_LEVELS) and _continues(head[main], head[last + 1]):
        last += 1
    width = len(head[last])
    lowest_first = [_padded(cells, width) for cells in reversed(head[main : last + 1])]
    names = tuple(
        next((cell for cell in cells if cell and not _UNIT.fullmatch(cell)), cells[-1])
        for cells in zip(*lowest_first, strict=True)
    )
    # A title stands alone in its first cell.
    levels = [_padded(cells, width) for cells in head[:main] if _filled(cells[1:])][1 - MAX_LEVELS :]
    titles = tuple(cell.strip() for cells in head[:main] for cell in cells if cell.strip())
    return Header(last, names, _stacks([*levels, *reversed(lowest_first)]), titles)


def _continues(header: Sequence[str], cells: Sequence[str]) -> bool:
    """Whether a row is a further level of the header: it gives units, or it names columns that the header does not."""
    words = [(above, cell) for above, cell in zip(_padded(header, len(cells)), cells, strict=True) if cell.strip()]
    if not words or any(is_datum(cell) for _, cell in words):
        return False
    only_units = all(_UNIT.fullmatch(cell.strip()) for _, cell in words)
    return len(cells) >= len(header) and (only_units or any(not above for above, _ in words))


def _stacks(levels: list[list[str]]) -> tuple[tuple[str, ...], ...]:
    """A heading reaches to the right over empty cells, until another one begins on its own level or a higher one."""
    stacks, reaching = [], [""] * len(levels)
    for cells in zip(*levels, strict=True):
        begun = [level for level, cell in enumerate(cells) if cell]
        reaching = [*reaching[: begun[0]], *cells[begun[0] :]] if begun else [""] * len(levels)
        stacks.append(tuple(filter(None, reaching)))
    return tuple(stacks)


def _padded(cells: Sequence[str], width: int) -> list[str]:
    return [cell.strip() for cell in cells[:width]] + [""] * (width - len(cells))


def _filled(cells: Sequence[str]) -> int:
    return sum(1 for cell in cells if cell.strip())
