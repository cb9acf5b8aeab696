"""What `make test` can do without, and CI cannot."""

import importlib.util
import os
import shutil

import pytest


def require(module):
    if importlib.util.find_spec(module) is None:
        pytest.skip(f"{module} is not installed")


def chromium():
    """The path of a browser that playwright can drive."""
    require("playwright")
    for name in ("chromium", "chromium-browser", "google-chrome"):
        if path := shutil.which(name):
            return path
    return pytest.skip("there is no chromium on PATH")


def _forbid_skip(report):
    """In CI a test that skips has failed, unless it lacks a file that the project may not ship."""
    skipped = report.skipped and not hasattr(report, "wasxfail")
    if skipped and os.environ.get("CI", "").lower() == "true" and "ALMFLOW_REFERENCE_DATA" not in report.longrepr[2]:
        report.outcome, report.longrepr = "failed", f"Nothing may skip in CI. {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _forbid_skip((yield))
