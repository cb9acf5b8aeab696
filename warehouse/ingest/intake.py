"""One pass over all inputs: read, type, check, and then either refuse with every problem or store."""

import shutil
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from pathlib import Path

import duckdb
import polars as pl

from almflow.sql import statement, statements
from almflow.warehouse.database import identifier
from almflow.warehouse.errors import InputError, counted
from almflow.warehouse.folder import RunFolder
from almflow.warehouse.ingest.checks import check, inputs_of
from almflow.warehouse.ingest.columns import header_score
from almflow.warehouse.ingest.extracts import Extract, extracts, fingerprint
from almflow.warehouse.ingest.limits import beyond_limits
from almflow.warehouse.ingest.listing import File, listing, unlike_siblings
from almflow.warehouse.ingest.plan import make_plan
from almflow.warehouse.ingest.problems import report
from almflow.warehouse.ingest.skipped import skipped_columns
from almflow.warehouse.ingest.typed import TypedInput
from almflow.warehouse.ingest.units import unit_doubts
from almflow.warehouse.ingest.written import KEEPS_NOTHING
from almflow.warehouse.readers.detect import read_file
from almflow.warehouse.readers.eiopa import NO_COUNTRY
from almflow.warehouse.readers.rows import Note
from almflow.warehouse.schema import INPUTS
from almflow.warehouse.schema.ingest import INPUT_COLUMNS, INPUT_FILES, REJECTS
from almflow.warehouse.schema.table import Input
from almflow.warehouse.sources import Source


class RefusedInputs(InputError):
    """All problems of the inputs, with what had been understood of the files that could be opened."""

    listing: tuple[pl.DataFrame, pl.DataFrame]
    """The rows of ``input_files`` and of ``input_columns``."""
    findings: list[tuple[str, str, str, str]]


