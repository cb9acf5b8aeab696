"""Tell a webhook how a run has ended. Its address is a secret, so no message here holds any part of it."""

import base64
import html
import json
import os
import time
import urllib.request
from collections.abc import Callable
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import unquote, urlsplit

from almflow.flows.config import Config
from almflow.flows.config.publishing import NotifySettings, is_web_address
from almflow.flows.nights.outcomes import Outcome

TIMEOUT_SECONDS = 10
RETRY_DELAYS = (1.0, 5.0)
MAX_FINDINGS = 50


def message(outcome: Outcome, config: Config) -> dict[str, Any]:
    """What the webhook and Prefect's events carry. Chat services show ``text``, and read <, > and & in it as markup."""
    text = html.escape(f"almflow {config.schedule.name}: " + "\n".join(outcome.lines()), quote=False)
    return {"text": text, "book": config.schedule.name, "events": outcome.events, **outcome.record(MAX_FINDINGS)}


def notify(outcome: Outcome, config: Config, say: Callable[[str], None]) -> None:
    """Post the outcome if the configuration asks for it. A webhook that fails is reported, and fails no run."""
    settings = config.notify
    if settings.enabled and set(outcome.events) & set(settings.on):
        body = json.dumps(message(outcome, config)).encode()
        if problem := unusable(settings) or _deliver(_address(settings), body):
            say(f"The webhook was not notified: {problem}.")


def unusable(settings: NotifySettings) -> str | None:
    """Why the variable that should hold the address cannot be used."""
    if settings.webhook_variable and not is_web_address(_address(settings)):
        return f"the variable {settings.webhook_variable}, which notify.webhook_variable names, holds no web address"
    return None


def _address(settings: NotifySettings) -> str:
    return settings.webhook or os.environ.get(settings.webhook_variable or "", "").strip()


def _deliver(address: str, body: bytes) -> str | None:
    """Try again while the failure may pass. Returns what went wrong in the end."""
    for delay in (*RETRY_DELAYS, 0):
        try:
            _post(address, body)
        except HTTPError as error:
            problem = f"it answered with status {error.code}"
            if error.code < 500 and error.code not in (408, 429):
                break
        except (OSError, HTTPException, ValueError) as error:
            problem = f"it could not be reached ({type(getattr(error, 'reason', error)).__name__})"
        else:
            return None
        time.sleep(delay)
    return problem


def _post(address: str, body: bytes) -> None:
    """Through urllib, since httpx logs each address. No redirect is followed: it would turn the POST into a GET."""
    parts = urlsplit(address)
    login, _, host = parts.netloc.rpartition("@")
    headers = {"Content-Type": "application/json", "User-Agent": "almflow"}
    if login:
        headers["Authorization"] = f"Basic {base64.b64encode(unquote(login).encode()).decode()}"
    local = parts.hostname in ("127.0.0.1", "localhost", "::1")
    opener = urllib.request.build_opener(_Unredirected, urllib.request.ProxyHandler({} if local else None))
    request = urllib.request.Request(parts._replace(netloc=host).geturl(), body, headers)
    opener.open(request, timeout=TIMEOUT_SECONDS).close()


class _Unredirected(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: object, **__: object) -> None:
        return None
