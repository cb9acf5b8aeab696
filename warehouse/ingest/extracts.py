"""From an entry of the configuration to what the readers can open: files, members of archives, results of queries."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from almflow.warehouse.errors import InputError
from almflow.warehouse.readers import archive, database
from almflow.warehouse.readers.rows import Rows, simplified
from almflow.warehouse.sources import Source, dated, find_files, in_archive

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class Extract:
    """One table of rows, somewhere."""

    name: str
    """What the configuration calls it."""
    identity: object
    """Equal where two patterns reach the same one."""
    fetch: Callable[[Path], tuple[Path, str]]
    """Given a folder to work in, gives a file, and the database that it came from, if any."""
    partitions: dict[str, str | None] = field(default_factory=dict)
    """The keys and values in its folders' names."""

    def with_partitions(self, rows: Rows, source: Source) -> Rows:
        """The keys become columns, unless the file or its entry gives that column itself."""
        own = set(map(simplified, (*rows.header, *source.constants)))
        keys = {key: value for key, value in self.partitions.items() if simplified(key) not in own}
        return rows.with_constants(keys) if keys else rows


def extracts(name: str, source: Source, base: Path, day: date) -> Iterator[Extract | str]:
    """What the entry of the input ``name`` leads to, and a message for whatever cannot be found or opened."""
    if source.server:
        yield Extract(source.server, source.server, partial(_from_server, source, day))
    for pattern in source.patterns:
        try:
            files = find_files(pattern, base, day)
        except InputError as error:
            yield str(error)
            continue
        _, inner = in_archive(dated(pattern, day), base)
        # A folder that is named after the valuation date chooses a night's files. It says nothing of their rows.
        nightly = {dated(part, day) for part in PurePosixPath(pattern).parts if "{date" in part}
        for file in files:
            path = (base / file).resolve()
            try:
                members = archive.members(path, inner)
            except InputError as error:
                yield f"{file}: {error}"
            except (PermissionError, FileNotFoundError) as error:
                yield f"{file} cannot be read: {error.strerror}."
            else:
                for member in members or [""]:
                    label = f"{file}/{member}" if member else file
                    fetch = partial(_from_file, path, member, name, source, day)
                    yield Extract(label, (path, member), fetch, _partitions(label, nightly))


def fingerprint(path: Path) -> tuple[str, int]:
    """The hash of a file's bytes, and their number."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest(), file.tell()


def _from_server(source: Source, day: date, scratch: Path) -> tuple[Path, str]:
    database.query_server(source, day, scratch / "result.parquet")
    return scratch / "result.parquet", "PostgreSQL"


def _from_file(path: Path, member: str, name: str, source: Source, day: date, scratch: Path) -> tuple[Path, str]:
    if member:
        path = archive.extract(path, member, scratch / "member")
    if engine := database.engine_of(path):
        database.query_file(path, engine, name, source.query, day, scratch / "result.parquet")
        return scratch / "result.parquet", engine
    if source.query or source.database:
        raise InputError("it is no SQLite or DuckDB database. Name a file with `path`, and choose rows with `where`.")
    return path, ""


def _partitions(label: str, nightly: set[str]) -> dict[str, str | None]:
    folders = [part.partition("=") for part in PurePosixPath(label).parent.parts if part not in nightly]
    return {
        unquote(key): None if value == _NO_VALUE else unquote(value) for key, sign, value in folders if key and sign
    }
