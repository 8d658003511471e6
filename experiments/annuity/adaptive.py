"""A hedger trained across many markets, one trained under trading costs, and both against tuned Deltas."""

import itertools
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd
from jax import Array

from agents.pathwise import Pathwise
from agents.rollout import Episode, finish
from agents.settings import PathwiseSettings
from alm_jax import InputError
from alm_jax.actuarial import net_liability
from alm_jax.economy.volatility import GJRGarch
from alm_jax.envs.adaptive_hedge import DECAYS, AdaptiveHedge, Deployed
from alm_jax.limits import check_array
from alm_jax.protocol import Policy
from alm_jax.risk import entropic_value, tail_value_at_risk
from alm_jax.sharding import across_devices
from experiments.annuity import adaptive_report, history, today
from experiments.annuity.baselines import Delta, DeltaBand, Unhedged, market_deltas
from experiments.annuity.evaluation import Comparison, compare
from experiments.annuity.families import around, simulate_families
from experiments.annuity.problem import Problem, load_problem
from experiments.annuity.settings import AdaptiveSettings, Family
from experiments.context import Run
from experiments.report.content import Report
from experiments.training import Trained, train_policy

Plan = tuple[AdaptiveSettings, Problem, int]
"""The last is the position of a date in the prices: `inception`, `fit_before`, or else 0."""
Worth = Callable[[Array], Array]


def prepare(settings: AdaptiveSettings) -> Plan:
    check_array(
        "The training paths", 3 * settings.training_paths * (settings.env.steps + settings.seasoning), "training_paths"
    )
    check_array(
        "The seasoned scenarios", 3 * settings.test_scenarios * settings.seasoning, "test_scenarios or seasoning"
    )
    problem = load_problem(settings, whole_contract=settings.inception is None)
    model, market = (env.replace(daily_decays=DECAYS, cost=settings.cost) for env in problem[:2])
    problem, prices = Problem(model, market, problem.prices), problem.prices
    if prices is None:
        return settings, problem, 0
    if settings.inception is not None:
        return settings, problem, today.inception_day(model, prices, settings.inception)
    first = 0 if settings.fit_before is None else int(prices.index.searchsorted(pd.Timestamp(settings.fit_before)))
    if settings.fit_before is not None and not model.steps_per_year <= first < len(prices) - model.max_steps:
        raise InputError(
            f"fit_before={settings.fit_before} must leave a year of prices before it and a whole contract after it. "
            f"The prices run from {prices.index[0]:%Y-%m-%d} to {prices.index[-1]:%Y-%m-%d}."
        )
    return settings, problem, first


