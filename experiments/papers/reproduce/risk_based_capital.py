"""The claims of van Vuuren's thesis. Its scenarios are proprietary, and ours only resemble them."""

from alm_jax.risk import Estimate, mean_estimate
from experiments.frame.storage.result import StudyResult
from experiments.papers.reproduce.claims import Claim, Job, Paper, Results, exceeds, figure, less, published, shown

_AGENTS, _BASELINES = ("ppo", "ppo_second"), ("saa", "dmv_sharpe", "dmv_min_vol")
_ONE_AGENT: dict[str, object] = {"constraint": None, "second_penalty": None}


def _claims(results: Results) -> list[Claim]:
    run, inflated, logits = (results[name] for name in ("paper", "more_inflation", "noise_on_logits"))

    def richer(first: str, second: str, own: StudyResult = run) -> Estimate:
        paths = own.details["paths"]
        final = paths[paths["step"] == paths["step"].max()].pivot(index="scenario", columns="strategy", values="assets")
        return mean_estimate((final[first] - final[second]).to_numpy(float))

    def least_lead(table: str, column: str, rivals: tuple[str, ...] = _BASELINES) -> Estimate:
        """Of the worse agent over the best rival."""
        ours, theirs = ([figure(run, table, name, column) for name in side] for side in (_AGENTS, rivals))
        return less(min(ours), max(theirs))

    tail, strategic_tail = (
        min(figure(run, "test", name, "cvar05") for name in _AGENTS),
        figure(run, "test", "saa", "cvar05"),
    )
    scenarios = (
        "That mix holds more bonds the more they earn in real terms, and our scenarios are illustrative. With one "
        f"point more of inflation, it is richer by {shown(richer('dmv_sharpe', 'saa', inflated))}."
    )
    in_band = less(*(figure(logits, "test", name, "car_in_band") for name in ("ppo", "saa")))
    noise = (
        "The thesis puts its noise on the weights, and 0.135 is more than most of them. With `head=logits` the first "
        f"agent leads the strategic mix by {shown(in_band, share=True)}."
    )
    return [
        published(
            "Final wealth of the strategic mix, to which our scenarios are calibrated",
            38_413,
            figure(run, "test", "saa", "mean_wealth"),
        ),
        exceeds(
            "The mix with the best Sharpe ratio ends richer than that", "By 709", richer("dmv_sharpe", "saa"), scenarios
        ),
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
        exceeds(
            "Both end in the band more often", "In a picture", least_lead("test", "car_in_band"), noise, share=True
        ),
        exceeds("Both end richer without costs too", "In a picture", least_lead("test_no_costs", "mean_wealth")),
        exceeds(
            "And in the second outlook, against baselines refitted there",
            "In a picture",
            least_lead("robustness_refitted", "mean_wealth", _BASELINES[1:]),
        ),
    ]


PAPER = Paper(
    "van Vuuren, “Reinforcement Learning to optimize the DAA of an insurer”",
    {
        "paper": Job("rbc_ppo", {"constraint": None, "second_penalty": 0.001}),
        "noise_on_logits": Job("rbc_ppo", _ONE_AGENT | {"head": "logits"}),
        "more_inflation": Job("rbc_ppo", _ONE_AGENT | {"market.rates.inflation_sg.mean": 0.026}, {"agent.updates": 30}),
    },
    _claims,
)
