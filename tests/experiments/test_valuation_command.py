import re
import time

import numpy as np
import pandas as pd
import pytest

from alm_jax.actuarial.book_fields import ASSUMED, FIELDS
from experiments.benchmarks.sampling import HESTON_AND_RATES, against_antithetic
from experiments.book.valuation.settings import BOOK_FIELDS, Assumed
from tests.commands import ROOT

JOB = "+exp=va_valuation"
HEADER = "id,product,age,term,account_value,guarantee\n"


def test_every_field_of_the_reader_is_a_setting():
    assert (list(FIELDS), list(ASSUMED)) == (BOOK_FIELDS, list(Assumed.model_fields))


@pytest.mark.full
def test_gan_and_valdezs_book(command, data, gan_and_valdez):
    tables = command.tables(JOB, *gan_and_valdez)
    contracts = pd.read_csv(command.folder / "run" / "contracts.csv")
    source = pd.read_csv(data / "inforce" / "gan_valdez_340_greeks.csv")
    assert list(contracts["id"]) == list(source["recordID"])
    assert contracts["net_liability"].corr(source["fmv"]) >= 0.95
    book = tables["totals"]["book"]
    assert len(tables["totals"]) == 20
    for column in ("net_liability", "death", "living", "charges", "delta", "contracts"):
        assert contracts[column].sum() == pytest.approx(book[column], rel=1e-5)
    assert tables["greeks"]["delta_total"]["value"] == pytest.approx(book["delta"], rel=1e-4)
    assert tables["stresses"]["equity_down_30"]["change"] > 0 > tables["stresses"]["rates_up_100bp"]["change"]


@pytest.mark.slow
def test_on_their_own_scenarios_gan_and_valdezs_values_are_met(command, data):
    files = {"book": "inforce/gan_valdez_340_greeks.csv", "fund_map": "inforce/gan_FundMap.csv"}
    files |= {
        "mortality": "mortality/t1699.csv",
        "mortality_female": "mortality/t1698.csv",
        "scenarios": "scenarios/gan_rn",
    }
    inputs = [f"inputs.{name}={data / path}" for name, path in files.items()]
    assert "distribution" not in command.tables(JOB, *inputs, "greeks=false", "stress=false")
    contracts = pd.read_csv(command.folder / "run" / "contracts.csv").query("product not in ['DBRU', 'DBSU', 'IBSU']")
    assert contracts["net_liability"].corr(contracts["reference_value"]) >= 0.99
    assert contracts["net_liability"].sum() == pytest.approx(contracts["reference_value"].sum(), rel=0.04)


def test_real_world_scenarios_give_cte_70(command, write):
    write(HEADER + "=1+1,MBRP,50,1,100,100\n", "book.csv")
    write("".join("1," * 12 + f"{end / 10}\n" for end in range(1, 11)), "paths.csv")
    free = ("read.book.assume.rider_charge=0", "env.mortality_multiple=0", "market.rate=0", "stress=false")
    tables = command.tables(JOB, "inputs.book=book.csv", "inputs.scenarios=paths.csv", *free)
    assert (tables["distribution"]["book"]["mean"], tables["distribution"]["book"]["cte70"]) == pytest.approx((45, 80))
    assert "no figure here is a market value" in (command.folder / "run" / "report.html").read_text()
    assert "\n'=1+1," in (command.folder / "run" / "contracts.csv").read_text()


def test_every_kind_of_bad_row_is_reported_at_once(command, write):
    write(HEADER + "1,XYZ,50,1,9,9\n1,MBRP,50,1,9,9\n3,MBRP,40,1,9,9\n4,MBRP,50,-1,9,9\n5,MBRP,50,2,9,9\n", "book.csv")
    write("age,qx\n50,0.01\n51,0.02\n", "table.csv")
    write(("1," * 12 + "1.1\n") * 2, "paths.csv")
    message = command.refusal(JOB, "inputs.book=book.csv", "inputs.mortality=table.csv", "inputs.scenarios=paths.csv")
    for row, column in enumerate(["product", "id", "age", "term", "term"], 2):
        assert f"row {row}, column {column}" in message
    assert "5 problems" in message


@pytest.mark.full
def test_a_killed_valuation_resumes_to_the_same_bits(process, monkeypatch):
    job = (JOB, "sample_contracts=6000", "chunk=4", "greeks=false", "stress=false", "checkpoint_seconds=0.1")
    started = process.start(*job, "out=killed")
    while started.poll() is None and not any(p.name.isdigit() for p in process.folder.glob("killed/checkpoints/*/*")):
        time.sleep(0.01)
    started.kill()
    started.communicate()
    assert not (process.folder / "killed" / "results.json").exists()
    with monkeypatch.context() as patch:
        patch.setenv("JAX_NUM_CPU_DEVICES", "3")
        assert "begun in blocks of 4 contracts" in process("resume=true", "out=killed").stderr
    assert process.tables("resume=true", out="killed") == process.tables(*job)


def test_a_checkpoint_from_before_the_last_term_was_settled_is_not_added_to(command, write):
    write(HEADER + "1,ABRP,50,1,100,100\n", "book.csv")
    job = (JOB, "inputs.book=book.csv", "env.projection_years=2", "scenarios=4", "greeks=false", "stress=false")
    first = command.tables(*job)
    (command.folder / "run" / "results.json").unlink()
    (command.folder / "run" / "checkpoints" / "valuation" / "1").mkdir(parents=True)
    assert command.tables("resume=true") == first
    assert "begun under earlier rules" in (command.folder / "run" / "report.html").read_text()


