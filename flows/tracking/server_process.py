"""The process of a Prefect server: ``python -m almflow.flows.tracking.server_process PORT [PROXY ...]``.

It stops when its standard input closes, so it cannot outlive its parent, however that one ends.
"""

import gc
import os
import sys
import threading
import time
from pathlib import Path

from almflow.flows.tracking.environment import LOOPBACK

GRACE_SECONDS = 15


def main(port: int, proxies: list[str]) -> None:
    """Serve Prefect's API, and its UI if the environment enables it."""
    gc.disable()  # The imports make many objects and no garbage.
    import prefect
    import uvicorn
    from prefect.server.api.server import create_app

    from almflow.flows.tracking.guard import guarded, in_new_ui

    app, settings = create_app(final=True), prefect.settings.get_current_settings().server
    # Where Prefect has one UI only, or the user has asked for the old one or for another path, that holds.
    two = all(Path(getattr(prefect, f"__ui{name}_static_path__", os.devnull)).is_dir() for name in ("", "_v2"))
    lead = two and settings.ui.v2_enabled and settings.ui.serve_base == "/" and not settings.api.base_path
    front = guarded(in_new_ui(app) if lead else app, proxies, settings.api.cors_allowed_origins.split(","))
    gc.freeze()
    gc.enable()
    server = uvicorn.Server(uvicorn.Config(front, LOOPBACK, port, log_level="warning", timeout_graceful_shutdown=3))

    def stop_with_parent() -> None:
        while os.read(sys.stdin.fileno(), 1024):
            pass
        server.should_exit = True
        time.sleep(GRACE_SECONDS)
        os._exit(1)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    server.run()


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
