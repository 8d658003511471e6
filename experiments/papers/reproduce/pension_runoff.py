"""The claims of Fontoura, Haddad and Bezerra, for one case of their Table I."""

from alm_jax import InputError
from experiments.papers.reproduce.claims import Claim, Job, Paper, Results, figure, shown

_COLUMNS = {"mean_years": "Mean years paid", "all_paid": "Chance of paying everything"}


def _claims(results: Results) -> list[Claim]:
    run = results["paper"]
    if "paper" not in run.tables:
        raise InputError(f"Table I has no such case, so there is no claim to judge. The run is in {run.folder}.")
    case = f"over {run.settings['env']['horizon']} years at {100 * run.settings['env']['discount_rate']:g}%"

    def claim(column: str) -> Claim:
        """Even a constant mix is within a tenth of their figures, so only sampling error is allowed, on both sides."""
        theirs, ours, best, constant = (
            figure(run, "paper", row, column) for row in ("published", "ddpg", "optimum", "static")
        )
        share = column == "all_paid"
        return Claim(
            f"{_COLUMNS[column]} by DDPG {case}, or more",
            f"{theirs.value:.1%}" if share else f"{theirs.value:.2f}",
            f"{shown(ours, share)}. The optimum has {shown(best, share)}, and a constant mix {shown(constant, share)}",
            ours.value >= theirs.value - 2 * 2**0.5 * ours.stderr,
        )

    return list(map(claim, _COLUMNS))


PAPER = Paper(
    "Fontoura, Haddad and Bezerra, “A Deep Reinforcement Learning Approach to Asset-Liability Management”",
    {"paper": Job("runoff_ddpg")},
    _claims,
)
