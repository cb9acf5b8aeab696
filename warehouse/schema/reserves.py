"""The results of claims reserving. They are gross of reinsurance unless they say otherwise."""

from almflow.warehouse.schema.common import CURRENCY, MEASURES, MONEY, RATE, TIME, YEARS
from almflow.warehouse.schema.table import Column, Table

_SEGMENT = Column("segment", "text", "The line of business.")
_LAYER = Column("layer", "text", "`total`, `basis` or `large`. A separated segment has all three: do not add them up.")
_ORIGIN = Column("origin", "integer", "The year in which the twelve months of origin end.")
_DEVELOPMENT = Column("development", "integer", "Development year; 1 is the origin year.")
_KIND = Column("kind", "text", "`claims` for losses that have happened, `unearned` for those of unearned premium.")
_RESERVE = Column("reserve", "number", "Expected payments after the valuation date, undiscounted.", MONEY)
_GROWTH = Column("growth", "number", "Yearly growth of the volume; negative for decline.", RATE)
_DURATIONS = MEASURES[1:4]
_AMOUNTS = (
    Column("latest", "number", "Paid up to the last known cell.", MONEY),
    Column("assumed_paid", "number", "Expected payments between that cell and the valuation date.", MONEY),
    Column("ultimate", "number", "Latest, assumed paid and reserve together.", MONEY),
    _RESERVE,
    Column("std_error", "number", "Mack's standard error. NULL where undefined, and for other methods.", MONEY),
    Column("process_error", "number", "Its part from the randomness of future payments; squares add up.", MONEY),
    Column("estimation_error", "number", "Its part from the uncertainty of the factors.", MONEY),
    Column("one_year_error", "number", "Merz-Wuthrich standard error of next year's change in the ultimate.", MONEY),
)
_COMPARISON = (
    Column("reserve_separated", "number", "The reserves of basis and large claims, added.", MONEY),
    Column("reserve_aggregated", "number", "The reserve of the total triangle.", MONEY),
    Column("reserve_delta", "number", "Separated less aggregated.", MONEY),
    Column("klemmt_large_loss", "boolean", "Every basis factor is below the large one. NULL if undefined."),
    Column("klemmt_hyperinflation", "boolean", "In every column, large claims grew faster into the newest origin."),
    Column("ajne_long_tail", "boolean", "No basis factor to ultimate is above the large one."),
    Column("ajne_growth", "boolean", "In no origin did the basis ultimate grow faster than the large one."),
    Column("prediction", "text", "Theory's separated reserve: `higher`, `not_lower`, `not_higher`, `equal` or NULL."),
)

TRIANGLES = Table(
    "triangles",
    "One row is a known or projected cell, tail included. Unknown past cells before an origin's latest have no row.",
    ("segment", "layer", "origin", "development"),
    (
        _SEGMENT,
        _LAYER,
        _ORIGIN,
        _DEVELOPMENT,
        Column("paid", "number", "Cumulative payments; in valuation-date prices if the segment is indexed.", MONEY),
        Column("projected", "boolean", "Whether the cell is a projection."),
        Column("nominal_paid", "number", "A known cell before it is restated by a price index.", MONEY),
        Column("incurred", "number", "Paid plus case reserves, where given or where the method needs it.", MONEY),
        Column("retained_paid", "number", "The cell after per-claim excess of loss; NULL without one.", MONEY),
    ),
)

DEVELOPMENT_FACTORS = Table(
    "development_factors",
    "One row is a step from one development year to the next.",
    ("segment", "layer", "development"),
    (
        _SEGMENT,
        _LAYER,
        _DEVELOPMENT,
        Column("factor", "number", "The paid factor from this development to the next, as used."),
        Column("sigma", "number", "Mack's sigma of the step. NULL where undefined."),
        Column("share_paid", "number", "The share of the ultimate paid by the end of this development.", RATE),
        Column("source", "text", "`estimated`, `fallback` (1, for want of data), `hand`, `pattern` or `tail`."),
        Column("pairs", "integer", "The origins that the estimate rests on."),
        Column("incurred_factor", "number", "The incurred factor, where incurred amounts are developed."),
        Column("incurred_sigma", "number", "Its sigma."),
    ),
)

