"""The input `tables`: one-year rates by age."""

from almflow.warehouse.schema.common import RATE, YEARS
from almflow.warehouse.schema.table import Column, Input

MAX_AGE = 130
SEXES = ("M", "F", "U")
DECREMENT_KINDS = (
    "death",
    "accidental_death",
    "disablement",
    "reactivation",
    "termination",
    "lapse",
    "factor",
    "improvement",
    "other",
)


def _rate(name: str, description: str) -> Column:
    return Column(name, "number", description, RATE, minimum=0, maximum=1)


RATE_TABLES = Input(
    "tables",
    "One row is a one-year rate of death, disablement, reactivation or lapse. Without a `table` column, the file's "
    "stem names the table.",
    ("table", "sex", "age", "duration"),
    (
        Column("table", "text", "The table's name.", required=True),
        Column(
            "age", "integer", "The age; at entry in a select row.", YEARS, required=True, minimum=0, maximum=MAX_AGE
        ),
        Column("sex", "text", "Whom `rate` is for. A table with only `U` serves every sex.", choices=SEXES),
        _rate("rate", "The rate, in a row with a `sex`."),
        _rate("male", "The rate for men, in place of `sex` and `rate`."),
        _rate("female", "The rate for women, in place of `sex` and `rate`."),
        Column(
            "duration",
            "integer",
            "The year since entry or disablement in a select row, from 1. Empty is ultimate.",
            YEARS,
            minimum=0,
            maximum=MAX_AGE,
        ),
        Column("trend", "number", "Yearly improvement in a generation table.", RATE, minimum=-0.2, maximum=0.2),
        Column("base_year", "integer", "The calendar year of a generation table's rates.", minimum=1800, maximum=2200),
        Column(
            "decrement_kind",
            "text",
            "What the rates are, which limits the roles that the table can have. Empty allows every role. "
            "The rows of an `improvement` scale hold a `trend`, and their rate is not used.",
            choices=DECREMENT_KINDS,
        ),
        Column("improvement_scale", "text", "The table that gives this one its `trend`, by sex and attained age."),
    ),
    one_of=(("rate", "male", "female"),),
    order=('"table"', "sex", "age", "duration"),
)
