"""What can be shown without one: every kernel lowers for CUDA and TPU, and nothing meant for a CPU is on their path."""

import os
import threading
from unittest import mock

import jax
import numpy as np
import pytest

from agents import ppo
from agents.ppo import PPO
from agents.settings import PPOSettings
from alm_jax import compiler
from alm_jax.actuarial import guarantees, mortality
from alm_jax.assets import heston_put
from alm_jax.compiler import Tuned, short_jobs
from alm_jax.economy import HullWhite
from alm_jax.economy.calibration import price_swaptions
from alm_jax.envs import AnnuityHedge
from alm_jax.episodes import Constant, play
from alm_jax.hedging import Regression, fit_liability
from alm_jax.valuation import (
    Basis,
    Contracts,
    Economy,
    Stress,
    StressProjector,
    Valuer,
    monthly_book,
    project,
    sample_book,
    sample_lifetime_book,
    sample_mortality,
)
from alm_jax.valuation.engine import partition
from experiments.benchmarks.gpu.compiled import loops_of, products_at_a_lower_precision
from experiments.frame import cores, jax_settings, training
from tests import small_books as small


def check_it_lowers(function, *arguments, **named):
    exported = jax.export.export(function, platforms=["cuda", "tpu"])(*arguments, **named)
    text = exported.mlir_module()
    assert "callback" not in text
    assert "f64" not in text  # A TPU has none.
    products = [line for line in text.splitlines() if "stablehlo.dot_general" in line and "xf32>" in line]
    assert not [line for line in products if "precision = [HIGHEST, HIGHEST]" not in line]


@pytest.fixture
def on_an_accelerator(monkeypatch):
    """Each program is lowered in place of being run, and gives zeros. It lists their names."""
    lowered = []

    def call(self, *arguments, **named):
        assert self.program is self.plain
        assert threading.current_thread() is threading.main_thread()
        if self.__name__ not in lowered:
            check_it_lowers(self.plain, *arguments, **named)
        lowered.append(self.__name__)
        return jax.tree.map(lambda x: np.zeros(x.shape, x.dtype), self.plain.eval_shape(*arguments, **named))

    for module in (compiler, partition, cores):
        monkeypatch.setattr(module, "on_a_cpu", lambda: False)
    monkeypatch.setattr(Tuned, "__call__", call)
    return lowered


@pytest.mark.parametrize("kind", ["steady", "lifetime"])
def test_a_valuation_with_greeks_and_stresses(on_an_accelerator, kind):
    book = sample_book(38) if kind == "steady" else sample_lifetime_book(32)
    basis = Basis(sample_mortality()) if kind == "steady" else small.BASIS
    contracts = Contracts(book, basis)
    economy = Economy.draw(small.rich_model(), small.KEY, np.full((5, 3), 1 / 3), months=contracts.months, scenarios=4)
    stresses = StressProjector(
        contracts, economy, {"crash": Stress(equity=-0.3), "deaths": Stress(mortality=0.9)}, chunk=2
    )
    for projection in (Valuer(contracts, economy, chunk=2), stresses):
        projection.add(projection.empty(), projection.blocks[:2])
    assert set(on_an_accelerator) == {"value_block", "flows_of_a_block", "net_by_label"}

    monthly = monthly_book(book, basis)
    liability = jax.grad(lambda bumps: project(monthly, economy.paths(bumps, monthly.curve_months)).net_liability.sum())
    check_it_lowers(jax.jit(liability), economy.bumps())


@pytest.mark.slow
def test_a_books_fit_and_hedge(request):
    hedge = small.mixed_hedge()
    nothing = Constant(np.zeros(hedge.action_space.size, np.float32))
    check_it_lowers(jax.jit(lambda env: play(env, nothing, small.KEY)[0].total_reward), hedge)
    market = small.mixed_book().market
    origin = market.origin(small.KEY, 3, 4)
    check_it_lowers(jax.jit(lambda: market.paths(origin).factors))
    lowered = request.getfixturevalue("on_an_accelerator")
    fit_liability(small.mixed_book.__wrapped__(), small.KEY, Regression(512, 25, 1, (8,)))
    assert {"record_a_block", "value_block", "_visit"} <= set(lowered)


def test_float64_is_pinned_to_the_cpu(monkeypatch):
    monkeypatch.setattr(compiler, "on_a_cpu", lambda: False)
    with compiler.in_float64():
        assert jax.config.values["jax_default_device"].platform == "cpu"
        assert jax.numpy.ones(1).dtype == np.float64


@pytest.mark.slow
def test_the_cpu_serves_when_another_platform_cannot_start(process, monkeypatch):
    monkeypatch.setenv("JAX_PLATFORMS", "cuda,tpu")
    job = ("+exp=va_valuation", "preset=smoke", "sample_contracts=1", "greeks=false", "stress=false")
    assert "JAX says:" in process.refusal(*job)
    assert "book" in process.tables(*job, "device=cpu")["totals"]