TAIL_FITS = Table(
    "tail_fits",
    "One row is a curve fitted to a triangle's factors, used or not.",
    ("segment", "layer", "amounts"),
    (
        _SEGMENT,
        _LAYER,
        Column("amounts", "text", "`paid` or `incurred`."),
        Column("curve", "text", "`exponential`, `inverse_power`, `weibull` or `power`."),
        *(Column(name, "number", f"The curve's parameter {name}.") for name in "abc"),
        Column("points", "integer", "The factors above 1 that it was fitted to."),
        Column("r_squared", "number", "The quality of the fit, on the scale on which the curve is a line."),
        Column("tail_factor", "number", "The product of the curve's factors beyond the triangle."),
        Column("used", "boolean", "Whether the tail is in the reserve."),
        Column("objection", "text", "Why it is not."),
    ),
)

CLAIM_RESERVES = Table(
    "claim_reserves",
    "One row is the reserve of one origin.",
    ("segment", "layer", "origin"),
    (
        _SEGMENT,
        _LAYER,
        _ORIGIN,
        CURRENCY,
        Column("method", "text", "The method that was applied, after any fallback."),
        Column("premium", "number", "The origin's volume.", MONEY),
        Column("loss_ratio", "number", "The ratio that Cape Cod or Bornhuetter-Ferguson applied to it.", RATE),
        *_AMOUNTS,
        *MEASURES,
    ),
)

CLAIM_TOTALS = Table(
    "claim_totals",
    "One row is the reserve of all origins of a triangle.",
    ("segment", "layer"),
    (_SEGMENT, _LAYER, CURRENCY, *_AMOUNTS, *MEASURES),
)

CLAIM_CASHFLOWS = Table(
    "claim_cashflows",
    "One row is an origin's expected payment at one time, before future price inflation if the segment is indexed.",
    ("kind", "segment", "origin", "time"),
    (
        _KIND,
        _SEGMENT,
        Column("origin", "integer", "The year of origin. Unearned premium has the year after the valuation date's."),
        TIME,
        Column("gross", "number", "Before reinsurance; basis plus large in a separated segment.", MONEY),
        Column("ceded", "number", "The reinsurers' part.", MONEY),
        Column("net", "number", "What the insurer bears, and what enters the balance.", MONEY),
    ),
)

REINSURANCE = Table(
    "reinsurance",
    "One row is the gross, ceded or net value of a position. Every segment has all three.",
    ("kind", "segment", "cover"),
    (_KIND, _SEGMENT, Column("cover", "text", "`gross`, `ceded` or `net`."), CURRENCY, _RESERVE, *MEASURES),
)

UNEARNED_RESERVES = Table(
    "unearned_reserves",
    "One row is the claims expected on a segment's unearned premium.",
    ("segment",),
    (
        _SEGMENT,
        CURRENCY,
        Column("unearned_premium", "number", "The premium not yet earned.", MONEY),
        Column("expected_loss_ratio", "number", "Expected claims over premium.", RATE),
        _RESERVE,
        *MEASURES,
    ),
)

SEPARATION = Table(
    "separation",
    "One row compares a separated segment's reserve with that of its total triangle.",
    ("segment",),
    (_SEGMENT, *_COMPARISON, Column("verdict", "text", "Whether theory predicts the delta's sign, in plain words.")),
)

SEPARATION_STEPS = Table(
    "separation_steps",
    "One row is one comparison of basis and large claims within a Klemmt or Ajne condition.",
    ("segment", "condition", "step"),
    (
        _SEGMENT,
        Column("condition", "text", "The name of the condition's column in `separation`."),
        Column("step", "integer", "The development year; for `ajne_growth`, the origin."),
        Column("basis", "number", "The figure of the basis triangle."),
        Column("large", "number", "The figure of the large triangle."),
        Column("holds", "boolean", "Whether the condition holds at this step. NULL if a figure is undefined."),
        Column("first_failure", "boolean", "Whether this is the first step at which it fails."),
    ),
)

