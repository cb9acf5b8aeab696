import contextlib
import io

import pytest

from almflow.flows.steps import progress
from almflow.flows.steps.progress import Progress
from almflow.flows.steps.runner import PlainRunner


def plan(log):
    return list(range(50))


def value(log, batch):
    log.append(batch)
    return 2


def collect(log):
    return sorted(log)


def test_a_step_runs_after_all_batches_and_long_steps_show_progress(monkeypatch):
    monkeypatch.setattr(progress, "LOG_INTERVAL", 0)
    stream = io.StringIO()
    with contextlib.closing(PlainRunner([], Progress(stream))) as runner:
        mapped = runner.map(value, runner.step(plan))
        assert runner.step(collect, mapped).result() == list(range(50))
    assert mapped.result() == 100
    assert list(runner.seconds) == ["plan", "value", "collect"]
    assert "value: 25 of 50 batches\n" in stream.getvalue()
    assert "\x1b" not in stream.getvalue()


def test_the_first_error_is_the_error_of_all_later_steps():
    def broken(log, batch):
        raise KeyError("no such table")

    with contextlib.closing(PlainRunner([], Progress())) as runner:
        last = runner.step(collect, runner.map(broken, runner.step(plan)))
        with pytest.raises(KeyError, match="no such table"):
            last.result()
    assert list(runner.seconds) == ["plan"]
