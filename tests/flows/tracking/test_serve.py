"""`almflow serve`: the server, the deployments and the UI."""

from datetime import date

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from almflow.warehouse.errors import InputError
from support.browser import open_browser, visit
from support.optional import chromium
from support.prefect_server import MARKUP, free_port, listening, loan_book, small_book

pytestmark = pytest.mark.xdist_group("prefect")


@pytest.fixture(scope="module")
def late_run(served):
    """Scheduled for 00:30 on 1 February in Berlin, when it was still January in UTC, and started long after."""
    state = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2026-01-31T23:30:00Z"}}
    return served.api.ended(served.api.start("almflow/nightly", state=state))


def test_the_server_is_on_loopback_without_telemetry_and_closed_to_other_sites(served, api):
    assert f"Prefect UI: {api.ui}\n" in served.out.read_text()
    assert listening([served.process, *served.process.children(recursive=True)]) == {"127.0.0.1"}
    assert api.get("/admin/settings")["server"]["analytics_enabled"] is False
    assert "access-control-allow-origin" not in api.http.get("/health", headers={"Origin": "http://a.test"}).headers


def test_the_deployment_has_the_schedule_one_slot_and_a_date_field(api):
    deployment = api.get("/deployments/name/almflow/nightly")
    (schedule,) = deployment["schedules"]
    assert schedule["active"]
    assert (schedule["schedule"]["cron"], schedule["schedule"]["timezone"]) == ("30 0 29 2 *", "Europe/Berlin")
    assert deployment["global_concurrency_limit"]["limit"] == 1
    assert {"type": "string", "format": "date"} in (
        deployment["parameter_openapi_schema"]["properties"]["valuation_date"]["anyOf"]
    )


def test_a_late_run_values_the_eve_of_its_scheduled_day_whatever_the_file_says(first, api, late_run):
    assert (late_run["state_type"], late_run["name"]) == ("COMPLETED", "2026-01-31"), late_run["state"]["message"]
    assert first.book.value("select valuation_date from runs") == "2026-01-31"
    artifacts = api.artifacts(late_run)
    unwinding = 1_030_000 / 1.03 ** (11 / 12) - 1_000_000
    assert artifacts["movements"][0]["Cause"] == "Time"
    assert artifacts["movements"][0]["Assets"] == f"{unwinding:+,.0f}"
    assert artifacts["balance"][0]["2025-12-31"] == "1,000,000"
    assert artifacts["findings"]


def test_the_ui_shows_the_run_and_its_artifacts_with_names_as_text(api, late_run, tmp_path):
    chromium()
    (findings,) = api.post(
        "/artifacts/filter", artifacts={"flow_run_id": {"any_": [late_run["id"]]}, "key": {"any_": ["findings"]}}
    )
    with open_browser() as browser, visit(browser, f"{api.ui}/runs/flow-run/{late_run['id']}") as seen:
        assert seen.page.url.startswith(f"{api.ui}/v2/runs/flow-run/")
        seen.page.get_by_text("2026-01-31", exact=True).first.wait_for()
        seen.page.get_by_text("contracts 6, batches 3").first.wait_for(state="attached")
        seen.page.locator("canvas").first.wait_for()
        seen.page.screenshot(path=tmp_path / "run.png")
        seen.page.goto(f"{api.ui}/v2/artifacts/artifact/{findings['id']}")
        seen.page.get_by_text(MARKUP, exact=True).wait_for()
        seen.page.screenshot(path=tmp_path / "findings.png")
    assert seen.script_errors == []
    assert seen.blocked == []


def test_a_backfill_values_its_days_in_order_and_names_those_that_fail(api, book):
    loan_book(book)
    for day in ("2025-09-30", "2025-11-30"):
        (book.path / f"curves-{day}.csv").write_text("curve,maturity,rate\nEUR,1,0.03\n")
    book.inputs["curves"] = "curves-{date}.csv"
    book.write()
    dates = {"first_date": "2025-09-15", "last_date": "2025-11-30", "days": "month_ends"}
    parameters = {"config": str(book.path / "almflow.toml"), **dates}
    run = api.ended(api.start("almflow-backfill/nightly", parameters=parameters))

    assert (run["name"], run["state_type"]) == ("2025-09-15 to 2025-11-30", "FAILED")
    assert run["state"]["message"].endswith("1 of 3 days failed; their runs say why: 2025-10-31")
    days = [(day["name"], day["state_type"]) for day in api.runs_of(book)[1:]]
    assert days == [("2025-09-30", "COMPLETED"), ("2025-10-31", "FAILED"), ("2025-11-30", "COMPLETED")]
    assert book.value("select previous_run_id from runs").startswith("2025-09-30")


