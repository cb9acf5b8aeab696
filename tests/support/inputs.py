"""Ingest alone, without the rest of a run."""

import io
import textwrap
from datetime import date

import openpyxl
import pytest

from almflow.flows.config import Config
from almflow.flows.steps.ingest import ingest
from almflow.flows.steps.run import Run
from almflow.warehouse.errors import InputError
from almflow.warehouse.folder import RunFolder
from almflow.warehouse.schema import INPUTS, OUTPUTS


class Files:
    """Input files in a folder. Unless other curves are given, there is a flat euro curve."""

    def __init__(self, path):
        self.path = path
        self.runs = 0
        self.write("flat.csv", "curve,maturity,rate\nEUR,1,0.02\n")

    def write(self, name, content):
        """Write bytes, or text without its indentation, and return the file's name."""
        if isinstance(content, str):
            content = textwrap.dedent(content).lstrip("\n").encode()
        (self.path / name).write_bytes(content)
        return name

    def ingest(self, settings=None, previous=None, **inputs):
        """Each input is its entry in the configuration, or the content of its file."""
        for name, entry in inputs.items():
            if isinstance(entry, bytes) or (isinstance(entry, str) and "\n" in entry):
                inputs[name] = self.write(f"{name}.csv", entry)
        config = Config.model_validate({"inputs": {"curves": "flat.csv"} | inputs} | (settings or {}))
        self.runs += 1
        self.run = Run(config, self.path, date(2025, 12, 31), RunFolder(self.path / f"run{self.runs}"), previous)
        ingest(self.run)
        return self

    def refusal(self, settings=None, **inputs):
        with pytest.raises(InputError) as raised:
            self.ingest(settings, **inputs)
        return str(raised.value)

    def stored(self, name):
        return self.run.folder.read(INPUTS.get(name) or OUTPUTS[name])

    def column(self, name, column):
        """A stored column, in the order of the file."""
        return self.stored(name).sort("source_file", "source_line", maintain_order=True)[column].to_list()

    def findings(self, code):
        return self.stored("findings").filter(code=code)["message"].to_list()


def workbook(**sheets):
    """The bytes of an xlsx file. Each sheet is a list of rows."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book)


def saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
