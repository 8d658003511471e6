"""The real-world equity model of the American Academy of Actuaries' scenario generator, AIRG.

The figures are from its "C3 Phase II Risk-Based Capital for Variable Annuities: Pre-Packaged Scenarios" (March 2005).
"""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from alm_jax.economy.correlation import correlation_factor
from alm_jax.economy.generator import Generator
from alm_jax.errors import InputError
from alm_jax.numerics import Number
from alm_jax.pytree import static


class AcademyFund(NamedTuple):
    """One fund's parameters. Volatilities and returns are yearly fractions.

    Attributes:
        target: The volatility that it reverts to.
        reversion: The share of the log volatility's gap to that target which closes in a month.
        volatility_of_log: The standard deviation of a month's shock to the log volatility.
        correlation: Between that shock and the shock to the month's return.
        base_return: A in the yearly mean log return A + Bσ + Cσ², where σ is the month's volatility.
        linear: B in it.
        quadratic: C in it.
        start: The volatility today.
        floor: The lowest volatility.
        cap_before_shock: The highest volatility before a month's shock.
        cap: The highest after it.
    """

    target: Number
    reversion: Number
    volatility_of_log: Number
    correlation: Number
    base_return: Number
    linear: Number
    quadratic: Number
    start: Number
    floor: Number
    cap_before_shock: Number
    cap: Number

    def mean_log_return(self, volatility: Array) -> Array:
        """Of a month that has this yearly `volatility`."""
        return (self.base_return + self.linear * volatility + self.quadratic * volatility**2) / 12

    def reverted(self, log_volatility: Array) -> Array:
        """Where this `log_volatility` goes in a month without a shock."""
        pulled = (1 - self.reversion) * log_volatility + self.reversion * jnp.log(self.target)
        return jnp.minimum(pulled, jnp.log(self.cap_before_shock))


ACADEMY_FUNDS = {
    "US": AcademyFund(0.12515, 0.35229, 0.32645, -0.2488, 0.055, 0.56, -0.9, 0.1476, 0.0305, 0.3, 0.7988),
    "INTL": AcademyFund(0.14506, 0.41676, 0.32634, -0.1572, 0.055, 0.466, -0.9, 0.1688, 0.0354, 0.3, 0.4519),
    "SMALL": AcademyFund(0.16341, 0.3632, 0.35789, -0.2756, 0.055, 0.67, -0.95, 0.2049, 0.0403, 0.4, 0.9463),
    "AGGR": AcademyFund(0.20201, 0.35277, 0.34302, -0.2843, 0.055, 0.715, -1.0, 0.2496, 0.0492, 0.55, 1.1387),
}
"""Large US companies, those of other developed markets, small US companies, and aggressive or exotic funds."""
_WITH_EARLIER_FUNDS = (
    (),
    (),
    (0.318, -0.046),
    (-0.082, 0.630),
    (0.625, -0.123, 0.259, -0.063),
    (-0.169, 0.829, -0.050, 0.515),
    (0.309, -0.136, 0.236, -0.098, 0.377, -0.142),
    (-0.183, 0.665, -0.074, 0.558, -0.180, 0.649),
)
"""Correlations. Each fund has two shocks in turn: to its volatility, and to its return."""


class AcademyEquities(Generator):
    """Monthly total returns whose log volatility wanders. Build it with `published` or `of`.

    Attributes:
        funds: Each parameter, of shape [funds].
        factor: A root of the shocks' correlation matrix. Each fund has a shock to its volatility, then to its return.
        names: The funds' names.
    """

    funds: AcademyFund
    factor: Float[Array, "shocks shocks"]
    names: tuple[str, ...] = static()

    fixed_step: ClassVar[str | None] = "month"

    @classmethod
    def published(cls, names: Sequence[str] = tuple(ACADEMY_FUNDS)) -> "AcademyEquities":
        """The Academy's own funds.

        Args:
            names: Any of `US`, `INTL`, `SMALL` and `AGGR`.
        """
        if not names or not set(names) <= set(ACADEMY_FUNDS):
            raise InputError(f"The Academy's equity funds are {', '.join(ACADEMY_FUNDS)}. Choose among them.")
        lower = np.array([[*row, *[0.0] * (8 - len(row))] for row in _WITH_EARLIER_FUNDS])
        lower[np.arange(1, 8, 2), np.arange(0, 8, 2)] = [fund.correlation for fund in ACADEMY_FUNDS.values()]
        shocks = [2 * list(ACADEMY_FUNDS).index(name) + own for name in names for own in (0, 1)]
        factor = correlation_factor((lower + lower.T + np.eye(8))[np.ix_(shocks, shocks)])
        funds = AcademyFund(*jnp.asarray([ACADEMY_FUNDS[name] for name in names]).T)
        return cls(funds, jnp.asarray(factor), tuple(names))

    @classmethod
    def of(cls, fund: AcademyFund, name: str = "index") -> "AcademyEquities":
        """The model of one `fund` with parameters of your own, under this `name`."""
        factor = correlation_factor([[1, float(fund.correlation)], [float(fund.correlation), 1]])
        return cls(AcademyFund(*jnp.asarray(fund, float)[:, None]), jnp.asarray(factor), (name,))

    @property
    def shocks(self) -> int:
        return 2 * len(self.names)

    @property
    def asset_names(self) -> tuple[str, ...]:
        return self.names

    def initial_state(self) -> Array:
        """Each fund's log volatility."""
        return jnp.log(self.funds.start)

    def step(self, state: Array, normals: Array, dt: float) -> tuple[Array, Array]:
        funds = self.funds
        of_volatility, of_return = jnp.matmul(self.factor, normals, precision="highest").reshape(-1, 2).T
        shocked = funds.reverted(state) + funds.volatility_of_log * of_volatility
        log_volatility = jnp.clip(shocked, jnp.log(funds.floor), jnp.log(funds.cap))
        volatility = jnp.exp(log_volatility)
        return log_volatility, jnp.expm1(funds.mean_log_return(volatility) + volatility * of_return / 12**0.5)
