"""From settings and files to the plan, and its scenarios."""

import datetime
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy import optimize

from alm_jax import InputError, io
from alm_jax.actuarial import ImprovementScale, MortalityTable
from alm_jax.actuarial.improvement import Improvement, improvement_factor
from alm_jax.actuarial.pension import Improved, PlanProjection, PlanRules, project_plan
from alm_jax.allocation import allowed_mixes
from alm_jax.economy import MacroModel, scenarios_from_normals
from alm_jax.economy.models.macro_calibration import printed_calibration
from alm_jax.envs.pension_plan import MixMenu, PensionPlan, PlanReward, PlanScenarios, plan_along
from alm_jax.errors import warn
from alm_jax.io.tables.dates import parse_date
from alm_jax.limits import check_limit
from alm_jax.numerics import simplex_grid
from alm_jax.pytree import take
from experiments.compare.allocation.mixes import weights_of
from experiments.frame.config.composition import preset_values
from experiments.frame.context import stream_key
from experiments.frame.inputs import read_input
from experiments.frame.memory import Need, Shape, check_memory, evaluating, learning
from experiments.papers.ldi.settings import PlanRunSettings, PlanSettings

_BATCH = 250
_SAMPLE_CENSUS = {
    "sex": list("FMFMMFFMMF"),
    "age": [66.5, 61.5, 35.5, 25.5, 45.5, 55.5, 35.5, 30.5, 50.5, 45.5],
    "service": np.array([423, 421, 143, 23, 143, 192, 143, 143, 311, 263]) / 12,
    "years_to_retirement": [-29 / 12, -1.5, 28.5, 38.5, 18.5, 3.5, 28.5, 33.5, 13.5, 18.5],
    "salary": 1000 * np.array([50, 45, 80, 40, 120, 80, 100, 55, 95, 50]),
    "occupation": [2, 1, 4, 2, 5, 2, 4, 2, 4, 2],
    "count": [0.15, 0.15, 0.08, 0.08, 0.08, 0.08, 0.08, 0.1, 0.1, 0.1],
    "retired": [True] * 2 + [False] * 8,
}
"""The model points of the report's Table 1, on its valuation date."""


class Problem(NamedTuple):
    model: MacroModel
    projection: PlanProjection
    low: np.ndarray
    high: np.ndarray


def load_problem(settings: PlanRunSettings) -> Problem:
    env, inputs, read = settings.env, settings.inputs, settings.read
    for divisions in (env.divisions, settings.frontier.divisions):
        mixes = math.comb(divisions + len(env.assets) - 1, divisions)
        check_limit("A grid", f"its {mixes:,} mixes", mixes, 200_000, "Lower env.divisions or frontier.divisions.")
    check_memory(settings, _needs(settings))
    if len(set(env.assets)) < len(env.assets) or (env.moves and len(env.assets) != 2):
        raise InputError("env.assets must name each asset once, and exactly two of them with env.moves=true.")
    low, high = np.transpose([env.bounds.get(name, (0.0, 1.0)) for name in env.assets])
    if unknown := sorted(env.bounds.keys() - set(env.assets)):
        raise InputError(f"env.bounds.{unknown[0]} is not one of env.assets. Remove it.")
    for divisions in (env.divisions, settings.frontier.divisions):
        if not len(allowed_mixes(low, high, divisions)):
            raise InputError(f"env.bounds: no mix in steps of {1 / divisions:.0%} can meet them. Widen them.")

    model = (
        printed_calibration()
        if inputs.calibration is None
        else io.read_calibration(inputs.calibration, **dict(read.calibration))
    )
    census: Any = _SAMPLE_CENSUS
    if inputs.census is not None:
        _warn_of_traps(settings)
        census = read_input(settings, "census")
    elif len(env.rules.turnover) < 5:
        raise InputError("The sample census has five occupations. Lengthen env.rules.turnover, or give inputs.census.")
    expected = model.long_run()
    projection = project_plan(
        census,
        _mortality(settings),
        PlanRules(**dict(env.rules)),
        quarters=env.quarters,
        wage_growth=expected["wage"] / 100,
        inflation=expected["cpi"] / 100,
        improvement=_improvement(settings),
    )
    if not projection.accrued[0].any() or not projection.accrued[-1, :, 1:].any():
        raise InputError(
            f"The plan owes nothing today or after {env.quarters} quarters, so has no funding ratio. Check the "
            "census, or lower env.quarters."
        )
    return Problem(model, projection, low, high)


