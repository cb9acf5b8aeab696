"""Random life contracts of every kind, on small synthetic tables, and the engine set up for them."""

import math
import random
from datetime import date

import numpy as np
import polars as pl

from almflow.transforms.life import values
from almflow.transforms.life.assumptions import Assumptions
from almflow.transforms.life.projection import contracts_of
from almflow.transforms.life.projection import project as project_contracts
from almflow.transforms.life.settings import LifeSettings
from almflow.transforms.life.tables import RateTables
from almflow.transforms.rates.curve import Curve
from almflow.transforms.rates.market import Market
from almflow.warehouse.folder import polars_schema
from almflow.warehouse.schema.life import POLICIES, RATE_TABLES

FORWARDS = [0.02, -0.004, 0.01, 0.025, 0.03, 0.028, 0.035, 0.022]
INFLATION = [0.04, 0.025, 0.018]
MARKET = Market(
    "EUR",
    {
        name: Curve(np.arange(1.0, len(rates) + 1), np.log1p(rates))
        for name, rates in (("EUR", FORWARDS), ("EUR_inflation", INFLATION))
    },
)


def _rows(name, last_age, rate, select_years=0, trend=None, closed=False):
    for sex, level in (("M", 1.0), ("F", 0.65)):
        for age in range(last_age + 1):
            for duration in (None, *range(1, min(select_years, last_age - age + 1) + 1)):
                attained, selection = age + (duration or 1) - 1, 1 if duration is None else 0.4 + 0.15 * duration
                value = 1.0 if closed and attained == last_age else min(0.8, level * selection * rate(attained))
                base_year = None if trend is None else 2010
                yield dict(
                    table=name, sex=sex, age=age, duration=duration, rate=value, trend=trend, base_year=base_year
                )


def _gompertz(age):
    return 0.0005 + 0.00003 * math.exp(0.1 * age)


TABLE_ROWS = [
    *_rows("open", 100, _gompertz),
    *_rows("closed", 104, lambda age: 0.8 * _gompertz(age), closed=True),
    *_rows("generation", 106, lambda age: 0.7 * _gompertz(age), trend=0.015, closed=True),
    *_rows("select", 102, _gompertz, select_years=3),
    *_rows("incidence", 75, lambda age: 0.002 + 0.0004 * age),
    *_rows("disabled", 95, lambda age: 0.03 + _gompertz(age), select_years=3),
    *_rows("reactivation", 60, lambda age: 0.3 - 0.003 * age, select_years=2),
]
MORTALITY = ("open", "closed", "generation", "select")
KINDS = (
    "term",
    "whole_life",
    "endowment",
    "annuity",
    "deferred",
    "survivor",
    "disability",
    "claimant",
    "last_age",
    "everything",
)


def frame(table, rows):
    """Rows as ingest would store them."""
    defaults = {column.name: column.default for column in table.stored_columns}
    return pl.DataFrame([defaults | row for row in rows], schema=polars_schema(table))


def policy(**columns):
    given = dict(contract_id="A", sex="F", table="open", technical_rate=0.02, currency="EUR")
    return {column.name: column.default for column in POLICIES.columns} | given | columns


def random_policies(seed, count, day):
    """Contracts in force on the day. Ages and months repeat, so that cohorts are shared."""
    draw = random.Random(seed)
    rows = [_random_policy(draw, f"C{number}", KINDS[number % len(KINDS)], day) for number in range(count)]
    for row in rows[::3]:
        if not row["disabled_since"] and (row["deferral_years"] or not row["annuity"]) and row["term_years"]:
            row["premium_refund"] = draw.choice([0.5, 1.0])
    return rows


