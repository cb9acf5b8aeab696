"""Value every position from what it pays."""

from almflow.flows.steps.declarations import step
from almflow.flows.steps.kinds import HELD, held
from almflow.flows.steps.market import MARKET, load_market
from almflow.flows.steps.run import Run
from almflow.transforms.balance.sheet import Sheet
from almflow.warehouse.schema.positions import KEY_RATES, POSITION_CASHFLOWS, POSITION_DELTAS, POSITIONS

SCENARIOS_AT_ONCE = 16


@step(reads=(*MARKET, *HELD), writes=(POSITIONS, POSITION_CASHFLOWS, KEY_RATES, POSITION_DELTAS))
def value_positions(run: Run) -> None:
    """Measures, cash flows, key rates, and the deltas that no earlier step has published."""
    sheet = Sheet(held(run), load_market(run))
    run.folder.write(POSITIONS, sheet.measures())
    run.folder.write(POSITION_CASHFLOWS, sheet.cashflows())
    run.folder.write(KEY_RATES, sheet.key_rates(run.config.market.key_rates))

    sheet = Sheet([part for part in sheet.parts if not part.has_own_deltas], sheet.market)
    for first in range(0, len(run.config.scenarios), SCENARIOS_AT_ONCE):
        scenarios = run.config.scenarios[first : first + SCENARIOS_AT_ONCE]
        run.folder.write(POSITION_DELTAS, sheet.deltas(scenarios), f"data-{first:04}")