class Intake:
    """The inputs of one run, in a DuckDB connection that has the variables which the checks read."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, folder: RunFolder, currency: str) -> None:
        self._connection, self._folder, self._currency = connection, folder, currency
        self._typed: dict[str, TypedInput] = {}
        self._files: dict[str, list[File]] = {}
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
                    self._read_entry(table, source, base, valuation_date, hasher)
        for name, table in INPUTS.items():
            if name in self._filled:
                self._typed[name].finish()
                self._refuse_copies(table)
            else:
                self._connection.execute(f"create view inputs.{identifier(name)} as {self._folder.select(table)}")
        for name in self._filled:
            for step in statements(f"staging/{name}"):
                self._connection.execute(statement(step))

    def check(self, tolerances: Mapping[str, float], max_segments: int, max_cells: int) -> None:
        """Refuse the inputs, or move bad rows to ``rejects`` where they are within an input's tolerance."""
        sizes = {name: self._typed[name].size for name in self._filled}
        rejected = dict.fromkeys(sizes, 0)
        for name in sizes:
            for message in beyond_limits(self._typed[name], max_segments, max_cells):
                self._refuse(INPUTS[name], message)
        while True:  # the rows that remain must pass on their own
            priced = {name for (name,) in self._connection.execute(statement("ingest/priced_currencies")).fetchall()}
            for name in sizes:
                check(self._typed[name], self._unreadable, priced)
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
                refusal = RefusedInputs(report(self._connection, self._unreadable, self._heading) + "".join(excess))
                refusal.listing = listing(self._connection, self._files, self._currency)
                refusal.findings = self.findings
                raise refusal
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
        files, columns = listing(self._connection, self._files, self._currency)
        for name in self._filled:
            self._typed[name].write(self._folder.path / INPUTS[name].folder)
        self._folder.write(INPUT_FILES, files)
        self._folder.write(INPUT_COLUMNS, columns)
        if files["rejected"].sum():
            self._folder.write(REJECTS, self._connection.sql("from rejects order by all").pl())
        if empty := files.filter(rows=0, rejected=0, left_out=0)["file"].to_list():
            self.findings.append(("info", "empty_files", "inputs", f"These files have no rows: {', '.join(empty)}."))

    @property
    def _filled(self) -> list[str]:
        """The inputs that have rows."""
        return [name for name in self._files if self._typed[name].size]

    def _read_entry(self, table: Input, source: Source, base: Path, day: date, hasher: ThreadPoolExecutor) -> None:
        noted: list[tuple[str, list[Note]]] = []
        for extract in extracts(table.name, source, base, day):
            earlier = self._files.get(table.name, [])
            if isinstance(extract, str):
                self._refuse(table, extract)
                continue
            if any(
                other.extract.identity == extract.identity and _same_reading(other.source, source) for other in earlier
            ):
                continue  # two patterns match it
            label = f"{extract.name} [{source.sheet}]" if source.sheet else extract.name
            if repeats := sum(other.label == label or other.label.startswith(f"{label} (") for other in earlier):
                label = f"{label} ({repeats + 1})"
            try:
                noted.append((label, self._read_file(table, source, extract, label, hasher)))
            except InputError as error:
                lines = str(error).splitlines()
                self._refuse(table, "\n".join(f"{label}{', ' if x.startswith('line ') else ': '}{x}" for x in lines))
        own = [file for file in self._files.get(table.name, []) if file.source is source]
        self.findings += [("warning", "default_assumed", table.name, text) for text in unlike_siblings(own)]
        everywhere = set.intersection(*[{(n.code, n.about) for n in notes} for _, notes in noted] or [set()])
        for label, note in ((label, note) for label, notes in noted for note in notes):
            is_general = (note.code, note.about) in everywhere
            if note.code == NO_COUNTRY and is_general:
                self._refuse(table, f"{label}: {note.message}")
            elif note.code != KEEPS_NOTHING or is_general:
                self.findings.append((note.severity, note.code, table.name, f"{label}: {note.message}"))

    def _read_file(
        self, table: Input, source: Source, extract: Extract, label: str, hasher: ThreadPoolExecutor
    ) -> list[Note]:
        if table.name not in self._typed:
            self._typed[table.name] = TypedInput(self._connection, table, self._folder.scratch)
        scratch, file_name = self._folder.scratch / "reading", Path(extract.name.removesuffix(".gz"))
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir(parents=True)
        try:
            path, engine = extract.fetch(scratch)
            hashed, score = hasher.submit(fingerprint, path), header_score(table, source)
            rows = read_file(path, file_name.name, table.name, source, score, self._currency, self._connection, scratch)
            rows = extract.with_partitions(replace(rows, dialect=engine or rows.dialect), source)
            plan = make_plan(self._connection, table, source, rows, file_name.stem)
            understood = self._typed[table.name].add(label, plan)
            doubts = [*skipped_columns(plan, self._currency), *unit_doubts(plan, self._currency)]
            if path.is_relative_to(scratch):
                hashed.result()
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        self._files.setdefault(table.name, []).append(File(label, extract, source, hashed, understood))
        return [*plan.rows.notes, *understood.notes, *doubts]

    def _refuse(self, table: Input, message: str) -> None:
        self._unreadable.setdefault(table.name, []).append(message)

    def _refuse_copies(self, table: Input) -> None:
        """Without a key, nothing else would notice that a glob matches both a file and its copy."""
        if table.key or len(self._files[table.name]) == 1:
            return
        names = f"select distinct source_file from inputs.{identifier(table.name)}"
        filled = {name for (name,) in self._connection.execute(names).fetchall()}
        originals: dict[object, File] = {}
        for file in (file for file in self._files[table.name] if file.label in filled):
            keys = [column.sample_text for column in file.understood.columns if column.status == "folder"]
            original = originals.setdefault((file.fingerprint.result()[0], *keys), file)
            if original is not file and _same_reading(original.source, file.source):
                self._refuse(table, f"{file.label} is a copy of {original.label}, so its rows would count twice.")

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


def _same_reading(one: Source, other: Source) -> bool:
    return one.model_dump(exclude={"path"}) == other.model_dump(exclude={"path"})
