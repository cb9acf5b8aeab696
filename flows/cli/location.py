"""Where a configuration's results lie. Queries need no more of it, and start faster without the rest."""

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
