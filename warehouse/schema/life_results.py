"""Life results: by contract, by segment and by technical rate."""

from almflow.warehouse.schema.common import CURRENCY, DELTAS, MEASURES, MONEY, RATE, SCENARIO, SCENARIO_MEASURES, TIME
from almflow.warehouse.schema.table import Column, Table

_CONTRACT = Column("contract_id", "text", "The contract.")
_SEGMENT = Column("segment", "text", "The contract's segment.")
_POSITION = Column("position", "text", "The segment. Its part in a second currency is named like `annuities/USD`.")
_TECHNICAL_RATE = Column("technical_rate", "number", "The guaranteed rate.", RATE)
_RESERVE = Column("reserve", "number", "The reserve on the technical basis.", MONEY)
_ZZR = Column("zzr", "number", "The Zinszusatzreserve; 0 without a reference rate.", MONEY)
_REFERENCE_RATE = Column("reference_rate", "number", "The ZZR reference rate.", RATE)
_CONTRACTS = Column("contracts", "number", "The number of contracts in force: the sum of `count`.")
_YEAR = Column("year", "integer", "Whole years after the valuation date.")
_POLICY_YEAR = Column("policy_year", "integer", "The anniversary: whole years since the contract's start.")
_PARTS = (
    Column("pv_premiums", "number", "The premiums' market value.", MONEY),
    Column("pv_benefits", "number", "The benefits' market value, surrender values included.", MONEY),
    Column("pv_expenses", "number", "The expenses' market value.", MONEY),
)

CONTRACT_VALUES = Table(
    "contract_values",
    "One row is a life contract in force. `count` multiplies every amount but `premium`.",
    ("contract_id",),
    (
        _CONTRACT,
        _SEGMENT,
        CURRENCY,
        _TECHNICAL_RATE,
        Column("premium", "number", "The yearly premium of one contract: as given, or the net premium.", MONEY),
        _RESERVE,
        _ZZR,
        *_PARTS,
        *MEASURES,
        Column("biometric_duration", "number", "Relative loss of value per unit of relative rise in mortality."),
        Column("biometric_convexity", "number", "Second derivative by a relative change of mortality, over the value."),
    ),
)

CONTRACT_CASHFLOWS = Table(
    "contract_cashflows",
    "One row is what a contract is expected to pay and receive in one year: on the market basis, undiscounted, each "
    "amount positive.",
    ("contract_id", "year"),
    (
        _CONTRACT,
        Column("year", "integer", "Year 1 is from the valuation date to just before one year later."),
        Column("premiums", "number", "Premiums.", MONEY),
        Column("death_benefits", "number", "Death benefits, and premiums refunded on death.", MONEY),
        Column("survival_benefits", "number", "Annuities, guaranteed ones included, and maturity benefits.", MONEY),
        Column("survivor_benefits", "number", "Annuities to a surviving partner.", MONEY),
        Column("disability_benefits", "number", "Disability annuities.", MONEY),
        Column("surrender_benefits", "number", "Surrender values.", MONEY),
        Column("expenses", "number", "Expenses.", MONEY),
    ),
)

CONTRACT_DELTAS = Table(
    "contract_deltas",
    "One row is a contract's change in value under a scenario; 0 where an `only_adverse` scenario does not hurt it.",
    ("contract_id", "scenario"),
    (_CONTRACT, SCENARIO, *DELTAS),
)

LIFE_SEGMENTS = Table(
    "life_segments",
    "One row is the sum over a segment's contracts in one currency.",
    ("position",),
    (
        _POSITION,
        _SEGMENT,
        CURRENCY,
        _CONTRACTS,
        _RESERVE,
        _ZZR,
        *_PARTS,
        MEASURES[0],
        Column("undiscounted", "number", "The net sum of its `contract_cashflows`; NULL if these are off.", MONEY),
    ),
)

LIFE_RISK_DELTAS = Table(
    "life_risk_deltas",
    "One row is a risk's part in a segment's delta. The parts sum to `position_deltas`.",
    ("position", "scenario", "risk"),
    (
        _POSITION,
        SCENARIO,
        Column(
            "risk",
            "text",
            "`interest`, `inflation`, `mortality`, `active_mortality`, `incidence`, `disabled_mortality`, "
            "`reactivation`, `lapse` or `expenses`, each moved alone; or their `interaction`.",
        ),
        *DELTAS,
    ),
)

RESERVE_PATHS = Table(
    "reserve_paths",
    "One row is what today's contracts of a segment are expected to be worth at an anniversary of the valuation date.",
    ("position", "year"),
    (
        _POSITION,
        _YEAR,
        _RESERVE,
        Column("present_value", "number", "The market value then, on today's forwards.", MONEY),
    ),
)

RESERVE_PATH_DELTAS = Table(
    "reserve_path_deltas",
    "One row is the change of a `reserve_paths` market value under a scenario that starts today.",
    ("position", "year", "scenario"),
    (_POSITION, _YEAR, SCENARIO, *DELTAS),
)

CONTRACT_PATHS = Table(
    "contract_paths",
    "One row is a chosen contract at a coming anniversary, given that it is in force then in today's state.",
    ("contract_id", "policy_year"),
    (_CONTRACT, _POLICY_YEAR, TIME, _RESERVE, RESERVE_PATHS.columns[-1]),
)

CONTRACT_PATH_DELTAS = Table(
    "contract_path_deltas",
    "One row is the change of a `contract_paths` market value under a scenario that starts today.",
    ("contract_id", "policy_year", "scenario"),
    (_CONTRACT, _POLICY_YEAR, SCENARIO, *DELTAS, *SCENARIO_MEASURES),
)

ZZR_BY_RATE = Table(
    "zzr_by_rate",
    "One row is today's ZZR of the contracts of one technical rate.",
    ("currency", "technical_rate"),
    (CURRENCY, _TECHNICAL_RATE, _REFERENCE_RATE, _CONTRACTS, _RESERVE, _ZZR),
)

ZZR_PROJECTION = Table(
    "zzr_projection",
    "One row is the ZZR that today's contracts of one technical rate are expected to need in a coming year.",
    ("currency", "technical_rate", "year"),
    (CURRENCY, _TECHNICAL_RATE, _YEAR, _REFERENCE_RATE, _ZZR),
)

ZZR_REFERENCE_RATES = Table(
    "zzr_reference_rates",
    "One row is a year of the corridor method.",
    ("year",),
    (
        Column("year", "integer", "The calendar year."),
        Column("step_to_mean", "number", "The ten-year mean less last year's rate, rounded.", RATE),
        Column("corridor", "number", "9 % of the nine-month mean less last year's rate, rounded.", RATE),
        _REFERENCE_RATE,
    ),
)

TABLES = (
    CONTRACT_VALUES,
    CONTRACT_CASHFLOWS,
    CONTRACT_DELTAS,
    LIFE_SEGMENTS,
    LIFE_RISK_DELTAS,
    RESERVE_PATHS,
    RESERVE_PATH_DELTAS,
    CONTRACT_PATHS,
    CONTRACT_PATH_DELTAS,
    ZZR_BY_RATE,
    ZZR_PROJECTION,
    ZZR_REFERENCE_RATES,
)
