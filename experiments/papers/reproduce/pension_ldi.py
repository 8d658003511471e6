"""The claims of Shang's report, which are about the frontier of risk and return."""

import numpy as np

from alm_jax.risk import Estimate
from experiments.frame.storage.result import StudyResult
from experiments.papers.reproduce.claims import Claim, Job, Paper, Results, figure, markdown, shown

_THEIR_STEPS = 6_400_000
_MOST = 0.8
"""The share of the horizons that counts as almost all of them."""


def _signs(run: StudyResult, table: str = "frontier_lead") -> np.ndarray:
    """By horizon, 1 where DQN is clearly beyond the frontier, −1 where it is clearly short of it, and otherwise 0."""
    leads = run.tables[table]
    return (np.sign(leads["dqn"]) * (leads["dqn"].abs() > np.maximum(2 * leads["dqn_se"], 1e-5))).to_numpy()


def _against_the_frontier(run: StudyResult, table: str = "frontier_lead") -> str:
    signs, last = _signs(run, table), run.tables[table].index[-1]
    lead = shown(Estimate(*np.round(figure(run, table, last, "dqn"), 5)), share=True)  # Any less is rounding.
    beyond, short = (signs > 0).sum(), (signs < 0).sum()
    return f"Beyond it at {beyond} of {len(signs)} horizons, and short at {short}. In year {last}: {lead}"


def _claims(results: Results) -> list[Claim]:
    plain, lstm, limited, four = (results[name] for name in ("two_assets", "lstm", "limited", "four_assets"))
    bonds = (
        plain.tables["best_mix"]["weight_aa_bonds"]
        .to_numpy()
        .reshape(len(plain.settings["frontier"]["risk_aversions"]), -1)
    )

    learning_rate = (
        "Their learning rate of 0.01 soon leaves a layer with no active unit, and the network then holds one mix. With "
        f"`agent.learning_rate=0.0001`: {_against_the_frontier(results['lower_rate'])}."
    )
    runaway = (
        "Its values run away, so its mix keeps changing, and the best of 20 checks is kept. With `agent.double=true` "
        f"they settle: {_against_the_frontier(results['lstm_double'])}."
    )
    return [
        Claim(
            "More aversion to risk calls for more bonds, at every horizon",
            "Figure 17",
            f"At the last horizon, from {bonds[0, -1]:.0%} to {bonds[-1, -1]:.0%}",
            bool((np.diff(bonds, axis=0) >= 0).all() and (bonds[-1] > bonds[0]).any()),
        ),
        Claim(
            "DQN is beyond the frontier at almost every horizon",
            "Figure 27",
            _against_the_frontier(plain),
            (_signs(plain) > 0).mean() >= _MOST,
            learning_rate,
        ),
        Claim(
            "The LSTM stays on the frontier",
            "Figure 27",
            _against_the_frontier(lstm),
            (_signs(lstm) == 0).mean() >= _MOST,
            runaway,
        ),
        Claim(
            "With moves of 2%, DQN can fall short of it",
            "Figure 25",
            _against_the_frontier(limited),
            bool((_signs(limited) < 0).any()),
        ),
        Claim(
            "With four assets, it is beyond the frontier of two",
            "Figure 29",
            _against_the_frontier(four, "frontier_lead_over_two"),
            (_signs(four, "frontier_lead_over_two") > 0).mean() >= _MOST,
        ),
    ]


def _tables(results: Results) -> list[str]:
    rows = []
    for name, run in results.items():
        steps = run.settings["agent"]["updates"] * run.settings["agent"]["gradient_steps"]
        objectives = (shown(figure(run, "evaluation", row, "objective")) for row in ("dqn", "best_static"))
        rows.append([name, f"{steps:,}", f"{steps / _THEIR_STEPS:.1%}", _against_the_frontier(run), *objectives])
    headings = ["Run", "Gradient steps", "Of theirs", "Against its own frontier", "Objective", "Best constant mix's"]
    return ["## Each run's training", markdown(headings, rows)]


def _job(experiment: str, episodes: int, **of_the_agent: float) -> Job:
    changed = {f"agent.{key}": value for key, value in of_the_agent.items()}
    return Job(experiment, {"paths": 0, **changed}, {"agent.updates": episodes})


PAPER = Paper(
    "Shang, “Deep Learning for Liability-Driven Investment”",
    {
        "two_assets": _job("ldi_dqn", 15_000),
        "lower_rate": _job("ldi_dqn", 500, learning_rate=0.0001),
        "lstm": _job("ldi_dqn_lstm", 500),
        "lstm_double": _job("ldi_dqn_lstm", 500, double=True),
        "limited": _job("ldi_dqn_limited", 500),
        "four_assets": _job("ldi_dqn_four_assets", 500),
    },
    _claims,
    _tables,
)
