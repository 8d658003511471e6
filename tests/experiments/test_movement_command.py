"""`inputs.previous`, as a valuation team uses it from one quarter to the next."""

import json
import shutil

import pandas as pd
import pytest

from experiments import run_study
from tests.commands import ROOT, Command

pytestmark = pytest.mark.slow
JOB = ("+exp=va_valuation", "scenarios=40", "greeks=false", "stress=false")
BASIS = ("env.lapse_rates=[0.04]", "env.dynamic_lapse=vm21")
STEPS = ["model", "time", "equity", "rates", "volatility", "basis", "book", "unexplained"]
DECEMBER, MARCH = (ROOT / "examples" / "books" / name for name in ("december.csv", "march.csv"))


@pytest.fixture(scope="module")
def december(tmp_path_factory):
    """Its input files have gone."""
    command = Command(tmp_path_factory.mktemp("december"))
    shutil.copy(DECEMBER, command.folder / "book.csv")
    (command.folder / "curve.csv").write_text("term,spot\n1,0.01\n10,0.03\n")
    command.tables(*JOB, *BASIS, "inputs.book=book.csv", "inputs.curve=curve.csv")
    (command.folder / "book.csv").unlink()
    (command.folder / "curve.csv").rename(command.folder / "moved.csv")
    return command.folder / "run"


def amounts(tables):
    return {name: row["amount"] for name, row in tables["movement"].items()}


def test_a_quarter_later(command, december):
    later = (f"inputs.book={MARCH}", f"inputs.previous={december}", "movement.returns=[-0.08,-0.1,-0.05,0.01,0.005]")
    tables = command.tables(*JOB, *BASIS, *later, "market.rate=0.035", "env.mortality_multiple=0.9")
    found, stored = amounts(tables), json.loads((december / "results.json").read_text())["tables"]
    assert list(found) == ["opening", *STEPS, "closing"]
    assert found["opening"] == stored["totals"]["book"]["net_liability"]
    assert found["closing"] == tables["totals"]["book"]["net_liability"]
    assert sum(found[name] for name in STEPS) == pytest.approx(found["closing"] - found["opening"], rel=1e-12)
    assert (found["model"], found["volatility"]) == pytest.approx((0, 0), abs=1e-6 * found["opening"])
    assert found["equity"] > 0 > found["rates"]
    assert abs(found["unexplained"]) < 0.1 * found["equity"]
    by_contract = pd.read_csv(command.folder / "run" / "movement_by_contract.csv")
    assert by_contract["status"].value_counts().to_dict() == {"stayed": 9, "left": 1, "new": 1}
    assert "3 months earlier" in command.printed.replace("\n", " ")


def test_with_nothing_changed_each_step_is_0(december, tmp_path):
    settings = {
        "scenarios": 40,
        "greeks": False,
        "stress": False,
        "env.lapse_rates": [0.04],
        "env.dynamic_lapse": "vm21",
    }
    inputs = {"book": DECEMBER, "curve": december.parent / "moved.csv", "previous": december}
    result = run_study("va_valuation", inputs, settings, out=tmp_path / "again")
    assert list(result.tables["movement"].loc[STEPS, "amount"]) == [0] * 8


def test_what_cannot_be_the_previous_run_is_refused(command, december, write):
    def refusal(book, *others, previous=december):
        return command.refusal(*JOB, f"inputs.book={book}", f"inputs.previous={previous}", *others)

    text = DECEMBER.read_text()
    assert "is later than this valuation" in refusal(
        write(text.replace("2025-12-31", "2025-11-30")), "movement.months=1"
    )
    assert "shares no contract" in refusal(write(text.replace("\nP", "\nQ")))
    undated = pd.read_csv(DECEMBER).drop(columns="valuation_date").to_csv(index=False)
    assert "The later book has no one valuation date" in refusal(write(undated))
    assert "one for each of the 5 indices" in refusal(MARCH, "movement.returns=[0.1]")
    assert "inputs.previous: nowhere is not a finished run" in refusal(MARCH, previous="nowhere")
    copy = shutil.copytree(december, command.folder / "copy")
    (copy / "valuation" / "arrays.npz").write_bytes(b"cut short")
    assert "valuation is damaged" in refusal(MARCH, previous=copy)
    (copy / "valuation" / "record.json").write_text('{"format": 6}')
    assert "has format 6. Upgrade" in refusal(MARCH, previous=copy)


