"""The annuity's strategies and measures in plain words."""

from collections.abc import Iterable

from experiments.report.names import INTERVAL, Column, Names

PAPER = "Chong, Cui and Li, “Pseudo-Model-Free Hedging for Variable Annuities via Deep Reinforcement Learning”"

_FIXED = ("Delta, fixed volatility", "The classical hedge, which goes on believing the model's volatility.")
_STRATEGIES = {
    "ppo": (
        "Learned hedge, PPO",
        "A neural network, trained by trial and error with proximal policy optimisation (PPO). It never sees a Delta.",
    ),
    "deep_hedging": (
        "Learned hedge, deep hedging",
        "A neural network, trained by following the gradient of the hedging error through the simulation.",
    ),
    "ppo_rehearsed": (
        "Learned hedge, rehearsing",
        "The PPO network, which goes on learning by hedging contracts made up from the returns that it has seen. It "
        "uses no model of the market and no Delta.",
    ),
    "ppo_online": (
        "Learned hedge, paper's updates",
        "The PPO network, which goes on learning only from the final P&L of the contracts that it holds.",
    ),
    "ppo_frozen": ("Learned hedge, frozen", "The PPO network as its training left it."),
    "adaptive": (
        "Learned hedge, adaptive",
        "A neural network, trained on many simulated markets to tell from past returns how much to hedge.",
    ),
    "delta_cfm_bs": (
        "Delta, true model",
        "The classical hedge: it holds the index in the amount that offsets a small move in the liability. This one "
        "knows the training market's volatility and mortality.",
    ),
    "delta_ifm_bs": ("Delta, wrong mortality", "It believes that the lifetime is uniformly distributed."),
    "delta_cfm_heston": ("Delta, wrong index model", "It believes in Heston's random volatility."),
    "delta_ifm_heston": ("Delta, both wrong", "It believes in a uniform lifetime and in Heston's random volatility."),
    "delta_correct": (
        "Delta, true volatility",
        "A Delta hedge offsets a small move in the liability with the index. This one is told the new market's "
        "volatility and mortality. No real hedger knows them, so it is a yardstick.",
    ),
    "delta_incorrect": _FIXED,
    "delta_fixed": _FIXED,
    "delta_recalibrated": ("Delta, recalibrated", "It estimates the volatility at every step from recent returns."),
    "delta_tuned": ("Delta, tuned volatility", "It uses the one volatility that did best on the training markets."),
    "delta_band": (
        "Delta, no-trade band",
        "It trades only when the position is outside a band around the Delta. The band is tuned on the training paths.",
    ),
    "unhedged": ("Unhedged", "It holds no index at all."),
}

NAMES = Names(
    {key: name for key, (name, _) in _STRATEGIES.items()},
    {
        "mean": Column("Mean"),
        "median": Column("Median"),
        "sd": Column("Standard deviation"),
        "var90": Column("Best of the worst 10%"),
        "var95": Column("Best of the worst 5%"),
        "tvar90": Column("Mean of the worst 10%"),
        "tvar95": Column("Mean of the worst 5%"),
        "rmse": Column("Root mean square error"),
        "worst": Column("Worst P&L"),
        "count": Column("Contracts", digits=None),
        "ratio": Column("Ratio"),
        **INTERVAL,
    },
)


def meanings(strategies: Iterable[str]) -> dict[str, str]:
    """What each of these strategies does, by its plain name."""
    wanted = set(strategies)
    return dict(text for key, text in _STRATEGIES.items() if key in wanted)


def in_a_sentence(statistic: str) -> str:
    label = NAMES.column(statistic).label
    return label[0].lower() + label[1:]
