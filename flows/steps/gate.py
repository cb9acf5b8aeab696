"""The gate before publishing: findings that ``[publish] refuse_on`` names keep a run back."""

import polars as pl

from almflow.flows.config.publishing import ANY_WARNING
from almflow.flows.steps.run import Run
from almflow.warehouse.errors import InputError, counted
from almflow.warehouse.schema.runs import FINDINGS

SHOWN_PER_CODE = 5


def pass_gate(run: Run) -> None:
    """Refuse the run if one of its findings so far is of a kind that the configuration refuses."""
    settings = run.config.publish
    if not settings.refuse_on:
        return
    refused = run.folder.read(FINDINGS).filter(_among(settings.refuse_on), ~_among(settings.accept))
    if refused.is_empty():
        return
    lines, options = [], []
    for (code,), rows in refused.sort("code", "subject", "message").group_by("code", maintain_order=True):
        lines += [f"  {code}, {row['subject']}: {row['message']}" for row in rows.head(SHOWN_PER_CODE).to_dicts()]
        if rows.height > SHOWN_PER_CODE:
            lines.append(f"  {code}: {rows.height - SHOWN_PER_CODE:,} more.")
        options.append(f"--accept {code}")
    verdict = f"[publish] refuse_on stops the run of {run.valuation_date} for {counted(refused.height, 'finding')}:"
    advice = f"Mend the inputs. If they are right as they are, add {' '.join(options)} to `almflow run`."
    raise InputError("\n".join([verdict, *lines, advice]))


def _among(codes: list[str]) -> pl.Expr:
    return pl.col("code").is_in(codes) | ((pl.col("severity") == "warning") & (ANY_WARNING in codes))
