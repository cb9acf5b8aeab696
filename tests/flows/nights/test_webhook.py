"""Notifications, heard by a listener on loopback."""

import base64
import logging
import socket

import pytest

from almflow.flows import pipeline
from almflow.flows.nights import webhook
from almflow.transforms.findings import finding, gather
from almflow.warehouse.schema.runs import FINDINGS
from support import faults

WARNING = finding("warning", "matured_bond", "<!channel>", "It has matured.")
BREACH = finding("warning", "limit_breached", "duration_gap", "The gap is too wide.")
NOTE = finding("info", "no_hedge", "hedges", "None.")


@pytest.fixture
def night(tmp_path, listener, monkeypatch):
    """Run a night that has these findings."""
    monkeypatch.setattr(webhook, "RETRY_DELAYS", (0, 0))

    def run(*findings, settings=f'notify.webhook = "{listener.address}"'):
        def find(run):
            run.folder.write(FINDINGS, gather(*findings))

        monkeypatch.setattr(pipeline, "nightly", lambda runner, publish: runner.step(publish, runner.step(find)))
        return faults.empty_book(tmp_path / "book", settings).cli("run", "--untracked")

    return run


def test_a_run_with_a_breach_and_a_warning_is_one_post_and_leaves_no_address(night, listener, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    outcome = night(WARNING, BREACH, NOTE)
    (post,), ((path, headers),) = listener.posts, listener.requests
    assert (path, headers["Content-Type"]) == (f"/hooks/{listener.SECRET}", "application/json")
    assert (post["events"], post["run_id"]) == (["limit_breached", "warning", "published"], "2025-12-31_000001")
    assert post["warnings"] == [{"code": "matured_bond", "subject": "<!channel>", "message": "It has matured."}]
    assert post["text"].splitlines() == [
        "almflow nightly: The run of 2025-12-31 is published, with 1 breached limit and 1 warning.",
        "  Breached: The gap is too wide.",
        "  matured_bond, &lt;!channel&gt;: It has matured.",
    ]
    stored = b"".join(file.read_bytes() for file in (tmp_path / "book/out").rglob("*") if file.is_file())
    assert b'"notify"' in stored
    assert listener.SECRET.encode() not in stored + f"{outcome}{caplog.text}".encode()


@pytest.mark.parametrize(
    ("findings", "more", "events"),
    [
        ([NOTE], "", []),
        ([NOTE], 'notify.on = ["published"]', [["published"]]),
        ([WARNING], 'notify.on = ["failed", "limit_breached"]', []),
        ([WARNING], 'publish.refuse_on = ["warning"]', [["failed"]]),
    ],
)
def test_only_what_is_asked_for_is_told(night, listener, findings, more, events):
    night(*findings, settings=f'notify.webhook = "{listener.address}"\n{more}')
    assert [post["events"] for post in listener.posts] == events


def test_a_failure_that_leaves_no_record_is_told_too(night, listener):
    assert night(settings=f'notify.webhook = "{listener.address}"\noutput = "curves.csv"').code == 2
    assert "cannot be the output folder" in listener.posts[0]["cause"]


@pytest.mark.parametrize(("statuses", "posts", "said"), [([503, 200], 2, ""), ([500], 3, "500"), ([302], 1, "302")])
def test_a_webhook_that_fails_is_tried_again_and_fails_no_run(night, listener, statuses, posts, said):
    listener.statuses = statuses
    outcome = night(WARNING)
    assert (outcome.code, len(listener.posts)) == (0, posts)
    assert (f"was not notified: it answered with status {said}" in outcome.err) == bool(said)


def test_a_webhook_that_cannot_be_reached_is_reported_without_its_address(night):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        outcome = night(WARNING, settings=f'notify.webhook = "http://127.0.0.1:{deaf.getsockname()[1]}/secret"')
    assert outcome.code == 0
    assert "The webhook was not notified: it could not be reached (ConnectionRefusedError).\n" in outcome.err


def test_the_address_may_come_from_the_environment_and_hold_a_login(night, listener, monkeypatch):
    settings = 'notify.webhook_variable = "TEST_HOOK"'
    assert "the variable TEST_HOOK" in night(WARNING, settings=settings).err
    monkeypatch.setenv("TEST_HOOK", listener.address.replace("//", "//me:p%40ss@"))
    night(WARNING, settings=settings)
    assert listener.requests[0][1]["Authorization"] == f"Basic {base64.b64encode(b'me:p@ss').decode()}"


@pytest.mark.parametrize(
    "line",
    [
        "notify.webhook = http://127.0.0.1/secret",
        'notify.webhook = "http://127.0.0.1/secret',
        'notify.webhook = "127.0.0.1/secret"',
        'notify.webhook = "http://127.0.0.1/a secret"',
        'notify.webhook = ["http://127.0.0.1/secret"]',
        'notify = "http://127.0.0.1/secret"',
        'notify.webhok = "http://127.0.0.1/secret"',
        'notify.webhook_variable = "http://127.0.0.1/secret"',
    ],
)
def test_a_mistake_in_the_setting_does_not_show_the_address(book, line):
    assert "secret" not in book.write(line).refusal().replace(str(book.path), "")
