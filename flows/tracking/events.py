"""How a run has ended, as events on which Prefect's automations can act."""

from prefect.events import emit_event

from almflow.flows.config import Config
from almflow.flows.nights.outcomes import Outcome
from almflow.flows.nights.webhook import message


def emit(outcome: Outcome, config: Config) -> None:
    """One event for each thing that there is to tell, such as ``almflow.run.limit-breached``."""
    book, payload = config.schedule.name, message(outcome, config)
    resource = {"prefect.resource.id": f"almflow.book.{book}", "prefect.resource.name": book}
    for event in outcome.events:
        emit_event(f"almflow.run.{event.replace('_', '-')}", resource, payload=payload)
