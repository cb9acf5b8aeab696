"""Where a configuration's results and almflow itself lie. Queries start faster without the rest of the settings."""

import shlex
import shutil
import sys
import tomllib
from pathlib import Path

from almflow.warehouse.output import Output, output_of


def find_output(config_path: Path) -> Output:
    """The output folder of a configuration file, even while its other settings are being edited."""
    try:
        named = tomllib.loads(config_path.read_text(encoding="utf-8-sig")).get("output", "out")
    except (OSError, ValueError):
        named = None
    if isinstance(named, str) and (output := output_of(config_path, named)).published():
        return output

    from almflow.flows.config import load  # it says what is wrong, such as a misspelt `output`

    return output_of(config_path, load(config_path).output)


def command(name: str, config: Path, query: str | None = None) -> str:
    """A command that works as printed, also where almflow is not on the PATH."""
    program = Path(sys.argv[0])
    found = shutil.which("almflow")
    direct = program.name == "almflow" and program.exists() and not (found and program.samefile(found))
    words = [shlex.quote(str(near(program))) if direct else "almflow", name]
    if config != Path("almflow.toml"):
        words += ["-c", shlex.quote(str(config))]
    return " ".join(words + ([f'"{query}"'] if query else []))


def near(path: Path) -> Path:
    """A path from the working directory, if it lies below it."""
    path = path.absolute()
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
