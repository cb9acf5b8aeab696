"""Where an input comes from and how it is read."""

import glob
import os
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from almflow.warehouse.errors import InputError, nearest
from almflow.warehouse.readers.xtbml_settings import XtbmlSettings

Name = Annotated[str, Field(min_length=1)]
Names = Name | Annotated[list[Name], Field(min_length=1)]


class Source(XtbmlSettings, frozen=True):
    """The long form of an entry in ``[inputs]``."""

    path: Names
    columns: dict[str, Names] = {}
    """For a declared column, the file's own column, or several that are joined with a slash."""
    constants: dict[str, str | bool | int | float] = {}
    """Values for columns that the file lacks."""

    sheet: Name | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_format: str | None = None
    missing: list[str] = []
    """Texts that stand for an empty cell."""
    percent: list[str] | None = None
    """Columns whose plain numbers are percentages."""

    values: str | None = None
    """The column that the cells of a wide triangle belong to."""
    countries: dict[str, str] = {}
    """For each curve to take from EIOPA's workbook, its country."""
    volatility_adjustment: bool = False

    @field_validator("constants", mode="before")
    @classmethod
    def _dates_as_text(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {name: value.isoformat() if isinstance(value, date) else value for name, value in given.items()}

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except LookupError:
            raise ValueError(f"{name!r} is not an encoding; examples are 'utf-8', 'cp1252' and 'utf-16'") from None
        return name

    @field_validator("separator")
    @classmethod
    def _one_character(cls, given: str | None) -> str | None:
        separator = "\t" if given in ("tab", "\\t") else given
        if separator is not None and (len(separator) != 1 or separator in '"\r\n\0' or not separator.isascii()):
            raise ValueError("expected one character, such as ';', or 'tab'")
        return separator

    @field_validator("date_format")
    @classmethod
    def _whole_date(cls, given: str | None) -> str | None:
        """A strptime pattern. DD/MM/YYYY and the like are translated into one."""
        if given is None:
            return None
        pattern = given
        if "%" not in pattern:
            pattern = pattern.upper()
            for word, code in (("YYYY", "%Y"), ("YY", "%y"), ("MMM", "%b"), ("MM", "%m"), ("DD", "%d")):
                pattern = pattern.replace(word, code)
        codes = {part[:1] for part in pattern.split("%")[1:]}
        if not (codes <= set("dmbBYyHIMSfp") and "d" in codes and codes & set("mbB") and codes & set("Yy")):
            raise ValueError(f"{given!r} is not a pattern with day, month and year, such as '%d/%m/%Y'")
        return pattern

    @property
    def patterns(self) -> list[str]:
        return [self.path] if isinstance(self.path, str) else self.path


def find_files(pattern: str, base: Path, valuation_date: date) -> list[str]:
    """The files that a path or glob names, relative to ``base`` unless it is absolute."""
    name = os.path.expanduser(pattern.replace("{date}", valuation_date.isoformat()))  # noqa: PTH111
    if os.path.isfile(base / name):  # noqa: PTH113  (Path.is_file raises on a name that is too long)
        return [name]
    if os.path.isdir(base / name):  # noqa: PTH112
        raise InputError(f"{name} is a folder. Name its files, as in {name.rstrip('/') + '/*.csv'!r}.")
    matches = glob.glob(name, root_dir=base, recursive=True)  # noqa: PTH207  (Path.glob takes no absolute pattern)
    # Excel keeps a lock file named ~$book.xlsx beside an open workbook.
    if files := sorted(file for file in matches if (base / file).is_file() and not Path(file).name.startswith("~$")):
        return files
    if "\\" in name:
        hint = " Write paths with / between folders."
    else:
        near = nearest(Path(name).name, glob.glob("*", root_dir=(base / name).parent), 0.8)  # noqa: PTH207
        hint = f" Did you mean {near!r}?" if near else ""
    raise InputError(f"No file matches {name} (paths start from {base}).{hint}")
