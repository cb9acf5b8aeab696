"""`almflow run` through Prefect."""

import errno
import os
import re
import socket
from functools import wraps

import pytest

from almflow.flows import pipeline
from almflow.flows.tracking import retries
from support.prefect_server import MARKUP, loan_book, small_book, until

pytestmark = pytest.mark.xdist_group("prefect")


def test_the_first_run_needs_no_set_up_and_keeps_prefect_out_of_the_terminal(first):
    assert first.done.stdout.startswith("Published run 2025-12-31")
    opening, *progress = first.done.stderr.splitlines()
    assert opening.startswith("Starting a temporary Prefect server")
    assert [line for line in progress if not re.fullmatch(r"  \w+: ([\d.]+ s|\d+ of \d+ batches)", line)] == []


def test_a_run_from_before_the_server_shows_whole_in_its_ui(first, api):
    run = api.runs_of(first.book)[0]
    tasks = api.tasks(run)
    assert (run["name"], run["state_type"]) == ("2025-12-31", "COMPLETED")
    assert {task["state_type"] for task in tasks.values()} == {"COMPLETED"}

    names = {task["id"]: name for name, task in tasks.items()}
    after = {name: {names[i["id"]] for i in task["task_inputs"].get("wait_for", [])} for name, task in tasks.items()}
    assert [name for name in after if not after[name]] == ["ingest"]
    assert after["value_positions"] == {"reserve_claims", "project_assets", "collect_life"}
    assert after["publish"] == {"write_report"}

    logs = "\n".join(api.logs(run))
    assert re.search(r"ingest read rows: .*policies 6", logs)
    assert re.search(r"value_life_batch wrote rows: .*contract_values 6", logs)
    assert "contracts 6, batches 3" in logs

    artifacts = api.artifacts(run)
    assert artifacts["value-life-batch"] == 100
    assert artifacts["balance"][0]["Position"] == "Assets"
    assert artifacts["balance"][0]["Present value"] == "1,000,000"
    assert artifacts["movements"] == [{"Note": "There is nothing to compare."}]
    assert MARKUP in [finding["Subject"] for finding in artifacts["findings"]]


def test_a_run_finds_the_served_ui_and_equals_an_untracked_one(api, book):
    query = "select * from balance_deltas join balance using (side) order by side, scenario"
    untracked = small_book(book).run().sql(query)
    outcome = book.cli("run")
    assert outcome.code == 0, outcome.err
    assert "temporary" not in outcome.err
    assert book.value("select count(*) from history.runs") == 2
    assert book.sql(query) == untracked
    assert [run["state_type"] for run in api.runs_of(book)] == ["COMPLETED"]


def test_bad_input_exits_with_2_says_why_in_the_state_and_is_not_retried(api, book):
    outcome = loan_book(book).write(curves="curve,maturity,rate\nEUR,1,three\n").cli("run")
    assert outcome.code == 2
    assert "Traceback" not in outcome.err
    (run,) = api.runs_of(book)
    assert run["state_type"] == "FAILED"
    for text in (outcome.err, run["state"]["message"]):
        assert "curves.csv" in text
        assert "three" in text
    assert api.task(run, "ingest", "FAILED")["run_count"] == 1


def test_a_transient_error_is_retried_without_repeating_finished_batches(api, book, monkeypatch):
    real, calls = pipeline.value_life_batch, []

    @wraps(pipeline.value_life_batch)
    def value_life_batch(run, batch):
        calls.append(batch.number)
        if batch.number == 2 and calls.count(2) == 1:
            until(lambda: {0, 1} <= set(done), "the other batches")
            raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))
        contracts = real(run, batch)
        done.append(batch.number)
        return contracts

    done = []
    monkeypatch.setattr(pipeline, "value_life_batch", value_life_batch)
    monkeypatch.setattr(retries, "RETRY_DELAYS", [0.01])
    outcome = small_book(book).cli("run")
    assert outcome.code == 0, outcome.err
    assert sorted(calls) == [0, 1, 2, 2]
    assert book.value("select count(*) from contract_values") == 6
    assert api.task(api.runs_of(book)[0], "value_life_batch", "COMPLETED")["run_count"] == 2


def test_a_fault_exits_with_1_says_why_and_publishes_nothing(api, book, monkeypatch):
    @wraps(pipeline.reconcile)
    def reconcile(run):
        raise ArithmeticError("the sums differ")

    monkeypatch.setattr(pipeline, "reconcile", reconcile)
    assert loan_book(book).cli("run").code == 1
    (run,) = api.runs_of(book)
    assert "ArithmeticError: the sums differ" in run["state"]["message"]
    assert api.task(run, "reconcile", "FAILED")["run_count"] == 1
    assert not list(book.path.glob("out/runs/*/balance"))


def test_a_configured_server_that_does_not_answer_is_named(api, book):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}/api"
        with temporary_settings({PREFECT_API_URL: url}):
            outcome = small_book(book).cli("run")
    assert outcome.code == 2
    assert f"PREFECT_API_URL is {url}, but no Prefect server answers" in outcome.err


def test_warnings_and_breaches_are_events_and_the_webhooks_address_stays_out_of_prefect(api, book, listener):
    listener.statuses = [404]
    settings = f"""
        schedule.name = "told"
        notify.webhook = "{listener.address}"
        balance.limits.key_rate_gap = 1
        publish.refuse_on = "idle_scenario"
        [[scenarios]]
        name = "idle"
    """
    outcome = loan_book(book).write(settings).cli("run", "--accept", "idle_scenario")
    assert outcome.code == 0, outcome.err

    def told():
        found = api.events("almflow.run.", resource={"id": ["almflow.book.told"]})
        return len(found) == 3 and {event["event"]: event for event in found}

    events, (run,) = until(told, "the events"), api.runs_of(book)
    assert set(events) == {"almflow.run.limit-breached", "almflow.run.warning", "almflow.run.published"}
    breach = events["almflow.run.limit-breached"]
    assert breach["payload"] == listener.posts[0]
    assert f"prefect.flow-run.{run['id']}" in [related["prefect.resource.id"] for related in breach["related"]]
    assert "The webhook was not notified: it answered with status 404." in api.logs(run)
    assert listener.SECRET not in str([events, run, api.logs(run), api.artifacts(run), outcome])
