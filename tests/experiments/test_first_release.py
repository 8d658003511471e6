"""Whole run folders of each kind of study, made by the smoke presets at 5ee7010, and that release's module names."""

import importlib
import json
import shutil

import pytest

from agents.storage import load_policy
from alm_jax import former_names as of_the_library
from experiments import StudyResult
from experiments import former_names as of_the_studies
from tests.commands import ROOT

MOVED = of_the_library.MOVED | of_the_studies.MOVED
STUDIES = [
    "va_valuation",
    "va_adaptive",
    "runoff_ddpg",
    "segfund_three_assets",
    "segfund_dynamic",
    "rbc_ppo",
    "ldi_dqn",
]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first_release")
    shutil.unpack_archive(ROOT / "tests" / "saved" / "format_1_studies.tar.xz", folder)
    return folder


def stored(folder):
    return json.loads((folder / "results.json").read_text())["tables"]


@pytest.mark.parametrize("study", STUDIES)
def test_its_tables_details_settings_and_policies_open(runs, compose, study):
    result = StudyResult(runs / study)
    assert {
        name: {row: figures.dropna().to_dict() for row, figures in frame.iterrows()}
        for name, frame in result.tables.items()
    } == stored(runs / study)
    assert all(len(frame) for frame in result.details.values())
    settings = compose(study, "resume=true", f"out={runs / study}")
    assert (settings.preset, settings.seed) == ("smoke", 0)
    policies = [load_policy(file) for file in (runs / study / "policy").glob("*.npz")]
    assert bool(policies) == (study != "va_valuation")


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES)
def test_it_gives_its_own_figures_again(runs, command, study):
    if study == "va_valuation":  # It has no policy, so it is taken up as a run that had not finished.
        (shutil.copytree(runs / study, command.folder / "run") / "results.json").unlink()
    again = command.tables("resume=true" if study == "va_valuation" else f"policy={runs / study}")
    name, rows = next(iter(stored(runs / study).items()))
    rows = {
        row: figures for row, figures in rows.items() if row != "book" and "AB" not in row
    }  # It left a term unpaid.
    rows.pop("delta_tuned", None)  # It is tuned on other paths now.
    for row, figures in rows.items():
        expected = {column: figure for column, figure in figures.items() if not column.endswith("_se")}
        assert {column: again[name][row][column] for column in expected} == pytest.approx(expected, rel=1e-3, abs=2e-3)


@pytest.mark.slow
def test_its_valuation_serves_as_the_previous_one_and_the_step_model_holds_what_was_corrected(runs, command):
    earlier = stored(runs / "va_valuation")["totals"]
    job = (
        "+exp=va_valuation",
        "preset=smoke",
        "greeks=false",
        "stress=false",
        "movement.months=0",
        "sampling=antithetic",
    )
    tables = command.tables(*job, f"inputs.previous={runs / 'va_valuation'}")
    renewing = [code for code in earlier if "AB" in code]
    corrected = sum(tables["totals"][code]["net_liability"] - earlier[code]["net_liability"] for code in renewing)
    steps = {name: row["amount"] for name, row in tables["movement"].items() if row["amount"]}
    opening = earlier["book"]["net_liability"]
    assert steps == pytest.approx({"opening": opening, "model": corrected, "closing": opening + corrected}, rel=1e-3)


def test_its_unfinished_valuation_goes_on_with_pairs_and_cannot_change_to_sobol_points(runs, command, compose):
    (shutil.copytree(runs / "va_valuation", command.folder / "run") / "results.json").unlink()
    assert compose("va_valuation", "resume=true", f"out={command.folder / 'run'}").sampling == "antithetic"
    assert "sampling was antithetic" in command.refusal("resume=true", "out=run", "sampling=sobol")


@pytest.mark.parametrize("former", MOVED)
def test_a_module_is_found_under_its_former_name(former):
    assert importlib.import_module(former) is importlib.import_module(MOVED[former])
