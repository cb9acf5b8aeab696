"""What German and English exports commonly call the declared columns and their codes.

These words only draft configurations and word messages. A run never reads a column or a code by them.
"""

import re
from collections.abc import Iterable
from functools import cache, lru_cache

from almflow.warehouse.errors import nearest
from almflow.warehouse.readers.rows import simplified
from almflow.warehouse.schema import INPUTS
from almflow.warehouse.schema.table import Column, Input

_HEADINGS = {
    "currency": "Währung, Whg, Whrg, Währungscode, WKZ, ccy, curr, cur, currency code",
    "segment": (
        "Sparte, Branche, Versicherungszweig, Zweig, Geschäftszweig, line, LOB, line of business, class, "
        "class of business"
    ),
    "date": "Datum, Stichtag, Tag, day, as of, as of date, observation date, time period",
    "origin": (
        "Anfalljahr, Schadenjahr, Ursprungsjahr, Zeichnungsjahr, AJ, Jahr, accident year, origin year, loss year, "
        "AY, UWY, year"
    ),
    "development": "Abwicklungsjahr, Entwicklungsjahr, EJ, development year, development lag, lag, dev, DY, age",
    "calendar_year": "Kalenderjahr, Geschäftsjahr, Bilanzjahr, CY, valuation year, payment year, development year",
    "claims.claim_id": "Schadennummer, Schadennr, Schaden, Schaden-ID, SNR, claim, claim no, claim number, claim ref",
    "claims.accident_date": (
        "Schadentag, Schadendatum, Schadeneintritt, Anfalldatum, Ereignisdatum, loss date, date of loss, "
        "occurrence date, DOL"
    ),
    "claims.transaction_date": (
        "Buchungsdatum, Buchungstag, Buchung, Zahlungsdatum, Zahltag, Valuta, payment date, booking date, "
        "posting date, booked, paid date"
    ),
    "claims.paid": (
        "Betrag, Zahlung, Zahlbetrag, Zahlungsbetrag, Schadenzahlung, payment, amount, paid amount, amount paid"
    ),
    "claims.case_reserve": (
        "Reserve, Rückstellung, Schadenreserve, Einzelreserve, Restreserve, Schadenrückstellung, case, outstanding, "
        "OS, case estimate"
    ),
    "triangles.paid": (
        "Zahlungen, Zahlungen kumuliert, bezahlt, cumulative paid, cum paid, cum paid loss, paid loss, paid to date"
    ),
    "triangles.paid_increment": "Zuwachs, Jahreszahlung, incremental paid, increment",
    "triangles.incurred": "Aufwand, Schadenaufwand, incurred loss, incur loss, reported",
    "triangles.premium": "Beitrag, Prämie, verdienter Beitrag, verdiente Prämie, earned premium, earned prem net",
    "earned_premiums.premium": (
        "Beitrag, Prämie, verdienter Beitrag, verdiente Beiträge, verdiente Prämie, earned premium, earned"
    ),
    "unearned_premium": "Beitragsübertrag, Beitragsüberträge, Prämienübertrag, UPR, unearned",
    "expected_loss_ratio": "Schadenquote, erwartete Schadenquote, loss ratio, ELR",
    "share_paid": "Abwicklungsquote, Anteil kumuliert, cumulative share",
    "level": "Index, Indexstand, VPI, HVPI, CPI, HICP",
    "year": "Jahr",
    "contract_id": (
        "VSNR, VS-Nr, Versicherungsnummer, Versicherungsscheinnummer, Vertragsnummer, Vertragsnr, Vertrag, Police, "
        "Policennummer, policy, policy no, policy number, policy id, contract, contract no"
    ),
    "birth_date": "Geburtsdatum, Geburtstag, GebDat, Geb-Datum, DOB, date of birth, born",
    "entry_age": "Eintrittsalter, Beitrittsalter, issue age, age at entry",
    "sex": "Geschlecht, Geschl, gender",
    "start_date": (
        "Versicherungsbeginn, Beginn, Vertragsbeginn, Beginndatum, inception, inception date, issue date, "
        "commencement, commencement date, effective date, start"
    ),
    "table": "Sterbetafel, Tafel, mortality table, Tarif",
    "technical_rate": "Rechnungszins, Garantiezins, Zins, guaranteed rate, valuation rate, interest rate",
    "term_years": (
        "Laufzeit, Versicherungsdauer, Dauer, Ablauf, Ablaufdatum, Versicherungsende, Ende, term, policy term, "
        "end date, expiry, expiry date, maturity date"
    ),
    "policies.premium": (
        "Beitrag, Jahresbeitrag, Monatsbeitrag, Beitrag lt. Zahlweise, Zahlbeitrag, Nettobeitrag, Prämie, "
        "Jahresprämie, annual premium, monthly premium, modal premium, net premium"
    ),
    "premium_years": "Beitragszahlungsdauer, Beitragsdauer, BZD, premium term, payment term",
    "premium_frequency": "Zahlweise, Zahlungsweise, ZW, frequency, mode, payment mode, payment frequency, premium mode",
    "death_benefit": (
        "VS Tod, Todesfallsumme, Todesfallleistung, Versicherungssumme, VS, sum assured, sum insured, face amount"
    ),
    "maturity_benefit": (
        "VS Erleben, Erlebensfallsumme, Erlebensfallleistung, Ablaufleistung, endowment, maturity value"
    ),
    "annuity": (
        "Rente, Jahresrente, Monatsrente, Altersrente, pension, monthly annuity, monthly pension, annual annuity"
    ),
    "deferral_years": (
        "Aufschubzeit, Aufschubdauer, Rentenbeginn, deferment, deferral, annuity start, annuity start date"
    ),
    "annuity_frequency": "Rentenzahlweise, Rentenzahlungsweise",
    "annuity_growth": "Rentendynamik, Rentensteigerung, escalation",
    "guarantee_years": "Rentengarantiezeit, Garantiezeit, RGZ, guarantee period",
    "survivor_annuity": "Hinterbliebenenrente, Witwenrente, spouse pension",
    "disability_annuity": "BU-Rente, Berufsunfähigkeitsrente, Invalidenrente, disability benefit",
    "count": "Anzahl, Stück, policy count, number of policies",
    "tables.age": "Alter, x, age x, Alter x, attained age",
    "tables.rate": "qx, q, Sterbewahrscheinlichkeit, Sterblichkeit, mortality, mortality rate",
    "male": "Männer, Mann, männlich, qx Männer, q_m, males, men, qx male, males qx, male qx",
    "female": "Frauen, Frau, weiblich, qy Frauen, qx Frauen, qy, q_w, q_f, females, women, females qx, female qx",
    "trend": "Trendfaktor, improvement",
    "base_year": "Basisjahr",
    "bond_id": "ISIN, WKN, CUSIP, SEDOL, Wertpapier, Kennnummer, Wertpapiernummer, security, security id, bond",
    "nominal": (
        "Nennwert, Nominale, Nominalwert, Nominalbetrag, Nennbetrag, face, face value, par, par value, notional, "
        "principal"
    ),
    "maturity_date": "Fälligkeit, Endfälligkeit, Fälligkeitsdatum, fällig, Laufzeitende, maturity, redemption date",
    "coupon": "Kupon, Zinssatz, Nominalzins, Zins, Zinskupon, cpn, coupon rate, interest rate",
    "frequency": "Zinstermin, Zinstermine, Zinsrhythmus, Zinszahlung, Kuponfrequenz, Zahlweise, freq, coupon frequency",
    "price": "Kurs, Marktkurs, Börsenkurs, Tageskurs, Preis, clean price, market price, px last",
    "spread": "Aufschlag, Zinsaufschlag, z-spread, credit spread",
    "issue_date": "Emissionsdatum, Emissionstag, Emission, Zinslaufbeginn, issued, dated date",
    "day_count": "Zinsmethode, Zinsusance, Zinskonvention, Usance, day count convention, basis",
    "index_ratio": "Indexverhältniszahl, IVZ, index factor",
    "bonds.kind": "Gattung, Zinsart, Anleiheart, Kupontyp, bond type, coupon type",
    "holdings.kind": "Anlageklasse, Anlageart, Gattung, Art, asset class, type",
    "position": "Bezeichnung, Name, Posten, holding, description",
    "market_value": "Marktwert, Zeitwert, Kurswert, Verkehrswert, Wert, fair value, value, MV",
    "units": "Stück, Stückzahl, Anteile, shares, quantity",
    "side": "Seite, Bilanzseite",
    "cashflows.date": "Datum, Zahlungsdatum, Zahltag, Fälligkeit, payment date, due date",
    "time": "Zeit, Zeitpunkt, t",
    "amount": "Betrag, Zahlung, Zahlungsstrom, cash flow, payment",
    "indexed": "indexiert, inflation linked",
    "curve": "Kurve, Zinskurve, curve name",
    "maturity": "Laufzeit, Restlaufzeit, Jahre, term, tenor, years",
    "curves.rate": "Zins, Zinssatz, Kassazins, Rendite, spot, spot rate, zero rate, zero spot, interest rate, yield",
    "compounding": "Verzinsung",
    "exchange_rates.rate": "Kurs, Wechselkurs, Devisenkurs, fx, fx rate, exchange rate",
    "series": "Reihe, Zeitreihe",
    "yields.rate": "Rendite, yield",
}
"""By column, or by input and column."""