@pytest.mark.slow
def test_a_tolerance_adds_scenarios_until_it_is_met_and_gives_the_run_of_that_many(command, write):
    write(HEADER + "1,MBRP,50,1,100,100\n", "book.csv")
    job = (JOB, "inputs.book=book.csv", "greeks=false")
    tables = command.tables(*job, "scenarios=20", "tolerance=0.01")
    *earlier, last = tables.pop("tolerance").values()
    book = tables["totals"]["book"]
    assert book["stderr"] <= 0.01 * (book["death"] + book["living"])
    assert earlier
    assert all(row["stderr"] > 0.01 * row["gross_guarantees"] for row in earlier)
    assert tables == command.tables(*job, f"scenarios={last['scenarios']:.0f}", out="fixed")
    assert len(tables["stresses"]) == 10
    assert tables["stresses"]["lapse_up_50"] == {key: book[key] for key in ("net_liability", "stderr")} | {
        "change": 0,
        "change_stderr": 0,
    }

    rounds = command.tables(*job, "scenarios=20", "tolerance=1e-6", "most_scenarios=32", out="capped")["tolerance"]
    assert [row["scenarios"] for row in rounds.values()] == [20, 32]
    assert "is not met" in " ".join(command.printed.split())
    assert "Raise most_scenarios" in (command.folder / "capped" / "report.html").read_text()


@pytest.mark.full
@pytest.mark.parametrize(
    ("market", "gain"), [((), 2.5), (HESTON_AND_RATES, 1.5)], ids=["lognormal", "heston_and_rates"]
)
def test_sobol_points_on_gan_and_valdezs_book(gan_and_valdez, market, gain):
    found = against_antithetic(*gan_and_valdez, *market)
    print(found)
    assert found["value_by_contract"]["gain"] >= gain
    for name, figures in found.items():
        assert figures["gain"] > 1, name
        assert 0.7 < figures["true_over_stated"] < 1.4, name


@pytest.mark.slow
def test_a_bond_fund_moves_with_a_stress_of_rates_and_is_no_equity_to_hedge(command, data):
    files = [
        f"inputs.{name}={data}/more_cases/funds_by_name{end}.csv" for name, end in [("book", ""), ("fund_map", "_map")]
    ]
    tables = command.tables(JOB, *files, "market.rates.volatility=0.007", "scenarios=8192")
    liability, rise = tables["totals"]["book"]["net_liability"], tables["stresses"]["rates_up_100bp"]
    assert (liability, rise["change"], rise["whole_change"]) == pytest.approx((2913, -1787, -142), rel=0.02)
    # The fund matches the term, so only the discount moves.
    assert rise["whole_change"] == pytest.approx(liability * (np.exp(-0.05) - 1), rel=1e-3)
    assert tables["greeks"]["dv01"]["value"] == pytest.approx(-liability * 5 / 10_000, rel=1e-3)
    assert "The hedge" not in command.printed


def test_a_short_table_of_products_adds_up(command):
    book = command.tables(JOB, "preset=smoke", "greeks=false", "stress=false")["totals"]["book"]["net_liability"]
    figures = re.findall(r"(?m)^ \S.*?  +(−?[\d,]+) ±", command.printed)
    whole, *parts = (float(figure.replace("−", "-").replace(",", "")) for figure in figures)
    assert "The other" in command.printed
    assert (whole, sum(parts)) == pytest.approx((book, book), rel=0.02)


def test_totals_only_gives_each_figure_its_error_and_no_file_of_contracts(command, write):
    rows = "".join(f"{n},MBRP,F,60,1,{80 + n % 50},100,0,{'AB'[n % 2]}\n" for n in range(2400))
    write("id,product,sex,age,term,account_value,guarantee,rider_charge,entity\n" + rows, "book.csv")
    job = "+exp=va_valuation", "inputs.book=book.csv", "group_by=[entity]", "scenarios=64"
    dealt, full = command.tables(*job, "totals_only=true"), command.tables(*job, out="full")
    assert "dealt into 4 hands" in (command.folder / "run" / "report.html").read_text()
    for table, row, column, error in [
        ("totals", "book", "net_liability", "stderr"),
        ("greeks", "vega_total", "value", "stderr"),
        ("stresses", "crash", "change", "change_stderr"),
        ("by_group", "A", "rho", "rho_stderr"),
    ]:
        assert 0 < abs(dealt[table][row][column] - full[table][row][column]) < 3 * dealt[table][row][error]
    assert not (command.folder / "run" / "contracts.csv").exists()
    assert pd.read_csv(command.folder / "run" / "cashflows.csv")["living_stderr"].max() > 0


@pytest.mark.slow
@pytest.mark.parametrize("study", ["va_valuation", "va_book_hedge", "va_capital"])
def test_a_users_own_product_and_rules_in_every_study(command, write, study):
    write("def lapses(account, base, most=1.0):\n    return most * account / (account + base)\n", "my_rules.py")
    book = pd.read_csv(ROOT / "examples" / "books" / "as_sold.csv").tail(4)
    book.assign(term=2).to_csv(command.folder / "book.csv", index=False)
    job = [
        f"+exp={study}",
        "preset=smoke",
        f"settings={ROOT / 'examples' / 'books' / 'own_product.yaml'}",
        "inputs.book=book.csv",
    ]
    tables = command.tables(*job, "env.lapse_rule._target_=my_rules.lapses", "env.lapse_rule.most=2")
    assert "my_rules.lapses" in (command.folder / "run" / "report.html").read_text()
    if study == "va_book_hedge":
        assert tables["evaluation"]["delta"]["sd"] < tables["evaluation"]["unhedged"]["sd"] / 2
    else:
        assert {"EARN", "RILA"} <= tables["totals" if study == "va_valuation" else "by_product"].keys()
