"""almflow as real processes beside a real Prefect server, and that server's REST API."""

import contextlib
import json
import os
import socket
import sys
import time
from pathlib import Path

import httpx
import psutil

PATIENCE = 300
ALMFLOW = [sys.executable, "-c", "from almflow.flows.cli import main; raise SystemExit(main())"]
MARKUP = "<img src=x onerror=alert(1)> **bold** [link](http://127.0.0.1/) | $x$"


def until(condition, what):
    """The first true value of a condition."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.25)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def environment(home, **more):
    """Nothing of the developer's own Prefect set-up."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT", "DO_NOT_TRACK"))}
    return kept | {"PREFECT_HOME": str(home), "PREFECT_PROFILES_PATH": str(home / "profiles.toml"), **more}


def listening(processes):
    """The hosts on which processes accept connections."""
    return {c.laddr.ip for process in processes for c in process.net_connections() if c.status == psutil.CONN_LISTEN}


def alive(processes):
    found = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


class Serving:
    """`almflow serve`, from the moment it has printed its address."""

    def __init__(self, book, env, *arguments):
        self.out, self.err = Path(book.path, "serve.out"), Path(book.path, "serve.err")
        self._command, self._place = [*ALMFLOW, "serve", *arguments], {"cwd": book.path, "env": env}

    def __enter__(self):
        return self.start()

    def start(self):
        with self.out.open("w") as out, self.err.open("w") as err:
            self.process = psutil.Popen(self._command, **self._place, stdout=out, stderr=err)
        try:
            until(lambda: "Prefect UI" in self.out.read_text() or self.process.poll() is not None, "the address")
            assert self.process.poll() is None, self.err.read_text()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.cut_power()

    def cut_power(self):
        """End it and its children at one moment, so that none of them can react."""
        processes = [self.process, *self.process.children(recursive=True)]
        for act in (psutil.Process.suspend, psutil.Process.kill):
            for process in processes:
                with contextlib.suppress(psutil.NoSuchProcess):
                    act(process)
        self.process.wait()
        until(lambda: not alive(processes), "the processes to end")

    def stop(self, signal):
        """Signal it, and see that it ends in good order and leaves no process behind."""
        children = self.process.children(recursive=True)
        self.process.send_signal(signal)
        assert self.process.wait(PATIENCE) == 0, self.err.read_text()
        assert alive(children) == []
        assert "Traceback" not in self.err.read_text()


class Api:
    def __init__(self, port):
        self.ui = f"http://127.0.0.1:{port}"
        self.url = f"{self.ui}/api"
        self.http = httpx.Client(base_url=self.url, trust_env=False, timeout=PATIENCE)

    def get(self, path):
        return self._ask("GET", path)

    def post(self, path, **body):
        return self._ask("POST", path, json=body)

    def _ask(self, method, path, **content):
        """The server answers 503 while SQLite is locked. Prefect's own client asks again too."""

        def answered():
            answer = self.http.request(method, path, **content)
            return answer.status_code != 503 and answer

        return until(answered, f"an answer to {path}").raise_for_status().json()

    def runs_of(self, book):
        """A book's flow runs that have ended, the oldest first."""
        ended = {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}}
        runs = self.post("/flow_runs/filter", flow_runs=ended, sort="START_TIME_ASC")
        return [run for run in runs if run["parameters"].get("config") == str(book.path / "almflow.toml")]

    def start(self, deployment, **body):
        return self.post(f"/deployments/{self.get(f'/deployments/name/{deployment}')['id']}/create_flow_run", **body)

    def ended(self, run):
        path = f"/flow_runs/{run['id']}"
        until(lambda: self.get(path)["state_type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED"), "the run's end")
        return self.get(path)

    def tasks(self, run):
        found = self.post("/task_runs/filter", flow_runs={"id": {"any_": [run["id"]]}})
        return {task["name"]: task for task in found}

    def task(self, run, name, state):
        """A task run, once the server has stored that state of it."""
        until(lambda: self.tasks(run).get(name, {}).get("state_type") == state, f"{name} to be {state}")
        return self.tasks(run)[name]

    def events(self, prefix, **more):
        wanted = {"event": {"prefix": [prefix]}, **more}
        return self.post("/events/filter", filter=wanted)["events"]

    def logs(self, run):
        return [log["message"] for log in self.post("/logs/filter", logs={"flow_run_id": {"any_": [run["id"]]}})]

    def artifacts(self, run):
        found = self.post("/artifacts/filter", artifacts={"flow_run_id": {"any_": [run["id"]]}})
        return {a["key"]: json.loads(a["data"]) if a["type"] == "table" else a["data"] for a in found}


def loan_book(book):
    """The quickest book to value: one asset."""
    return book.write(
        curves="curve,maturity,rate\nEUR,1,0.03\n",
        cashflows="position,side,date,amount\nloan,asset,2026-12-31,1030000\n",
    )


def small_book(book, settings=""):
    """An asset worth 1,000,000, six contracts in three batches, and a finding about a name with markup."""
    policies = "".join(f"c{n},{30 + n},M,2020-01-01,flat,0.01,20,{1000 * (n + 1)}\n" for n in range(6))
    return loan_book(book).write(
        f'life.batch_size = 2\n{settings}\n[[scenarios]]\nname = "{MARKUP}"\n'
        '[[scenarios]]\nname = "both"\nspot_shift = 0.01\nmortality_factor = 1.2\n',
        tables="table,age,sex,rate\n" + "".join(f"flat,{age},U,0.01\n" for age in range(100)),
        policies=f"contract_id,entry_age,sex,start_date,table,technical_rate,term_years,death_benefit\n{policies}",
    )
