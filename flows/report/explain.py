"""``almflow explain``: one contract of a published run, year by year."""

import polars as pl

from almflow.flows.steps.life_batches import load_assumptions
from almflow.flows.steps.run import Run
from almflow.transforms.life.contracts import status
from almflow.transforms.life.explanation import explanation
from almflow.warehouse.errors import InputError
from almflow.warehouse.schema.life import POLICIES
from almflow.warehouse.schema.life_results import CONTRACT_VALUES


def explain(run: Run, contract_id: str) -> tuple[dict[str, object], pl.DataFrame]:
    """The contract's terms and published values, and its table of years."""
    policy = run.folder.scan(POLICIES).filter(contract_id=contract_id).collect()
    if policy.is_empty():
        raise InputError(f"The run of {run.valuation_date} has no contract {contract_id!r}.")
    if (state := policy.select(status(run.valuation_date)).item()) != "in_force":
        raise InputError(
            f"Contract {contract_id!r} has {state.replace('_', ' ')} on {run.valuation_date}, so it has no value."
        )
    assumptions = load_assumptions(run)
    contract = assumptions.contracts(policy)
    row = policy.row(0, named=True)
    terms = {c.name: row[c.name] for c in POLICIES.columns if row[c.name] not in (None, c.default)}
    values = run.folder.scan(CONTRACT_VALUES).filter(contract_id=contract_id).collect().row(0, named=True)
    facts = {**terms, "entry_age": int(contract.entry_age[0]), "valuation_date": run.valuation_date, **values}
    return facts, explanation(contract, assumptions)
