"""Amounts and names as they stand in sentences."""

import re

NAME_LENGTH = 60
_AMOUNT = r"(?<![\w.,/:])(?<!\w-)(?P<amount>[1-9]\d{3,}\.\d\d?)(?![\w/-]|[.,:]\d)"
"""As the transforms write one: rounded to cents, without separators. Years, counts and dates look otherwise."""
_QUOTED = r"(?<!\w)'[^']*'|\"[^\"]*\""


def shortened(name: str, length: int = NAME_LENGTH) -> str:
    """A very long name without its middle. Names often differ only at their end."""
    tail = length // 3
    return name if len(name) <= length else f"{name[: length - tail - 1]}\N{HORIZONTAL ELLIPSIS}{name[-tail:]}"


def sentence(text: str, subject: str = "") -> str:
    """A stored message with its amounts in whole units and thousands, and its subject shortened.

    Digits within the subject or within quotes are the user's own text, and stay.
    """

    def rewritten(match: re.Match[str]) -> str:
        if match["amount"]:
            return f"{float(match['amount']):,.0f}"
        return shortened(subject) if match[0] == subject else match[0]

    own = [rf"(?<!\w){re.escape(subject)}(?!\w)"] if subject and subject in text else []
    return re.sub("|".join([*own, _QUOTED, _AMOUNT]), rewritten, text)


def rounded(amount: float, currency: str) -> str:
    """The size of an amount as one would say it: 1.42 million EUR, or 12,345 EUR."""
    size = abs(amount)
    for unit, word in ((1e9, "billion"), (1e6, "million")):
        if size >= 0.9995 * unit:
            return f"{size / unit:,.{2 if size < 99.995 * unit else 1}f} {word} {currency}"
    return f"{size:,.{2 if size < 100 else 0}f} {currency}"
