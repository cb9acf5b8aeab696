"""A plain-loop valuation of one life contract, payment by payment. It shares no code with almflow.

``e`` is the place on a scenario's line. It is an array, so that one pass gives all that finite differences need.
"""

import calendar
import math
from collections import defaultdict
from functools import cache

import numpy as np

STEP = 0.005
E = np.array([-2 * STEP, -STEP, 0, STEP, 2 * STEP, 1])


def deltas(values):
    """First-order, second-order and exact delta from the values at ``E``, by five-point differences."""
    a, b, base, c, d, shocked = values + 0 * E
    first = (a - 8 * b + 8 * c - d) / (12 * STEP)
    second = (-a + 16 * b - 30 * base + 16 * c - d) / (12 * STEP**2)
    return first, first + second / 2, shocked - base


class Tables:
    def __init__(self, rows, male_share=0.5):
        self.male_share = male_share
        self.cells = {(row["table"], row["sex"], row["age"], row["duration"]): row for row in rows}
        self.last = defaultdict(int)
        for table, _, age, _ in self.cells:
            self.last[table] = max(self.last[table], age)
        self.rate = cache(self._rate)
        self.survivors = cache(self._survivors)

    def _rate(self, table, sex, entry_age, completed, year, deaths=True):
        age = entry_age + completed
        if table is None:
            return 0.0
        if age > self.last[table]:
            return 1.0 if deaths else 0.0
        if sex == "U":
            men, women = self.male_share, 1 - self.male_share
            if deaths and self.survivors(table, "M", age, year) + self.survivors(table, "F", age, year) > 0:
                men, women = men * self.survivors(table, "M", age, year), women * self.survivors(table, "F", age, year)
            male, female = (self.rate(table, s, entry_age, completed, year, deaths) for s in "MF")
            return male if male == female else (men * male + women * female) / (men + women)
        row = self.cells.get((table, sex, entry_age, completed + 1)) or self.cells[table, sex, age, None]
        return self._improved(row, year)

    def _improved(self, row, year):
        if row["trend"] is None or row["rate"] == 1:
            return row["rate"]
        return min(1.0, row["rate"] * math.exp(-row["trend"] * (year - row["base_year"])))

    def _survivors(self, table, sex, age, year):
        if age == 0:
            return 1.0
        dies = self._improved(self.cells[table, sex, age - 1, None], year - 1)
        return self.survivors(table, sex, age - 1, year - 1) * (1 - dies)


class Curve:
    """Annual forward rates, the last of which continues."""

    def __init__(self, forwards):
        self.forwards = forwards

    def discount(self, time, e=0.0, spot_shift=0.0, forward_shift=0.0):
        factor = 1.0
        for year in range(math.ceil(time)):
            forward = self.forwards[min(year, len(self.forwards) - 1)] + e * forward_shift
            factor = factor / (1 + forward) ** min(1, time - year)
        return (factor ** (-1 / time) + e * spot_shift) ** -time if spot_shift and time > 0 else factor


