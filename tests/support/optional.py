"""What `make test` can do without, and CI cannot."""

import importlib.util
import os
import shutil

import pytest


def require(module):
    if importlib.util.find_spec(module) is None:
        _missing(f"{module} is not installed")


def chromium():
    """The path of a browser that playwright can drive."""
    require("playwright")
    for name in ("chromium", "chromium-browser", "google-chrome"):
        if path := shutil.which(name):
            return path
    return _missing("there is no chromium on PATH")


def _missing(reason):
    (pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip)(reason)
