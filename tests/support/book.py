"""A book of input files in a temporary folder, run through the command line in this process."""

import contextlib
import io
import json
import shutil
import textwrap
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from almflow.flows.cli import main

SMALL_DEMO = ["--contracts", "300", "--claims", "2000"]


@dataclass
class Outcome:
    code: int
    out: str
    err: str


class Book:
    def __init__(self, path):
        self.path = Path(path)
        self.inputs = {}

    def write(self, settings="", date="2025-12-31", **inputs):
        """Write almflow.toml and inputs, each a frame, CSV text or the path of a file. Earlier inputs stay."""
        self.path.mkdir(parents=True, exist_ok=True)
        for name, content in inputs.items():
            self.inputs[name] = str(content) if isinstance(content, Path) else f"{name}.csv"
            if isinstance(content, pl.DataFrame):
                content.write_csv(self.path / f"{name}.csv")
            elif isinstance(content, str):
                (self.path / f"{name}.csv").write_text(textwrap.dedent(content).lstrip("\n"), encoding="utf-8")
        listed = "".join(f"inputs.{name} = {json.dumps(path)}\n" for name, path in self.inputs.items())
        text = f"valuation_date = {date}\n{listed}{textwrap.dedent(settings)}"
        (self.path / "almflow.toml").write_text(text, encoding="utf-8")
        return self

    def copy(self, path):
        """The same book, with its results, in a new folder."""
        book = Book(shutil.copytree(self.path, path))
        book.inputs = dict(self.inputs)
        return book

    def cli(self, command, *arguments):
        out, err = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            code = main([command, "-c", str(self.path / "almflow.toml"), *arguments])
        return Outcome(code, out.getvalue(), err.getvalue())

    def run(self, *arguments):
        outcome = self.cli("run", "--untracked", *arguments)
        assert outcome.code == 0, outcome.err
        return self

    def refusal(self, command="check"):
        """The message with which bad input is refused."""
        outcome = self.cli(command, *(["--untracked"] if command == "run" else []))
        assert outcome.code == 2, outcome.err
        assert "Traceback" not in outcome.err
        return outcome.err

    def sql(self, query):
        """The rows of a query on the published results, as dictionaries."""
        outcome = self.cli("sql", query, "--format", "json")
        assert outcome.code == 0, outcome.err
        return json.loads(outcome.out)

    def row(self, query):
        (row,) = self.sql(query)
        return row

    def value(self, query):
        (value,) = self.row(query).values()
        return value
