"""One Prefect server for all tests of this folder. They share an xdist group, so it starts once."""

import os
import signal
import subprocess
from types import SimpleNamespace
from unittest import mock

import pytest

from support.book import Book
from support.prefect_server import ALMFLOW, PATIENCE, Api, Serving, environment, free_port, small_book

# A rare schedule, so that it starts no run beside the tests' own.
SCHEDULE = 'schedule = { cron = "30 0 29 2 *", timezone = "Europe/Berlin" }'
PROXY = 'server.allowed_hosts = ["alm.example.com"]'


@pytest.fixture(scope="session")
def first(tmp_path_factory):
    """A book's first `almflow run`, on a machine where Prefect has never run."""
    home = tmp_path_factory.mktemp("prefect")
    book = small_book(Book(tmp_path_factory.mktemp("served")), f"{SCHEDULE}\n{PROXY}")
    env = environment(home)
    done = subprocess.run([*ALMFLOW, "run"], cwd=book.path, env=env, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return SimpleNamespace(home=home, book=book, done=done)


@pytest.fixture(scope="session")
def served(first):
    """`almflow serve` for that book. At the end SIGTERM must stop it cleanly."""
    port = free_port()
    with Serving(first.book, environment(first.home), "--port", str(port)) as serving:
        serving.api = Api(port)
        yield serving
        serving.stop(signal.SIGTERM)
        assert not (first.home / "almflow-serve.url").exists()


@pytest.fixture
def api(first, served):
    """The server's API. Tracked runs in this process find the server through PREFECT_HOME, as a user's would."""
    with mock.patch.dict(os.environ, environment(first.home), clear=True):
        from almflow.flows.tracking.environment import prepare

        prepare()
        from prefect.settings import PREFECT_API_URL, PREFECT_HOME, temporary_settings

        with temporary_settings({PREFECT_HOME: first.home}, restore_defaults={PREFECT_API_URL}):
            yield served.api