def _random_policy(draw, contract_id, kind, day):
    years_run = draw.choice([0, 0, 1, 2, 4, 9])
    month = 12 * day.year + day.month - 1 - 12 * years_run - draw.choice([0, 5, 11])
    start, term = date(month // 12, month % 12 + 1, draw.choice([1, 1, 20])), years_run + draw.randint(2, 14)
    row = policy(
        contract_id=contract_id,
        start_date=start,
        sex=draw.choice("MFU"),
        table=draw.choice(MORTALITY),
        entry_age=draw.choice([40, 45, 50]) - years_run,
        technical_rate=draw.choice([0.0, 0.009, 0.0325]),
        premium=draw.choice([None, None, 900.0]),
        premium_frequency=draw.choice([1, 2, 3, 4, 6, 12]),
        annuity_frequency=draw.choice([1, 4, 12]),
        count=draw.choice([1.0, 2.5]),
        segment=draw.choice(["a", "b"]),
    )
    annuity = dict(annuity=6000.0, annuity_growth=draw.choice([0, 0.02]), annuity_indexed=draw.random() < 0.3)
    annuity |= dict(guarantee_years=draw.choice([0, 3, 12]), term_years=draw.choice([None, term + 12]))
    partner = dict(survivor_annuity=4000.0, partner_sex=draw.choice("MFU"), partner_table=draw.choice([None, "closed"]))
    partner |= dict(partner_entry_age=draw.choice([60, 75]))
    disability = dict(disability_annuity=9000.0, incidence_table="incidence", disabled_table="disabled")
    disability |= dict(reactivation_table=draw.choice([None, "reactivation"]), term_years=term)
    everything = dict(
        death_benefit=2e4, maturity_benefit=1e4, premium_years=term, deferral_years=draw.randint(1, term - 1)
    )
    return (
        row
        | {
            "term": dict(death_benefit=1e5, term_years=term, premium_years=draw.choice([None, 0, 2])),
            "whole_life": dict(
                death_benefit=5e4, entry_age=draw.choice([72, 85]), premium_years=draw.choice([None, 10])
            ),
            "endowment": dict(death_benefit=1e5, maturity_benefit=8e4, term_years=term),
            "annuity": annuity | dict(entry_age=draw.choice([70, 82])),
            "deferred": annuity
            | dict(entry_age=65, deferral_years=draw.randint(1, 11), death_benefit=draw.choice([0.0, 5e3])),
            "survivor": annuity | partner | dict(entry_age=78, deferral_years=draw.choice([0, 6])),
            "disability": disability | dict(annuity_indexed=draw.random() < 0.3),
            "claimant": disability | dict(disabled_since=draw.choice([min(start, day), day])),
            "last_age": dict(
                table="open", entry_age=100 - draw.choice([0, years_run]), annuity=1200.0, death_benefit=1e4
            ),
            "everything": annuity | partner | disability | everything,
        }[kind]
    )


def assumptions(day, scenarios=(), market=MARKET, table_rows=None, **settings):
    settings = LifeSettings(**settings)
    tables = RateTables.from_rows(frame(RATE_TABLES, table_rows or TABLE_ROWS), settings.unisex_male_share)
    return Assumptions(day, market, tables, settings, scenarios, settings.zzr_reference_rate)


def project(policies, assumed):
    return project_contracts(contracts_of(frame(POLICIES, policies), assumed), assumed)


def contract_values(projection):
    return values.values_and_responses(projection)[0]


def example(**given):
    """What the covers' doctests call: one new contract's row of `contract_values`. Keys of [life] are settings."""
    settings = {key: given.pop(key) for key in LifeSettings.model_fields if key in given}
    market = Market("EUR", {"EUR": Curve.flat(0.02), "EUR_inflation": Curve.flat(0.03)})
    flat = [dict(table="flat", sex="U", age=age, rate=0.01) for age in range(121)]
    assumed = assumptions(date(2025, 12, 31), market=market, table_rows=flat, **settings)
    contract = policy(start_date=date(2026, 1, 1), entry_age=40, table="flat", **given)
    return contract_values(project([contract], assumed)).with_columns(pl.col(pl.Float64).round(2)).row(0, named=True)


DAY = date(2026, 2, 11)
CURVES = "curve,maturity,rate\nEUR,1,0.02\nEUR_inflation,1,0.015\nUSD,1,0.04\nUSD_inflation,1,0.02\n"
TABLES = frame(RATE_TABLES, TABLE_ROWS).drop("source_file", "source_line")
ONE_SCENARIO = 'scenarios = [{name = "rates_up"}]\n'


def policies(rows):
    return frame(POLICIES, rows).drop("source_file", "source_line")


def term(**columns):
    return policy(**dict(start_date=date(2020, 1, 1), entry_age=40, term_years=20, death_benefit=1e5) | columns)


def write(book, rows, settings=ONE_SCENARIO, day=DAY, **inputs):
    inputs = dict(curves=CURVES, tables=TABLES, exchange_rates="currency,rate\nUSD,0.9\n") | inputs
    return book.write(settings, day, policies=policies(rows), **inputs)
