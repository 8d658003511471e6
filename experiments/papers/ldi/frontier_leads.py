"""How far a dynamic strategy lies beyond the frontier of constant mixes, with the error of that lead."""

from collections.abc import Mapping, Sequence

import numpy as np

from alm_jax.allocation import static_outcomes
from alm_jax.envs.pension_plan import BOND_FUNDS
from alm_jax.risk import Estimate
from experiments.papers.ldi.results import Results

_RESAMPLES = 200
_POINTS = 64
"""A frontier is drawn through at most so many of its mixes."""


def efficient(gain: np.ndarray, risk: np.ndarray) -> np.ndarray:
    """The mixes that no other beats on both, by rising risk."""
    order = np.lexsort((-gain, risk))
    return order[gain[order] >= np.maximum.accumulate(gain[order])]


def lead_over_frontier(own: np.ndarray, static: np.ndarray, seed: int = 0) -> Estimate:
    """A strategy's mean funding ratio, less the most that constant mixes give for its standard deviation.

    `own` has the funding ratios by scenario, and `static` by [mix, scenario]. The frontier is straight between its
    mixes, and flat beyond its ends. The error comes from resampling the scenarios, and with them the frontier.
    """
    ratios, count = np.vstack([own, static]).astype(float), len(own)
    draws = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    weights = np.vstack([np.ones(count), draws]) / count
    means = weights @ ratios.T
    deviations = np.sqrt(np.maximum(weights @ (ratios**2).T - means**2, 0))

    def lead(mean: np.ndarray, deviation: np.ndarray) -> float:
        best = 1 + efficient(mean[1:], deviation[1:])
        return float(mean[0] - np.interp(deviation[0], deviation[best], mean[best]))

    as_drawn, *resampled = map(lead, means, deviations)
    return Estimate(as_drawn, float(np.std(resampled)))


def first_pair(assets: Sequence[str]) -> list[int]:
    """The positions of the first bond fund and the first other asset, if there are both and more besides."""
    is_bond = np.isin(assets, BOND_FUNDS)
    return [int(is_bond.argmax()), int(is_bond.argmin())] if len(assets) > 2 and len(set(is_bond)) == 2 else []


def frontier_leads(
    results: Results, funding: Mapping[str, np.ndarray], among: np.ndarray, seed: int
) -> dict[int, dict[str, Estimate]]:
    """By quarter and strategy, over the frontier of the mixes whose numbers are `among` these."""
    leads = {}
    for horizon, quarter in enumerate(results.quarters):
        best = among[efficient(results.static["return"][horizon, among], results.static["volatility"][horizon, among])]
        points = best[np.linspace(0, len(best) - 1, _POINTS).round().astype(int)]
        static = np.asarray(static_outcomes(results.judged_on, results.mixes[points], np.array(results.quarters))[1])
        leads[quarter] = {
            name: lead_over_frontier(ratios[: static.shape[-1], quarter], static[horizon], seed)
            for name, ratios in funding.items()
        }
    return leads
