"""The SQL statements, one to a file. Values reach them as variables, never as pasted text."""

from importlib.resources import files


def statement(name: str) -> str:
    """The text of a statement, named by its path without the ending: ``"reconcile/layers"``."""
    return files(__name__).joinpath(f"{name}.sql").read_text(encoding="utf-8")


def statements(folder: str) -> list[str]:
    """The names of the statements in a folder, in alphabetical order."""
    directory = files(__name__).joinpath(folder)
    entries = directory.iterdir() if directory.is_dir() else ()
    return sorted(f"{folder}/{entry.name.removesuffix('.sql')}" for entry in entries if entry.name.endswith(".sql"))
