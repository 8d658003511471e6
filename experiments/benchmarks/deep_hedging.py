"""The time to learn a daily hedge of a one-year put whose P&L spread is within 10% of Delta's, beside pfhedge.

The put is the annuity without deaths, fees, interest or drift. Every attempt has a new process, so it compiles afresh.
"""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import ndtr

from agents.gauss_newton import LeastSquares
from agents.learner import train
from agents.pathwise import Pathwise
from agents.settings import LeastSquaresSettings, PathwiseSettings
from alm_jax.actuarial import ConstantForce, Contract
from alm_jax.compiler import SHORT_JOB_OPTIONS, short_jobs
from alm_jax.economy import GBM
from alm_jax.envs import AnnuityHedge, HedgeReward
from experiments.benchmarks.timing import Figures, in_new_process, ratios, seconds, seconds_to_start
from experiments.frame.training import begin, train_chunk
from experiments.papers.annuity.evaluation import profit_of

STRIKE, VOLATILITY, DAYS = 100 / 119, 0.2, 252
_ADAM = PathwiseSettings(
    lanes=32, updates=700, learning_rate=0.01, final_learning_rate=0.03, max_gradient_norm=1e3, open_loop=True
)
_PEER = PathwiseSettings(lanes=32, updates=700, learning_rate=0.01, final_learning_rate=0.03)
"""Both chosen on seeds 100 to 103. The rate falls over `updates`, and training goes on until the goal is reached."""
_UPDATES_A_CHECK, _MOST_UPDATES = 25, 2000
_GAUSS_NEWTON = LeastSquaresSettings(
    optimiser="gauss_newton", updates=7, lanes=128, learning_rate=1, damping=1, max_gradient_norm=3, open_loop=True
)
"""Chosen on seeds 100 to 107."""
_IMPORTS = (
    "import jax, agents.pathwise, alm_jax.envs; jax.devices()",
    "import torch, pfhedge.instruments, pfhedge.nn; torch.optim.Adam([torch.zeros(1)])",
)
"""What each side does in a new process before its clock starts."""

Hedge = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Units held, by [path, day], from the log of the price over the strike and the years left."""


@cache
def _unseen_paths() -> tuple[np.ndarray, np.ndarray]:
    """Prices that no learner sees, and a hedge's two inputs along them."""
    moves = VOLATILITY / DAYS**0.5 * np.random.default_rng(0).standard_normal((2000, DAYS)) - VOLATILITY**2 / 2 / DAYS
    prices = np.exp(np.pad(moves.cumsum(axis=1), [(0, 0), (1, 0)]))
    inputs = np.broadcast_arrays(np.log(prices[:, :-1] / STRIKE), 1 - np.arange(DAYS) / DAYS)
    return prices, np.array(inputs, np.float32)


def _spread(hedge: Hedge) -> float:
    """The sd of the P&L."""
    prices, inputs = _unseen_paths()
    held = np.concatenate([hedge(*part) for part in np.split(inputs, 40, axis=1)])
    return float(np.std((held * np.diff(prices)).sum(axis=1) - np.maximum(STRIKE - prices[:, -1], 0)))


def _delta(moneyness: np.ndarray, term: np.ndarray) -> np.ndarray:
    width = VOLATILITY * np.sqrt(term)
    return ndtr(moneyness / width + width / 2) - 1


def _goal() -> float:
    return 1.1 * _spread(_delta)


def _time_to_goal(hedges: Iterator[Hedge]) -> Figures:
    """The clock stops while a hedge is checked."""
    goal, taken = _goal(), 0.0
    for updates in range(_UPDATES_A_CHECK, _MOST_UPDATES + 1, _UPDATES_A_CHECK):
        start, hedge = time.perf_counter(), next(hedges)
        taken += time.perf_counter() - start
        if updates == _UPDATES_A_CHECK:
            first = taken
        if _spread(hedge) <= goal:
            later = (taken - first) / max(updates - _UPDATES_A_CHECK, 1)
            return {"seconds": taken, "updates": updates, "training_seconds": later * updates}
    raise AssertionError(f"The spread is not within 10% of Delta's after {_MOST_UPDATES} updates.")


def problem() -> tuple[Pathwise, AnnuityHedge]:
    put = Contract(1.0, STRIKE, 0.0, 0.0, 0.0)
    env = AnnuityHedge(
        GBM(0.0, VOLATILITY), put, ConstantForce(0.0), 0.0, random_deaths=False, reward=HedgeReward.TERMINAL
    )
    return Pathwise(_ADAM, LeastSquares(profit_of, centred=True)), env


@jax.jit
def _units(env: AnnuityHedge, policy: Any, moneyness: Any, term: Any) -> Any:
    def held(moneyness: Any, term: Any) -> Any:
        start = env.reset(jax.random.key(0))[0]
        state = start.replace(price=100 * STRIKE * jnp.exp(moneyness), step=(DAYS * (1 - term)).round().astype(int))
        return 100 * policy(env.observe(state))[0]

    return jax.vmap(jax.vmap(held))(moneyness, term)


def _as_hedge(env: AnnuityHedge, policy: Any) -> Hedge:
    return lambda *inputs: np.asarray(_units(env, policy, *inputs))


