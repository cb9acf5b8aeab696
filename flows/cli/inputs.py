"""The commands that set up a book's inputs and judge them."""

import sys
from argparse import Namespace

from almflow.flows.steps.progress import Progress


def init(arguments: Namespace) -> None:
    from almflow.flows.cli import summary
    from almflow.flows.init import init as write_book

    for file in write_book(arguments.directory, arguments.files):
        print(file)
    task = (
        "Compare the draft with your files and answer its questions"
        if arguments.files
        else "Fill in the inputs that you have"
    )
    Progress(sys.stderr).say(f"{task}, then: {summary.command('check', arguments.directory / 'almflow.toml')}")


def check(arguments: Namespace) -> None:
    import polars as pl

    from almflow.flows import job
    from almflow.flows.cli import formats, reading, summary
    from almflow.transforms.findings import SCHEMA
    from almflow.warehouse.ingest.intake import RefusedInputs
    from almflow.warehouse.schema.ingest import INPUT_COLUMNS, INPUT_FILES
    from almflow.warehouse.schema.runs import FINDINGS

    try:
        with job.checked(arguments.config, arguments.date, formats.progress(sys.stderr)) as checked:
            read = checked.folder.read
            files = reading.files_read(read(INPUT_FILES), read(INPUT_COLUMNS))
            print(*files, *reading.all_findings(read(FINDINGS)), sep="\n", flush=True)
            verdict = summary.checked(checked)
    except RefusedInputs as refusal:
        noted = reading.all_findings(pl.DataFrame(refusal.findings, SCHEMA, orient="row")) if refusal.findings else []
        print(*reading.files_read(*refusal.listing), *noted, sep="\n", flush=True)
        raise
    print(verdict)
