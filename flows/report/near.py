"""The names that somebody may have meant, among millions."""

from difflib import SequenceMatcher

import polars as pl

SHOWN = 3
COMPARED = 200
LIKENESS = 0.6


def near_matches(wanted: str, names: pl.Series) -> list[str]:
    """First those that differ only in case, punctuation or leading zeros, else those that are spelt most alike."""
    rows = pl.DataFrame({"name": names}).with_columns(key=_key(pl.col("name")))
    key = pl.select(_key(pl.lit(wanted))).item()
    if (same := rows.filter(key=key)).height:
        return same["name"].sort().head(SHOWN).to_list()
    # Comparing spellings is slow, so it is done for the names that share the most pieces with the wanted one.
    typed, name = wanted.lower()[:50], pl.col("name").str.to_lowercase()
    pieces = {typed[start : start + size] for size in (2, 4, len(typed)) for start in range(len(typed) - size + 1)}
    shared = pl.sum_horizontal(pl.lit(0), *(name.str.contains(piece, literal=True) for piece in sorted(pieces)))
    close = rows.top_k(COMPARED, by=[shared, "name"], reverse=[False, True])["name"]
    likeness = {each: SequenceMatcher(None, typed, each.lower()).ratio() for each in close}
    alike = [each for each, ratio in likeness.items() if ratio >= LIKENESS or typed in each.lower()]
    return sorted(alike, key=lambda each: (-likeness[each], each))[:SHOWN]


def _key(name: pl.Expr) -> pl.Expr:
    return name.str.to_lowercase().str.replace_all(r"[\W_]", "").str.replace_all(r"(^|\D)0+", "${1}")
