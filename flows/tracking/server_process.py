"""The process of a Prefect server: ``python -m almflow.flows.tracking.server_process PORT``.

It stops when its standard input closes, so it cannot outlive its parent, however that one ends.
"""

import gc
import os
import sys
import threading
import time

from almflow.flows.tracking.environment import LOOPBACK

GRACE_SECONDS = 15


def main(port: int) -> None:
    """Serve Prefect's API, and its UI if the environment enables it."""
    gc.disable()  # The imports make many objects and no garbage.
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(final=True)
    gc.freeze()
    gc.enable()
    server = uvicorn.Server(uvicorn.Config(app, LOOPBACK, port, log_level="warning", timeout_graceful_shutdown=3))

    def stop_with_parent() -> None:
        while os.read(sys.stdin.fileno(), 1024):
            pass
        server.should_exit = True
        time.sleep(GRACE_SECONDS)
        os._exit(1)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    server.run()


if __name__ == "__main__":
    main(int(sys.argv[1]))
