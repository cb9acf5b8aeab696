from almflow.flows.run import Run


def explain_movements(run: Run) -> None: ...
