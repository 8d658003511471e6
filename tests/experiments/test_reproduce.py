import json
import math

import pytest

from alm_jax.risk import Estimate
from experiments.papers.reproduce.claims import claims_table, exceeds, less, published
from experiments.papers.reproduce.command import PAPERS


@pytest.mark.parametrize(
    ("ours", "holds"),
    [((2.19, 0.01), True), ((2.21, 0.01), False), ((2.5, 0.3), True), ((1.7, math.nan), False), ((math.nan, 1), False)],
)
def test_a_published_figure_holds_within_a_tenth_or_two_errors(ours, holds):
    assert published("", 2.0, Estimate(*ours)).holds is holds


def test_the_table_numbers_the_causes_of_the_claims_that_fail():
    claims = [
        exceeds("A is richer", "By 5", less(Estimate(21, 3), Estimate(10, 4)), "Never shown."),
        exceeds("B is richer", "By 5", less(Estimate(19, 3), Estimate(10, 4)), "Their data."),
        published("C's share", 0.5, Estimate(0.2, 0.03), "Their data.", share=True),
    ]
    assert claims_table(claims).splitlines()[2:] == [
        "| A is richer | By 5 | 11 ± 5 | Yes |",
        "| B is richer | By 5 | 9 ± 5 | No (1) |",
        "| C's share | 50% | 20% ± 3% | No (1) |",
        "",
        "1. Their data.",
    ]


def test_an_unknown_paper_is_refused_with_the_names(command):
    assert "variable_annuity, pension_runoff" in command.refusal("reproduce", "annuities")
    assert "Name a paper" in command.refusal("reproduce")


@pytest.mark.slow
def test_a_second_call_runs_nothing_again_and_other_settings_are_refused(command):
    first = command("reproduce", "runoff_ddpg", "preset=smoke", "out=here")
    results = command.folder / "here" / "paper" / "results.json"
    ddpg, written = json.loads(results.read_text())["tables"]["evaluation"]["ddpg"], results.stat().st_mtime_ns
    row = next(line for line in first.stdout.splitlines() if line.startswith("| Mean years")).split("|")
    assert row[2] == " 48.17 "
    assert float(row[3].split()[0]) == pytest.approx(ddpg["mean_years"], abs=ddpg["mean_years_se"])
    assert "not the published settings" in (command.folder / "here" / "claims.md").read_text()
    assert command("reproduce", "pension_runoff", "preset=smoke", "out=here").stdout == first.stdout
    assert results.stat().st_mtime_ns == written
    assert "seed" in command.refusal("reproduce", "pension_runoff", "preset=smoke", "out=here", "seed=1")


@pytest.mark.full
@pytest.mark.parametrize("paper", PAPERS)
def test_every_claim_gets_a_figure_and_a_verdict(command, paper):
    result = command("reproduce", paper, "preset=smoke", "out=here")
    assert result.returncode == 0, result.stderr
    rows = [line.split(" | ") for line in result.stdout.splitlines() if line.startswith("| ")][2:]
    assert len(rows) >= 2
    assert all(any(map(str.isdigit, row[2])) and row[3].startswith(("Yes", "No")) for row in rows), rows
