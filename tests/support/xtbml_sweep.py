"""Every table of the pymort package, as almflow reads it, against pymort's parser and a list of the odd layouts.

The lists below come from the files' descriptions and comments, and share no rule with the reader.
`PYTHONPATH=tests python -m support.xtbml_sweep` prints the counts of docs/tables.md, and fails on any difference.
"""

import math
from collections import Counter
from pathlib import Path

from pymort import MortXML

from almflow.warehouse.errors import InputError
from almflow.warehouse.readers.xtbml import xtbml_rates
from almflow.warehouse.readers.xtbml_document import read_document
from almflow.warehouse.sources import Source
from support.xtbml import PUBLISHED, published

NUMBERS = sorted(int(path.stem[1:]) for path in PUBLISHED.glob("t*.xml"))

BY_ATTAINED_AGE = {2360, 2361, 2362, 2363}
ULTIMATE_BY_ENTRY = {3601, 3602, 3603, 3604}
ONE_YEAR_SELECT = {811, 812, 842, 843, 851, 852, 2371, 2372, 2373}
BANDED = {352, 353, 354, 355, 357, 359, 754, 755, 1479, 1490, 1492, 1493, 1702, 1703, 2153}
YOUNG_BANDS = {0: [0], 1: [1], 2: [2, 3, 4], 3: [2, 3, 4]}
AGES_CALLED_DURATIONS = {1630, 2252, 2253, 2254}
IMPROVEMENT_AS = dict.fromkeys(range(1440, 1444), "change") | {2963: "trend", 2964: "trend"}
MONTHLY = {1473, 1489, 2530, 2531}
MISLABELLED = {950: "other", 2595: "other", 2596: "other"} | dict.fromkeys(
    [2808, 2809, 2835, 2855, 3139, 3140], "factor"
)
KINDS = {
    "ADB, AD&D": "accidental_death",
    "Claim Cost (in Disability)": "other",
    "Claim Incidence": "disablement",
    "Claim Termination": "termination",
    "Disability Recovery": "reactivation",
    "Premium Persistency": "lapse",
    "Projection Scale": "improvement",
    "Remarriage": "other",
    "Selection Factors": "factor",
    "Termination Voluntary": "lapse",
}


def sweep(numbers):
    return Counter(map(outcome, numbers))


def outcome(number):
    """What became of a file. It is asserted to be right."""
    path = Path(published(number))
    theirs, ours = MortXML(path.read_text(encoding="utf-8")), read_document(path, None)
    kind = MISLABELLED.get(number, KINDS.get(theirs.ContentClassification.ContentType))
    if reason := _true_reason(number, theirs, kind):
        assert reason in _refusal(ours), number
        return f"refused: {reason}"
    tables = [_rates(number, theirs, index) for index in range(len(theirs.Tables))]
    whole = {place: rate for table in tables for place, rate in table.items()}
    if len(whole) < sum(map(len, tables)):
        assert _refusal(ours).count(": subtable ") == len(tables), number
        for index, table in enumerate(tables, 1):
            _compare(number, ours, table, kind, subtable=index)
        return f"read with subtable: {kind or 'death'}"
    if form := IMPROVEMENT_AS.get(number):
        assert f'improvement_as = "{form}"' in _refusal(ours), number
        _compare(number, ours, whole, kind, improvement_as=form)
        return "read with improvement_as"
    _compare(number, ours, whole, kind)
    return f"read: {kind or 'death'}"


def _true_reason(number, theirs, kind):
    about = theirs.ContentClassification
    axes = [axis.AxisName for axis in theirs.Tables[0].MetaData.AxisDefs]
    highest = max(table.Values["vals"].max() for table in theirs.Tables)
    reasons = {
        "improvement scale by age and year": kind == "improvement" and len(axes) == 2,
        "each calendar year or year of birth": about.ContentType == "Generational Mortality",
        "continuance table": axes[0] in ("Day", "Week", "Month", "Year"),
        "less than a year": number in MONTHLY,
        "numbers of survivors": about.ContentType == "Life Table",
        "abridged life table": "Abridged" in about.TableName and len(theirs.Tables) == 2,
        "factors of up to": kind == "factor" and highest > 1,
        "claim costs": highest > 1,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def _rates(number, theirs, index):
    """One table's rates by age and duration: at entry in a select year from 1, and attained where it is None."""
    table = theirs.Tables[index]
    axes, given = table.MetaData.AxisDefs, table.Values["vals"].to_dict()
    if table.Values.index.nlevels == 2:
        rates = {(age, year + (axes[1].MinScaleValue == 0)): rate for (age, year), rate in given.items()}
    elif axes[0].AxisName != "Age" and number not in AGES_CALLED_DURATIONS:
        rates = {(age, year): rate for year, rate in given.items() for age in range(132 - year)}
    else:
        year = 1 if number in ONE_YEAR_SELECT and index == 0 else None
        later = 15 if number in ULTIMATE_BY_ENTRY else 0
        rates = {(age + later, year): rate for age, rate in given.items() if age <= 130}
    if number in BY_ATTAINED_AGE and index == 0:
        diagonals = ((age, year) for age in range(17, 91) for year in range(1, 6))
        return {(age, year): rates[age + year - 1, year] for age, year in diagonals if (age + year - 1, year) in rates}
    if number in BANDED and (axes[0].Increment == 5 or len(axes) == 2):
        young = {} if number in (1479, 1490) else YOUNG_BANDS
        return {
            (age, year): rate
            for (label, year), rate in rates.items()
            for age in young.get(label, range(label // 5 * 5, label // 5 * 5 + 5))
        }
    return rates


def _refusal(document):
    try:
        xtbml_rates(document, Source(path="-"))
    except InputError as error:
        return str(error)
    return ""


def _compare(number, document, expected, kind, **settings):
    frame, notes = xtbml_rates(document, Source(path="-", **settings))
    assert (frame["decrement_kind"][0] if "decrement_kind" in frame.columns else None) == kind, number
    assert all(note.severity == "info" for note in notes), number
    places = list(frame.select("age", "duration").iter_rows())
    assert len(places) == len(expected), number
    if kind == "improvement":
        factor = {None: lambda s: 1 - s, "change": lambda s: 1 + s, "trend": lambda s: math.exp(-s)}
        for place, trend in zip(places, frame["trend"], strict=True):
            assert math.isclose(math.exp(-trend), factor[settings.get("improvement_as")](expected[place])), number
    else:
        assert dict(zip(places, map(float, frame["rate"]), strict=True)) == expected, number
        assert 0 <= min(expected.values()) <= max(expected.values()) <= 1, number


if __name__ == "__main__":
    for name, count in sorted(sweep(NUMBERS).items()):
        print(f"{count:6,}  {name}")
    print(f"{len(NUMBERS):6,}  in all")
