"""One pass over all inputs: read, type, check, and then either refuse with every problem or store."""

import hashlib
import shutil
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from almflow.sql import statement, statements
from almflow.warehouse.database import identifier
from almflow.warehouse.errors import InputError, counted
from almflow.warehouse.folder import RunFolder, polars_schema
from almflow.warehouse.ingest.checks import check, inputs_of
from almflow.warehouse.ingest.columns import fields, header_score, locate
from almflow.warehouse.ingest.problems import report
from almflow.warehouse.ingest.typed import TypedInput
from almflow.warehouse.readers.detect import read_file
from almflow.warehouse.readers.wide import unfold
from almflow.warehouse.schema import INPUTS
from almflow.warehouse.schema.ingest import INPUT_FILES, REJECTS
from almflow.warehouse.schema.table import Input
from almflow.warehouse.sources import Source, find_files


@dataclass(frozen=True)
class _File:
    label: str
    path: Path
    source: Source
    fingerprint: Future[tuple[str, int]]


class Intake:
    """The inputs of one run, in a DuckDB connection that has the variables which the checks read."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, folder: RunFolder, currency: str) -> None:
        self._connection, self._folder, self._currency = connection, folder, currency
        self._typed: dict[str, TypedInput] = {}
        self._files: dict[str, list[_File]] = {}
        self._unreadable: dict[str, list[str]] = {}
        self.findings: list[tuple[str, str, str, str]] = []
        """Severity, code, subject and message."""
        connection.execute(statement("ingest/macros/names"))
        connection.execute(statement("ingest/macros/checks"))
        connection.execute(statement("ingest/tables"))

    def read(self, sources: Mapping[str, Sequence[Source]], base: Path, valuation_date: date) -> None:
        """Type the files of every input. Nothing is raised yet, so that all problems are seen together."""
        with ThreadPoolExecutor(1) as hasher:
            for name, table in INPUTS.items():
                for source in sources.get(name, ()):
                    for pattern in source.patterns:
                        try:
                            for file in find_files(pattern, base, valuation_date):
                                self._read_file(table, file, base / file, source, hasher)
                        except InputError as error:
                            self._unreadable.setdefault(name, []).append(str(error))
        for name, table in INPUTS.items():
            if name in self._filled:
                self._typed[name].finish()
                self._refuse_copies(table)
            else:
                self._connection.execute(f"create view inputs.{identifier(name)} as {self._folder.select(table)}")
        for name in self._filled:
            for step in statements(f"staging/{name}"):
                self._connection.execute(statement(step))

    def check(self, tolerances: Mapping[str, float]) -> None:
        """Refuse the inputs, or move bad rows to ``rejects`` where they are within an input's tolerance."""
        sizes = {name: self._typed[name].size for name in self._filled}
        rejected = dict.fromkeys(sizes, 0)
        while True:  # the rows that remain must pass on their own
            for name in sizes:
                check(self._typed[name], self._unreadable)
            fatal = dict(self._connection.execute("select input, bool_or(fatal) from problems group by 1").fetchall())
            if not fatal and not self._unreadable:
                break
            for name in fatal:
                rejected[name] += self._reject(self._typed[name]) if tolerances[name] else sizes[name]
            beyond = [name for name in sorted(fatal) if rejected[name] > tolerances[name] * sizes[name] + 1e-9]
            if self._unreadable or beyond or any(fatal.values()):
                excess = [
                    f"\n\n{name}: {rejected[name]:,} of {sizes[name]:,} rows are bad, more than the reject_tolerance "
                    f"of {tolerances[name]:g}."
                    for name in beyond
                    if tolerances[name]
                ]
                raise InputError(report(self._connection, self._unreadable, self._heading) + "".join(excess))
            self._connection.execute("delete from problems")
        for name in (name for name, count in rejected.items() if count):
            message = (
                f"{rejected[name]:,} of {counted(sizes[name], 'row')} were rejected and are missing from every "
                "figure. The table `rejects` says why."
            )
            self.findings.append(("warning", "rejected_rows", name, message))
        for name in statements("ingest/findings"):
            if inputs_of(sql := statement(name)) & sizes.keys():
                self.findings += self._connection.execute(sql).fetchall()

    def store(self) -> None:
        """Write the inputs, the rejects and the list of files into the run's folder."""
        listed = [row for name in self._files for row in self._listing(INPUTS[name])]
        for name in self._filled:
            self._typed[name].write(self._folder.path / INPUTS[name].folder)
        files = pl.DataFrame(listed, polars_schema(INPUT_FILES), orient="row")
        self._folder.write(INPUT_FILES, files)
        if files["rejected"].sum():
            self._folder.write(REJECTS, self._connection.sql("from rejects order by all").pl())
        if empty := files.filter(rows=0, rejected=0)["file"].to_list():
            self.findings.append(("info", "empty_files", "inputs", f"These files have no rows: {', '.join(empty)}."))

    @property
    def _filled(self) -> list[str]:
        """The inputs that have rows."""
        return [name for name in self._files if self._typed[name].size]

    def _listing(self, table: Input) -> list[tuple[object, ...]]:
        """An input's rows of ``input_files``."""
        total = f"round(fsum({identifier(table.total)}), 2)" if table.total else "null"
        stored = self._by_file(f"select source_file, count(*), {total} from inputs.{identifier(table.name)} group by 1")
        lines = f"select source_file, count(distinct source_line) from rejects where input = '{table.name}' group by 1"
        bad = self._by_file(lines) if sum(rows for rows, _ in stored.values()) < self._typed[table.name].size else {}
        listed: list[tuple[object, ...]] = []
        for file in self._files[table.name]:
            (rows, amount), (rejected,) = stored.get(file.label, (0, None)), bad.get(file.label, (0,))
            listed.append((table.name, file.label, *file.fingerprint.result(), rows, rejected, amount))
        return listed

    def _read_file(self, table: Input, file: str, path: Path, source: Source, hasher: ThreadPoolExecutor) -> None:
        earlier = self._files.get(table.name, [])
        if any(_same_reading(other.source, source) and other.path == path.resolve() for other in earlier):
            return  # two patterns match it
        label = f"{file} [{source.sheet}]" if source.sheet else file
        if repeats := sum(other.label == label or other.label.startswith(f"{label} (") for other in earlier):
            label = f"{label} ({repeats + 1})"
        if table.name not in self._typed:
            self._typed[table.name] = TypedInput(self._connection, table, self._currency, self._folder.scratch)
        scratch = self._folder.scratch / "reading"
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir(parents=True)
        try:
            path.open("rb").close()
            fingerprint = hasher.submit(_fingerprint, path)
            score = header_score(table, source)
            rows = read_file(path, table.name, source, score, self._currency, self._connection, scratch)
            rows = unfold(table, rows, source, locate(table, source, rows))
            supplied, notes = fields(table, source, rows, Path(file.removesuffix(".gz")).stem)
            notes += [*rows.notes, *self._typed[table.name].add(label, rows, supplied, source)]
        except InputError as error:
            lines = [f"{label}{', ' if line.startswith('line ') else ': '}{line}" for line in str(error).splitlines()]
            self._unreadable.setdefault(table.name, []).append("\n".join(lines))
        except (PermissionError, FileNotFoundError) as error:
            if error.filename != str(path):
                raise
            self._unreadable.setdefault(table.name, []).append(f"{label} cannot be read: {error.strerror}.")
        else:
            self._files.setdefault(table.name, []).append(_File(label, path.resolve(), source, fingerprint))
            self.findings += [(note.severity, note.code, table.name, f"{label}: {note.message}") for note in notes]
        finally:
            shutil.rmtree(scratch, ignore_errors=True)

    def _refuse_copies(self, table: Input) -> None:
        """Without a key, nothing else would notice that a glob matches both a file and its copy."""
        if table.key or len(self._files[table.name]) == 1:
            return
        filled = self._by_file(f"select distinct source_file from inputs.{identifier(table.name)}")
        originals: dict[str, _File] = {}
        for file in (file for file in self._files[table.name] if file.label in filled):
            original = originals.setdefault(file.fingerprint.result()[0], file)
            if original is not file and _same_reading(original.source, file.source):
                message = f"{file.label} is a copy of {original.label}, so its rows would count twice."
                self._unreadable.setdefault(table.name, []).append(message)

    def _reject(self, typed: TypedInput) -> int:
        self._connection.execute(
            f"insert into rejects select problems.*, to_json(stored) from problems "
            f"left join (from inputs.{typed.name} semi join problems using (source_file, source_line) "
            "qualify count(*) over (partition by source_file, source_line) = 1) "
            "as stored using (source_file, source_line) where input = ?",
            [typed.table.name],
        )
        return typed.remove_problem_rows()

    def _heading(self, name: str, file: str, column: str) -> str:
        return self._typed[name].heading(file, column)

    def _by_file(self, sql: str) -> dict[str, tuple[Any, ...]]:
        return {row[0]: row[1:] for row in self._connection.execute(sql).fetchall()}


def _same_reading(one: Source, other: Source) -> bool:
    return one.model_dump(exclude={"path"}) == other.model_dump(exclude={"path"})


def _fingerprint(path: Path) -> tuple[str, int]:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest(), file.tell()