def execute(plan: Plan, run: Run) -> Report:
    settings, (model, market, prices), day = plan
    if settings.inception is not None:
        return today.report(run, model, settings.env.volatility, prices, day)

    refits = settings.fit_before is not None and run.saved_run is None
    task = Task(run, settings, model, settings.families, "family")
    first = "family" if refits else "adaptive"
    trained = {first: task.train(first, settings.agent)}
    if refits and prices is not None:
        fitted = GJRGarch.fit(np.diff(np.log(prices.to_numpy()[:day])), settings.env.rate, model.steps_per_year)
        task = Task(run, settings, model, {"garch": around(fitted)}, "refitted")
        trained["adaptive"] = task.train("adaptive", settings.fine_tuning, trained["family"].policy)
    with run.stage("tuning"):
        tuned = task.best(Delta(model, volatility) for volatility in np.arange(0.1, 0.451, 0.01).tolist())
    ours: dict[str, Policy] = {"adaptive": Deployed(trained["adaptive"].policy), "delta_tuned": tuned}

    volatility, costly = settings.env.volatility, model.replace(cost=settings.costs.cost)
    constant = {"constant": Family(weight=1, ranges={"volatility": (max(volatility, 1e-3),) * 2})}
    task = Task(run, settings, costly, constant, "costs")
    trained["adaptive_costs"] = task.train("adaptive_costs", settings.costs.agent)
    with run.stage("tuning"):
        shapes = itertools.product(
            [1, 1.05, 1.1, 1.15, 1.2, 1.3], [0.01, 0.02, 0.03, 0.045, 0.06, 0.08, 0.1, 0.13], [0.0, 1.0]
        )
        band = task.best(
            DeltaBand(Delta(costly, multiple * volatility), width, shape) for multiple, width, shape in shapes
        )

    with run.stage("test"):
        strategies = ours | market_deltas(model, market, volatility, settings.market.volatility)
        start, end = (
            Comparison(
                name, compare(market, strategies, run.keys(name, settings.test_scenarios), seasoning), settings.seed
            )
            for name, seasoning in [("market_start", 0), ("market_end", settings.seasoning)]
        )
        traders: dict[str, Policy] = {
            "adaptive": Deployed(trained["adaptive_costs"].policy),
            "delta_fixed": Delta(costly, volatility),
            "delta_band": band,
        }
        costs = Comparison(
            "costs", compare(costly, traders, run.keys("costs test", settings.test_scenarios)), settings.seed
        )
    parts = [adaptive_report.in_the_market(settings, trained, tuned, start, end)]

    if prices is not None:
        with run.stage("history"):
            classical: dict[str, Policy] = {
                "delta_fixed": Delta(model, volatility),
                "delta_recalibrated": Delta(model, None),
                "unhedged": Unhedged(),
            }
            replay = history.replay(model, ours | classical, prices, day)
            history.write(run, replay)
            parts.append(adaptive_report.on_prices(model, replay, settings.seed))
    finding, sections = zip(*parts, adaptive_report.with_costs(settings, band, costs), strict=True)
    return Report("An adaptive hedge of a variable annuity", finding, sections, trained["adaptive"].score)


@jax.jit
def _profits(env: AdaptiveHedge, policy: Policy, keys: Array) -> Array:
    return across_devices(lambda key: finish(env, policy, key).state.profit)(keys)


class Task:
    """One family of markets and one objective, on which a learner and its baselines are both tuned."""

    def __init__(
        self, run: Run, settings: AdaptiveSettings, env: Any, families: Mapping[Any, Family], name: str
    ) -> None:
        self.run, self.settings, self.steps = run, settings, env.max_steps + settings.seasoning
        build = jax.jit(partial(AdaptiveHedge.on_paths, banded=env.cost > 0))
        with run.stage("paths"):
            returns, self.volatilities = simulate_families(
                env, families, run.key(f"{name} paths"), settings.training_paths, self.steps
            )
            self.training = build(env, returns)
            self.validation = build(
                env,
                simulate_families(
                    env, families, run.key(f"{name} validation paths"), settings.training_paths, self.steps
                )[0],
            )
        self.keys = run.keys(f"{name} validation", settings.validation.scenarios)
        size = float(env.contract.account_value) / 100
        worths: dict[str, Worth] = {
            "mean_square": lambda profit: -(profit**2).mean(),
            "cvar": partial(tail_value_at_risk, level=settings.cvar_level),
            "entropic": partial(entropic_value, aversion=settings.risk_aversion / size),
        }
        self.worth = worths[settings.objective]

    def train(self, name: str, agent: PathwiseSettings, start: Any = None) -> Trained:
        annuity, mispricing = self.training.annuity, 0 * self.volatilities
        if self.settings.objective == "mean_square" and not self.training.banded:
            # Trading earns nothing on average in any market, so adding a constant for each leaves the best hedge as it
            # is. This one takes the fee's mispricing out of the gradient's noise. The policy never sees it.
            terms = vars(annuity.contract) | {"term": annuity.term, "rate": annuity.rate}
            mispricing = jax.jit(net_liability)(**terms, volatility=self.volatilities)

        def objective(episodes: Episode) -> Array:
            return self.worth(episodes.state.profit + mispricing[(episodes.state.clock - 1) // self.steps])

        def score(policy: Policy) -> Array:
            return self.worth(_profits(self.validation, policy, self.keys))

        return train_policy(
            self.run, name, Pathwise(agent, objective), self.training, score, self.settings.validation.checks, start
        )

    def best(self, candidates: Any) -> Any:
        """The best classical hedge on the training paths."""
        return max(candidates, key=lambda policy: float(self.worth(_profits(self.training, policy, self.keys))))
