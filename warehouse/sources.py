"""Where an input comes from and how it is read."""

import glob
import os
import re
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, StrictInt, ValidationInfo, field_validator, model_validator
from pydantic_core import PydanticKnownError

from almflow.warehouse.errors import InputError, nearest
from almflow.warehouse.readers.xtbml_settings import XtbmlSettings

Name = Annotated[str, Field(min_length=1)]
Names = Name | Annotated[list[Name], Field(min_length=1)]
Heading = Name | Annotated[StrictInt, Field(ge=1)]
"""A file's column: its name, the headings above it as in ``Male > Smoker``, or its position from 1."""
Value = str | bool | int | float

_DATE = re.compile(r"\{date(?::([^{}]+))?\}")
_SERVER = re.compile(r"postgres(ql)?://")


class Source(XtbmlSettings, frozen=True):
    """The long form of an entry in ``[inputs]``."""

    database: Name | None = None
    """A SQLite or DuckDB file, or the address of a PostgreSQL database."""
    path: Names | None = Field(default=None, validate_default=True)
    query: Name | None = None
    password_variable: Name | None = None
    """The environment variable that holds the password for PostgreSQL."""

    columns: dict[str, Heading | Annotated[list[Heading], Field(min_length=1)]] = {}
    """For a declared column, the file's own column, or several that are joined with a slash."""
    constants: dict[str, Value] = {}
    """Values for columns that the file lacks."""
    ignore: list[Heading] = []
    """The file's columns that are never taken by their name, and whose skipping needs no warning."""
    codes: dict[str, dict[Name, Value]] = {}
    """For a declared column, what each of the file's codes stands for."""
    scale: dict[str, float] = {}
    """For a declared column, the factor by which the file's numbers are multiplied."""
    derive: dict[str, Name] = {}
    """For a declared column, the expression that gives it."""
    where: Name | None = None
    """The condition that a row must meet to be read."""
    totals_row: bool | Name = False
    """Whether the file has rows of totals, or else the text that they begin with."""

    sheet: Name | None = None
    header_line: Annotated[int, Field(ge=0, le=100)] | None = None
    """The header's last line, or 0 for a file without one."""
    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_format: str | dict[str, str] | None = None
    """A pattern for all dates, or one for each column."""
    first_year: dict[str, Annotated[int, Field(ge=1800, le=2300)]] = {}
    """For a column of dates, the first of the hundred years that two digits can stand for."""
    missing: list[str] = []
    """Texts that stand for an empty cell."""
    percent: list[str] | None = None
    """Columns whose plain numbers are percentages."""

    values: str | None = None
    """The column that the cells of a wide triangle belong to."""
    development_in: Literal["years", "quarters", "months"] = "years"
    quoted_per: Annotated[str, Field(pattern="^([A-Z]{3}|foreign)$")] | None = None
    """The currency of which one unit buys an exchange rate's amount; ``foreign`` is the row's own."""
    countries: dict[str, str] = {}
    """For each curve to take from EIOPA's workbook, its country."""
    volatility_adjustment: bool = False

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if self.path and self.database:
            raise ValueError("give either the key path or the key database")
        if self.server and not self.query:
            raise ValueError('a PostgreSQL database needs a query, such as query = "select * from claims"')
        if self.password_variable and not self.server:
            raise ValueError('password_variable is for a database such as "postgresql://user@host/name"')
        return self

    @field_validator("path", "database")
    @classmethod
    def _no_password(cls, given: str | list[str] | None) -> str | list[str] | None:
        """The configuration is stored with each run. No message here may repeat the value."""
        for place in [given] if isinstance(given, str) else given or ():
            if re.search(r"://[^/@]*:.*@|\b(ssl)?(password|pwd)\s*=", place, re.IGNORECASE):
                raise ValueError(
                    "it holds a password, which every run would store. Leave it out, and put it in the environment "
                    "variable PGPASSWORD, or in the one that password_variable names"
                )
        return given

    @field_validator("path")
    @classmethod
    def _files(cls, given: str | list[str] | None, info: ValidationInfo) -> str | list[str] | None:
        if given is None and info.data.get("database", "is wrong") is None:
            raise PydanticKnownError("missing")
        if isinstance(given, str) and _SERVER.match(given):
            raise ValueError("this is the address of a database: give it as the key database, with a query")
        return given

    @field_validator("database")
    @classmethod
    def _known_kind(cls, given: str | None) -> str | None:
        if given and "://" in given and not (_SERVER.match(given) and urlsplit(given)):
            raise ValueError('expected the path of a SQLite or DuckDB file, or "postgresql://user@host/name"')
        return given

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, given: dict[str, float]) -> dict[str, float]:
        if 0 in given.values():
            raise ValueError("expected factors other than 0, such as 1000 for thousands or 0.01 for cents")
        return given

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
    def _whole_dates(cls, given: str | dict[str, str] | None) -> str | dict[str, str] | None:
        if isinstance(given, dict):
            return {name: _whole_date(pattern) for name, pattern in given.items()}
        return None if given is None else _whole_date(given)

    @property
    def server(self) -> str | None:
        """The address of the PostgreSQL database, if the entry names one."""
        return self.database if self.database and _SERVER.match(self.database) else None

    @property
    def patterns(self) -> list[str]:
        """The paths and globs of its files."""
        given = [] if self.server else self.path or self.database or []
        return [given] if isinstance(given, str) else given

    @property
    def by_position(self) -> bool:
        """Whether any column is given by its position."""
        return any(isinstance(heading, int) for name in self.columns for heading in self.headings(name))

    def headings(self, name: str) -> list[str | int]:
        """The file's columns that ``columns`` gives for a declared one."""
        given = self.columns[name]
        return given if isinstance(given, list) else [given]


