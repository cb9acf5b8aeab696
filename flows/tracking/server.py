"""Which Prefect server a run reports to, and how almflow starts one of its own.

Every server that almflow starts uses the database in PREFECT_HOME, so all runs show in the same UI.
"""

import contextlib
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import httpx
from filelock import FileLock, Timeout
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from almflow.flows.tracking.environment import LOOPBACK, server_environment
from almflow.flows.tracking.server_process import GRACE_SECONDS
from almflow.warehouse.errors import InputError

START_SECONDS = 300
"""A first start creates the database and may compile Prefect, on a machine that may be busy."""


class ServerError(OSError):
    """A server of almflow's own did not start, or stopped unasked."""


def configured_api() -> str | None:
    """The server that the user chose, by PREFECT_API_URL or in a Prefect profile. It must answer."""
    url = get_current_settings().api.url
    if url:
        with get_client(sync_client=True) as client:
            problem = client.api_healthcheck()
        if problem is not None:
            raise InputError(
                f"PREFECT_API_URL is {_shown(url)}, but no Prefect server answers there ({problem}). "
                "Start that server or unset the variable. `almflow run --untracked` needs no server."
            )
    return url or None


def served_api() -> str | None:
    """The server of a running ``almflow serve``. Its lock dies with it, so a stale address is never believed."""
    try:
        with _serving_lock():
            return None
    except Timeout:
        with contextlib.suppress(FileNotFoundError):
            return _address_file().read_text(encoding="utf-8") or None
        return None


@contextlib.contextmanager
def reporting_to(url: str) -> Iterator[None]:
    """Point Prefect at a server. On leaving, everything that was logged has been sent."""
    with temporary_settings({PREFECT_API_URL: url}):
        _check_access(url)
        try:
            yield
        finally:
            send_records()


def _check_access(url: str) -> None:
    """The health check needs no password, so it passes where everything after it would fail."""
    try:
        with get_client(sync_client=True) as client:
            client.read_flows(limit=1)
    except httpx.HTTPStatusError as error:
        if error.response.status_code != httpx.codes.UNAUTHORIZED:
            raise
        problem = "refuses the one that is set" if get_current_settings().api.auth_string else "none is set"
        raise InputError(
            f"The Prefect server at {_shown(url)} asks for a password, and {problem}. Set PREFECT_API_AUTH_STRING to "
            "the name:password in the server's PREFECT_SERVER_API_AUTH_STRING. `almflow run --untracked` needs none."
        ) from None


def _shown(url: str) -> httpx.URL:
    return httpx.URL(url).copy_with(userinfo=b"")


def send_records() -> None:
    """Send the logs and task states that Prefect still holds in this process."""
    APILogWorker.drain_all(timeout=GRACE_SECONDS)
    EventsWorker.drain_all(timeout=GRACE_SECONDS)


@contextlib.contextmanager
def temporary_server() -> Iterator[str]:
    """A server for the length of one run. Yields the address of its API."""
    with _server(_claim(0), (), temporary=True) as (url, _):
        yield url


@contextlib.contextmanager
def lasting_server(port: int, proxies: Sequence[str]) -> Iterator[tuple[str, subprocess.Popen[bytes]]]:
    """A server with UI and scheduler, which ``served_api`` finds. Yields the address of its API, and its process."""
    port = _claim(port)
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(_serving_lock().acquire(timeout=1))
        except Timeout:
            raise InputError(
                f"Another `almflow serve` is using {home()}. To add this book to its UI, set PREFECT_API_URL to "
                f"{served_api() or 'its address'}. For a server of its own, set PREFECT_HOME to another folder."
            ) from None
        _address_file().unlink(missing_ok=True)
        url, process = stack.enter_context(_server(port, proxies, temporary=False))
        stack.callback(_address_file().unlink, missing_ok=True)
        _address_file().write_text(url, encoding="utf-8")
        yield url, process


def home() -> Path:
    """PREFECT_HOME, which exists."""
    folder = get_current_settings().home
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def log_file() -> Path:
    """Where almflow's servers write their warnings and errors."""
    return home() / "almflow-server.log"


@contextlib.contextmanager
def _server(port: int, proxies: Sequence[str], *, temporary: bool) -> Iterator[tuple[str, subprocess.Popen[bytes]]]:
    url = f"http://{LOOPBACK}:{port}/api"
    with contextlib.ExitStack() as stack:
        # Two servers that create or migrate the database at once would trip each other.
        with FileLock(home() / "almflow-start.lock"), log_file().open("ab") as log:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "almflow.flows.tracking.server_process", str(port), *proxies],
                env=server_environment(home(), port, temporary=temporary),
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C must not stop it before the run's last state is recorded.
            )
            stack.callback(_stop, process)
            _await_health(url, process)
        yield url, process


def _await_health(url: str, process: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + START_SECONDS
    with httpx.Client(trust_env=False, verify=False) as client:  # Plain HTTP: loading certificates only costs time.
        while process.poll() is None and time.monotonic() < deadline:
            with contextlib.suppress(httpx.TransportError):
                if client.get(f"{url}/health").is_success:
                    return
            time.sleep(0.1)
    raise ServerError(f"The Prefect server did not start; see {log_file()}. `almflow run --untracked` needs none.")


def _stop(process: subprocess.Popen[bytes]) -> None:
    try:
        process.communicate(timeout=GRACE_SECONDS)  # Closes its standard input.
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _claim(port: int) -> int:
    """Check that a port is free. For 0, choose one that is."""
    with socket.socket() as probe:
        if os.name == "posix":
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # As the server will, to restart at once.
        try:
            probe.bind((LOOPBACK, port))
        except (OSError, OverflowError) as error:
            reason = getattr(error, "strerror", error)
            raise InputError(f"Cannot listen on {LOOPBACK}:{port}: {reason}. Choose another with --port.") from None
        return int(probe.getsockname()[1])


def _serving_lock() -> FileLock:
    return FileLock(home() / "almflow-serve.lock", timeout=0)


def _address_file() -> Path:
    return home() / "almflow-serve.url"
