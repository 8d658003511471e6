"""Run what a paper needs, or carry on where that stopped, and write its claims beside our figures."""

import importlib
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser

from alm_jax import InputError

PAPERS = {
    "variable_annuity": ("va_two_phase",),
    "pension_runoff": ("runoff_ddpg",),
    "segregated_fund": ("segfund_three_assets", "segfund_six_assets"),
    "risk_based_capital": ("rbc_ppo",),
    "pension_ldi": ("ldi_dqn", "ldi_dqn_lstm", "ldi_dqn_limited", "ldi_dqn_four_assets"),
}
"""Each paper's module, and the experiments whose names stand for it too."""


def reproduce(arguments: Sequence[str]) -> None:
    """The first argument names the paper. The others are settings for every one of its runs, or `out=FOLDER`."""
    name = next((name for name, others in PAPERS.items() if {name, *others} & set(arguments[:1])), None)
    if name is None:
        raise InputError(
            "Name a paper: alm-jax reproduce PAPER [out=FOLDER] [key=value ...], or make reproduce PAPER=NAME.\n"
            f"The papers are {', '.join(PAPERS)}."
        )
    out = next((item.removeprefix("out=") for item in arguments[1:] if item.startswith("out=")), None)
    others = [item for item in arguments[1:] if not item.startswith("out=")]
    typed: dict[str, Any] = {own.key_or_group: own.value() for own in OverridesParser.create().parse_overrides(others)}
    is_smoke = typed.get("preset") == "smoke"
    folder = Path(out or f"outputs/reproduce/{name}{'_smoke' * is_smoke}").expanduser()

    # JAX is imported only once the command is known to be good.
    from experiments.frame.launch.from_python import run_study
    from experiments.frame.storage.files import write_text
    from experiments.papers.reproduce.claims import RULES, claims_table

    paper, results = importlib.import_module(f"experiments.papers.reproduce.{name}").PAPER, {}
    for number, (key, job) in enumerate(paper.jobs.items(), 1):
        print(f"Run {number} of {len(paper.jobs)}: {job.experiment}, in {folder / key}", file=sys.stderr)
        settings = {"preset": "paper", **job.settings, **({} if is_smoke else job.sizes), **typed, "resume": True}
        results[key] = run_study(job.experiment, settings=settings, out=folder / key)

    changed = f"Every run had {' '.join(others)}, so these are not the published settings." * bool(others)
    summary = "\n\n".join(filter(None, [f"# {paper.source}", changed, claims_table(paper.claims(results)), RULES]))
    reports = "\n".join(f"- [{key}]({key}/report.html)" for key in results)
    page = [summary, *paper.tables(results), "## Each run's report, with its figures", reports]
    write_text(folder / "claims.md", "\n\n".join(page) + "\n")
    print(f"{summary}\n\nAll the tables, and a link to each report: {folder / 'claims.md'}")
