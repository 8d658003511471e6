"""The annuity across many markets, for a hedger that must tell from past returns which one it is in."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from alm_jax.economy import PriceHistory
from alm_jax.envs.annuity import AnnuityHedge, AnnuityState
from alm_jax.hedging.correction import SIGNALS, CorrectedDelta, TrainingRange, signs_of_the_market
from alm_jax.protocol import Box, Observation, Scales, TimeStep
from alm_jax.pytree import Pytree, static

DECAYS = (0.97, 0.85, 0.99, 0.997)
"""Of the realised variances, by day. The first is the recalibrated Delta's."""
_BAND_AT_ZERO = (-0.05, 0.1)
_RECENT_DECAY, _SIGNAL_DECAYS = 0.9, (0.998, 0.997, 0.99)
"""By day."""
_MEAN_SIZE, _SD_OF_SIZE = 0.8, 0.6
"""Of a standard normal's absolute value."""


class AnnuityWithSignals(AnnuityHedge):
    """The annuity, for a hedger that also watches the signs of past returns.

    Observation:
        The annuity's, and three exponentially weighted means. A return counts for at most four standard deviations.
        `realised_leverage` is the correlation of a return's size with the last ten days' move, and is negative where
        falls bring volatility. `realised_trend` is the yearly log return over the interest rate, and
        `realised_autocorrelation` the correlation of one return with the next. The state keeps all three after its
        `realised_variances`.

    Action:
        The annuity's.

    Reward:
        The annuity's.

    Ending:
        The annuity's.

    Source:
        The leverage effect is that of Black, "Studies of Stock Price Volatility Changes".
    """

    def observe(self, state: AnnuityState) -> Observation:
        """What a policy sees of this `state`."""
        variances, signals, _ = self._parts(state.realised_variances)
        return super().observe(state.replace(realised_variances=variances)) | dict(zip(SIGNALS, signals, strict=True))

    def _parts(self, remembered: Array) -> list[Array]:
        """The variances, the signals, and then the recent move and the last return."""
        return jnp.split(remembered, [len(self.daily_decays), len(self.daily_decays) + len(SIGNALS)])

    def _first_variances(self) -> Array:
        return jnp.pad(super()._first_variances(), (0, len(SIGNALS) + 2))

    def _update_variances(self, variances: Array, log_return: Array) -> Array:
        variances, signals, (recent, last) = self._parts(variances)
        days = 252 / self.steps_per_year
        usual_size = jnp.sqrt(jnp.maximum(variances[0], 0.02**2) / self.steps_per_year)
        shock = jnp.clip(log_return / usual_size, -4, 4).astype(variances.dtype)
        surprise_in_size = (jnp.abs(shock) - _MEAN_SIZE) / _SD_OF_SIZE
        yearly_excess = (shock * usual_size * self.steps_per_year - self.rate).astype(variances.dtype)
        evidence = jnp.stack([recent * surprise_in_size, yearly_excess, last * shock])
        kept = jnp.array(_SIGNAL_DECAYS, variances.dtype) ** days
        signals = kept * signals + (1 - kept) * evidence
        recent = _RECENT_DECAY**days * recent + (1 - _RECENT_DECAY ** (2 * days)) ** 0.5 * shock
        return jnp.concatenate([super()._update_variances(variances, log_return), signals, jnp.stack([recent, shock])])


def with_volatility_features(observation: Observation) -> Observation:
    """An annuity's observation with the logs of its realised volatilities, and its moneyness in units of each."""
    volatilities = jnp.maximum(observation["realised_volatilities"], 0.02)
    distance = observation["log_moneyness"] / (volatilities * jnp.sqrt(jnp.maximum(observation["term"], 0.002)))
    return observation | {"log_volatilities": jnp.log(volatilities), "distances": 3 * jnp.tanh(distance / 3)}


def units_held(action: Array, position: Array) -> Array:
    """One number is the units to hold. Two set the centre and width of a band, outside which to trade to its edge."""
    if action.size == 1:
        return action
    # An untrained network gives zeros. Its band must not hold the empty position, or no gradient would ever reach it.
    centre, width = action[:1] + _BAND_AT_ZERO[0], 0.1 * jnp.abs(action[1] + _BAND_AT_ZERO[1])
    return jnp.clip(position, centre - width, centre + width)


