"""The plain names of a pension plan's strategies and columns."""

from experiments.compare.names import LEARNED, strategy_names
from experiments.report.names import Column

_VARIANTS = {
    "without_factors": (
        "Learned, blind to the economy",
        "The same learner, but it sees only the plan and none of the economic indicators.",
    ),
    "robust": (
        "Learned, robust",
        "The same learner, trained across many economies that fit the same history. Most have nothing to time.",
    ),
}
NAMES = strategy_names(
    {f"{learner}_{variant}": words for learner in LEARNED for variant, words in _VARIANTS.items()},
    {
        "objective": Column("Objective"),
        "mean_funding_ratio": Column("Mean funding ratio", share=True),
        "sd_funding_ratio": Column("Standard deviation of funding", share=True),
        "underfunded": Column("Chance of a final deficit", share=True, of_a_whole=True),
        "turnover": Column("Quarterly turnover", share=True),
    },
)
