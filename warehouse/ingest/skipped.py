"""Warnings where a column that is skipped, or one that is absent, would probably have changed the figures."""

import re
from collections.abc import Iterator
from itertools import pairwise

from almflow.warehouse.errors import quoted
from almflow.warehouse.ingest.plan import Plan
from almflow.warehouse.ingest.telling import telling_columns
from almflow.warehouse.ingest.vocabulary import likely_heading, misspelling
from almflow.warehouse.readers.header import is_datum
from almflow.warehouse.readers.rows import Note

_COSMETIC = {"policies.segment", "holdings.units", "claims.sequence", "triangles.premium", "triangles.incurred"}
"""Columns whose absence changes no value, or is reported where it does."""
_MATTERS = {
    "bonds.coupon": "its bonds pay no coupon",
    "hedge_candidates.coupon": "its bonds pay no coupon",
    "bonds.price": "its bonds are valued on the curve, without a spread",
    "policies.premium": "its contracts pay the net premium by equivalence",
    "policies.term_years": "its death benefits are for life",
}
_STAND_INS = {"price": "spread"}
_CURRENCIES = {"EUR", "USD", "GBP", "CHF", "JPY", "CAD", "AUD", "SEK", "NOK", "DKK", "PLN", "CZK", "HUF", "CNY"}


def skipped_columns(plan: Plan, currency: str) -> list[Note]:
    """One warning for each declared column that seems to stand unread in the file, and for other telling columns."""
    spare = {plan.headings.name(index): index for index in reversed(plan.skipped)}
    notes, unexplained = [], []
    for name in _absent(plan):
        key = f"{plan.table.name}.{name}"
        near = misspelling(name, spare) if key in _COSMETIC else likely_heading(plan.table, name, spare)
        near = near or (_other_currency(plan, spare) if name == "currency" else None)
        if near and not _is_default(plan, name, spare[near], currency):
            heading = quoted(plan.headings.unique(spare.pop(near)))
            message = (
                f"Column {near!r} is ignored, and {name} is absent. If they are the same, set "
                f"columns = {{ {name} = {heading} }}; if not, ignore = [{heading}]."
            )
            notes.append(Note("warning", "ignored_column", message))
        elif key in _MATTERS:
            unexplained.append(name)
    places = {field.name: field.places[0] for field in plan.fields if field.places}
    for heading, values, purpose, setting in telling_columns(plan.table, plan.peek, dict(spare), places):
        del spare[heading]
        message = (
            f"Column {heading!r} is ignored. It holds {', '.join(map(repr, values))}, and seems to {purpose}. If so, "
            f"set a rule such as {setting}; if not, ignore = [{quoted(heading)}]."
        )
        notes.append(Note("warning", "ignored_column", message))
    return [*notes, *_defaults(plan, unexplained, spare), *_dittos(plan, currency), *_idle_settings(plan)]


def _dittos(plan: Plan, currency: str) -> Iterator[Note]:
    """People write a currency once for a group of rows in a sheet. An empty cell takes the reporting currency."""
    field = plan.field("currency")
    if field and field.places and plan.rows.dialect.startswith("xlsx") and "currency" not in plan.derived:
        cells = plan.peek.first(field.places[0], with_empty=True)
        for above in [above for above, cell in pairwise(cells) if not cell and above not in ("", currency)][:1]:
            message = f"Column {field.heading} is empty below {above}, and such rows are taken as {currency}."
            yield Note("warning", "default_assumed", f"{message} Fill in every row's currency.")


def _absent(plan: Plan) -> list[str]:
    """The declared columns that the file has neither themselves nor by an alternative."""
    given = {field.name for field in plan.fields}
    given |= {name for group in plan.table.one_of if not given.isdisjoint(group) for name in group}
    return [column.name for column in plan.table.columns if column.name not in given]


def _other_currency(plan: Plan, spare: dict[str, int]) -> str | None:
    """A column that holds codes of currencies, whatever its name."""
    for heading, index in spare.items():
        first = set(plan.peek.first(index))
        if first & _CURRENCIES and all(re.fullmatch("[A-Z]{3}", cell) for cell in first):
            return heading
    return None


def _is_default(plan: Plan, name: str, index: int, currency: str) -> bool:
    """Whether reading a column would change nothing, as it has only the reporting currency."""
    return name == "currency" and {value.upper() for value in plan.peek.values(index)} <= {currency}


def _defaults(plan: Plan, names: list[str], spare: dict[str, int]) -> Iterator[Note]:
    """A fixed bond has a coupon. The other defaults are doubted only while the file has figures that nothing reads."""
    for name in names if plan.rows.count != 0 else ():
        if plan.field(_STAND_INS.get(name, "")) or (name == "term_years" and not plan.field("death_benefit")):
            continue
        if name == "coupon" and (kind := plan.field("kind")) and _all_zero_bonds(plan, kind.places):
            continue
        figures = [heading for heading, index in spare.items() if _holds_figures(plan, index)]
        if figures or name == "coupon":
            skipped = f" Skipped are {', '.join(map(repr, figures[:12]))}." if figures else ""
            sure = "set constants = { coupon = 0 }" if name == "coupon" else "list the skipped ones in `ignore`"
            message = (
                f"It has no column {name}, so {_MATTERS[f'{plan.table.name}.{name}']}.{skipped} Give it with "
                f"`columns` or `derive`; or, if that is right, {sure}."
            )
            yield Note("warning", "default_assumed", message)


def _all_zero_bonds(plan: Plan, places: tuple[int, ...]) -> bool:
    codes = {code.lower(): value for code, value in plan.source.codes.get("kind", {}).items()}
    kinds = plan.peek.values(places[0]) if places else [str(plan.source.constants.get("kind"))]
    return {str(codes.get(kind.lower(), kind)).lower() for kind in kinds} <= {"zero", "izcb"}


def _holds_figures(plan: Plan, index: int) -> bool:
    cells = plan.peek.first(index)
    return plan.rows.position(index) is not None and 2 * sum(map(is_datum, cells)) > len(cells)


def _idle_settings(plan: Plan) -> Iterator[Note]:
    """Settings for a column that this file does not have."""
    source = plan.source
    idle = [
        ("ignore", heading)
        for heading in source.ignore
        if not plan.rows.unfolded and not plan.headings.matches(heading)
    ]
    for setting, names in (("codes", source.codes), ("scale", source.scale)):
        idle += [(setting, name) for name in names if not ((field := plan.field(name)) and field.places)]
    for setting, name in idle:
        message = f"`{setting}` names {name!r}, but no such column is read from the file, so that has no effect."
        yield Note("warning", "idle_setting", message)
