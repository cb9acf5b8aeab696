"""What stands before Prefect's server: it turns other sites away, and leads browsers to the new UI.

Whoever can call the API can start processes. A page on another site can send a POST or open a websocket without asking
first, and can reach loopback under a name of its own. Browsers tell both by the headers Origin and Host.
"""

import re
from collections.abc import Collection

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

LOCAL = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")
"""Any port will do, since an SSH tunnel may end at another."""
REFUSAL = (
    "This server answers only its own pages, on 127.0.0.1 or localhost. To reach it through a proxy, add the proxy's "
    "name to allowed_hosts in the [server] section of almflow.toml, and restart `almflow serve`.\n"
)
NEW_UI = "/v2"
NOT_PAGES = (NEW_UI, "/api", "/docs", "/redoc", "/openapi.json", "/ui-settings")


def is_own(host: str, origin: str | None, proxies: Collection[str], origins: Collection[str] = ()) -> bool:
    """Whether a request is for this server, and comes from one of its pages or from no page at all."""
    host, proxies = _plain(host), {_plain(name) for name in proxies}
    # A proxy may pass its name on without its port.
    if not (LOCAL.fullmatch(host) or host in proxies or host in {name.rpartition(":")[0] for name in proxies}):
        return False
    if origin is None or origin in origins:
        return True
    scheme, _, site = origin.partition("://")
    return scheme in ("http", "https") and _plain(site) in {host, *proxies}


def guarded(app: ASGIApp, proxies: Collection[str], origins: Collection[str]) -> ASGIApp:
    """The application, with 403 for every request and websocket that is not its own."""

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(raw=scope.get("headers", []))
        if scope["type"] == "lifespan" or is_own(headers.get("host", ""), headers.get("origin"), proxies, origins):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})  # Before the handshake, this is a 403.
        else:
            await PlainTextResponse(REFUSAL, 403)(scope, receive, send)

    return guard


def in_new_ui(app: ASGIApp) -> ASGIApp:
    """Prefect opens its old UI for any link but the front page, and for a browser that has once chosen it."""

    async def lead(scope: Scope, receive: Receive, send: Send) -> None:
        page = scope.get("method") == "GET" and "text/html" in Headers(scope=scope).get("accept", "")
        if page and not any(f"{scope['path']}/".startswith(f"{start}/") for start in NOT_PAGES):
            query = scope["query_string"].decode("latin-1")
            await RedirectResponse(f"{NEW_UI}{scope['path']}{'?' if query else ''}{query}")(scope, receive, send)
        else:
            await app(scope, receive, send)

    return lead


def _plain(name: str) -> str:
    return re.sub(r":(80|443)$", "", name.lower())
