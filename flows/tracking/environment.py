"""The environment that Prefect is imported into. Prefect reads it once, and the processes that it starts inherit it."""

import os
from pathlib import Path

LOOPBACK = "127.0.0.1"

DEFAULTS = {
    # No telemetry.
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    # Prefect's log goes to its UI. The terminal is almflow's.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL",
}


def prepare() -> None:
    """Set the defaults above where the user has set nothing, and keep loopback traffic away from any proxy."""
    for name, value in DEFAULTS.items():
        os.environ.setdefault(name, value)
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if exempt != "*" and LOOPBACK not in exempt.split(","):
        os.environ["no_proxy"] = f"{exempt},{LOOPBACK}".lstrip(",")


def server_environment(home: Path, port: int, *, temporary: bool) -> dict[str, str]:
    """The environment of a server process. A temporary server only records a run: it has no UI and no scheduler."""
    defaults = {
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "almflow-ui"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_UI_API_URL": "/api",
        # A run ends if it cannot renew its lease, so that of another book must outlive a restart of this server.
        "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE": "prefect.server.concurrency.lease_storage.filesystem",
        # Prefect's default lets any page in the user's browser call the API, and so start processes.
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://{LOOPBACK}:{port}",
    }
    fixed = {
        "PREFECT_HOME": str(home),
        "PREFECT_API_URL": f"http://{LOOPBACK}:{port}/api",
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
    }
    if temporary:
        fixed |= {
            "PREFECT__SERVER_EPHEMERAL": "1",
            "PREFECT_SERVER_UI_ENABLED": "false",
            "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        }
    return defaults | dict(os.environ) | fixed
