"""From a valuation through two days."""

import json
import re

import pandas as pd
import pytest

from tests.commands import Command

BOOK = """id,valuation_date,product,sex,age,term,account_value,guarantee,rider_charge,count,entity
A,{date},MBRP,F,60,3,{account},100,0.01,5000,N
B,{date},DBWBRP,M,70,2,{account},90,0.01,3000,S
"""
POSITIONS = """id,kind,index,quantity,multiplier,expiry,rate
F,future,US,-4,5,2026-03-20,
OLD,swap,,20000,,2029-01-02,3%
NEW,swap,,0,,3,
"""
DAILY = "+exp=va_daily"


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    command = Command(tmp_path_factory.mktemp("desk"))
    files = {
        "then": ("2025-12-31", 100),
        "moved": ("2025-12-31", 97),
        "today": ("2026-01-02", 97),
        "old": ("2025-11-30", 100),
    }
    for name, (date, account) in files.items():
        (command.folder / f"{name}.csv").write_text(BOOK.format(date=date, account=account))
    (command.folder / "positions.csv").write_text(POSITIONS)
    (command.folder / "levels.csv").write_text("date,US\n2025-12-31,5000\n2026-01-02,4850\n")
    command.basis = ["+exp=va_valuation", "scenarios=64", "seed=3", "env.lapse_rates=[0.1]", "stress=false"]
    command.opening = command.tables(*command.basis, "inputs.book=then.csv", out="valued")
    command.day = [
        DAILY,
        "inputs.previous=valued",
        "inputs.levels=levels.csv",
        "moves.rates=10bp",
        "inputs.positions=positions.csv",
    ]
    command.first = command.tables(*command.day, out="first")
    return command


def test_a_day_is_the_valuation_of_the_moved_book_and_its_trades_meet_the_limits(desk):
    full = desk.tables(
        *desk.basis[:-1],
        "inputs.book=moved.csv",
        "market.rate=0.021",
        "stress=true",
        "stresses.fall.equity=-0.05",
        out="full",
    )
    today, pnl, greeks = desk.first["today"]["book"], desk.first["pnl"], desk.first["net_greeks"]
    expected = [
        full["totals"]["book"]["net_liability"],
        *(full["greeks"][f"{name}_total"]["value"] for name in ("delta", "rho", "vega")),
    ]
    assert [today[name] for name in ("net_liability", "delta", "rho", "vega")] == pytest.approx(expected, rel=1e-4)
    assert pnl["total"]["liability"] == pytest.approx(
        desk.opening["totals"]["book"]["net_liability"] - expected[0], rel=1e-3
    )
    assert abs(pnl["unexplained"]["liability"]) < 0.05 * abs(pnl["market"]["liability"])
    assert pnl["delta"]["hedge"] == pytest.approx(4 * 5 * 150)
    assert greeks["delta_US"]["hedge"] == pytest.approx(-4 * 5 * 4850)

    trades = pd.read_csv(desk.folder / "first" / "trades.csv", index_col="id")
    assert trades.loc["OLD", "trade"] == 0
    after = trades.loc["F", "after"] * 5 * 4850 - today["delta"]
    assert abs(after) <= greeks["delta_US"]["limit"] < abs(greeks["delta_US"]["net"])
    grid = desk.first["grid"]
    assert grid["equities_+0"]["rates_+0"] == 0
    rise = full["stresses"]["fall"]["change"]
    assert grid["equities_-0.05"]["rates_+0"] == pytest.approx(0.05 * 4 * 5 * 4850 - rise, rel=1e-3)


def test_a_day_run_twice_is_the_same_and_the_next_goes_on_from_it(desk):
    kept = (desk.folder / "first" / "ledger.csv").read_text()
    assert desk.tables(*desk.day, out="again") == desk.first
    with_an_extract = desk.tables(*desk.day, "inputs.book=today.csv", out="extract")
    assert with_an_extract["today"]["book"]["net_liability"] == pytest.approx(
        desk.first["today"]["book"]["net_liability"], rel=1e-5
    )

    job = [
        DAILY,
        "inputs.previous=first",
        "moves.US=1%",
        "moves.volatility=0.01",
        "inputs.positions=first/positions_after.csv",
    ]
    second = desk.tables(*job, "date=2026-02-02", out="second")
    ledger = pd.read_csv(desk.folder / "second" / "ledger.csv")
    assert (desk.folder / "first" / "ledger.csv").read_text() == kept
    assert ledger["date"].tolist() == ["2026-01-02", "2026-02-02"]
    assert ledger["effectiveness"].iloc[1] == pytest.approx(
        1 - (ledger["net_market"].pow(2).sum() / ledger["liability_market"].pow(2).sum()) ** 0.5
    )
    assert second["pnl"]["vega"]["liability"] == pytest.approx(
        -desk.first["net_greeks"]["equity_vega"]["liability"], rel=1e-3
    )
    assert second["pnl"]["time"]["liability"] != 0
    assert pd.read_parquet(desk.folder / "second" / "valuation" / "book.parquet")["own:entity"].tolist() == ["N", "S"]
    assert json.loads((desk.folder / "second" / "daily.json").read_text())["levels"]["US"] == pytest.approx(4850 * 1.01)
    page = (desk.folder / "second" / "committee.html").read_text()
    assert all(
        words in page
        for words in ("The book today", "2 daily run(s)", "Net Greeks", "P&amp;L in a shock", "inputs.capital")
    )
    assert all((desk.folder / "second" / name).exists() for name in re.findall("Saved as <code>(.*?)</code>", page))


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        (["moves.UK=-0.03"], "moves.UK: there is no such index"),
        (["moves.US=-3"], "could be in percent or a fraction"),
        (["moves.rates=0.1"], "could be in percent or a fraction"),
        (["date=2025-12-30"], "is of 2025-12-31"),
        (["inputs.positions=positions.csv", "date=2026-03-23", "desk.levels.US=5000"], "F has expired"),
        (["inputs.positions=positions.csv"], "needs the level of US"),
        (["inputs.book=old.csv"], "is stale"),
        (["inputs.levels=levels.csv", "moves.US=-0.03"], "Give only one"),
    ],
)
def test_bad_input_is_refused_with_its_cause(desk, typed, cause):
    assert cause in desk.refusal(DAILY, "inputs.previous=valued", *typed)
