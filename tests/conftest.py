import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


@pytest.fixture
def book(tmp_path):
    """An empty book in a temporary folder."""
    from support.book import Book

    return Book(tmp_path / "book")


@pytest.fixture(scope="session")
def demo_nights(tmp_path_factory):
    """A small demo, run on 2025-12-31 and 2026-01-31. Only read it, and mark your tests xdist_group("demo")."""
    from almflow.flows.cli import main
    from support.book import Book

    book = Book(tmp_path_factory.mktemp("demo"))
    assert main(["demo", str(book.path), "--no-run", "--contracts", "300", "--claims", "2000"]) == 0
    return book.run().run("--date", "2026-01-31")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests stay on one worker, so that its fixtures are built once."""
    for item in items:
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
