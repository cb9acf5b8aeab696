"""``almflow init``: a commented configuration, with an empty template of every input or drafted from files."""

from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from almflow.warehouse.errors import InputError
from almflow.warehouse.schema import INPUTS
from almflow.warehouse.schema.table import Input


def init(directory: Path, given: Sequence[Path] | None = None) -> list[Path]:
    """Write a new book and return the files written. No file is ever overwritten."""
    configuration = directory / "almflow.toml"
    if configuration.exists():
        raise InputError(f"{configuration} exists already. Choose another folder; nothing was written.")
    if given:
        from almflow.flows.init.draft import draft

        entries, contents = draft(directory, given), {}
    else:
        entries = "\n".join(f'\n# {_summary(table)}\n{name} = "data/{name}.csv"' for name, table in INPUTS.items())
        contents = {directory / "data" / f"{name}.csv": _header(table) for name, table in INPUTS.items()}
    template = files(__name__).joinpath("almflow.toml").read_text(encoding="utf-8")
    contents[configuration] = template.replace("\n# INPUTS", entries)
    new = [path for path in contents if not path.exists() and not path.is_symlink()]
    try:
        for path in new:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("x", encoding="utf-8") as file:
                file.write(contents[path])
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{error.filename} cannot be created: {error.strerror}.") from None
    return new


def _header(table: Input) -> str:
    return ",".join(column.name for column in table.columns) + "\n"


def _summary(table: Input) -> str:
    """What a row is, and which columns it needs."""
    needed = [column.name for column in table.columns if column.required] + [" or ".join(g) for g in table.one_of]
    return f"{table.description.split('. ')[0].rstrip('.')}.\n# Needs: {', '.join(needed)}."
