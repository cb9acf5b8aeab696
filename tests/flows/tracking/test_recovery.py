"""Power cuts, with two books on one server. All processes are real, and one story saves starting them again."""

import json
import signal
from datetime import UTC, datetime, timedelta

import pytest

from support.book import Book
from support.faults import short_run, wait_until
from support.prefect_server import Serving, environment, loan_book, small_book, until

pytestmark = pytest.mark.xdist_group("prefect")

CURVE = "curve,maturity,rate\nEUR,1,0.03\n"


def state(api, run):
    return api.get(f"/flow_runs/{run['id']}")["state_type"]


def slots(api, deployment):
    return api.get(f"/deployments/name/{deployment}")["global_concurrency_limit"]["active_slots"]


def told(listener, book):
    return [(post["state"], post["valuation_date"]) for post in listener.posts if post["book"] == book]


def test_after_a_power_cut_each_book_marks_its_dead_run_tells_of_it_and_goes_on(served, api, listener, tmp_path):
    webhook = f'notify.webhook = "{listener.address}"'
    one = small_book(Book(tmp_path / "one"), webhook)
    of_one = {"config": str(one.path / "almflow.toml"), "valuation_date": "2025-12-31"}
    trigger = {"type": "event", "posture": "Reactive", "expect": ["prefect.flow-run.Crashed"], "threshold": 1}
    api.post("/automations/", name="on crash", trigger=trigger, actions=[{"type": "do-nothing"}])

    # The second book's last night was twelve hours ago, and it has been published up to two nights before that.
    night = datetime.now(UTC) - timedelta(hours=12)
    days = [night.date() - timedelta(back) for back in (3, 2, 1)]
    schedule = f'{webhook}\n[schedule]\nname = "second"\ncron = "{night:%M %H} * * *"\nwait_minutes = 60\n'
    two = loan_book(Book(tmp_path / "two"))
    two.inputs["curves"] = "curves-{date}.csv"
    short_run(two.write(schedule), days[0])
    with Serving(two, environment(tmp_path / "home", PREFECT_API_URL=api.url)) as second:
        assert api.ui in second.out.read_text()
        assert second.process.children() == []
        assert not api.get("/deployments/name/almflow/second")["paused"]
        waiting = api.start("almflow/second", parameters={"valuation_date": str(days[2])})
        until(lambda: any("Waiting until" in line for line in api.logs(waiting)), "the wait for the curve")

        working = api.start("almflow/nightly", parameters=of_one)
        wait_until(lambda: any(one.path.glob("out/.staging/*/config.json")))
        served.cut_power()
        served.start()
        assert (state(api, working), slots(api, "almflow/nightly")) == ("CRASHED", 0)
        assert "RUNNING" not in {task["state_type"] for task in api.tasks(working).values()}
        assert told(listener, "nightly") == [("failed", "2025-12-31")]
        assert (state(api, waiting), slots(api, "almflow/second")) == ("RUNNING", 1)
        lease = api.get(f"/flow_runs/{waiting['id']}")["state"]["state_details"]["deployment_concurrency_lease_id"]
        api.http.post(f"/v2/concurrency_limits/leases/{lease}/renew", json={"lease_duration": 300}).raise_for_status()
        until(lambda: api.events("prefect.automation.action.executed"), "the automation")
        again = api.start("almflow/nightly", parameters=of_one)

        second.cut_power()
        for day in days[1:]:
            (two.path / f"curves-{day}.csv").write_text(CURVE)
        two.write(schedule.replace("wait_minutes = 60", "catch_up_days = 7"))
        second.start()
        assert state(api, waiting) == "CRASHED"
        assert told(listener, "second") == [("failed", str(days[2]))]
        assert f"Catching up 2 nights: {days[1]}, {days[2]}." in second.err.read_text()
        assert "are read as they are now: cashflows." in second.err.read_text()

        assert api.ended(again)["state_type"] == "COMPLETED"
        assert [run["status"] for run in json.loads(one.cli("runs", "--format", "json").out)] == ["failed", "current"]
        until(lambda: len(api.runs_of(two)) == 3, "the missed nights")
        ended = [(run["name"], run["state_type"]) for run in api.runs_of(two)[1:]]
        assert ended == [(str(day), "COMPLETED") for day in days[1:]]
        assert two.cli("status").code == 0
        until(lambda: len(api.events("prefect.automation.action.executed")) == 2, "both crashes to notify")
        second.stop(signal.SIGINT)
    assert api.get("/deployments/name/almflow/second")["paused"]


