"""Contracts: the rows of ``policies`` that are in force, with every default resolved. Covers are written on these.

Every payment falls on a month start, so time is counted in months. Month 0 starts on or before the valuation date.
Besides the columns of ``policies``, a contract has:

- ``policy_year``, the current one, from 0; ``anniversary``, the month in which it began; ``months_passed`` since then;
- ``time``: years from the valuation date to the moment at which the contract is valued;
- ``disabled``: whether the life is disabled then, and ``disabled_year``, the policy year of the disablement;
- ``lapse_end``: the first anniversary at which it can no longer lapse;
- ``behaviour``, the number of its segment's lapses, and that segment's expenses and ``surrender_share``.
"""

import math
from datetime import date
from typing import TypeVar

import polars as pl

from almflow.transforms.errors import AssumptionError
from almflow.transforms.life.ages import entry_age
from almflow.transforms.life.assumptions import Assumptions
from almflow.transforms.life.covers import GUARANTEED
from almflow.transforms.life.states import State
from almflow.transforms.life.tables import SEXES
from almflow.transforms.rates.dates import month_position, month_start

FOREVER = 999
"""The term of a contract for life: later than the end of any table."""

FAULT = {"source_file": pl.String, "source_line": pl.Int32, "contract_id": pl.String, "problem": pl.String}

_EXAMPLES = 5
_Frame = TypeVar("_Frame", pl.DataFrame, pl.LazyFrame)


def status(valuation_date: date) -> pl.Expr:
    """``in_force``, ``not_begun`` or ``ended``. A maturity benefit at exactly time 0 is still due."""
    elapsed = month_position(valuation_date) - month_start(pl.col("start_date"))
    remaining = 12 * pl.col("term_years").fill_null(FOREVER) - elapsed
    ended = (remaining < 0) | ((remaining == 0) & (pl.col("maturity_benefit") == 0))
    return (
        pl.when(elapsed < 0).then(pl.lit("not_begun")).when(ended).then(pl.lit("ended")).otherwise(pl.lit("in_force"))
    )


def as_contracts(policies: pl.LazyFrame, assumptions: Assumptions) -> pl.LazyFrame:
    """The contracts of checked policies that are all in force. An empty premium is still empty."""
    col, day, settings = pl.col, assumptions.valuation_date, assumptions.settings
    term, start, has_annuity = col("term_years").fill_null(FOREVER), col("start_month"), col("annuity") > 0
    elapsed, disabled = math.floor(month_position(day)) - start, col("disabled")
    has_partner, may_be_disabled = _pays_in(State.WIDOWED), _pays_in(State.DISABLED)
    behaviours = settings.behaviours()

    def table(name: pl.Expr, used: pl.Expr | bool = True) -> pl.Expr:
        return pl.when(used).then(name).cast(pl.Enum(assumptions.tables.names))

    return (
        policies.with_columns(
            start_month=month_start(col("start_date")),
            disabled=may_be_disabled & (col("disabled_since") <= day).fill_null(False),
            behaviour=col("segment").cast(pl.Enum(list(settings.segments)), strict=False).to_physical().cast(pl.Int32),
        )
        .with_columns(col("behaviour").fill_null(-1) + 1)
        .with_columns(
            *(
                pl.lit(pl.Series([getattr(each, name) for each in behaviours])).gather(col("behaviour")).alias(name)
                for name in ("surrender_share", "expense_per_contract", "expense_premium_share")
            ),
            col("sex", "partner_sex").cast(pl.Enum(SEXES)),
            policy_year=elapsed // 12,
            anniversary=-(elapsed % 12),
            months_passed=elapsed % 12 + pl.lit(assumptions.month_passed, pl.Float64),
            time=0.0,
            entry_age=entry_age(col("birth_date"), col("entry_age"), settings.age_rule),
            partner_entry_age=entry_age(col("partner_birth_date"), col("partner_entry_age"), settings.age_rule),
            term_years=term,
            premium=pl.when(disabled).then(col("premium").fill_null(0)).otherwise("premium"),
            premium_years=pl.coalesce("premium_years", pl.when(has_annuity).then(col("deferral_years").clip(1)), term),
            lapse_end=pl.when(disabled).then(0).when(has_annuity).then("deferral_years").otherwise(term),
            disabled_year=pl.when(disabled).then((month_start(col("disabled_since")) - start) // 12),
            table=table(col("table")),
            partner_table=table(pl.coalesce("partner_table", "table"), has_partner),
            incidence_table=table(col("incidence_table"), may_be_disabled & ~disabled),
            disabled_table=table(col("disabled_table"), may_be_disabled),
            reactivation_table=table(col("reactivation_table"), may_be_disabled),
        )
    )


def with_codes(contracts: pl.DataFrame) -> pl.DataFrame:
    """Contracts in one piece of memory, whose segments and currencies are numbered in alphabetical order."""
    names = (contracts[name] for name in ("segment", "currency"))
    return contracts.with_columns(each.cast(pl.Enum(each.unique().sort())) for each in names).rechunk()


def _pays_in(state: State) -> pl.Expr:
    return pl.any_horizontal(leg.applies for leg in GUARANTEED if leg.state is state)


def at_anniversary(contracts: _Frame, policy_year: pl.Expr, assumptions: Assumptions) -> _Frame:
    """The contracts as they stand at the start of a policy year, if in force then and in today's state."""
    anniversary = pl.col("anniversary") + 12 * (policy_year - pl.col("policy_year"))
    time = (anniversary - assumptions.month_passed) / 12
    return contracts.with_columns(policy_year=policy_year, anniversary=anniversary, months_passed=0.0, time=time)


def refuse(faults: pl.DataFrame) -> None:
    """Raise the first few of some contracts' ``problem``, each with its file and line."""
    if faults.is_empty():
        return
    lines = [
        f"{row['source_file']}, line {row['source_line']} (contract_id {row['contract_id']}): {row['problem']}"
        for row in faults.sort("source_file", "source_line", maintain_order=True).head(_EXAMPLES).to_dicts()
    ]
    raise AssumptionError(
        "\n".join(lines + [f"and {faults.height - len(lines):,} more"] * (faults.height > len(lines)))
    )


def faults(contracts: _Frame, problem: pl.Expr) -> _Frame:
    """Contracts as ``refuse`` takes them."""
    return contracts.select("source_file", "source_line", "contract_id", problem=problem)
