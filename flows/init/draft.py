"""``almflow init --from``: the [inputs] section, drafted from a user's files."""

import os
import re
import tempfile
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from almflow.flows.init.guesses import Guess, guesses
from almflow.flows.init.questions import Survey
from almflow.warehouse.database import connect
from almflow.warehouse.errors import InputError, quoted

_OPENING = """
# The entries below are guesses from the files' headings: compare each with its file. Where the answer to a question
# is yes, remove the # before the setting under it, and fill in any "...". `almflow check` shows what was understood."""
_DATES = {r"20\d\d[01]\d[0-3]\d": "{date:%Y%m%d}", r"20\d\d-[01]\d-[0-3]\d": "{date}"}


def draft(directory: Path, files: Sequence[Path]) -> str:
    """The entries for a configuration in ``directory``. A file that fits no input is named in a comment."""
    entries: list[tuple[str | None, list[str]]] = []
    with tempfile.TemporaryDirectory(prefix="almflow-") as scratch, connect(Path(scratch) / "spill") as connection:
        for file in dict.fromkeys(files):
            try:
                for guess in guesses(connection, str(file.absolute()), Path(), Path(scratch)):
                    entries.append((guess.table.name if guess.table else None, list(_entry(guess, directory))))
            except InputError as error:
                raise InputError(f"{file}: {error}\nNothing was written.") from None
    counts, lines = Counter(name for name, _ in entries), [_OPENING]
    if not counts["curves"]:
        lines += ["", "# No file looks like a curve, and anything that is valued needs one.", '# curves = "curves.csv"']
    for name, entry in sorted(entries, key=lambda entry: entry[0] is not None):
        title = f"[[inputs.{name}]]" if counts[name] > 1 else f"[inputs.{name}]"
        lines += ["", *([title] if name else []), *entry]
    return "\n".join(lines)


def _entry(guess: Guess, directory: Path) -> Iterator[str]:
    source, path = guess.source, _from(directory, guess.source.patterns[0])
    place = {"database" if source.database else "path": path, "query": source.query, "sheet": source.sheet}
    settings = [f"{key} = {quoted(value)}" for key, value in place.items() if value]
    if guess.table is None:
        yield from _comment(f"No input fits the headings of this one, so it is not read: {', '.join(settings)}")
        return
    yield from settings
    for pattern, placeholder in _DATES.items():
        if re.search(pattern, path):
            yield f"# If each night has a file of its own, write {quoted(re.sub(pattern, placeholder, path))} above."
    if guess.places is None or guess.rows is None or guess.peek is None:
        return
    survey = Survey(guess.table, guess.places, guess.rows, guess.peek)
    yield from (f"columns.{name} = {quoted(heading)}" for name, heading in survey.columns().items())
    if (skipped := survey.skipped()) and not guess.is_wide:
        yield from _comment(f"Not mapped: {', '.join(map(quoted, skipped))}.")
    for question in survey.questions(list(guess.lacking)):
        yield from (*_comment(question.text), f"# {question.setting}")


def _from(directory: Path, path: str) -> str:
    """A file in or beside the new folder is named from there, so that they can move together."""
    near = Path(os.path.relpath(Path(path).resolve(), directory.resolve()))
    return near.as_posix() if near.parts.count("..") <= 2 else Path(path).resolve().as_posix()


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 120, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False)