def test_a_run_without_a_mark_and_a_slot_without_a_run_are_cleared_at_the_start_only(api):
    """As almflow 0.1.0 left them, or a machine that does not keep PREFECT_HOME."""
    from prefect.client.orchestration import get_client

    from almflow.flows.tracking import server
    from almflow.flows.tracking.recovery import Recovery

    flow = api.post("/flows/", name="other")
    deployment = api.post("/deployments/", name="old", flow_id=flow["id"], concurrency_limit=1)
    recovery = Recovery([deployment["id"]])

    def pending():
        run = api.start("other/old")
        api.post(f"/flow_runs/{run['id']}/set_state", state={"type": "PENDING"})
        assert slots(api, "other/old") == 1
        return run

    with server.reporting_to(api.url), get_client(sync_client=True) as client:
        run = pending()
        assert list(recovery.crashed(client, starting=False)) == []
        recovery.free_slots(client)
        assert (state(api, run), slots(api, "other/old")) == ("PENDING", 1)
        assert [str(dead.id) for dead in recovery.crashed(client, starting=True)] == [run["id"]]
        assert (state(api, run), slots(api, "other/old")) == ("CRASHED", 0)

        limit = deployment["global_concurrency_limit"]["id"]
        api.http.patch(f"/v2/concurrency_limits/{limit}", json={"active_slots": 1}).raise_for_status()
        recovery.free_slots(client)
        assert slots(api, "other/old") == 0


def test_a_late_night_is_told_once_even_if_the_configuration_cannot_be_read(api, book, listener):
    from almflow.flows.config import load
    from almflow.flows.tracking import server
    from almflow.flows.tracking.watch import Watch

    path = loan_book(book).write(f'schedule.name = "late"\nnotify.webhook = "{listener.address}"').path / "almflow.toml"
    now, said = datetime.now(UTC), []
    watch = Watch(path, load(path), None, None, said.append)
    book.write("mistyped = 1")
    morning = (now + timedelta(2)).replace(hour=8)
    with server.reporting_to(api.url):
        for moment in (now, morning, morning + timedelta(hours=1)):
            watch.tell_lateness(moment)
    assert told(listener, "late") == [("late", str(now.date() + timedelta(1)))]
    assert "mistyped: unknown key" in listener.posts[0]["cause"]
    assert len(said) == 1
    until(lambda: api.events("almflow.run.late", resource={"id": ["almflow.book.late"]}), "the event")


def test_the_calendar_names_the_nights_that_prefect_schedules(api):
    import asyncio
    import itertools

    from prefect.server.schemas.schedules import CronSchedule

    from almflow.flows.config.schedule import ScheduleSettings
    from almflow.flows.nights.calendar import past_nights

    start, end = datetime(2026, 3, 1, tzinfo=UTC), datetime(2026, 11, 5, tzinfo=UTC)  # Both changes of the clocks.
    crons = ("30 2 * * *", "0 22 * * mon-fri", "0 2 L * *", "0 3 1,15 * 7", "0 2 */2 * 1", "0 1 * * 5#2", "0 2 ? * 2")
    for cron, zone in itertools.product(crons, ("Europe/Berlin", "America/New_York")):
        theirs = asyncio.run(CronSchedule(cron=cron, timezone=zone).get_dates(start=start, end=end))
        ours = (night.scheduled for night in past_nights(ScheduleSettings(cron=cron, timezone=zone), end))
        ours = sorted(itertools.takewhile(lambda time: time >= start, ours))
        assert ours == [time.astimezone(UTC) for time in theirs], (cron, zone)
