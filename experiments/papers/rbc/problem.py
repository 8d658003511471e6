"""From settings and files to the insurer, on each of its sets of scenarios."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import jax

from alm_jax import io
from alm_jax.economy import ScenarioSet
from alm_jax.envs import CapitalAllocation
from alm_jax.envs.ready.insurer import DISCOUNT, generate_outlook, make_insurers, unknown_to_the_generator
from alm_jax.envs.ready.mixes import weights_of
from alm_jax.names import simplify
from alm_jax.pytree import take
from alm_jax.settings.insurer import InsurerSettings
from experiments.frame.config.settings import ScenarioOptions
from experiments.frame.context import stream_key
from experiments.frame.inputs import read_payments
from experiments.frame.memory import Need, Shape, check_memory, learning
from experiments.papers.rbc.settings import CapitalSettings


class Problem(NamedTuple):
    insurers: dict[str, CapitalAllocation]
    """On the `training`, `validation` and `test` scenarios, and on the `robustness` ones if there are any."""
    series: dict[str, ScenarioSet]
    """By the name of their input."""


def load_problem(settings: CapitalSettings) -> Problem:
    env, inputs = settings.env, settings.inputs
    check_memory(settings, _needs(settings))
    first = (
        _generate(settings, "first")
        if inputs.scenarios is None
        else _read(inputs.scenarios, settings.read.scenarios, env)
    )
    series, parts = {"scenarios": first}, first.split({"training": 70, "validation": 15, "test": 15})
    if inputs.robustness_scenarios is not None:
        series["robustness_scenarios"] = _read(inputs.robustness_scenarios, settings.read.robustness_scenarios, env)
    elif not unknown_to_the_generator(env, settings.market):
        series["robustness_scenarios"] = _generate(settings, "second", round(0.15 * settings.scenarios))

    payments = None if inputs.cashflows is None else read_payments(settings)
    present_mix = None if settings.present_mix is None else weights_of(settings.present_mix, list(env.held))
    insurers = make_insurers(env, series, payments, present_mix)
    insurer = insurers["scenarios"]
    chosen = {name: take(insurer.scenarios, rows) for name, rows in parts.items()}
    if "robustness_scenarios" in insurers:
        chosen["robustness"] = insurers["robustness_scenarios"].scenarios
    return Problem({name: insurer.replace(scenarios=jax.device_put(own)) for name, own in chosen.items()}, series)


def second_outlook_to_fit_on(settings: CapitalSettings) -> CapitalAllocation:
    """With as many more scenarios of the generator's second outlook as the first has for training. Only their returns
    and inflation may be used.
    """
    series = _generate(settings, "second", round(0.7 * settings.scenarios), "for fitting")
    with warnings.catch_warnings(action="ignore"):  # They were given for the insurer itself.
        return make_insurers(settings.env, {"second": series})["second"]


def _generate(settings: CapitalSettings, outlook: str, count: int | None = None, purpose: str = "") -> ScenarioSet:
    key = stream_key(settings.seed, f"{outlook} outlook {purpose}".strip())
    return generate_outlook(settings.env, settings.market, outlook, key, count or settings.scenarios)


def _needs(settings: CapitalSettings) -> Iterator[Need]:
    months, assets = settings.env.months, len(settings.env.held)
    yield Need("The scenarios", 4 * settings.scenarios * months * (assets + 6), ["scenarios", "env.months"])
    shape = Shape(months, 2 * assets + 10, 10 * assets, assets)
    yield from learning("agent", settings.agent, shape)
    if settings.constraint is not None:
        yield from learning("constraint.agent", settings.constraint.agent, shape)
    widest = max(settings.agent.hidden, default=0)
    yield Need("The evaluation", 0.3 * settings.scenarios * widest, ["scenarios", "agent.hidden"])


def _read(path: str, options: ScenarioOptions, env: InsurerSettings) -> ScenarioSet:
    given, names = io.read_scenarios(path, **dict(options)).by("month"), [*env.macro, DISCOUNT]
    known = set(map(simplify, [*env.assets, *names]))
    if unmapped := [name for name in given.names if simplify(name) not in known]:
        raise given.source.error(
            f"the series {', '.join(unmapped)} has no shock. Map it under env.assets, set it to null there, or list "
            "it in env.macro."
        )
    given.expect_real_world()
    return given
