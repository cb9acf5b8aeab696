"""``almflow explain``: one contract of a published run, year by year."""

import polars as pl

from almflow.flows.report.near import near_matches
from almflow.flows.steps.life_batches import load_assumptions, stored_policies
from almflow.flows.steps.run import Run
from almflow.transforms.life.contracts import status
from almflow.transforms.life.explanation import explanation
from almflow.transforms.life.projection import contracts_of
from almflow.warehouse.errors import InputError
from almflow.warehouse.schema.life import POLICIES
from almflow.warehouse.schema.life_results import CONTRACT_VALUES


def explain(run: Run, contract_id: str) -> tuple[dict[str, object], pl.DataFrame]:
    """The contract's terms and published values, and its table of years."""
    policy = stored_policies(run).filter(contract_id=contract_id).collect()
    if policy.is_empty():
        ids = run.folder.scan(POLICIES).select("contract_id").collect()["contract_id"]
        near = " or ".join(map(repr, near_matches(contract_id, ids)))
        hint = f"Did you mean {near}?" if near else f"Its ids look like {ids[0]!r}." if len(ids) else "It has none."
        raise InputError(f"The run of {run.valuation_date} has no contract {contract_id!r}. {hint}")
    if (state := policy.select(status(run.valuation_date)).item()) != "in_force":
        raise InputError(
            f"Contract {contract_id!r} has {state.replace('_', ' ')} on {run.valuation_date}, so it has no value."
        )
    assumptions = load_assumptions(run)
    contract = contracts_of(policy, assumptions)
    row = policy.row(0, named=True)
    terms = {c.name: row[c.name] for c in POLICIES.columns if row[c.name] not in (None, c.default)}
    values = run.folder.scan(CONTRACT_VALUES).filter(contract_id=contract_id).collect().row(0, named=True)
    facts = {**terms, "entry_age": contract["entry_age"].item(), "valuation_date": run.valuation_date, **values}
    return facts, explanation(contract, assumptions)
