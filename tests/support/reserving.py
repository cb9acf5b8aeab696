"""Triangles and chain ladder by plain loops, as a reference."""

from collections import defaultdict
from itertools import groupby


def label(day, valuation_date):
    """The year in which a day's twelve-month period ends."""
    return day.year + ((day.month, day.day) > (valuation_date.month, valuation_date.day))


def balances(transactions):
    """A claim's paid and case reserve at the end of each day. Of one day's case reserves the lowest holds."""
    paid = case = 0.0
    for day, rows in groupby(
        sorted(transactions, key=lambda t: t["transaction_date"]), lambda t: t["transaction_date"]
    ):
        rows = list(rows)
        paid += sum(row["paid"] for row in rows)
        case = min(row["case_reserve"] for row in rows)
        yield day, paid, case


def cells(
    transactions, valuation_date, threshold, growth=0.0, excess=False, retention=None, limit=None, incurred=False
):
    """Cumulative amounts by (layer, origin, development)."""
    claims = defaultdict(list)
    for row in transactions:
        if row["transaction_date"] <= valuation_date:
            claims[row["claim_id"], label(row["accident_date"], valuation_date)].append(row)
    last = valuation_date.year
    result = {
        (layer, origin, development): 0.0
        for layer in ("total", "basis", "large")
        for origin in range(min(origin for _, origin in claims), last + 1)
        for development in range(1, last - origin + 2)
    }
    for (_, origin), rows in claims.items():
        days = list(balances(rows))
        own = threshold / (1 + growth) ** (last - origin)
        is_large = any(paid + case >= own for _, paid, case in days)
        for year in range(origin, last + 1):
            known = [paid + case * incurred for day, paid, case in days if label(day, valuation_date) <= year]
            amount = known[-1] if known else 0.0
            if retention is not None:
                amount -= min(max(amount - retention, 0), limit or float("inf"))
            large = (max(amount - own, 0) if excess else amount) if is_large else 0.0
            for layer, part in (("total", amount), ("basis", amount - large), ("large", large)):
                result[layer, origin, year - origin + 1] += part
    return result


def rows_of(cells, layer):
    """One layer as a list of origins, each a list of cumulative amounts."""
    rows = defaultdict(list)
    for (name, origin, _), amount in sorted(cells.items()):
        if name == layer:
            rows[origin].append(amount)
    return list(rows.values())


def factors(rows):
    result = []
    for k in range(max(map(len, rows)) - 1):
        volume = sum(row[k] for row in rows if len(row) > k + 1)
        result.append(sum(row[k + 1] for row in rows if len(row) > k + 1) / volume if volume > 1e-6 else 1.0)
    return result


def completed(rows):
    """The rows, each continued by chain ladder."""
    steps, full = factors(rows), [list(row) for row in rows]
    for row in full:
        for factor in steps[len(row) - 1 :]:
            row.append(row[-1] * factor)
    return full


def reserve(rows):
    return sum(full[-1] - row[-1] for row, full in zip(rows, completed(rows), strict=True))
