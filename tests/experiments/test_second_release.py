"""Small run folders of 8106ea4, with the formats that it brought: a fit, a valuation, a hedge and a book's capital."""

import json
import shutil

import pytest
import yaml

from alm_jax import InputError, InputWarning, io
from alm_jax.capital import solvency_rules
from experiments import StudyResult
from experiments.book.valuation.stored import open_stored
from experiments.frame.storage.saved import SavedRun
from tests.commands import ROOT
from tests.experiments.test_first_release import stored

pytestmark = pytest.mark.filterwarnings("ignore::alm_jax.InputWarning")


@pytest.fixture
def runs(tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "saved" / "second_release.tar.xz", tmp_path / "old")
    return tmp_path / "old"


def edit(path, change):
    record = json.loads(path.read_text())
    change(record)
    path.write_text(json.dumps(record))


def check_the_figures(found, expected):
    for row, figures in expected.items():
        figures = {column: figure for column, figure in figures.items() if not column.endswith(("_se", "stderr"))}
        assert {column: found[row][column] for column in figures} == pytest.approx(figures, rel=2e-3, abs=2e-3), row


@pytest.mark.parametrize("study", ["economy_fit", "va_valuation", "va_book_hedge", "va_capital"])
def test_its_tables_details_and_settings_open(runs, compose, study):
    result = StudyResult(runs / study)
    assert {name: len(frame) for name, frame in result.tables.items()} == {
        name: len(rows) for name, rows in stored(runs / study).items()
    }
    assert result.details
    assert compose(study, "resume=true", f"out={runs / study}").preset == "smoke"


def test_its_economy_scenarios_record_and_rules_open(runs):
    fitted = stored(runs / "economy_fit")["parameters"]["heston_correlation"]["value"]
    assert io.read_economy(runs / "economy_fit").heston["correlation"] == pytest.approx(fitted)
    assert io.read_scenarios(runs / "va_valuation" / "scenarios.parquet").count == 8
    assert open_stored(SavedRun.finished(runs / "va_valuation")).basis.lapse_rates == pytest.approx([0.05])
    assert io.read_rules(runs / "va_capital" / "rules.toml").life == solvency_rules("solvency2_2016").life


@pytest.mark.slow
def test_its_unfinished_valuation_goes_on_and_its_finished_one_is_the_previous_one(runs, command):
    earlier = stored(runs / "va_valuation")["totals"]
    (shutil.copytree(runs / "va_valuation", command.folder / "run") / "results.json").unlink()
    check_the_figures(command.tables("resume=true")["totals"], earlier)
    same = ("scenarios=8", "sample_contracts=19", "market.rates.volatility=0.007", "env.lapse_rates=[0.05]")
    job = ("+exp=va_valuation", "preset=smoke", *same, "greeks=false", "stress=false", "movement.months=0")
    steps = command.tables(*job, f"inputs.previous={runs / 'va_valuation'}", out="next")["movement"]
    assert steps["closing"]["amount"] == pytest.approx(earlier["book"]["net_liability"], rel=1e-4)


@pytest.mark.slow
def test_its_hedge_gives_its_own_figures_again_from_its_stored_fit(runs, command):
    again = command.tables(f"policy={runs / 'va_book_hedge'}")
    check_the_figures(again["evaluation"], stored(runs / "va_book_hedge")["evaluation"])
    function = "liability/function.npz"
    assert (command.folder / "run" / function).read_bytes() == (runs / "va_book_hedge" / function).read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("study", ["va_two_phase", "ldi_dqn_lstm"])
def test_a_run_of_its_paper_preset_goes_on_with_its_own_settings(command, study):
    """Each run was stopped at its first checkpoint. Beside it are the tables that it ended with in that release."""
    shutil.unpack_archive(ROOT / "tests" / "saved" / "former_paper_presets.tar.xz", command.folder)
    again = command.tables("resume=true", out=study)
    for name, rows in json.loads((command.folder / f"{study}.json").read_text()).items():
        rows.pop("dqn_robust", None)  # It had not begun, and RMSprop's first steps magnify the compiler's rounding.
        check_the_figures(again[name], rows)


def test_an_edited_value_is_found_though_the_run_has_no_checksums(runs, command):
    edit(runs / "va_book_hedge" / "policy" / "guide.json", lambda guide: guide.update(bond=7))
    assert "guide.json is damaged" in command.refusal(f"policy={runs / 'va_book_hedge'}")

    valuation = runs / "va_valuation"
    edit(valuation / "valuation" / "record.json", lambda record: record["env"].update(lapse_rates=[0.5]))
    with pytest.raises(InputError, match=r"env\.lapse_rates=\[0\.5\]"):
        open_stored(SavedRun.finished(valuation))

    edit(valuation / "results.json", lambda results: results["tables"]["totals"]["book"].update(net_liability="high"))
    assert "results.json" in command.refusal("+exp=va_valuation", "preset=smoke", f"inputs.previous={valuation}")


def test_a_policy_reads_next_quarters_book_as_it_read_its_own(runs, compose, write):
    config = yaml.safe_load((path := runs / "va_book_hedge" / "config.yaml").read_text())
    config["inputs"]["book"] = str(write("POT,age,term,guarantee\n100,50,5,100\n", "first.csv"))
    config["read"]["book"] |= {"columns": {"account_value": "POT"}, "valuation_date": "2026-09-30"}
    path.write_text(yaml.safe_dump(config))
    policy = f"policy={path.parent}"
    alike, other = (write(f"{name},age,term,guarantee\n90,51,4,100\n", f"{name}.csv") for name in ("POT", "AV"))
    with pytest.warns(InputWarning, match=r"is read with that run's read\.book\.columns\.account_value=POT"):
        options = compose("va_book_hedge", policy, f"inputs.book={alike}").read.book
    assert (options.columns["account_value"], options.valuation_date) == ("POT", None)
    assert not compose("va_book_hedge", policy, f"inputs.book={other}").read.book.columns.get("account_value")


@pytest.mark.slow
def test_a_resume_on_another_device_is_warned_of(runs, command):
    (runs / "va_valuation" / "results.json").unlink()
    edit(runs / "va_valuation" / "manifest.json", lambda manifest: manifest["device"].update(platform="gpu"))
    assert "was begun on the device(s) 1 gpu" in command("resume=true", f"out={runs / 'va_valuation'}").stderr
