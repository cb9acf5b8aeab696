"""What the balance would refuse, `check` refuses as `run` does, and neither needs the value of the life book."""

from datetime import date
from functools import wraps

import pytest

from almflow.flows import api, pipeline
from almflow.warehouse.schema.life import POLICIES, RATE_TABLES
from support import life_book

CURVES = "curve,maturity,rate\nEUR,1,0.02\nEUR_inflation,1,0.02\n"
BONDS = "bond_id,nominal,maturity_date,yield_series\nplain,100,2030-12-31,\ntagged,100,2030-12-31,{}\n"
CANDIDATES = "bond_id,maturity_date,price,yield_series\nlive,2030-12-31,,{}\nold,2020-12-31,,\nlost,2030-12-31,0,\n"
YIELDS = "series,date,rate\nswap,2025-12-30,0.02\n"
LOAN = "position,side,time,amount,indexed\nloan,asset,30,100,true\n"
TYPING_ERROR = "{0},10,0.9\n{0},11,0.02\n{0},40,0.02\n"
MARKET, HEDGE = 'balance.betas.market = "swap"\n', 'balance.hedges = [{{name = "h", nominal_budget = 1{}}}]\n'
SHOCK = 'scenarios = [{name = "crash", shock = "deep"}]\n'
LOW = {"curves": "curve,maturity,rate\nEUR,1,0.02\nEUR,5,-0.15\n", "shocks": "shock,maturity,relative\ndeep,1,5\n"}
WILSON = "market.smith_wilson.EUR = {ultimate_forward_rate = 0.03, last_liquid_point = 10, alpha = 0.05}\n"
STEEP = "curve,maturity,rate,date\nEUR,9,0.02,2025-12-30\nEUR,10,0.09,2025-12-30\n"


def life(**more):
    contract = life_book.policy(start_date=date(2020, 1, 1), entry_age=65, annuity=100.0, segment="pensions", **more)
    frames = {
        "policies": life_book.frame(POLICIES, [contract]),
        "tables": life_book.frame(RATE_TABLES, life_book.TABLE_ROWS),
    }
    return {name: frame.drop("source_file", "source_line") for name, frame in frames.items()}


REFUSALS = {
    "key rate": ("balance.limits.key_rate_gap = {4 = 1}", life(), ["names 4 years", "are 1, 2, 3, 5,"]),
    "market rate": ('balance.betas.market = "swop"', {"yields": YIELDS}, ["'swop'", "There are: 'swap'."]),
    "series of a bond": (MARKET, {"yields": YIELDS, "bonds": BONDS.format("gov")}, ["bonds.csv, line 3: 'tagged'"]),
    "no market rate": ("", {"yields": YIELDS, "bonds": BONDS.format("swap")}, ["bonds.csv, line 3", "no `market`"]),
    "series of a candidate": (
        MARKET,
        {"yields": YIELDS, "hedge_candidates": CANDIDATES.format("gov")},
        ["hedge_candidates.csv, line 2: 'live'", "There are: 'swap'."],
    ),
    "series of a life segment": (
        MARKET + 'balance.betas.positions = {"life/pensions" = "gov"}',
        {"yields": YIELDS, **life()},
        ["[balance.betas.positions]: 'pensions'", "'gov'"],
    ),
    "series of a claims segment": (
        MARKET + 'balance.betas.positions = {fire = "gov"}',
        {"yields": YIELDS, "triangles": "segment,origin,development,paid\nfire,2025,1,10\n"},
        ["[balance.betas.positions]: 'fire'"],
    ),
    "unknown candidate": (
        HEDGE.format(', candidates = ["life"]'),
        {"hedge_candidates": CANDIDATES.format("")},
        ["'life'", "There are: 'live'."],
    ),
    "matured candidate": (
        HEDGE.format(', candidates = ["live", "old"]'),
        {"hedge_candidates": CANDIDATES.format("")},
        ["hedge_candidates.csv, line 3: Hedge 'h' names 'old'"],
    ),
    "worthless candidate": (
        HEDGE.format(', candidates = ["lost"]'),
        {"hedge_candidates": CANDIDATES.format("")},
        ["hedge_candidates.csv, line 4"],
    ),
    "shock of a life book": (SHOCK, {**LOW, **life()}, ["curves.csv, line 3: ", "'crash'", "shocks.csv, line 2"]),
    "spread of a bond": (
        SHOCK,
        {**LOW, "bonds": "bond_id,nominal,maturity_date,price\nfair,1,2030-12-31,220\ndear,1,2030-12-31,9000\n"},
        ["bonds.csv, line 3: ", "'dear'", "'crash'"],
    ),
    "spread of a candidate": (
        SHOCK + HEDGE.format(""),
        {**LOW, "hedge_candidates": "bond_id,maturity_date,price\ndear,2030-12-31,9000\n"},
        ["hedge_candidates.csv, line 2: ", "'dear'"],
    ),
    "forward rate": (
        'scenarios = [{name = "down", forward_shift = -0.01}]',
        {"curves": CURVES + TYPING_ERROR.format("EUR"), "cashflows": LOAN},
        ["curves.csv, line 5: ", "'down'", "'EUR' to -100 %"],
    ),
    "inflation rate": (
        'scenarios = [{name = "down", inflation_shift = -0.01}]',
        {"curves": CURVES + TYPING_ERROR.format("EUR_inflation"), "cashflows": LOAN},
        ["curves.csv, line 5: ", "'EUR_inflation' to -100 %"],
    ),
    "extrapolation": (WILSON, {"curves": STEEP}, ["curves.csv, line 3: The curve 'EUR' of 2025-12-30", "Raise alpha"]),
    "past extrapolation": (
        WILSON,
        {"curves": STEEP + "EUR,10,0.02,2025-12-31\n", **life()},
        ["curves.csv, line 3: The curve 'EUR' of 2025-12-30"],
    ),
}


@pytest.mark.parametrize(("settings", "inputs", "words"), REFUSALS.values(), ids=REFUSALS)
def test_both_commands_refuse_before_the_life_book_is_added_up(book, monkeypatch, settings, inputs, words):
    @wraps(pipeline.collect_life)
    def collect_life(run):
        pytest.fail("The refusal came late.")

    monkeypatch.setattr(pipeline, "collect_life", collect_life)
    book.write(settings, **{"curves": CURVES} | inputs)
    for command in ("check", "run"):
        message = book.refusal(command)
        assert [word for word in words if word not in message] == [], message


def test_a_rate_that_falls_too_low_after_the_last_payment_is_no_obstacle(book):
    book.write(SHOCK, **LOW, **life(term_years=10), cashflows="position,side,time,amount\nloan,asset,5,100\n")
    assert book.cli("check").code == 0
    assert book.run().value("select count(*) from position_deltas") == 2


def test_check_shows_the_findings_of_claims_and_assets_and_leaves_no_output(book):
    triangle = "segment,origin,development,paid\nfire,2023,1,10\n"
    book.write(curves=CURVES, bonds="bond_id,nominal,maturity_date\nold,1,2020-12-31\n", triangles=triangle)
    assert {"matured_bond", "triangle_ends_early"} <= set(api.check(book.path / "almflow.toml")["code"])
    assert not (book.path / "out").exists()
