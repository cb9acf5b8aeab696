"""``almflow serve``: a Prefect server, its UI and the nightly schedule."""

import signal
from pathlib import Path

from almflow.flows.config import load
from almflow.flows.nights.webhook import unusable
from almflow.flows.tracking.environment import prepare
from almflow.warehouse.errors import InputError

DEFAULT_PORT = 4200


def serve(config_path: Path, port: int | None = None) -> None:
    """Serve the book's deployments until SIGINT or SIGTERM. Port 0 is any free one."""
    config = load(config_path)
    config.dask.check_installed()
    if problem := unusable(config.notify):
        raise InputError(f"{config_path}: {problem}.")
    prepare()
    handlers = {number: signal.signal(number, signal.default_int_handler) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        from almflow.flows.tracking.deployments import serve_book

        serve_book(config_path.absolute(), config, DEFAULT_PORT if port is None else port)
    except KeyboardInterrupt:
        pass
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
