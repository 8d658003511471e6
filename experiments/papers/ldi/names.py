"""The plain names of a pension plan's strategies and columns."""

from experiments.report.names import Column, Names

STRATEGIES = {
    "dqn": ("Learned, DQN", "A deep Q-network (DQN), which learns by trial and error what each mix is worth."),
    "dqn_without_factors": (
        "Learned, blind to the economy",
        "The same learner, but it sees only the plan and none of the economic indicators.",
    ),
    "dqn_robust": (
        "Learned, robust",
        "The same learner, trained across many economies that fit the same history. Most have nothing to time.",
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
NAMES = Names(
    {key: name for key, (name, _) in STRATEGIES.items()},
    {
        "objective": Column("Objective"),
        "mean_funding_ratio": Column("Mean funding ratio", share=True),
        "sd_funding_ratio": Column("Standard deviation of funding", share=True),
        "underfunded": Column("Chance of a final deficit", share=True, of_a_whole=True),
        "turnover": Column("Quarterly turnover", share=True),
    },
)