class AdaptiveHedge(Pytree):
    """Contracts written at random points of a library of price paths. Build it with `on_paths`.

    Observation:
        `term`, `log_moneyness`, and `with_volatility_features`. With `banded`, also the `position`, and on an
        `AnnuityWithSignals` its `realised_leverage`. Nothing tells it the market's parameters.

    Action:
        See `units_held`: one number, or two with `banded`.

    Reward:
        The annuity's.

    Ending:
        The annuity's.

    Source:
        The band is after Imaki et al., "No-Transaction Band Network".
    """

    annuity: AnnuityHedge
    inceptions: Any
    """Positions in the paths, which lie end to end."""
    variances: Float[Any, "inceptions decays"]
    banded: bool = static(default=False)

    @classmethod
    def on_paths(
        cls, annuity: AnnuityHedge, log_returns: Float[Any, "paths steps"], banded: bool = False
    ) -> "AdaptiveHedge":
        """Contracts start every twelfth of a year along each path, with all its earlier returns already seen."""
        paths, steps = log_returns.shape
        starts = jnp.arange(0, steps - annuity.max_steps + 1, max(1, round(annuity.steps_per_year / 12)))
        variances = jax.lax.map(
            lambda path: annuity.variances_along(path)[starts], log_returns, batch_size=min(paths, 500)
        )
        inceptions = (steps * jnp.arange(paths)[:, None] + starts).ravel()
        replayed = annuity.replace(market=PriceHistory(log_returns.ravel()), random_deaths=False)
        return cls(replayed, inceptions, variances.reshape(len(inceptions), -1), banded)

    @property
    def max_steps(self) -> int:
        return self.annuity.max_steps

    @property
    def action_space(self) -> Box:
        return Box(1 + self.banded, self.annuity.action_space.spread)

    @property
    def observation_scales(self) -> Scales:
        scales = {name: self.annuity.observation_scales[name] for name in ("term", "log_moneyness")}
        scales |= {"log_volatilities": (-1.6, 0.5), "distances": (0.0, 1.0)}
        scales |= {"realised_leverage": (0.0, 0.05)} if isinstance(self.annuity, AnnuityWithSignals) else {}
        return scales | {"position": (0.0, self.action_space.spread)} if self.banded else scales

    def corrected_delta(self, tail: float, margin: float, trends: tuple[float, float]) -> CorrectedDelta:
        """The rule for a learner to correct, with its `trends`. `tail` and `margin` are those of `TrainingRange.of`."""
        annuity = self.annuity

        def signs(variances: Array) -> Array:
            first = annuity.write_contract(self.inceptions[0], variances, self.inceptions[0])[1]
            return signs_of_the_market(with_volatility_features(first.observation))

        familiar = TrainingRange.of(jax.jit(jax.vmap(signs))(self.variances), tail, margin)
        terms = annuity.contract, annuity.lifetime, annuity.rate, annuity.term
        return CorrectedDelta(
            *terms, familiar, jnp.asarray(trends), annuity.model_volatility, _BAND_AT_ZERO[0] * self.banded
        )

    def reset(self, key: Array) -> tuple[AnnuityState, TimeStep]:
        chosen = jax.random.randint(key, (), 0, len(self.inceptions))
        return _featured(
            *self.annuity.write_contract(self.inceptions[chosen], self.variances[chosen], self.inceptions[chosen])
        )

    def step(self, state: AnnuityState, action: Array, key: Array) -> tuple[AnnuityState, TimeStep]:
        # The last path has no returns after its last contract, and a finished episode is still stepped.
        running = state.replace(market=state.market - (state.step >= self.max_steps))
        return _featured(*self.annuity.step(running, units_held(action, state.position), key))


def _featured(state: AnnuityState, timestep: TimeStep) -> tuple[AnnuityState, TimeStep]:
    return state, timestep.replace(observation=with_volatility_features(timestep.observation))


class InProportion(Pytree):
    """A policy for `AdaptiveHedge` on a contract whose amounts are `size` times those that it was trained on."""

    policy: Any
    size: float = static(default=1.0)

    def __call__(self, observation: Observation) -> Array:
        if self.size == 1:
            return self.policy(observation)
        action = self.policy(observation | {"position": observation["position"] / self.size})
        offset = jnp.array(_BAND_AT_ZERO, action.dtype) if action.size == 2 else 0
        return self.size * (action + offset) - offset


class Deployed(Pytree):
    """A policy trained on `AdaptiveHedge`, as a policy for a plain `AnnuityHedge` with the same `daily_decays`."""

    policy: Any

    def __call__(self, observation: Observation) -> Array:
        return units_held(self.policy(with_volatility_features(observation)), observation["position"])
