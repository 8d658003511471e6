"""The plain name of each strategy that several studies have, and what it does."""

from collections.abc import Mapping

from experiments.report.names import Column, Names

Strategies = Mapping[str, tuple[str, str]]
LEARNED: Strategies = {
    "ppo": ("Learned, PPO", "A neural network, trained by trial and error with proximal policy optimisation (PPO)."),
    "ddpg": (
        "Learned, DDPG",
        "A neural network, trained by trial and error with the deep deterministic policy gradient (DDPG).",
    ),
    "dqn": (
        "Learned, DQN",
        "A deep Q-network (DQN), which learns by trial and error what each action of a list is worth.",
    ),
    "pathwise": (
        "Learned, gradient",
        "It is trained by following the gradient of the objective through the simulation.",
    ),
}
CLASSICAL: Strategies = {
    "best_constant": ("Best constant action", "The one action that did best on the training scenarios."),
    "delta": ("Delta", "It holds as much of the index as cancels the guarantee's sensitivity to it, by a formula."),
    "unhedged": ("No hedge", "It holds nothing."),
    "optimum": (
        "Backward induction",
        "The best efficient mix for each year and funding level, worked out backwards from the last payment.",
    ),
    "static": ("Best constant mix", "The one efficient mix that did best on the training scenarios."),
    "saa": ("Strategic mix", "The insurer's strategic mix, restored every month."),
    "dmv_sharpe": (
        "Mean-variance, best Sharpe ratio",
        "Each month's mix has the most expected return for its risk, and pays no heed to capital.",
    ),
    "dmv_min_vol": (
        "Mean-variance, least risk",
        "Each month's mix has the least variance, and pays no heed to capital.",
    ),
    "car_rule": (
        "Capital ratio rule",
        "It shifts the strategic mix between risky assets and bonds, to bring the capital ratio to mid-band.",
    ),
    "best_static": (
        "Best constant mix",
        "The one mix that did best on the training scenarios, restored every quarter.",
    ),
    "half_and_half": ("Half in bonds", "Half in bonds and half in the other assets, as nearly as the bounds allow."),
    "glide_path": (
        "Glide path",
        "Its share of bonds follows the funding ratio, by a rule tuned on the training scenarios.",
    ),
}


def strategy_names(own: Strategies, columns: Mapping[str, Column]) -> Names:
    """Those above, and a study's `own`."""
    known = {**LEARNED, **CLASSICAL, **own}
    return Names({key: name for key, (name, _) in known.items()}, columns, meanings=dict(known.values()))