def ours(seed: int) -> Figures:
    """One call of `train`. If that misses the goal, it starts again with twice the updates, and the clock runs on."""
    (adam, env), goal, taken = problem(), _goal(), 0.0
    fit = jax.jit(train, static_argnums=0, compiler_options=SHORT_JOB_OPTIONS | {"xla_backend_optimization_level": 0})
    for updates in (_GAUSS_NEWTON.updates * multiple for multiple in (1, 2, 4, 8)):
        learner = Pathwise(_GAUSS_NEWTON.model_copy(update={"updates": updates}), adam.objective)
        start = time.perf_counter()
        work = partial(fit, learner, env, jax.random.key(seed))
        policy = jax.block_until_ready(work()[0])
        taken += time.perf_counter() - start
        if _spread(_as_hedge(env, policy)) <= goal:
            return {"seconds": taken, "updates": updates, "training_seconds": seconds(work)}
    raise AssertionError(f"The spread is not within 10% of Delta's after {updates} updates.")


def ours_with_adam(seed: int) -> Figures:
    learner, env = problem()

    def hedges() -> Iterator[Hedge]:
        state = begin(learner, env, jax.random.key(seed))
        while True:
            state = jax.block_until_ready(train_chunk(learner, env, state, _UPDATES_A_CHECK)[0])
            yield _as_hedge(env, state.policy)

    with short_jobs():
        return _time_to_goal(hedges())


def peer(seed: int) -> Figures:
    """With our inputs, layers and loss, and Adam at a falling rate. pfhedge has no second-order optimiser."""
    import torch
    from pfhedge.instruments import BrownianStock, EuropeanOption
    from pfhedge.nn import Hedger, MultiLayerPerceptron

    class Scaled(torch.nn.Module):
        def forward(self, x: Any) -> Any:
            moneyness, term = x.unbind(-1)
            scaled = 3 * torch.tanh(moneyness / term.clamp(min=1 / DAYS).sqrt() / 0.6)
            return torch.stack([4 * moneyness, scaled, 3 * term - 1.5], -1)

    class Variance(torch.nn.Module):
        def forward(self, portfolio: Any, payoff: Any) -> Any:
            return (portfolio - payoff).var()

    torch.manual_seed(seed)
    put = EuropeanOption(BrownianStock(VOLATILITY, dt=1 / DAYS), call=False, strike=STRIKE, maturity=1.0)
    network = MultiLayerPerceptron(3, 1, n_layers=2, activation=torch.nn.Tanh())
    torch.nn.init.zeros_(network[-2].weight)
    hedger: Any = Hedger(torch.nn.Sequential(Scaled(), network), ["log_moneyness", "time_to_maturity"], Variance())
    optimiser = torch.optim.Adam(hedger.parameters(), _PEER.learning_rate)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, _PEER.final_learning_rate, _PEER.updates)
    optimiser.register_step_post_hook(lambda *_: schedule.step())

    def hedge(*inputs: np.ndarray) -> np.ndarray:
        with torch.no_grad():
            return hedger(torch.from_numpy(np.stack(inputs, axis=-1))).numpy()[..., 0]

    def hedges() -> Iterator[Hedge]:
        while True:
            hedger.fit(
                put,
                n_epochs=_UPDATES_A_CHECK,
                n_paths=_PEER.lanes,
                optimizer=optimiser,
                verbose=False,
                validation=False,
            )
            yield hedge

    return _time_to_goal(hedges())


def against_pfhedge(seeds: int = 5) -> Figures:
    """The ratio counts compilation. `ratio_with_cache` is for a second run, with the command's persistent cache."""
    attempts = []
    for seed in range(seeds):
        with tempfile.TemporaryDirectory() as folder:
            in_turn = ours, peer, ours, ours_with_adam, ours_with_adam
            attempts.append([in_new_process(side, seed, cache=folder) for side in in_turn])
    sides = zip(*attempts, strict=True)
    cold, theirs, warm, adam, warm_adam = ({key: [run[key] for run in side] for key in side[0]} for side in sides)

    def over(own: list[float]) -> Figures:
        return ratios(zip(own, theirs["seconds"], strict=True))

    own_imports, peer_imports = map(seconds_to_start, _IMPORTS)
    return over(cold["seconds"]) | {
        "seconds_from_a_cold_start": own_imports + statistics.median(cold["seconds"]),
        "peer_seconds_from_a_cold_start": peer_imports + statistics.median(theirs["seconds"]),
        "seconds_with_adam": statistics.median(adam["seconds"]),
        "updates_with_adam": adam["updates"],
        "compilation_seconds": statistics.median(np.subtract(cold["seconds"], cold["training_seconds"]).tolist()),
        "ratio_with_cache": over(warm["seconds"])["ratio"],
        "ratio_without_compilation": over(cold["training_seconds"])["ratio"],
        "ratio_with_adam": over(adam["seconds"])["ratio"],
        "ratio_with_adam_and_cache": over(warm_adam["seconds"])["ratio"],
        "ratio_with_adam_without_compilation": over(adam["training_seconds"])["ratio"],
        "updates": cold["updates"],
        "peer_updates": theirs["updates"],
    }