def test_the_days_of_a_backfill(api):
    from almflow.flows.tracking.flows import backfill_dates

    friday, monday = date(2028, 2, 25), date(2028, 2, 28)
    assert [day.day for day in backfill_dates(friday, monday, "all")] == [25, 26, 27, 28]
    assert backfill_dates(friday, monday, "weekdays") == [friday, monday]
    assert backfill_dates(friday, date(2028, 3, 30), "month_ends") == [date(2028, 2, 29)]
    for first, last in ((monday, friday), (date(28, 2, 25), monday)):
        with pytest.raises(InputError):
            backfill_dates(first, last, "all")


def test_a_busy_port_a_second_server_and_a_bad_cron_are_refused(api, book):
    port = api.ui.rpartition(":")[2]
    refusals = {
        f"Cannot listen on 127.0.0.1:{port}": small_book(book).cli("serve", "--port", port),
        f"set PREFECT_API_URL to {api.url}": book.cli("serve", "--port", str(free_port())),
        "schedule.cron": small_book(book, 'schedule.cron = "0 25 * * *"').cli("serve", "--port", port),
    }
    for message, outcome in refusals.items():
        assert outcome.code == 2, outcome.err
        assert message in outcome.err


def test_a_second_book_needs_a_name_of_its_own(api, book):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: api.url}):
        refused = small_book(book).cli("serve")
    assert refused.code == 2
    assert "almflow/nightly already serves" in refused.err


@pytest.mark.parametrize(
    ("host", "origin", "status"),
    [
        (None, None, 200),
        (None, "own", 200),
        ("localhost:9999", "http://localhost:9999", 200),  # an SSH tunnel
        ("alm.example.com", "https://alm.example.com", 200),
        (None, "https://alm.example.com", 200),  # a proxy that rewrites the host
        (None, "http://a.test", 403),
        (None, "null", 403),
        (None, "http://127.0.0.1:1", 403),
        (None, "https://alm.example.com:8443", 403),
        ("a.test", None, 403),
        ("a.test:4200", "http://a.test:4200", 403),
        ("localhost.a.test", None, 403),
    ],
)
def test_only_the_servers_own_pages_and_plain_clients_may_post(api, host, origin, status):
    headers = {"Host": host, "Origin": api.ui if origin == "own" else origin}
    answer = api.http.post("/flows/count", headers={name: value for name, value in headers.items() if value})
    assert answer.status_code == status
    assert ("allowed_hosts" in answer.text) == (status == 403)


def test_a_websocket_from_another_site_is_refused(api):
    address = f"{api.url.replace('http', 'ws')}/events/out"
    with connect(address, origin=api.ui, subprotocols=["prefect"], proxy=None) as socket:
        assert socket.response.status_code == 101
    with pytest.raises(InvalidStatus, match="403"):
        connect(address, origin="http://a.test", subprotocols=["prefect"], proxy=None)


@pytest.mark.parametrize(("path", "target"), [("/", "/v2/"), ("/runs?tab=a", "/v2/runs?tab=a"), ("/api/health", None)])
def test_every_page_is_of_the_new_ui_even_where_the_old_one_was_chosen(api, path, target):
    answer = api.http.get(api.ui + path, headers={"Accept": "text/html", "Cookie": "prefect_ui_version=v1"})
    assert answer.headers.get("location") == target


@pytest.mark.parametrize("command", ["run", "serve"])
@pytest.mark.parametrize(("password", "message"), [(None, "none is set"), ("a:wrong", "refuses the one that is set")])
def test_a_missing_or_wrong_password_is_explained(api, book, listener, command, password, message):
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    listener.statuses = [401]  # As Prefect's server does, it answers the health check without a password.
    with temporary_settings({PREFECT_API_URL: f"{listener.origin}/api", PREFECT_API_AUTH_STRING: password}):
        outcome = loan_book(book).cli(command)
    assert outcome.code == 2, outcome.err
    assert f"{message}. Set PREFECT_API_AUTH_STRING" in outcome.err
    assert "a:wrong" not in outcome.err