_FREQUENCIES = {
    12: "monatlich, mtl, monthly, M",
    4: "vierteljährlich, quartalsweise, vj, quarterly, Q",
    2: "halbjährlich, hj, semiannual, semiannually, half-yearly, S",
    1: "jährlich, ganzjährig, annual, annually, yearly, A",
}
_CODES: dict[str | int, str] = {
    "fixed": "Festzins, festverzinslich, fest, fixed rate, straight, bullet",
    "zero": "Nullkupon, Nullkuponanleihe, Zerobond, zero coupon",
    "annuity": "Annuität, Annuitätendarlehen",
    "act/act": "ACT/ACT ICMA, ACT/ACT ISMA, actual/actual, actual/actual ICMA",
    "act/365": "ACT/365F, ACT/365 fixed, actual/365",
    "act/360": "actual/360",
    "equity": "Aktie, Aktien, shares, equities, stock",
    "property": "Immobilie, Immobilien, Grundstücke, real estate",
    "cash": "Kasse, Bank, Bankguthaben, Liquidität, Tagesgeld",
    "asset": "Aktiva, aktiv",
    "liability": "Passiva, passiv",
    "M": "Herr, Männer",
    "F": "Frauen",
    "EUR": "Euro",
}
_DECORATION = re.compile(r"(?i)[(\[].*|\bin\b.*|[%‰€$£*]|[ _](pct|bps?|[tk]?eur|usd|cents?|pence|code)$")