def _strftime(pattern: str) -> str:
    """DD/MM/YYYY and the like are translated."""
    if "%" not in pattern:
        pattern = pattern.upper()
        for word, code in (("YYYY", "%Y"), ("YY", "%y"), ("MMM", "%b"), ("MM", "%m"), ("DD", "%d")):
            pattern = pattern.replace(word, code)
    return pattern


def _whole_date(given: str) -> str:
    pattern = _strftime(given)
    codes = {part[:1] for part in pattern.split("%")[1:]}
    if not (codes <= set("dmbBYyHIMSfp") and "d" in codes and codes & set("mbB") and codes & set("Yy")):
        raise ValueError(f"{given!r} is not a pattern with day, month and year, such as '%d/%m/%Y'")
    return pattern


def dated(pattern: str, day: date) -> str:
    """A path with the day in place of ``{date}`` and ``{date:FORMAT}``."""
    return _DATE.sub(lambda found: day.strftime(_strftime(found[1] or "%Y-%m-%d")), pattern)


def in_archive(pattern: str, base: Path) -> tuple[str, str | None]:
    """The part of a path that names files on the disk, and the part that names members of a zip among them."""
    found = re.fullmatch(r"(.*?\.zip)/(.+)", pattern, re.IGNORECASE)
    return (found[1], found[2]) if found and not os.path.isdir(base / found[1]) else (pattern, None)  # noqa: PTH112


def find_files(pattern: str, base: Path, valuation_date: date) -> list[str]:
    """The files that a path, a glob or a Parquet folder names, relative to ``base`` unless it is absolute."""
    name, _ = in_archive(os.path.expanduser(dated(pattern, valuation_date)), base)  # noqa: PTH111
    if os.path.isfile(base / name):  # noqa: PTH113  (Path.is_file raises on a name that is too long)
        return [name]
    if os.path.isdir(base / name):  # noqa: PTH112
        return _dataset(name.rstrip("/"), base / name)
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


def _dataset(name: str, folder: Path) -> list[str]:
    """The parts of a Parquet folder. Writers begin the names of their own files with a dot or an underscore."""
    if (folder / "_delta_log").is_dir():
        raise InputError(f"{name} is a Delta table, whose folder also holds deleted rows. Export it as plain Parquet.")
    found = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    files = [path for path in found if not any(part[0] in "._" and "=" not in part for part in path.parts)]
    others = [path for path in files if path.suffix != ".parquet" and not _is_parquet(folder / path)]
    if others or not files:
        holds = f"holds {others[0]}, which is not Parquet" if others else "holds no file"
        ending = ".parquet" if len(others) < len(files) else others[0].suffix if others else ".csv"
        raise InputError(f"{name} is a folder that {holds}. Name its files, as in {f'{name}/**/*{ending}'!r}.")
    return [f"{name}/{path.as_posix()}" for path in files]


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"
