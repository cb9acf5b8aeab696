"""A run's configuration as it is kept with the run, and published runs opened again."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from almflow.flows.config import Config
from almflow.flows.config.publishing import STORED
from almflow.flows.steps.run import Run
from almflow.warehouse.errors import InputError
from almflow.warehouse.folder import RunFolder
from almflow.warehouse.output import Output, date_of

CONFIG = "config.json"


def store_config(run: Run) -> None:
    """Keep the configuration twice: ``resolved`` with every default, for people, and ``given``, to be loaded again.

    Only ``given`` tells a segment's own settings from those that it inherits.
    """
    config = run.config.model_copy(update={"valuation_date": run.valuation_date})
    given = config.model_dump(mode="json", exclude_unset=True, by_alias=True)
    resolved = config.model_dump(mode="json", by_alias=True)
    for name, section in config:
        if isinstance(section, BaseModel) and "segments" in resolved[name]:
            resolved[name]["segments"] = given.get(name, {}).get("segments", {})
    text = json.dumps({"resolved": resolved, "given": given}, indent=2, ensure_ascii=False)
    (run.folder.path / CONFIG).write_text(text + "\n", encoding="utf-8")


def stored_run(output: Output, run_id: str, base: Path) -> Run:
    """A published run with the configuration that it ran under."""
    folder = output.runs / run_id
    try:
        config = _known_part(json.loads((folder / CONFIG).read_text(encoding="utf-8"))["given"])
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"{folder / CONFIG} cannot be read. Restore it, or move the run's folder away.\n{error}"
        ) from error
    return Run(config, base, date_of(run_id), RunFolder(folder))


def _known_part(given: dict[str, Any]) -> Config:
    """Keys that another version wrote and this one does not know are left out. Any other misfit is an error."""
    while True:
        try:
            return Config.model_validate(given, context=STORED)
        except ValidationError as error:
            if not [e for e in error.errors() if e["type"] == "extra_forbidden" and _drop(given, e["loc"])]:
                raise


def _drop(node: Any, location: Sequence[str | int]) -> bool:
    for part in location[:-1]:
        # A location also names the member of a union that was tried, which is no key.
        if (isinstance(node, dict) and part in node) or (isinstance(node, list) and isinstance(part, int)):
            node = node[part]  # type: ignore[index]
    if isinstance(node, dict) and location[-1] in node:
        del node[location[-1]]
        return True
    return False