def _needs(settings: PlanRunSettings) -> Iterator[Need]:
    env, agent = settings.env, settings.agent
    counts = {
        "training_scenarios": settings.training_scenarios,
        "validation.scenarios": settings.validation.scenarios,
        "test_scenarios": settings.test_scenarios,
    }
    yield Need("The scenarios", 60 * sum(counts.values()) * env.quarters, [*counts, "env.quarters"])
    mixes = 3 if env.moves else math.comb(env.divisions + len(env.assets) - 1, env.divisions)
    shape = Shape(env.quarters, 15 * env.history, 50, mixes, ["env.quarters", "env.history", "env.divisions"])
    yield from learning("agent", agent, shape)
    for key in ("validation.scenarios", "test_scenarios"):
        yield evaluating(key, counts[key], agent, shape, recorded=10)


def _warn_of_traps(settings: PlanRunSettings) -> None:
    """Of the defaults that suit the source's sample plan, where they meet a user's own census."""
    env, defaults = settings.env, preset_values(settings.experiment)["env"]
    if env.valuation_date == defaults["valuation_date"]:
        warn(f"the census is valued on {env.valuation_date}, which is the default. Set env.valuation_date to its date.")
    if env.liabilities == defaults["liabilities"]:
        warn(f"the plan is rescaled to liabilities of {env.liabilities:,.0f}. env.liabilities=null keeps its own size.")
    if settings.inputs.mortality is None:
        warn("the census is valued on illustrative mortality. Give inputs.mortality to use your own.")


def opening_obligation(problem: Problem) -> dict[str, float]:
    """The census's own obligation today, the one yearly rate that gives that value, and its modified duration there."""
    plan, terms = problem.projection, problem.projection.terms

    @jax.jit
    def aa_yields() -> jax.Array:
        today = problem.model.simulate(jax.random.key(0), 1)
        return today.treasury_yields(terms)[0] + today.spread("aa")[0]

    final_salaries = plan.past_part + plan.realised_weights[0].sum(axis=1)
    payments = (final_salaries @ plan.accrued[0]) * (terms > 0)
    liability = payments @ (1 + np.asarray(aa_yields(), float)) ** -terms
    rate = optimize.brentq(lambda rate: payments @ (1 + rate) ** -terms - liability, -0.5, 1)
    duration = (terms * payments) @ (1 + rate) ** -(terms + 1) / liability
    return {"liability": liability, "discount_rate": rate, "duration": duration}


def opening_mix(settings: PlanRunSettings, problem: Problem) -> np.ndarray:
    """The present mix, or else the allowed mix that is nearest to even."""
    env = settings.env
    if settings.present_mix is None:
        mixes = allowed_mixes(problem.low, problem.high, env.divisions)
        return mixes[np.argmin((mixes**2).sum(axis=1))]
    mix = weights_of(settings.present_mix, env.assets)
    if env.moves and ((mix < problem.low - 1e-9) | (mix > problem.high + 1e-9)).any():
        raise InputError("present_mix is outside env.bounds, which small moves could not meet at once. Widen them.")
    return mix