def test_jobs_that_share_a_machine_take_memory_only_as_they_need_it():
    with mock.patch.dict(os.environ):
        os.environ.pop("XLA_PYTHON_CLIENT_PREALLOCATE", None)
        jax_settings.claim_only_what_is_needed(None, shares_the_machine=False)
        assert "XLA_PYTHON_CLIENT_PREALLOCATE" not in os.environ
        jax_settings.claim_only_what_is_needed(None, shares_the_machine=True)
        assert os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] == "false"


def test_the_prices_of_a_fit():
    terms = np.array([1.0, 5.0])
    check_it_lowers(jax.jit(jax.grad(lambda spot: heston_put(spot, 1.0, 1.0, 0.02, 0.0, **small.HESTON))), 1.0)
    check_it_lowers(
        jax.jit(lambda vol: price_swaptions(HullWhite(small.CURVE, vol, 0.03), terms, terms).volatility), 0.01
    )


def test_no_thread_no_short_job_option_and_no_flag(monkeypatch):
    program = Tuned(lambda x: x, options={})
    with short_jobs():
        assert program.program is not program.plain
        for module in (compiler, cores):
            monkeypatch.setattr(module, "on_a_cpu", lambda: False)
        assert program.program is program.plain
    here = threading.get_ident()
    assert cores.on_every_core(lambda _: threading.get_ident(), range(4)) == [here] * 4
    assert cores.in_background(threading.get_ident)() == here

    monkeypatch.setenv("XLA_FLAGS", "")
    monkeypatch.setattr(jax_settings, "_has_an_accelerators_library", lambda: True)
    for device in ("gpu", "tpu", *[None] * (not jax.config.values["jax_platforms"])):
        jax_settings.set_cpu_flags(device)
    assert os.environ["XLA_FLAGS"] == ""
    jax_settings.set_cpu_flags("cpu")
    assert "xla_cpu" in os.environ["XLA_FLAGS"]


@pytest.mark.slow
def test_an_accelerators_form_of_ppo_and_of_the_deaths_gives_what_a_cpus_does(monkeypatch):
    learner, env = (
        PPO(PPOSettings(lanes=8, horizon=3, minibatches=2, epochs=1, hidden=(4,), stagger=False, critic_rate_factor=2)),
        AnnuityHedge(lives=500),
    )
    state = learner.init(env, small.KEY)
    lives, chances = np.repeat([[5.0, 100, 500, 1e6], [0.4, 0.2, 0.001, 2e-5]], 500, axis=1).astype(np.float32)

    def results():
        later = jax.jit(lambda state: learner.update(env, state)[0])(state)
        deaths = jax.vmap(mortality.draw_deaths)(lives, chances, jax.random.normal(small.KEY, lives.shape))
        return (later.policy.params, later.optimiser), deaths

    on_a_cpu = results()
    for module in (ppo, mortality, guarantees):
        monkeypatch.setattr(module, "on_a_cpu", lambda: False)
    learned, deaths = results()
    jax.tree.map(
        lambda found, expected: np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-5), learned, on_a_cpu[0]
    )
    assert np.abs(deaths - on_a_cpu[1]).sum() <= 2  # A draw may lie within rounding of a step.


@pytest.mark.slow
def test_training_that_gives_its_state_away_learns_the_same(command, monkeypatch):
    job = "+exp=compare", "env=runoff", "preset=smoke", "learners=[ppo]", "seeds=1", "checkpoint_seconds=0"
    kept = command.tables(*job, out="kept")["evaluation"]["ppo"]
    monkeypatch.setattr(training, "on_a_cpu", lambda: False)
    assert command.tables(*job, out="given")["evaluation"]["ppo"] == pytest.approx(kept, rel=0.01)


def test_the_count_of_a_compiled_programs_kernels():
    text = """%body (x: f32[4]) -> f32[4] {
  %x = f32[4]{0} parameter(0)
  ROOT %both = (f32[4]{0}, pred[2,3]{1,0}) fusion(%x), kind=kLoop
}
ENTRY %main (x: f32[4]) -> f32[4] {
  %once = f64[2]{0} copy(%x)
  %known = f32[4]{0} while(%x), condition=%test, body=%body, backend_config={"known_trip_count":{"n":"12"}}
  ROOT %unknown = f32[4]{0} while(%known), condition=%test, body=%body, metadata={}
}"""
    whole = loops_of(text)
    assert ([loop.turns for loop in whole.inner], whole.kernels_a_turn, whole.bytes_a_turn) == (
        [12, None],
        14,
        16 + 13 * 22,
    )
    assert products_at_a_lower_precision(jax.jit(lambda x: x @ x).lower(np.ones((2, 2), np.float32)).as_text()) == 1
