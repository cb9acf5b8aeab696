"""Project bonds, plain cash flows and holdings at market value."""

from almflow.flows.steps.declarations import step
from almflow.flows.steps.market import MARKET, load_market
from almflow.flows.steps.run import Run
from almflow.transforms.assets.bonds import project_bonds
from almflow.transforms.assets.cashflows import cashflow_payments, holding_payments, past_cashflows
from almflow.transforms.findings import gather
from almflow.warehouse.schema.assets import BOND_VALUES, BONDS, CASHFLOWS, HOLDINGS
from almflow.warehouse.schema.positions import PAYMENTS
from almflow.warehouse.schema.runs import FINDINGS


@step(reads=(*MARKET, BONDS, CASHFLOWS, HOLDINGS), writes=(BOND_VALUES, PAYMENTS, FINDINGS))
def project_assets(run: Run) -> None:
    """Write the payments of the three inputs, and each bond's price, spread and yield."""
    folder, day = run.folder, run.valuation_date
    notes = []
    if (terms := folder.read(BONDS)).height:
        bonds = project_bonds(terms, load_market(run), day)
        folder.write(BOND_VALUES, bonds.values)
        folder.write(PAYMENTS, bonds.payments, "bonds")
        notes.append(bonds.findings)
    if (cashflows := folder.read(CASHFLOWS)).height:
        folder.write(PAYMENTS, cashflow_payments(cashflows, day), "cashflows")
        notes.append(past_cashflows(cashflows, day))
    if (holdings := folder.read(HOLDINGS)).height:
        folder.write(PAYMENTS, holding_payments(holdings), "holdings")
    folder.write(FINDINGS, gather(*notes), "assets")
