"""The commands that set up a book's inputs and judge them."""

import sys
from argparse import Namespace

from almflow.flows.steps.progress import Progress


def init(arguments: Namespace) -> None:
    from almflow.flows.cli import summary
    from almflow.flows.init import init as write_templates

    for file in write_templates(arguments.directory):
        print(file)
    Progress(sys.stderr).say(
        f"Fill in the inputs that you have, then: {summary.command('check', arguments.directory / 'almflow.toml')}"
    )


def check(arguments: Namespace) -> None:
    from almflow.flows import job
    from almflow.flows.cli import summary

    with job.checked(arguments.config, arguments.date, Progress(sys.stderr)) as checked:
        print(summary.checked(checked))
