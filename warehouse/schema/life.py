"""Life inputs: contracts, their tables of rates, and swap rates for the ZZR."""

from almflow.warehouse.schema.common import INPUT_CURRENCY, MONEY, RATE, YEARS
from almflow.warehouse.schema.rate_tables import MAX_AGE, SEXES
from almflow.warehouse.schema.rate_tables import RATE_TABLES as RATE_TABLES
from almflow.warehouse.schema.table import Column, Input


def _amount(name: str, description: str) -> Column:
    return Column(name, "number", description, MONEY, default=0.0, minimum=0)


def _years(name: str, description: str, minimum: int = 0, default: int | None = None) -> Column:
    return Column(name, "integer", description, YEARS, default=default, minimum=minimum, maximum=MAX_AGE)


def _frequency(name: str, description: str) -> Column:
    return Column(name, "integer", description, default=1, choices=(1, 2, 3, 4, 6, 12))


POLICIES = Input(
    "policies",
    "One row is a life contract. Its amounts say which legs it has.",
    ("contract_id",),
    (
        Column("contract_id", "text", "The contract.", required=True),
        Column("birth_date", "date", "The insured's day of birth."),
        _years("entry_age", "The insured's age at the start. It takes precedence over `birth_date`."),
        Column("sex", "text", "The insured's sex; `U` is unisex.", required=True, choices=SEXES),
        Column("start_date", "date", "The contract begins on the first of this month.", required=True),
        Column("table", "text", "The mortality table; of active lives for a disability annuity.", required=True),
        Column("technical_rate", "number", "The guaranteed rate.", RATE, required=True, minimum=-0.05, maximum=0.2),
        _years("term_years", "The term. Empty is for life.", minimum=1),
        Column("premium", "number", "The yearly premium. Empty is the net premium by equivalence.", MONEY, minimum=0),
        _years(
            "premium_years",
            "Years of premiums. The default is the deferral of a deferred annuity, 1 for an immediate one, "
            "else the term.",
        ),
        _frequency("premium_frequency", "Premium instalments a year."),
        _amount("death_benefit", "Paid at the end of the policy year of death, within the term."),
        _amount("maturity_benefit", "Paid at the end of the term, if alive."),
        _amount("annuity", "The yearly annuity in its first year, paid in advance."),
        _years("deferral_years", "Years from the start to the annuity's first payment.", default=0),
        _frequency("annuity_frequency", "Instalments a year of the annuity and the disability annuity."),
        Column("annuity_growth", "number", "The annuity's yearly rise.", RATE, default=0.0, minimum=-0.2, maximum=0.2),
        Column(
            "annuity_indexed",
            "boolean",
            "Whether the contract's annuities grow with inflation. Their amounts are then in valuation-date prices.",
            default=False,
        ),
        _years("guarantee_years", "The annuity's first years, paid regardless of death once it has begun.", default=0),
        _amount("survivor_annuity", "Paid at each anniversary at which the insured is dead and the partner alive."),
        Column("partner_birth_date", "date", "The partner's day of birth."),
        _years("partner_entry_age", "The partner's age at the start. It takes precedence over `partner_birth_date`."),
        Column("partner_sex", "text", "The partner's sex.", choices=SEXES),
        Column("partner_table", "text", "The partner's mortality table. The default is the contract's."),
        _amount("disability_annuity", "The yearly annuity while disabled, paid in advance within the term."),
        Column("incidence_table", "text", "The table of rates of disablement."),
        Column("disabled_table", "text", "The mortality table of disabled lives."),
        Column("reactivation_table", "text", "The table of rates of reactivation. Empty is no reactivation."),
        Column("disabled_since", "date", "The day of disablement, if the disability annuity is in payment."),
        Column("segment", "text", "The position that the contract belongs to.", default="life"),
        Column("count", "number", "How many equal contracts the row stands for.", default=1.0, minimum=0),
        INPUT_CURRENCY,
        Column(
            "premium_refund",
            "number",
            "The share of the premiums so far that is refunded on death, within the term and before an annuity.",
            default=0.0,
            minimum=0,
            maximum=2,
        ),
    ),
    one_of=(("birth_date", "entry_age"),),
    total="death_benefit",
    # Neighbours share cohorts, so a batch of them builds few. Hashes sort faster than texts.
    order=(
        "hash(segment)",
        'hash("table", sex, currency)',
        "month(start_date)::tinyint",
        "coalesce(year(start_date) - entry_age, year(birth_date))::smallint",
        "hash(contract_id)",
    ),
)

SWAP_RATES = Input(
    "swap_rates",
    "One row is a year's mean of the ten-year zero-coupon euro swap rate, for the corridor method.",
    ("year",),
    (
        Column("year", "integer", "The calendar year.", required=True, minimum=1980, maximum=2200),
        Column("annual_mean", "number", "The mean of the year's month ends.", RATE, minimum=-0.05, maximum=0.2),
        Column("nine_month_mean", "number", "The mean from January to September.", RATE, minimum=-0.05, maximum=0.2),
    ),
    order=("year",),
)

TABLES = (POLICIES, RATE_TABLES, SWAP_RATES)
