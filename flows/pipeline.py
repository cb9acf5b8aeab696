"""The steps of a run and their order, defined once for plain runs and for Prefect."""

from collections.abc import Callable

from almflow.flows.steps.assets import project_assets
from almflow.flows.steps.balance import aggregate_balance, analyse_balance
from almflow.flows.steps.balance_checks import check_balance
from almflow.flows.steps.claims import reserve_claims
from almflow.flows.steps.declarations import InOrder
from almflow.flows.steps.ingest import ingest
from almflow.flows.steps.life import collect_life, plan_life, value_life_batch
from almflow.flows.steps.life_checks import check_life
from almflow.flows.steps.life_revaluation import plan_revaluation, revalue_life_batch
from almflow.flows.steps.market import prepare_market
from almflow.flows.steps.movements import explain_movements
from almflow.flows.steps.positions import value_positions
from almflow.flows.steps.reconcile import reconcile
from almflow.flows.steps.report import write_report
from almflow.flows.steps.run import Run
from almflow.flows.steps.runner import Pending, Runner


def nightly(runner: Runner, publish: Callable[[Run], None]) -> Pending[None]:
    """From the input files to a published run."""
    steps = InOrder(runner)
    step = steps.step
    market = step(prepare_market, step(ingest))
    reserves = step(reserve_claims, market)
    assets = step(project_assets, market)
    life_checked = step(check_life, market)
    checked = step(check_balance, reserves, assets)  # A refusal stops the life batches, which run meanwhile.
    life = step(collect_life, steps.map(value_life_batch, step(plan_life, life_checked)), checked)
    balance = step(aggregate_balance, step(value_positions, reserves, assets, life))
    analysis = step(analyse_balance, balance)
    movements = step(explain_movements, steps.map(revalue_life_batch, step(plan_revaluation, balance)))
    report = step(write_report, step(reconcile, analysis, movements))
    return runner.step(publish, report)


def checks(runner: Runner) -> Pending[None]:
    """The steps that can refuse the inputs or the settings. The life book is not valued."""
    step = InOrder(runner).step
    market = step(prepare_market, step(ingest))
    return step(check_balance, step(reserve_claims, market), step(project_assets, market), step(check_life, market))
