"""The claims of Abrate et al. Their economy is unpublished, so no reward of theirs is a target."""

from alm_jax.risk import Estimate
from experiments.papers.reproduce.claims import Claim, Job, Paper, Results, exceeds, figure, published, shown


def _claims(results: Results) -> list[Claim]:
    three, six = results["three_assets"], results["six_assets"]
    found, finest = (figure(three, "evaluation", name, "objective").value for name in ("ddpg", "grid"))
    on_fresh = shown(figure(three, "differences", "grid", "value"))
    warm_up, learned = six.tables["grids"]["objective"].iloc[0], figure(six, "evaluation", "ddpg", "objective").value
    return [
        published(
            "Three assets: equity in the best mix of the finest grid, with a bound of 17%",
            0.17,
            figure(three, "evaluation", "grid", "weight_equity"),
            share=True,
        ),
        published(
            "DDPG takes equity to that bound", 0.17, figure(three, "evaluation", "ddpg", "weight_equity"), share=True
        ),
        Claim(
            "It matches that grid, to within 0.5% on the scenarios that both search",
            "2.811, or a little more",
            f"{found:.4f} against {finest:.4f}. Its lead on fresh ones is {on_fresh}",
            found >= finest - 0.005 * abs(finest),
        ),
        Claim(
            "Six assets: it improves on the best of the 21 mixes that it warms up on",
            "By 0.002 to 0.013",
            f"By {shown(Estimate(learned - warm_up, float('nan')))}, on the scenarios that it searches",
            learned > warm_up,
        ),
        exceeds(
            "Its lead over the grid of 3,003 mixes, on fresh scenarios",
            "Clear",
            figure(six, "differences", "grid", "value"),
        ),
    ]


PAPER = Paper(
    "Abrate et al., “Continuous-Action Reinforcement Learning for Portfolio Allocation of a Life Insurance Company”",
    {name: Job(f"segfund_{name}", {"paths": 0}) for name in ("three_assets", "six_assets")},
    _claims,
)
