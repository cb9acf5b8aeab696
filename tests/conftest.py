import contextlib
import gc
import io
import os

import pytest
from hypothesis import settings

from support.optional import pytest_make_collect_report, pytest_runtest_makereport  # noqa: F401

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads spin, and take the other worker's core.
gc.set_threshold(100_000)  # as the command line does in a process of its own

LONGEST_GROUPS = ("prefect", "demo")


@pytest.fixture(scope="session", autouse=True)
def unsynced():
    """No test cuts the power, so this process need not wait for the disk. The processes that tests start still do."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda descriptor: None)
        yield


@pytest.fixture
def book(tmp_path):
    """An empty book in a temporary folder."""
    from support.book import Book

    return Book(tmp_path / "book")


@pytest.fixture
def listener():
    """A webhook on loopback."""
    from support.listener import Listener

    with Listener() as listening:
        yield listening


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """A small `almflow demo`, with what it printed. Only read it, and mark your tests xdist_group("demo")."""
    from almflow.flows.cli import main
    from support.book import SMALL_DEMO, Book

    book = Book(tmp_path_factory.mktemp("newcomer") / "demo")
    with contextlib.chdir(book.path.parent), contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["demo", "--untracked", *SMALL_DEMO]) == 0
    book.printed = printed.getvalue()
    return book


@pytest.fixture(scope="session")
def demo_nights(demo, tmp_path_factory):
    """A copy of the demo of 2025-12-31, run again on 2026-01-31. The same rules hold."""
    return demo.copy(tmp_path_factory.mktemp("nights") / "demo").run("--date", "2026-01-31")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests stay on one worker, so that its fixtures are built once. The longest groups start first."""
    for item in items:
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
    items.sort(key=lambda item: [item.get_closest_marker("xdist_group").args != (name,) for name in LONGEST_GROUPS])
