"""The learned hedge: what it is trained for, and the record of the Greek hedge that it corrects."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from pydantic import Field, model_validator

from agents.learner import Learner
from agents.pathwise import Pathwise
from agents.ppo import PPO
from alm_jax import InputError
from alm_jax.economy import MonthlyMarket
from alm_jax.envs import BookHedge
from alm_jax.episodes import Episode
from alm_jax.errors import warn
from alm_jax.hedging import GreekHedge, Instruments, Steering
from alm_jax.hedging.greek_hedges import GREEK_HEDGES, bond_choices, hedges_with
from alm_jax.risk import cte, root_mean_square, tail_value_at_risk
from experiments.book.hedge.settings import BookHedgeSettings
from experiments.frame.storage.saved import FORMAT, Content, read_optional_record

GUIDE = Path("policy") / "guide.json"
TAIL = 0.95
_FAR = 1.3
"""A figure that has changed by this factor is far from the one that a policy was trained with."""
_FAR_IN_RISK = 0.25
"""The same for a factor's part of today's risk, as a difference."""


class _Guide(Content):
    instruments: list[str]
    indices: list[str]
    objective: str
    guide: str
    bond: Annotated[int, Field(ge=0)]
    widths: list[Annotated[float, Field(ge=0)]]
    step_size: Annotated[float, Field(ge=0)]
    sizes: dict[str, float]
    risks: dict[str, float]

    @model_validator(mode="after")
    def _it_is_a_hedge_of_its_instruments(self) -> Self:
        if self.guide not in GREEK_HEDGES or len(self.widths) != len(self.instruments):
            raise ValueError("it needs a known guide, and a width for each instrument")
        return self


def loss_of(objective: str, profits: np.ndarray) -> np.ndarray:
    """What strategies are tuned and chosen by, from `profits` by [..., scenario]."""
    return cte(-profits, TAIL) if objective == "tail" else root_mean_square(profits)


@dataclass(frozen=True)
class Objective:
    """A mix of the monthly rewards and of a measure of the whole P&L.

    The first has the steadier gradient, but takes the fitted value as true. The second does not depend on the fit.
    """

    measure: str
    whole_profit_weight: float
    scale: float

    def __call__(self, episodes: Episode) -> Array:
        profits = episodes.state.surplus / self.scale
        whole = tail_value_at_risk(profits, TAIL) if self.measure == "tail" else -jnp.mean(profits**2)
        return self.whole_profit_weight * whole + (1 - self.whole_profit_weight) * episodes.total_reward.mean()


def learner_of(settings: BookHedgeSettings, scale: float) -> Learner:
    hedge = settings.hedge
    if hedge.learner == "ppo":
        return PPO(settings.ppo)
    return Pathwise(settings.agent, Objective(hedge.objective, hedge.whole_profit_weight, scale))


def _factor_names(market: MonthlyMarket) -> list[str]:
    return [
        *market.model.asset_names,
        *["the second factor of rates", "rates"][-len(market.rate_reversions) :],
        "the variance",
    ]


def guide_record(name: str, steering: Steering, env: BookHedge, objective: str) -> dict[str, Any]:
    """The guide, which is the Greek hedge of this `name`, and the facts by which another problem is compared."""
    guide, market = steering.guide, env.instruments.market
    factors, greeks = env.paths.factors[0, 0], env.paths.greeks[0, 0]
    deviations = np.sqrt(np.diag(market.covariance))
    risks = np.asarray(greeks * market.turbulence(factors), float) * deviations
    names = _factor_names(market)
    sizes = {f"the monthly volatility of {name}": deviation for name, deviation in zip(names, deviations, strict=True)}
    sizes |= {
        f"the cost of {name}": cost for name, cost in zip(env.instruments.names, env.instruments.costs, strict=True)
    }
    return {
        "format": FORMAT,
        "instruments": list(env.instruments.names),
        "indices": list(market.model.asset_names),
        "objective": objective,
        "guide": name,
        "bond": guide.bond,
        "widths": guide.widths.tolist(),
        "months": int(steering.months),
        "scale": float(steering.scale),
        "step_size": float(steering.step_size),
        "sizes": sizes | {"the number of months to run off": int(steering.months), "the horizon": env.max_steps},
        "risks": dict(zip(names, risks / max(np.linalg.norm(risks), 1e-30), strict=True)),
    }


def saved_guide(run_folder: Path, instruments: Instruments) -> dict[str, Any]:
    """The record of a run's guide, if its policy can trade these instruments."""
    if (record := read_optional_record(run_folder / GUIDE, _Guide)) is None:
        raise InputError(f"{run_folder / GUIDE} is missing or damaged. Restore it from a copy, or train again.")
    for what, names in {"instruments": instruments.names, "indices": instruments.market.model.asset_names}.items():
        if record[what] != list(names):
            raise InputError(
                f"The policy in {run_folder} knows the {what} {', '.join(record[what])}, and here they are "
                f"{', '.join(names)}. Restore that run's hedge. and market. settings, or train anew without policy=."
            )
    if set(known := _factor_names(instruments.market)) ^ record["risks"].keys() == {"the second factor of rates"}:
        raise InputError(
            f"The policy in {run_folder} knows another number of factors of rates. Restore market.rates, or train anew."
        )
    choices = bond_choices(record["guide"], instruments) if record["guide"] in hedges_with(instruments) else []
    if record["bond"] >= len(choices) or not set(known) >= record["risks"].keys():
        raise InputError(f"{run_folder / GUIDE} is damaged: it names a bond or a risk that the run did not have.")
    return record


def steering_as_saved(saved: dict[str, Any], present: dict[str, Any], steering: Steering) -> Steering:
    """The saved bands and step, on the present book's own scales. A problem that is far from its own is warned of."""
    changes = [
        f"{name} was {then:.3g} and is now {now:.3g}"
        for name, then in saved["sizes"].items()
        if max(now := present["sizes"].get(name, then), then) > _FAR * min(now, then)
    ]
    changes += [
        f"the exposure to {name} was {then:.0%} of today's risk and is now {present['risks'][name]:.0%}"
        for name, then in saved["risks"].items()
        if abs(present["risks"][name] - then) > _FAR_IN_RISK
    ]
    if saved["objective"] != present["objective"]:
        changes.append(f"hedge.objective was {saved['objective']}")
    if changes:
        warn(f"the policy was trained on a book or market far from this one: {'; '.join(changes)}. Train it anew.")
    guide = GreekHedge.of(saved["guide"], steering.guide.instruments, saved["bond"], saved["widths"])
    return steering.replace(guide=guide, step_size=saved["step_size"])