class ScenarioMaker:
    """Makes the plan's scenarios, in its own economy or in one with other parameters."""

    def __init__(self, settings: PlanRunSettings, problem: Problem) -> None:
        self._settings, self._problem, env, model = settings, problem, settings.env, problem.model
        self._projection = jax.device_put(problem.projection)
        self._normals = jax.jit(jax.vmap(lambda key: jax.random.normal(key, (env.quarters, model.shocks))))

        def along(projection: PlanProjection, levels: jax.Array) -> PlanScenarios:
            return plan_along(model, projection, env.assets, model.path_of(levels), env.sponsor_adjustment)

        self._along = jax.jit(jax.vmap(along, (None, 0)))

    def scenarios(self, name: str, size: int, model: MacroModel | None = None) -> PlanScenarios:
        """On the host. The `name` decides the random numbers."""
        model, liabilities = model or self._problem.model, self._settings.env.liabilities

        def batch(keys: jax.Array) -> PlanScenarios:
            economy = scenarios_from_normals(model, self._normals(keys)).by("quarter")
            return self._along(self._projection, economy.levels(model.level_names))

        keys = jax.random.split(stream_key(self._settings.seed, f"{name} scenarios"), (-(-size // _BATCH), _BATCH))
        drawn = take(joined(map(batch, keys)), slice(size))
        scale = 1 if liabilities is None else liabilities / drawn.liabilities[0, 0]
        return drawn.replace(**{name: getattr(drawn, name) * scale for name in ("liabilities", "net_flow", "payments")})

    def plan(self, scenarios: PlanScenarios) -> PensionPlan:
        env, problem = self._settings.env, self._problem
        return PensionPlan(
            jax.device_put(scenarios),
            opening_mix(self._settings, problem),
            problem.low,
            problem.high,
            env.funding_ratio,
            env.cost,
            env.loss_multiple,
            env.discount,
            PlanReward(env.reward),
            env.history,
            env.factors_visible,
            env.delayed,
        )


def joined(sets: Iterable[PlanScenarios]) -> PlanScenarios:
    return jax.tree.map(lambda *parts: np.concatenate(parts), *sets)


def make_plans(settings: PlanRunSettings, problem: Problem, sizes: Mapping[str, int]) -> dict[str, PensionPlan]:
    """The plan on each named set of scenarios."""
    maker = ScenarioMaker(settings, problem)
    return {name: maker.plan(maker.scenarios(name, size)) for name, size in sizes.items()}


def make_menu(env: PlanSettings, plan: PensionPlan) -> MixMenu:
    if env.moves:
        return MixMenu(plan, np.array([[0, 0], [1, -1], [-1, 1]]) / env.divisions, moves=True)
    return MixMenu(plan, simplex_grid(len(env.assets), env.divisions))


def _mortality(settings: PlanRunSettings) -> dict[str, MortalityTable]:
    path, options = settings.inputs.mortality, dict(settings.read.mortality)
    if path is None:
        # Gompertz laws, closed at 110, with lives expected to last about 75 and 79 years.
        rates = {
            sex: -np.expm1(-0.09 * np.exp(0.09 * (np.arange(110) + 0.5 - mode)))
            for sex, mode in [("M", 81.4), ("F", 85.4)]
        }
        return {
            sex: MortalityTable(np.append(q, 1), origin="the illustrative Gompertz table") for sex, q in rates.items()
        }
    return {sex: io.read_mortality(path, sex=sex, **options) for sex in "MF"}


def _improvement(settings: PlanRunSettings) -> dict[str, Improved] | None:
    """Without `env.table_year`, the table is that of the valuation date."""
    inputs, env = settings.inputs, settings.env
    if inputs.improvement is None:
        return None
    if (today := parse_date(env.valuation_date)) is None:
        raise InputError(f"env.valuation_date={env.valuation_date} is not a date. Write it as YYYY-MM-DD.")
    first_year = (today + datetime.timedelta(days=183)).year  # In which the middle of the coming year falls.

    def improved(scale: Improvement) -> Improved:
        if isinstance(scale, ImprovementScale) and env.table_year is None:
            raise InputError(
                "The improvement scale varies by calendar year, so it needs the year of the mortality table, as in "
                "env.table_year=2014."
            )
        return lambda ages, years: improvement_factor(scale, ages, env.table_year or first_year, first_year + years)

    names = {"M": "improvement", "F": "improvement_female" if inputs.improvement_female else "improvement"}
    return {
        sex: improved(
            io.read_improvement(getattr(inputs, name), sex=sex, name=name, **dict(getattr(settings.read, name)))
        )
        for sex, name in names.items()
    }
