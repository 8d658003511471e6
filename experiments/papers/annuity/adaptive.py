"""A hedger trained across many markets, one trained under trading costs, and both against tuned Deltas."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

from agents.pathwise import Pathwise
from agents.policy import CorrectionPolicy
from agents.settings import PathwiseSettings
from alm_jax import InputError
from alm_jax.actuarial import net_liability
from alm_jax.economy.models.volatility import GJRGarch
from alm_jax.envs import AnnuityHedge
from alm_jax.envs.adaptive_hedge import DECAYS, AdaptiveHedge, AnnuityWithSignals, Deployed, InProportion
from alm_jax.episodes import Episode, finish
from alm_jax.hedging import Delta, DeltaBand, Unhedged
from alm_jax.protocol import Policy
from alm_jax.risk import entropic_value, tail_value_at_risk
from alm_jax.sharding import across_devices
from experiments.frame.context import Run
from experiments.frame.memory import Need, check_memory, evaluating, learning
from experiments.frame.training import Trained, begin, train_policy
from experiments.papers.annuity import history, today, unfamiliar
from experiments.papers.annuity.adaptive_report import Results, build_report
from experiments.papers.annuity.comparison import Comparison
from experiments.papers.annuity.evaluation import compare
from experiments.papers.annuity.families import around, partly_mirrored, simulate_families
from experiments.papers.annuity.problem import Problem, load_problem, market_deltas, shape_of
from experiments.papers.annuity.settings import AdaptiveSettings, Family
from experiments.papers.annuity.transfer import size_against_training, with_the_delta_of
from experiments.report.content import Report

Plan = tuple[AdaptiveSettings, Problem]
Worth = Callable[[Array], Array]


def prepare(settings: AdaptiveSettings) -> Plan:
    check_memory(settings, _needs(settings))
    problem = load_problem(settings, whole_contract=settings.inception is None)
    kind = AnnuityHedge if settings.correction is None else AnnuityWithSignals
    model, market = (kind(**vars(env.replace(daily_decays=DECAYS, cost=settings.cost))) for env in problem[:2])
    if len(problem.histories) > 1 and (settings.inception or settings.refits):
        raise InputError(
            f"{'inception' if settings.inception else 'fit_before'} is for one price history, and "
            f"{settings.inputs.prices} holds {len(problem.histories)}. Give inputs.prices one file."
        )
    for file, prices in problem.histories.items():
        if settings.inception is not None:
            today.inception_day(model, prices, settings.inception)
        elif settings.fit_before is not None:
            _check_fitting_date(settings, model, file, prices)
    return settings, problem._replace(model=model, market=market)


def _needs(settings: AdaptiveSettings) -> Iterator[Need]:
    shape = shape_of(settings)
    paths = 3 * settings.training_paths * (shape.steps + settings.seasoning)
    yield Need("The training paths", paths, ["training_paths", "seasoning", *shape.settings])
    seasoned = 3 * settings.test_scenarios * settings.seasoning
    yield Need("The seasoned scenarios", seasoned, ["test_scenarios", "seasoning"])
    outside = 12 * settings.unfamiliar_paths * (shape.steps + settings.seasoning)
    yield Need("The unfamiliar markets", outside, ["unfamiliar_paths", "seasoning", *shape.settings])
    for key, learner in [
        ("agent", settings.agent),
        ("fine_tuning", settings.fine_tuning),
        ("costs.agent", settings.costs.agent),
    ]:
        yield from learning(key, learner, shape)
    yield evaluating("validation.scenarios", settings.validation.scenarios, settings.agent, shape)
    yield evaluating("test_scenarios", settings.test_scenarios, settings.agent, shape)


def _check_fitting_date(settings: AdaptiveSettings, env: AnnuityHedge, file: str, prices: pd.Series) -> None:
    """A saved policy needs no prices to be fitted to, but is still judged only after those that it was fitted to."""
    day = history.first_day(prices, settings.fit_before)
    if not env.steps_per_year * settings.refits <= day < len(prices) - env.max_steps:
        before = "a year of prices before it and " * settings.refits
        raise InputError(
            f"fit_before={settings.fit_before} must leave {before}a whole contract after it. The prices in {file} run "
            f"from {prices.index[0]:%Y-%m-%d} to {prices.index[-1]:%Y-%m-%d}. Change the date, or set fit_before=null."
        )


def execute(plan: Plan, run: Run) -> Report:
    settings, (model, market, histories, size) = plan
    volatility = settings.env.volatility
    if settings.inception is not None:
        return today.report(run, settings, model, size, *histories.values())

    first = "family" if settings.refits else "adaptive"
    mirrored_share = 0.0 if settings.correction is None else settings.correction.mirrored_share
    tasks = {first: Task(run, settings, model, settings.families, "family", mirrored_share)}
    trained = {first: tasks[first].train(first, settings.agent)}
    if settings.refits:
        (prices,) = histories.values()
        seen = history.log_returns_of(prices[: history.first_day(prices, settings.fit_before)])
        fitted = GJRGarch.fit(seen, settings.env.rate, model.steps_per_year)
        tasks["adaptive"] = Task(run, settings, model, {"garch": around(fitted)}, "refitted")
        trained["adaptive"] = tasks["adaptive"].train("adaptive", settings.fine_tuning, trained["family"].policy)
    with run.stage("tuning"):
        tuned = tasks["adaptive"].best(Delta(model, level) for level in np.arange(0.1, 0.601, 0.01).tolist())
        rivals = {"delta_recalibrated": Delta(model, None), "delta_tuned": tuned}
        levels = {name: task.levels(rivals) for name, task in tasks.items()}
    del tasks  # Their paths are most of the run's memory.
    ours: dict[str, Policy] = {
        "adaptive": Deployed(InProportion(trained["adaptive"].policy, size)),
        "delta_tuned": tuned,
    }

    costly = AnnuityHedge(**vars(model.replace(cost=settings.costs.cost)))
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
        levels["adaptive_costs"] = task.levels({"delta_band": band})

    with run.stage("test"):
        strategies = ours | market_deltas(model, market, volatility, settings.market.volatility)
        start, end = (
            Comparison(
                name, compare(market, strategies, run.keys(name, settings.test_scenarios), seasoning), settings.seed
            )
            for name, seasoning in [("market_start", 0), ("market_end", settings.seasoning)]
        )
        traders: dict[str, Policy] = {
            "adaptive": Deployed(InProportion(trained["adaptive_costs"].policy, size)),
            "delta_fixed": Delta(costly, volatility),
            "delta_band": band,
        }
        costs = Comparison(
            "costs", compare(costly, traders, run.keys("costs test", settings.test_scenarios)), settings.seed
        )
    with run.stage("unfamiliar_markets"):
        pair = {"adaptive": ours["adaptive"], "delta_recalibrated": Delta(model, None)}
        outside = unfamiliar.in_each_market(model, pair, settings.seed, settings.unfamiliar_paths, settings.seasoning)

    replays = None
    if histories:
        classical: dict[str, Policy] = {
            "delta_fixed": Delta(model, volatility),
            "delta_recalibrated": Delta(model, None),
            "unhedged": Unhedged(),
        }
        with run.stage("history"):
            replays = history.replay_each(run, model, histories, lambda _: ours | classical, settings.fit_before)
    return build_report(settings, model, Results(trained, levels, tuned, band, start, end, costs, outside, replays))


@jax.jit
def _outcomes(env: AdaptiveHedge, policy: Policy, keys: Array) -> tuple[Array, Array]:
    """By key, the contract's P&L and the clock at its end."""
    ends = across_devices(lambda key: finish(env, policy, key).state)(keys)
    return ends.profit, ends.clock