THRESHOLD_DELTAS = Table(
    "threshold_deltas",
    "One row is the separation that one of `compare_thresholds` would give.",
    ("segment", "threshold"),
    (
        _SEGMENT,
        Column("threshold", "number", "The large-loss threshold.", MONEY),
        Column("large_claims", "integer", "The claims that reached it."),
        *_COMPARISON,
    ),
)

LARGE_CLAIMS = Table(
    "large_claims",
    "One row is a claim that reached its segment's threshold.",
    ("segment", "claim_id"),
    (
        _SEGMENT,
        Column("claim_id", "text", "The claim."),
        _ORIGIN,
        Column("threshold", "number", "The threshold of its origin, after indexation.", MONEY),
        Column("large_since", "integer", "The year in which it first reached the threshold, labelled like origins."),
        Column("peak", "number", "Its highest paid plus case reserve at the end of a day.", MONEY),
        Column("paid", "number", "Paid up to the valuation date.", MONEY),
        Column("case_reserve", "number", "The case reserve at the valuation date.", MONEY),
        Column("large_paid", "number", "What of its payments is in the large triangle.", MONEY),
    ),
)

CALENDAR_YEAR_TESTS = Table(
    "calendar_year_tests",
    "One row is Mack's test of a triangle for diagonals with mostly high or mostly low factors.",
    ("segment", "layer"),
    (
        _SEGMENT,
        _LAYER,
        Column("statistic", "integer", "The smaller of each diagonal's counts of high and low factors, summed."),
        Column("expected", "number", "Its mean without calendar-year effects."),
        Column("variance", "number", "Its variance without them."),
        Column("effect", "boolean", "It is over two standard deviations from the mean. NULL with too few factors."),
        Column("calendar_year", "integer", "The year of the most one-sided diagonal."),
    ),
)

CLAIM_BACKTESTS = Table(
    "claim_backtests",
    "One row sets an origin's payments on the last diagonal against what was expected a year earlier.",
    ("segment", "origin"),
    (
        _SEGMENT,
        _ORIGIN,
        Column("actual", "number", "Paid in the last year.", MONEY),
        Column("expected_aggregated", "number", "Expected from the total triangle.", MONEY),
        Column("expected_separated", "number", "Expected from basis and large; NULL if not separated.", MONEY),
        Column("error_aggregated", "number", "Actual less expected from the total triangle.", MONEY),
        Column("error_separated", "number", "Actual less expected from basis and large.", MONEY),
    ),
)

DURATION_BY_AGE = Table(
    "duration_by_age",
    "One row is what remains, at one age, of an origin with a gross ultimate of 1, net of reinsurance.",
    ("segment", "age"),
    (
        _SEGMENT,
        Column("age", "integer", "Development years completed; 0 is a new origin.", YEARS),
        Column("share_unpaid", "number", "Its remaining payments, undiscounted.", RATE),
        Column("present_value", "number", "Their value on the market curve.", RATE),
        *_DURATIONS,
    ),
)

DURATION_DRIFT = Table(
    "duration_drift",
    "One row is a book with origins of every age from 0, after years of growth or decline. Growth 0 is steady.",
    ("segment", "growth", "years"),
    (_SEGMENT, _GROWTH, Column("years", "integer", "How long the growth has lasted.", YEARS), *_DURATIONS),
)

DURATION_GRID = Table(
    "duration_grid",
    "One row is the reserve of a book that has always grown at one rate, valued at one flat interest rate.",
    ("segment", "rate", "growth"),
    (_SEGMENT, Column("rate", "number", "The annual interest rate.", RATE), _GROWTH, *_DURATIONS),
)

TABLES = (
    *(TRIANGLES, DEVELOPMENT_FACTORS, TAIL_FITS, CLAIM_RESERVES, CLAIM_TOTALS, CLAIM_CASHFLOWS, REINSURANCE),
    *(UNEARNED_RESERVES, SEPARATION, SEPARATION_STEPS, THRESHOLD_DELTAS, LARGE_CLAIMS, CALENDAR_YEAR_TESTS),
    *(CLAIM_BACKTESTS, DURATION_BY_AGE, DURATION_DRIFT, DURATION_GRID),
)
