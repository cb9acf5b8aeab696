"""Read almflow.toml, and say what is wrong with it."""

import re
import tomllib
from pathlib import Path

from pydantic import ValidationError

from almflow.flows.config.errors import explain, without_secrets
from almflow.flows.config.model import Config
from almflow.warehouse.errors import InputError
from almflow.warehouse.readers.text import marked_encoding

MAX_BYTES = 16 * 2**20


def load(path: Path) -> Config:
    """Read and validate a configuration file."""
    text = _read(path)
    try:
        given = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}{_quoted_line(text, str(error))}") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be a configuration.") from None
    try:
        return Config.model_validate(given)
    except ValidationError as error:
        raise InputError("\n".join(f"{path}: {line}" for line in explain(error, Config, given))) from None


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"There is no {path}. Name another file with -c, or start with `almflow init DIR`.") from None
    except (IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES >> 20} MiB, the limit for a configuration.")
    try:
        text = data.decode(marked_encoding(data) or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8. Save the file as UTF-8.") from None
    return re.sub("\r\n?", "\n", text.lstrip("\ufeff"))


def _quoted_line(text: str, message: str) -> str:
    """The line that a TOML error points to, with a hint at the usual causes."""
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    hints = {
        r"\\": "Write paths with / between folders.",
        "[\u201c\u201d\u201e\u2018\u2019]": "Use straight quotation marks.",
        "\u00a0": "The line has a non-breaking space.",
        r"=\s*-?\d+(,\d|[\d.]*\s*%)": "Write numbers with a decimal point, and rates as decimals: 0.03 is 3 %.",
        r"=\s*\d+[./]\d+[./]\d+": "Write dates as 2025-12-31.",
    }
    return "".join(
        [
            f"\n  {without_secrets(line).strip()[:200]}",
            *(f"\n{hint}" for sign, hint in hints.items() if re.search(sign, line)),
        ]
    )
