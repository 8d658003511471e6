"""A company's own files: `inspect`, the settings file, and the control totals of a report."""

import json
import re
import shutil

import pandas as pd
import pytest

from alm_jax import InputError
from experiments import run_study
from experiments.frame.inputs import READERS
from tests.alm_jax.io.test_property import CLEAN, Variant
from tests.commands import ROOT
from tests.reports import visible_text

QUICK = ("+exp=va_valuation", "scenarios=8", "greeks=false", "stress=false")
BOOK = """Quarterly extract

POL,AS_AT,PLAN,age,term,AV,guarantee,FEE_BPS,JOINT
007,2026-09-30,NO,50,1,100.25,120,50,Y
008,2026-09-30,NO,60,2,200.50,180,75,N
Total,,,,,300.75,300,,
"""
SETTINGS = """inputs.book: book.csv
read.book:
  columns: {id: POL, valuation_date: AS_AT, product: PLAN, account_value: AV, rider_charge: FEE_BPS}
  products: {NO: MBRP}
  ignore: [JOINT]
env.lapse_rates: [0.04]
env.wealth: 40000
va_capital:
  env.lapse_rates: [0.06]
"""


@pytest.fixture
def company(tmp_path):
    (folder := tmp_path / "company").mkdir()
    (folder / "book.csv").write_text(BOOK)
    (folder / "settings.yaml").write_text(SETTINGS)
    return folder


def test_one_file_serves_every_study_and_typed_settings_come_first(company, compose):
    given = f"settings={company / 'settings.yaml'}"
    valuation = compose("va_valuation", given)
    assert (valuation.inputs.book, valuation.read.book.products) == (str(company / "book.csv"), {"NO": "MBRP"})
    assert list(valuation.env.lapse_rates) == [0.04]
    assert list(compose("va_capital", given).env.lapse_rates) == [0.06]
    assert list(compose("va_capital", given, "env.lapse_rates=[0.1]").env.lapse_rates) == [0.1]
    assert compose("rbc_ppo", given).env.wealth == 40_000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "env.lapse_rate: [0.1]\nout: here\n",
            r"(?s)2 problems.*Did you mean env\.lapse_rates.*out belongs to one run",
        ),
        ("seed: 1\nseed: 2\n", "line 2: seed is given twice"),
        ("- seed\n", "must hold keys and values"),
        ("seed: [1\n", "is not YAML"),
    ],
)
def test_a_faulty_settings_file_is_refused(compose, write, text, message):
    with pytest.raises(InputError, match=message):
        compose("va_valuation", f"settings={write(text, 'settings.yaml')}")


def test_inspect_shows_what_was_understood(company, command):
    shown = command("inspect", "book", "company/book.csv", "settings=company/settings.yaml")
    assert shown.returncode == 0, shown.stderr
    for line in ("at 2026-09-30", r"FEE_BPS +rider charge +bp", r"JOINT +ignored", "6: a total that adds up"):
        assert re.search(line, shown.stdout), line
    assert re.search(r"Sum of the accounts +300\.75", shown.stdout)
    assert re.search(r"(?s)008 +MBRP.*0\.0075", shown.stdout)


def test_inspect_drafts_the_settings_of_a_file_that_it_must_refuse_and_loses_no_line(company, command):
    draft = company / "draft.yaml"
    draft.write_text("seed: 3  # ours\n")
    (company / "book.csv").write_text(BOOK.replace(",AV,", ",POT,"))
    shown = command("inspect", "book", "company/book.csv", "write=company/draft.yaml")
    assert shown.returncode == 2
    assert "read.book.columns.account_value" in shown.stderr
    assert draft.read_text().startswith("seed: 3  # ours\n")
    assert "\ninputs.book: book.csv\n" in draft.read_text()
    draft.write_text(re.sub("# (read.book.columns.account_value:).*", r"\1 POT", draft.read_text()))
    assert command("inspect", "book", "company/book.csv", "settings=company/draft.yaml").returncode == 0


