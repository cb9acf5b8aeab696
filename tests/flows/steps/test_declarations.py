"""Steps are held to the tables that they declare, and the pipeline to their order."""

import contextlib

import polars as pl
import pytest

from almflow.flows.steps.balance import aggregate_balance
from almflow.flows.steps.claims import reserve_claims
from almflow.flows.steps.declarations import InOrder, step
from almflow.flows.steps.ingest import ingest
from almflow.flows.steps.market import prepare_market
from almflow.flows.steps.progress import Progress
from almflow.flows.steps.runner import PlainRunner
from almflow.warehouse.access import DeclarationError
from almflow.warehouse.schema.market import CURVES, SCENARIOS
from almflow.warehouse.schema.positions import PAYMENTS
from support.claims import staged


def test_a_step_reaches_only_the_tables_that_it_declares(tmp_path):
    run = staged(tmp_path)
    assert step(reads=[CURVES])(lambda run: run.folder.read(CURVES).height)(run) == 2
    for work, complaint in (
        (lambda run: run.folder.read(PAYMENTS), "reads payments"),
        (lambda run: run.folder.query("reconcile/cashflows_discount_to_positions"), "reads position"),
        (lambda run: run.folder.write(SCENARIOS, pl.DataFrame()), "writes scenarios"),
    ):
        with pytest.raises(DeclarationError, match=complaint):
            step(reads=[CURVES, SCENARIOS])(work)(run)


def test_a_step_out_of_order_is_an_error_and_not_an_empty_frame(tmp_path):
    with contextlib.closing(PlainRunner(staged(tmp_path), Progress())) as runner:
        steps = InOrder(runner)
        market = steps.step(prepare_market, steps.step(ingest))
        with pytest.raises(DeclarationError, match="aggregate_balance reads key_rates, which no earlier step writes"):
            steps.step(aggregate_balance, market)
        reserves = steps.step(reserve_claims, market)
        steps.step(step(reads=[PAYMENTS])(lambda run: None), reserves)
        with pytest.raises(DeclarationError, match="share payments, so one must wait"):
            steps.step(step(writes=[PAYMENTS])(lambda run: None), reserves)
        with pytest.raises(DeclarationError, match="does not declare"):
            steps.step(lambda run: None, market)
