"""`almflow serve`: the server, the deployments and the UI."""

import signal
from datetime import date

import pytest

from almflow.warehouse.errors import InputError
from support.browser import open_browser, visit
from support.optional import chromium
from support.prefect_server import MARKUP, Serving, environment, free_port, listening, loan_book, small_book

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
    with open_browser() as browser, visit(browser, f"{api.ui}/v2/runs/flow-run/{late_run['id']}") as seen:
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


def test_with_prefect_api_url_a_second_book_joins_that_server_under_its_own_name(api, book, tmp_path):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: api.url}):
        refused = small_book(book).cli("serve")
    assert refused.code == 2
    assert "almflow/nightly already serves" in refused.err

    small_book(book, 'schedule = { name = "second", cron = "0 0 29 2 *" }')
    with Serving(book, environment(tmp_path / "home", PREFECT_API_URL=api.url)) as serving:
        assert api.ui in serving.out.read_text()
        assert serving.process.children() == []
        assert not api.get("/deployments/name/almflow/second")["paused"]
        serving.stop(signal.SIGINT)
    assert api.get("/deployments/name/almflow/second")["paused"]
