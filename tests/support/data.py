"""Where the tests find files that other people made."""

import importlib.util
import os
from pathlib import Path

import pytest

DATA = Path(__file__).parent.parent / "data"


def reference_file(name):
    """A file that the project may not ship, such as "public/DGS10.csv". Skips without ALMFLOW_REFERENCE_DATA."""
    root = os.environ.get("ALMFLOW_REFERENCE_DATA")
    if not root:
        pytest.skip(f"{name} is not shipped; set ALMFLOW_REFERENCE_DATA to the folder that holds it")
    path = Path(root).resolve() / name
    assert path.is_file(), f"ALMFLOW_REFERENCE_DATA has no {name}"
    return path


def chainladder_file(name):
    """A data set of the chainladder package, found without its slow import."""
    return Path(importlib.util.find_spec("chainladder").origin).parent / "utils" / "data" / name