class Reference:
    def __init__(self, tables, interest, inflation, day, best_estimate=None, behaviour=None):
        self.tables, self.interest, self.inflation, self.day = tables, interest, inflation, day
        self.best_estimate, self.behaviour = best_estimate or {}, behaviour or {}
        self.today = 12 * day.year + day.month - 1 + day.day / calendar.monthrange(day.year, day.month)[1]
        self.factors, self.reserves = {}, {}

    def start(self, policy):
        return 12 * policy["start_date"].year + policy["start_date"].month - 1

    def premium(self, policy):
        if policy["premium"] is not None or policy["disabled_since"]:
            return policy["premium"] or 0.0
        benefits = self._technical(policy, 0.0, self.start(policy))
        unit = benefits - self._technical(policy, 1.0, self.start(policy))
        return benefits / unit if unit > 0 else 0.0

    def reserve(self, policy, now=None, reference_rate=None):
        """For one contract, at the month position ``now``."""
        key = (policy["contract_id"], now, reference_rate)
        if key not in self.reserves:
            self.reserves[key] = self._technical(policy, self._premium(policy), now or self.today, reference_rate)
        return self.reserves[key]

    def _premium(self, policy):
        if policy["contract_id"] not in self.reserves:
            self.reserves[policy["contract_id"]] = self.premium(policy)
        return self.reserves[policy["contract_id"]]

    def _technical(self, policy, premium, now, reference_rate=None):
        rate, total = policy["technical_rate"], 0.0
        lowered = rate if reference_rate is None else min(rate, reference_rate)
        for column, month, amount, indexed in self.payments(policy, premium, now, None):
            time = (month - now) / 12
            amount *= self.index(month, {}) if indexed else 1
            total += (
                (-amount if column == "premiums" else amount)
                / (1 + lowered) ** min(time, 15)
                / (1 + rate) ** max(time - 15, 0)
            )
        return total

    def _factor(self, curve, month, **shifts):
        key = (id(curve), month, *shifts.items())
        if key not in self.factors:
            e = E if any(shifts.values()) else 0.0
            self.factors[key] = curve.discount(max(month - self.today, 0) / 12, e, **shifts)
        return self.factors[key]

    def index(self, month, scenario, key="inflation_shift"):
        return 1 / self._factor(self.inflation, month, forward_shift=scenario.get(key, 0))

    def discount(self, month, scenario):
        return self._factor(
            self.interest, month, **{key: scenario.get(key, 0) for key in ("spot_shift", "forward_shift")}
        )

    def cashflows(self, policy, scenario, now=None):
        """(column, month, expected amount) on the market basis, inflation included, for all that the row counts."""
        for column, month, amount, indexed in self.payments(policy, self._premium(policy), now or self.today, scenario):
            if indexed:
                amount = amount * self.index(month, scenario)
            if column == "expenses" and "expense_factor" in scenario:
                amount = amount * (1 + E * (scenario["expense_factor"] - 1))
            if column == "expenses" and indexed:
                amount = amount * self.index(month, scenario, "expense_inflation_shift") / self.index(month, {})
            yield column, month, amount * policy["count"]

    def value(self, policy, scenario, now=None):
        total = 0.0
        for column, month, amount in self.cashflows(policy, scenario, now):
            total = total + (-1 if column == "premiums" else 1) * amount * self.discount(month, scenario)
        lapse_end = policy["deferral_years"] if policy["annuity"] else policy["term_years"] or 999
        can_lapse = self.today < self.start(policy) + 12 * lapse_end and not policy["disabled_since"]
        if "mass_lapse" in scenario and can_lapse and now in (None, self.today):
            surrender = self.behaviour.get("surrender_share", 1) * max(self.reserve(policy), 0) * policy["count"]
            total = total + E * scenario["mass_lapse"] * (surrender - total)
        return total / self.discount(now or self.today, scenario)

    def payments(self, policy, premium, now, scenario):
        """(column, month, amount, indexed) for a contract in force at ``now``. No scenario is the technical basis."""
        p, start = policy, self.start(policy)
        current, passed = divmod((now - start) / 12, 1)
        current, term = int(current), p["term_years"] or 999
        behaviour = {} if scenario is None else self.behaviour
        deferral, claimant = p["deferral_years"], p["disabled_since"] is not None
        paying_years = p["premium_years"]
        if paying_years is None:
            paying_years = max(deferral, 1) if p["annuity"] else term
        lapse_end = 0 if claimant else deferral if p["annuity"] else term
        rate = _Rates(self, p, now, scenario)
        can_be_disabled = p["disability_annuity"] > 0 and not claimant

        # Each probability belongs to the start of policy year k; in the first, to the moment of valuation.
        alive = active = partner = persisting = 1.0
        dead, annuity_begun = 0.0, 1.0
        since = p["disabled_since"] and (12 * p["disabled_since"].year + p["disabled_since"].month - 1 - start) // 12
        disabled = {since: 1.0} if claimant else {}
        for k in range(current, min(term, 135 - p["entry_age"] + 25)):
            gone = passed if k == current else 0.0

            def within(stays, share, gone=gone):
                return (1 - share * (1 - stays)) / (1 - gone * (1 - stays))

            def instalments(frequency, k=k):
                months = (start + 12 * k + step for step in range(0, 12, 12 // frequency))
                return [(month, (month - start) / 12 - k) for month in months if month >= now]

            survives = 1 - rate.mortality(k)
            incidence = rate.incidence(k) if can_be_disabled else 0.0
            stays_active = survives * (1 - incidence)
            stays_disabled = {j: (1 - rate.disabled_mortality(j, k)) * (1 - rate.reactivation(j, k)) for j in disabled}
            if k == deferral and k > current:
                annuity_begun = alive * persisting

            for month, share in instalments(p["premium_frequency"]) if k < paying_years and not claimant else ():
                amount = premium / p["premium_frequency"] * active * persisting * within(stays_active, share)
                yield "premiums", month, amount, False
                if behaviour.get("expense_premium_share"):
                    yield "expenses", month, amount * behaviour["expense_premium_share"], False
            for month, _ in instalments(1):
                if behaviour.get("expense_per_contract"):
                    yield "expenses", month, behaviour["expense_per_contract"] * alive * persisting, True
                if p["survivor_annuity"]:
                    yield "survivor_benefits", month, p["survivor_annuity"] * dead * partner, p["annuity_indexed"]
            for month, share in instalments(p["annuity_frequency"]):
                if p["annuity"] and k >= deferral:
                    guaranteed = k < deferral + p["guarantee_years"]
                    odds = annuity_begun if guaranteed else alive * persisting * within(survives, share)
                    amount = p["annuity"] * (1 + p["annuity_growth"]) ** (k - deferral) / p["annuity_frequency"]
                    yield "survival_benefits", month, amount * odds, p["annuity_indexed"]
                if disabled:
                    odds = sum(weight * within(stays_disabled[j], share) for j, weight in disabled.items())
                    amount = p["disability_annuity"] / p["annuity_frequency"] * odds
                    yield "disability_benefits", month, amount, p["annuity_indexed"]

            year_end = start + 12 * (k + 1)
            deaths = alive * persisting * (1 - within(survives, 1))
            if p["death_benefit"]:
                yield "death_benefits", year_end, p["death_benefit"] * deaths, False
            if p["premium_refund"] and k < (deferral if p["annuity"] else term):
                yield (
                    "death_benefits",
                    year_end,
                    p["premium_refund"] * premium * min(k + 1, paying_years) * deaths,
                    False,
                )
            disabled = {j: weight * within(stays_disabled[j], 1) for j, weight in disabled.items()}
            if can_be_disabled:
                dies = rate.disabled_mortality(k, k)
                new = active * persisting * incidence * (1 - gone) / (1 - gone * (1 - stays_active))
                disabled[k] = new * (1 - dies) / (1 - dies / 2)
            if p["survivor_annuity"]:
                partner = partner * within(1 - rate.mortality(k, "partner_"), 1)
            dead, alive, active = dead + deaths, alive * within(survives, 1), active * within(stays_active, 1)
            if scenario is not None and k + 1 < lapse_end and np.any(alive):
                lapse = rate.lapse(k)
                if np.any(lapse):
                    surrender = behaviour.get("surrender_share", 1) * max(self.reserve(p, year_end), 0)
                    yield "surrender_benefits", year_end, surrender * active * persisting * lapse, False
                    persisting = persisting * (1 - lapse)
            guaranteeing = p["annuity"] and k < deferral + p["guarantee_years"]
            if not (np.any(alive) or guaranteeing or disabled or (p["survivor_annuity"] and np.any(partner))):
                return
        if p["maturity_benefit"]:
            yield "survival_benefits", start + 12 * term, p["maturity_benefit"] * alive * persisting, False


class _Rates:
    """The one-year rates of policy year k, at each ``E`` where the scenario moves them."""

    def __init__(self, reference, policy, now, scenario):
        self.reference, self.policy, self.now, self.scenario = reference, policy, now, scenario or {}
        self.estimates = {} if scenario is None else reference.best_estimate

    def _table(self, name, sex, entry_age, completed, k, deaths=True, shocked=False, shift=0):
        table, factor = self.estimates.get(name, (name, 1))
        swaps = self.scenario.get("tables", {}) if shocked else {}
        if name in swaps or table in swaps:
            table, factor = swaps.get(name) or swaps[table], 1
        year = self.policy["start_date"].year + k
        rate = self.reference.tables.rate(table, sex, entry_age + shift, completed, year, deaths)
        return 1.0 if rate == 1 else min(rate * factor, 1)

    def _change(self, key, k, neutral):
        """A change by year from the valuation date, averaged over what is left of the policy year."""
        given = self.scenario.get(key, neutral)
        if not isinstance(given, list):
            return given
        year_start = self.reference.start(self.policy) + 12 * k
        low, high = ((month - self.reference.today) / 12 for month in (max(year_start, self.now), year_start + 12))
        years = range(int(low), math.ceil(high))
        return sum(given[min(y, len(given) - 1)] * (min(high, y + 1) - max(low, y)) for y in years) / (high - low)

    def _line(self, base, shocked):
        return base if base in (1, shocked) else base + E * (min(max(shocked, 0), 1) - base)

    def mortality(self, k, who=""):
        p = self.policy
        life = (p[f"{who}table"] or p["table"], p[f"{who}sex"], p[f"{who}entry_age"], k, k)
        shocked = self._table(*life, shocked=True, shift=self.scenario.get("age_shift", 0))
        shocked *= self._change("mortality_factor", k, 1)
        if p["disability_annuity"] and not p["disabled_since"] and not who:
            shocked *= self._change("active_mortality_factor", k, 1)
        return self._line(self._table(*life), shocked + self._change("mortality_add", k, 0))

    def _other(self, table, key, selected, k, deaths):
        life = (self.policy[table], self.policy["sex"], self.policy["entry_age"] + selected, k - selected, k, deaths)
        return self._line(self._table(*life), self._table(*life, shocked=True) * self._change(key, k, 1))

    def incidence(self, k):
        return self._other("incidence_table", "incidence_factor", 0, k, False)

    def disabled_mortality(self, since, k):
        return self._other("disabled_table", "disabled_mortality_factor", since, k, True)

    def reactivation(self, since, k):
        return self._other("reactivation_table", "reactivation_factor", since, k, False)

    def lapse(self, k):
        rates = self.reference.behaviour.get("lapse_rate", [0.0])
        base, limit = rates[min(k, len(rates) - 1)], self.scenario.get("lapse_limit", 1)
        change = base * self.scenario.get("lapse_factor", 1) + self.scenario.get("lapse_add", 0) - base
        return self._line(base, base + min(max(change, -limit), limit))