@lru_cache(maxsize=4096)
def bare(heading: str) -> str:
    """A heading without its unit, and with umlauts spelt out."""
    return simplified(_DECORATION.sub("", heading)).translate({228: "ae", 246: "oe", 252: "ue"})


def likeness(table: Input, name: str, heading: str) -> int:
    """How surely a heading means a declared column: 0 if it is no known word for it, and more for an earlier word."""
    words = _words(f"{name}, {_HEADINGS.get(f'{table.name}.{name}') or _HEADINGS.get(name, '')}")
    return 100 - words.index(bare(heading)) if bare(heading) in words else 0


def is_known(heading: str) -> bool:
    """Whether a heading is a word for any declared column."""
    return bare(heading) in _all_words()


def likely_heading(table: Input, name: str, headings: Iterable[str]) -> str | None:
    """The heading that is a known word for a declared column, or else its name misspelt."""
    headings = list(headings)
    best = max(headings, key=lambda heading: likeness(table, name, heading), default="")
    return best if likeness(table, name, best) else misspelling(name, headings)


def misspelling(name: str, headings: Iterable[str]) -> str | None:
    """A heading that is the name misspelt, or the name with a unit, as in ``coupon (%)``."""
    by_word = {bare(re.sub("(?i)[ _]rate$", "", heading)): heading for heading in headings}
    near = nearest(simplified(name), by_word, 0.8)
    return by_word[near] if near else None


def likely_code(column: Column, value: str) -> str | int | None:
    """The code that a file's word probably stands for."""
    known = _FREQUENCIES if column.name.endswith("frequency") else _CODES
    allowed = ("EUR",) if column.name == "currency" else column.choices
    return next((code for code, words in known.items() if code in allowed and bare(value) in _words(words)), None)


@cache
def _all_words() -> set[str]:
    names = (column.name for table in INPUTS.values() for column in table.columns)
    return set(_words(", ".join([*names, *_HEADINGS.values()])))


@lru_cache(maxsize=1024)
def _words(listed: str) -> list[str]:
    return [word for word in map(bare, listed.split(", ")) if word]