class Task:
    """One family of markets and one objective, on which a learner and its baselines are both tuned.

    Only the learner meets mirrored paths. It can tell them by their returns, and a constant volatility cannot.
    """

    def __init__(
        self,
        run: Run,
        settings: AdaptiveSettings,
        env: Any,
        families: Mapping[Any, Family],
        name: str,
        mirrored_share: float = 0.0,
    ) -> None:
        self.run, self.settings, self.steps = run, settings, env.max_steps + settings.seasoning
        build = jax.jit(partial(AdaptiveHedge.on_paths, banded=env.cost > 0))

        def simulated(stream: str) -> tuple[Array, Array]:
            return simulate_families(env, families, run.key(f"{name} {stream}"), settings.training_paths, self.steps)

        with run.stage("paths"):
            returns, self.volatilities = simulated("paths")
            self.as_drawn = build(env, returns)
            self.training = (
                build(env, partly_mirrored(env, returns, mirrored_share)) if mirrored_share else self.as_drawn
            )
            self.validation = build(env, partly_mirrored(env, simulated("validation paths")[0], mirrored_share))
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
            return self.worth(episodes.state.profit + mispricing[self._path_at(episodes.state.clock)])

        learner, checks = Pathwise(agent, objective), self.settings.validation.checks
        size = size_against_training(self.settings)
        if start is None and self.run.saved_run is None and isinstance(annuity, AnnuityWithSignals):
            start = self._untrained_correction(learner, name)

        def score(policy: Policy) -> float:
            return self.score(InProportion(policy, size))

        in_use = partial(with_the_delta_of, annuity, size)
        return train_policy(self.run, name, learner, self.training, score, checks, start, in_use)

    def _untrained_correction(self, learner: Pathwise, name: str) -> CorrectionPolicy:
        chosen = self.settings.correction
        assert chosen is not None
        network = begin(learner, self.training, self.run.key(f"train {name}")).policy
        rule = self.training.corrected_delta(chosen.tail, chosen.margin, chosen.trends)
        return CorrectionPolicy(**vars(network), rule=jax.tree.map(partial(jnp.asarray, dtype=jnp.float32), rule))

    def score(self, policy: Policy) -> float:
        """The objective on the validation scenarios."""
        return float(self.worth(_outcomes(self.validation, policy, self.keys)[0]))

    def levels(self, classical: Mapping[str, Policy]) -> dict[str, float]:
        """The scores that a learning curve is drawn against. A saved policy has no curve."""
        return {name: self.score(policy) for name, policy in classical.items() if self.run.saved_run is None}

    def best(self, candidates: Any) -> Any:
        """The best classical hedge on the training paths.

        Each path's P&L is scaled to the median volatility. The wildest markets would otherwise decide alone, and give a
        rival that is weak on any ordinary index.
        """
        volatilities = np.asarray(self.volatilities)

        def worth(policy: Policy) -> float:
            profits, clocks = jax.device_get(_outcomes(self.as_drawn, policy, self.keys))
            return float(self.worth(profits * np.median(volatilities) / volatilities[self._path_at(clocks)]))

        return max(candidates, key=worth)

    def _path_at(self, clock: Any) -> Any:
        """The number of the path on which a contract ended at this clock."""
        return (clock - 1) // self.steps
