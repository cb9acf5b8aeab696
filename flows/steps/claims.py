from almflow.flows.run import Run


def reserve_claims(run: Run) -> None: ...