def test_a_run_that_kept_no_inputs_serves_while_its_files_are_unchanged(command, write):
    write("id,product,age,term,account_value,guarantee\n1,MBRP,50,1,100,100\n", "book.csv")
    write("".join("1," * 12 + f"{end / 10}\n" for end in range(5, 15)), "paths.csv")
    job = ("+exp=va_valuation", "greeks=false", "stress=false", "inputs.book=book.csv", "inputs.scenarios=paths.csv")
    command.tables(*job, out="first")
    again = (*job, "inputs.previous=first", "movement.months=0")
    assert list(amounts(command.tables(*again, out="stored")).values())[1:-1] == [0] * 8
    shutil.rmtree(command.folder / "first" / "valuation")
    assert list(amounts(command.tables(*again, out="rebuilt")).values())[1:-1] == [0] * 8
    write("id,product,age,term,account_value,guarantee\n1,MBRP,50,1,90,100\n", "book.csv")
    assert "Its inputs.book=book.csv has changed since" in command.refusal(*again)


def test_by_group_with_exits_apart_and_returns_by_name(command, write):
    head = "id,product,sex,age,duration,term,account_value,guarantee,rider_charge,Entity,note\n"
    rows = [f"{n},MBRP,F,{{0}},{{1}},{{2}},{90 + n},100,0,{'AB'[n % 2]},00{n}\n" for n in range(1, 6)]
    write(head + "".join(rows[:4]).format(60, 0, 2), "then.csv")
    write(head + "".join(rows[2:]).format(61, 1, 1), "now.csv")
    write("id,cause\n1,Death\n2,surrender\n", "exits.csv")
    job = [
        "+exp=va_valuation",
        "scenarios=16",
        "greeks=false",
        "stress=false",
        "group_by=[Entity]",
        "env.lapse_rates=[0.1]",
        "read.book.ignore=[note]",
    ]
    job += ["env.overrides.b.where.Entity=B", "env.overrides.b.mortality_multiple=0"]
    command.tables(*job, "inputs.book=then.csv", out="then")
    job += ["inputs.book=now.csv", "inputs.previous=then", "movement.months=12", "inputs.exits=exits.csv"]
    assert "lacks US" in command.refusal(*job, "movement.returns.SMALL=0")
    tables = command.tables(*job, "movement.returns.US=-0.1")

    parts = {name: row["amount"] for name, row in tables["movement_of_the_book"].items()}
    assert sum(parts.values()) == pytest.approx(tables["movement"]["book"]["amount"], rel=1e-5)
    each = pd.read_csv(command.folder / "run" / "movement_by_contract.csv", index_col="id")
    rolled_on = each.loc[1, "revalued":"basis"].sum()  # Nobody of entity B was expected to die, and 90% to stay.
    assert each.loc[1, ["deaths", "lapses"]].tolist() == pytest.approx([-rolled_on / 0.9, rolled_on / 9], rel=1e-5)
    assert parts["new_business"] == pytest.approx(each.loc[5, "closing"])
    by_group = pd.read_csv(command.folder / "run" / "movement_by_group.csv", index_col="Entity")
    assert by_group.loc["A", "equity"] == pytest.approx(each.loc[[2, 4], "equity"].sum(), rel=1e-5)
    assert pd.read_csv(command.folder / "run" / "contracts.csv", dtype=str)["note"].tolist() == ["003", "004", "005"]