@pytest.mark.parametrize("name", [name for name in CLEAN if name != "liability_flows"])  # That is no input's name.
def test_every_kind_of_input_is_inspected_and_its_draft_confirms_every_guess(command, write, name):
    assert name in READERS
    write(Variant(CLEAN[name][0], None).text())
    shown = command("inspect", name, "input.csv", "write=draft.yaml")
    assert shown.returncode == 0, shown.stderr
    assert all(f"\n{part}" in shown.stdout for part in ("Understood as", "Control totals", "First rows"))
    again = command("inspect", name, "input.csv", "settings=draft.yaml")
    assert again.returncode == 0, again.stderr
    assert not re.search(r"(?m)^  \"?read\.\w+\.(?!assume|date|valuation_date)", again.stdout)


def test_a_report_has_the_date_and_the_totals_and_its_stored_files_are_guarded(company, command):
    command.tables(*QUICK, "settings=company/settings.yaml")
    text, run = visible_text(command.folder / "run"), command.folder / "run"
    assert re.search(r"Control totals at 2026-09-30.*Sum of the accounts 300\.75", text)
    totals = pd.read_csv(run / "control_totals.csv").set_index("total")["value"]
    assert totals[["Rows read", "Rows left out", "Sum of the accounts"]].tolist() == [2, 1, 300.75]

    results = json.loads((run / "results.json").read_text())
    results["tables"]["totals"]["book"]["net_liability"] += 1
    (run / "results.json").write_text(json.dumps(results))
    refusal = command.refusal(*QUICK, "settings=company/settings.yaml", "inputs.previous=run")
    assert "results.json is damaged, or was changed" in refusal


def test_it_serves_from_python(company):
    settings = {"settings": company / "settings.yaml", "scenarios": 8, "greeks": False, "stress": False}
    result = run_study("va_valuation", settings=settings, out=company / "run")
    assert result.tables["totals"].loc["book", "contracts"] == 2


def test_one_refusal_covers_every_file(command, write):
    write("id,age,term,account_value,guarantee\n1,50,1,x,9\n2,50,1,9,9\n3,50,1,9,9\n", "book.csv")
    write("age,qx\n50,0.01\n51,tbc\n52,0.03\n", "table.csv")
    refusal = command.refusal(*QUICK, "inputs.book=book.csv", "inputs.mortality=table.csv")
    assert "book.csv: row 2" in refusal
    assert "table.csv: row 3" in refusal


@pytest.mark.slow
def test_an_administration_systems_extract_is_valued_as_it_is(command, data):
    for file in (*(data / "more_cases").glob("extract*.csv"), ROOT / "examples" / "company.yaml"):
        shutil.copy(file, command.folder)
    result = command(
        "+exp=va_valuation", "scenarios=16", "greeks=false", "stress=false", "settings=company.yaml", "out=run"
    )
    assert result.returncode == 0, result.stderr
    source, valued = pd.read_csv(command.folder / "extract.csv"), pd.read_csv(command.folder / "run" / "contracts.csv")
    pairs = {"id": "POL_NO", "account_value": "TOT_AV", "guarantee": "BEN_BASE", "fund_4": "AV_BOND"}
    for field, column in pairs.items():
        assert valued[field].tolist() == pytest.approx(source[column].tolist(), abs=0.05)
    assert valued["rider_charge"].tolist() == pytest.approx((source["RIDER_BPS"] / 10_000).tolist())
    assert "Warning" not in result.stderr
    assert valued["joint"].tolist() == (source["JOINT_IND"] == "Y").tolist()
    assert valued["CHANNEL"].tolist() == source["CHANNEL"].tolist()
    groups = pd.read_csv(command.folder / "run" / "groups.csv", index_col="LEGAL_ENT")["net_liability"]
    assert dict(groups) == pytest.approx(dict(valued.groupby("LEGAL_ENT")["net_liability"].sum()), rel=1e-4)
