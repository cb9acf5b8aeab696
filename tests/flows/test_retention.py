from datetime import date

from almflow.flows.config.retention import Retention
from support.faults import empty_book, short_run

TODAY = date(2026, 3, 20)
RUNS = [
    "2026-01-15_000001",
    "2026-01-30_000002",
    "2026-01-30_000003",
    "2026-02-27_000004",
    "2026-02-28_000005",
    "2026-03-09_000006",
    "2026-03-10_000007",
    "2026-03-19_000008",
    "2026-03-20_000009",
]


def serials(runs):
    return sorted(int(run[11:]) for run in runs)


def test_by_default_every_run_stays():
    assert Retention().expired(RUNS, [], RUNS[-1], TODAY) == set()


def test_the_newest_run_of_a_months_last_date_stays():
    assert serials(Retention(keep_days=10).expired(RUNS, [], RUNS[-1], TODAY)) == [1, 2, 4, 6]


def test_the_run_that_a_rerun_would_be_compared_with_stays():
    strictest = Retention(keep_days=0, keep_month_ends=False)
    assert serials(strictest.expired(RUNS, [], RUNS[-1], TODAY)) == [1, 2, 3, 4, 5, 6, 7]


def test_a_backfill_is_not_pruned_by_its_own_run():
    backfill = "2026-01-16_000010"
    assert serials(Retention(keep_days=10).expired([*RUNS, backfill], [], backfill, TODAY)) == [2, 4, 6]


def test_a_mistyped_year_does_not_empty_the_folder():
    typo = "2062-03-20_000010"
    assert serials(Retention(keep_days=10).expired([*RUNS, typo], [], typo, TODAY)) == [1, 2, 4, 6]


def test_old_failures_go_too():
    failed = ["2026-01-31_000020", "2026-03-15_000021"]
    assert Retention(keep_days=10).expired(RUNS, failed, RUNS[-1], TODAY) & set(failed) == {failed[0]}


def test_pruned_runs_leave_the_folder_and_the_history(tmp_path):
    book = empty_book(tmp_path, "[retention]\nkeep_days = 3")
    runs = [short_run(book, date(2020, *day)) for day in [(1, 30), (1, 31), (2, 9), (2, 10)]]
    assert sorted(run.name for run in (tmp_path / "out/runs").iterdir()) == runs[1:]
    outcome = book.cli("sql", "select subject from history.findings order by 1", "--format", "csv")
    assert (outcome.out.split()[1:], outcome.err) == (runs[1:], "")
