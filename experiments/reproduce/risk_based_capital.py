"""The claims of van Vuuren's thesis. Its scenarios are proprietary, and ours only resemble them."""

from alm_jax.risk import Estimate, mean_estimate
from experiments.reproduce.claims import Claim, Job, Paper, Results, exceeds, figure, less, published

_AGENTS, _BASELINES = ("ppo", "ppo_second"), ("saa", "dmv_sharpe", "dmv_min_vol")


def _claims(results: Results) -> list[Claim]:
    run = results["paper"]
    paths = run.details["paths"]
    wealth = paths[paths["step"] == paths["step"].max()].pivot(index="scenario", columns="strategy", values="assets")

    def richer(first: str, second: str) -> Estimate:
        return mean_estimate((wealth[first] - wealth[second]).to_numpy(float))

    def least_lead(table: str, column: str, rivals: tuple[str, ...] = _BASELINES) -> Estimate:
        """Of the worse agent over the best rival."""
        ours, theirs = ([figure(run, table, name, column) for name in side] for side in (_AGENTS, rivals))
        return less(min(ours), max(theirs))

    tail, strategic_tail = (
        min(figure(run, "test", name, "cvar05") for name in _AGENTS),
        figure(run, "test", "saa", "cvar05"),
    )
    return [
        published(
            "Final wealth of the strategic mix, to which our scenarios are calibrated",
            38_413,
            figure(run, "test", "saa", "mean_wealth"),
        ),
        exceeds("The mix with the best Sharpe ratio ends richer than that", "By 709", richer("dmv_sharpe", "saa")),
        exceeds("The mix with the least risk ends poorer", "By 1,663", richer("saa", "dmv_min_vol")),
        exceeds("Both agents end richer than every baseline", "In a picture", least_lead("test", "mean_wealth")),
        exceeds("The one with the penalty of 0.001 is the richer", "In a picture", richer("ppo_second", "ppo")),
        exceeds("Both have more variance than every baseline", "In a picture", least_lead("test", "variance")),
        published(
            "The worse agent's worst 5%, as a share of the strategic mix's",
            1,
            Estimate(tail.value / strategic_tail.value, less(tail, strategic_tail).stderr / strategic_tail.value),
            share=True,
        ),
        exceeds("Both end in the band more often", "In a picture", least_lead("test", "car_in_band"), share=True),
        exceeds("Both end richer without costs too", "In a picture", least_lead("test_no_costs", "mean_wealth")),
        exceeds(
            "And in the second outlook, against baselines refitted there",
            "In a picture",
            least_lead("robustness_refitted", "mean_wealth", _BASELINES[1:]),
        ),
    ]


PAPER = Paper(
    "van Vuuren, “Reinforcement Learning to optimize the DAA of an insurer”",
    {"paper": Job("rbc_ppo", {"constraint": None, "second_penalty": 0.001})},
    _claims,
)
