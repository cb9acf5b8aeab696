"""A headless browser that reaches nothing but the page under test."""

import contextlib
from dataclasses import dataclass, field

from support.optional import chromium

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@dataclass
class Visit:
    page: object
    script_errors: list = field(default_factory=list)
    console_errors: list = field(default_factory=list)
    blocked: list = field(default_factory=list)


@contextlib.contextmanager
def open_browser():
    path = chromium()
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path, args=FLAGS) as browser:
        yield browser


@contextlib.contextmanager
def visit(browser, url, width=1180, height=900):
    """Open a file, or a page on loopback."""
    own = "/".join(url.split("/")[:3]) + "/"
    with browser.new_context(viewport={"width": width, "height": height}, locale="en-GB") as context:
        seen = Visit(context.new_page())

        def block(route):
            seen.blocked.append(route.request.url)
            route.abort()

        context.route(lambda address: not address.startswith(own), block)
        seen.page.set_default_timeout(120_000)
        seen.page.on("pageerror", lambda error: seen.script_errors.append(str(error)))
        seen.page.on("console", lambda message: message.type == "error" and seen.console_errors.append(message.text))
        seen.page.goto(url)
        yield seen
