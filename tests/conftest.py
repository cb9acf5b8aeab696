import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


@pytest.fixture
def book(tmp_path):
    """An empty book in a temporary folder."""
    from support.book import Book

    return Book(tmp_path / "book")
