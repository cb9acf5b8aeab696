"""The sentences that open the report: what moved, why, what could hurt, and what needs attention."""

import polars as pl

from almflow.flows.report.balance import comparable
from almflow.flows.report.blocks import label
from almflow.flows.report.wording import rounded, shortened
from almflow.flows.steps.run import Run
from almflow.warehouse.errors import counted
from almflow.warehouse.schema.balance import BALANCE, BALANCE_DELTAS, DURATION_GAP, LIMIT_CHECKS
from almflow.warehouse.schema.movements import BALANCE_MOVEMENTS
from almflow.warehouse.schema.runs import FINDINGS

CENT = 0.005
MINOR = 0.1
"""A cause goes unnamed if it is less than this share of the largest."""
NAMED = 3
CAUSES = {
    "time": "the passing of time",
    "curves": "the move of the curves",
    "exchange_rates": "the move of exchange rates",
    "assumptions": "changed assumptions",
    "portfolio": "changes in the portfolio",
}


def opening(run: Run, sides: tuple[str, ...], findings: pl.DataFrame) -> list[str]:
    """Three or four sentences, about the surplus or about the one side that the book has."""
    if not sides:
        return ["The inputs hold no position to value.", _attention(run, findings)]
    side = sides[-1]
    sentences = (_level(run, side), _causes(run, side), _worst_case(run, side), _attention(run, findings))
    return [sentence for sentence in sentences if sentence]


def _level(run: Run, side: str) -> str:
    currency, now = run.config.currency, _value(run, side)
    name, verb = f"The {label(side).lower()}", "is" if side == "surplus" else "are"
    level = f"{'minus ' if now <= -CENT else ''}{rounded(now, currency)}"
    cover = ""
    for ratio in run.folder.read(DURATION_GAP)["funding_ratio"].drop_nulls() if side == "surplus" else ():
        cover = f", and the assets cover {'only ' if now <= -CENT else ''}{ratio:.1%} of the liabilities"
    if (previous := comparable(run)) is None:
        return f"{name} {verb} {level}{cover}."
    if abs(change := now - _value(previous, side)) < CENT:
        return f"{name} {verb} {level}, as on {previous.valuation_date}{cover}."
    moved = f"{'rose' if change > 0 else 'fell'} by {rounded(change, currency)}"
    return f"{name} {moved} since {previous.valuation_date}, to {level}{cover}."


def _causes(run: Run, side: str) -> str:
    if comparable(run) is None:
        return "There is no earlier run to compare with."
    size = pl.col("amount").abs()
    causes = run.folder.read(BALANCE_MOVEMENTS).filter(side=side).filter(size >= CENT).sort(-size, "step")
    named = causes.filter(size >= MINOR * size.max()).head(NAMED)
    parts = [
        f"{CAUSES.get(cause, label(cause).lower())} {'added' if amount > 0 else 'took away'} "
        f"{rounded(amount, run.config.currency)}"
        for cause, amount in named.select("cause", "amount").iter_rows()
    ]
    return _sentence(_listed(parts)) if parts else "No cause has had an effect."


def _worst_case(run: Run, side: str) -> str:
    harm = pl.col("delta_exact") * (1 if side == "liability" else -1)
    deltas = run.folder.read(BALANCE_DELTAS).filter(side=side).select("scenario", harm=harm)
    if deltas.is_empty():
        return ""
    scenario, amount = deltas.sort(-pl.col("harm"), "scenario").row(0)
    effect = f"{'raise' if side == 'liability' else 'lower'} the {label(side).lower()}"
    if amount < CENT:
        return f"No scenario would {effect}."
    return f"The worst scenario, {shortened(scenario)}, would {effect} by {rounded(amount, run.config.currency)}."


def _attention(run: Run, findings: pl.DataFrame) -> str:
    checks = run.folder.read(LIMIT_CHECKS)
    warnings = findings.filter(pl.col("severity") == "warning", pl.col("code") != "limit_breached")
    breached = [f"the {label(name).lower()}" for name in checks.filter("breached")["name"].unique(maintain_order=True)]
    parts = []
    if breached:
        several = len(breached) > 1
        parts.append(f"the limit{'s' * several} on {_listed(breached)} {'are' if several else 'is'} breached")
    if warnings.height:
        codes = warnings["code"].unique(maintain_order=True).to_list()
        known = set(run.previous.folder.read(FINDINGS)["code"] if run.previous else codes)
        kinds = [code if code in known else f"{code} (new)" for code in sorted(codes, key=known.__contains__)]
        kinds[NAMED:] = [counted(len(kinds) - NAMED, "other kind")] if len(kinds) > NAMED else []
        verb = "needs" if warnings.height == 1 else "need"
        parts.append(f"{counted(warnings.height, 'warning')} {verb} a look: {_listed(kinds)}")
    if parts:
        return _sentence(", and ".join(parts))
    return "No limit is breached, and there is no warning." if checks.height else "There is no warning."


def _value(run: Run, side: str) -> float:
    return float(run.folder.read(BALANCE).filter(side=side)["present_value"].sum())


def _sentence(words: str) -> str:
    return f"{words[0].upper()}{words[1:]}."


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
