"""The files that a command may write: never an input, and never a part of the results."""

import contextlib
import fnmatch
import glob
import itertools
import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from almflow.flows.config import load
from almflow.flows.steps.run import Run
from almflow.warehouse.errors import InputError
from almflow.warehouse.output import RUN_ID, output_of
from almflow.warehouse.sources import dated, find_files


def check_target(file: Path, config_path: Path, run: Run) -> None:
    """Refuse a file that is, or would become, an input of the book today or in that run, or a part of any run."""
    config, target = load(config_path), file.resolve()
    output = output_of(config_path, config.output)
    in_a_run = any(RUN_ID.fullmatch(folder.name) and folder.parent.name == "runs" for folder in target.parents)
    if in_a_run or any(map(target.is_relative_to, (output.runs, output.failed, output.catalog, output.lock))):
        raise InputError(f"{file} lies among the published results, which never change. Name another file.")
    if file.is_dir() or not file.absolute().parent.is_dir():
        raise InputError(f"{file} cannot be written: name a file in a folder that exists.")
    if _same(target, config_path):
        raise InputError(f"{file} is the configuration. Name another file.")
    for each in (config, run.config):
        for name in each.inputs:
            for pattern in (pattern for source in each.sources(name) for pattern in source.patterns):
                if any(_same(target, path) for path in _files(pattern, run)):
                    raise InputError(f"{file} is a file of the input {name}, and is left alone. Name another file.")
                if _would_match(target, pattern, run.base):
                    raise InputError(f"{file} would be read as the input {name} ({pattern}). Name another file.")


def _files(pattern: str, run: Run) -> Iterator[Path]:
    """The files of any date."""
    for spelling in (pattern, _any_date(pattern)):
        with contextlib.suppress(InputError):
            yield from (run.base / name for name in find_files(spelling, run.base, run.valuation_date))


def _would_match(target: Path, pattern: str, base: Path) -> bool:
    """Whether a new file of this name would meet the pattern, or lie in a folder that it names."""
    wanted = Path(_any_date(pattern)).expanduser()
    fixed = len(list(itertools.takewhile(lambda part: not glob.has_magic(part), wanted.parts)))
    root = base.joinpath(*wanted.parts[:fixed]).resolve()
    return target.is_relative_to(root) and _matches(target.relative_to(root).parts, wanted.parts[fixed:])


def _matches(parts: tuple[str, ...], patterns: tuple[str, ...]) -> bool:
    if not patterns:
        return True
    if patterns[0] == "**":
        return any(_matches(parts[start:], patterns[1:]) for start in range(len(parts) + 1))
    return bool(parts) and fnmatch.fnmatch(parts[0], patterns[0]) and _matches(parts[1:], patterns[1:])


def _any_date(pattern: str) -> str:
    """A glob with digits for the digits of a date, and a star for the name of a month."""

    def widened(field: re.Match[str]) -> str:
        return re.sub(r"\d", "[0-9]", re.sub(r"[^\W\d_]+", "*", dated(field[0], date(2025, 12, 31))))

    return re.sub(r"\{date[^}]*\}", widened, pattern)


def _same(one: Path, other: Path) -> bool:
    """Links and a file system that ignores case give one file several names."""
    try:
        return one.samefile(other)
    except OSError:
        return False
