"""The failure that users can mend themselves, and the wording that its messages share."""

import difflib
import json
from collections.abc import Iterable


class InputError(Exception):
    """Bad input or configuration. The message says where and what; the command exits with 2."""


def nearest(name: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known name that is most like a misspelt one, if any is near."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    matches = difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=likeness)
    return by_lower[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known name, or else lists them."""
    known = list(known)
    if near := nearest(name, known):
        return f"Did you mean {near!r}?"
    return f"There are: {', '.join(known[:60]) or 'none'}{', ...' if len(known) > 60 else ''}."


def counted(number: int, noun: str) -> str:
    """``1 row``, ``1,200 rows``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: object) -> str:
    """A text as the configuration would spell it."""
    if isinstance(text, str) and '"' in text and text.isprintable() and "'''" not in text and text[-1] != "'":
        return f"'''{text}'''" if "'" in text else f"'{text}'"
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")
