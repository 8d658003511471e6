"""Policyholders who leave of their own accord, and how their number follows the market."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import jax.numpy as jnp
import numpy as np
from jax import Array

from alm_jax.errors import InputError
from alm_jax.numerics import Number, safe_divide
from alm_jax.pytree import Pytree, static

_LEAST_COVER = 1e-4
"""An account counts as at least this share of its base, so that their ratio and its gradient stay finite."""


class DynamicLapse(Protocol):
    """How lapses follow the account."""

    def factor(self, account: Array, base: Array, cash_share: Number = 1.0) -> Array: ...


class MoneynessLapse(Pytree):
    """Holders keep a guarantee that is worth something: lapse rates are scaled by surrender value over benefit base.

    Attributes:
        floor: The lowest factor on the rate, or None for no limit.
        cap: The highest factor, or None for no limit.
    """

    floor: Number | None = None
    cap: Number | None = None

    def factor(self, account: Array, base: Array, cash_share: Number = 1.0) -> Array:
        """What multiplies the yearly lapse rate. Without a base it is 1, within the limits.

        Args:
            account: One policy's account, in money, of any shape.
            base: Its benefit base, in money.
            cash_share: The share of the account that a surrender pays out.
        """
        return _within(account * (cash_share * safe_divide(1.0, base)) + (base <= 0), self.floor, self.cap)


class VM21Lapse(Pytree):
    """The factor of the US valuation manual VM-21: 1 − slope × (base / account − threshold), within two limits.

    Attributes:
        slope: The fall in the factor for each unit of base over account.
        threshold: The base over the account at which the factor is 1.
        floor: The lowest factor on the rate.
        cap: The highest factor.
    """

    slope: Number = 1.25
    threshold: Number = 1.1
    floor: Number = 0.5
    cap: Number = 1.0

    def factor(self, account: Array, base: Array, cash_share: Number = 1.0) -> Array:
        """What multiplies the yearly lapse rate.

        Args:
            account: One policy's account, in money, of any shape.
            base: Its benefit base, in money.
            cash_share: It has no part in this rule.
        """
        least = _LEAST_COVER * base
        moneyness = safe_divide(base, jnp.where(account < least, least, account))
        return _within(1 - self.slope * (moneyness - self.threshold), self.floor, self.cap)

    def highest(self, cover: Array) -> Array:
        """A bound on the factor, whatever the `cover` of account over base."""
        return jnp.full_like(cover, self.cap)


class LapseFunction(Pytree):
    """A user's own rule. It never sees an account or a base of 0, so that it may divide by either.

    Attributes:
        function: Gives the factor from the account and the base, and from the `cash_share` if it takes a third.
    """

    function: Callable[..., Array] = static()

    def factor(self, account: Array, base: Array, cash_share: Number = 1.0) -> Array:
        """As in `MoneynessLapse`. Without a base it is 1, and it is never below 0."""
        base_if_any = jnp.where(base > 0, base, 1)
        least = _LEAST_COVER * base_if_any
        arguments = [jnp.where(account < least, least, account), base_if_any]
        if "cash_share" in inspect.signature(self.function).parameters or _required(self.function) == 3:
            arguments.append(jnp.asarray(cash_share))
        return jnp.where(base > 0, _within(jnp.asarray(self.function(*arguments)), 0.0, None), 1)


def _required(function: Callable[..., Any]) -> int:
    return sum(own.default is own.empty for own in inspect.signature(function).parameters.values())


def as_a_lapse_rule(given: Any) -> DynamicLapse:
    """From a floor and a cap, a function, or an object with a method `factor`. One that cannot serve is refused."""
    if isinstance(given, VM21Lapse) and not (given.slope >= 0 and 0 <= given.floor <= given.cap):
        raise InputError("A VM21Lapse needs a slope and a floor of 0 or more, and a cap that is not below its floor.")
    if isinstance(given, VM21Lapse | MoneynessLapse | LapseFunction):
        return given
    if isinstance(given, tuple | list | np.ndarray) and len(given) == 2:
        floor, cap = given
        return MoneynessLapse(floor if floor > 0 else None, cap if cap < np.inf else None)
    function: Any = getattr(given, "factor", given)
    if not callable(function) or _required(function) not in (2, 3):
        raise InputError(
            "dynamic_lapse must be a floor and a cap, a VM21Lapse, "
            "or a function of the account and the base that gives "
            "a factor on the lapse rate."
        )
    # A compiled program is looked up by its rule, which must therefore have a hash.
    return LapseFunction(partial(function) if function.__hash__ is None else function)


def _within(factor: Array, floor: Number | None, cap: Number | None) -> Array:
    # `where` has a much cheaper gradient than `clip`, which shares it out at ties.
    if floor is not None:
        factor = jnp.where(factor < floor, floor, factor)
    if cap is not None:
        factor = jnp.where(factor > cap, cap, factor)
    return factor


class DynamicSurrender(Pytree):
    """Surrenders of a savings policy rise when its yield falls behind the market's, and fall when it leads.

    Attributes:
        spread: The lead over the market that holders expect, as a yearly fraction.
        toll: A difference from that which they overlook, as a yearly fraction.
        slope: The relative change in surrenders for each unit of further difference.
        cap: The largest relative change, either way.
    """

    spread: Number = 0.0
    toll: Number = 0.005
    slope: Number = 10.0
    cap: Number = 0.5

    def factor(self, net_yield: Array, market_return: Array) -> Array:
        """1 − sign(x) min(cap, slope max(0, |x| − toll)), for x = net yield − market return − spread.

        Args:
            net_yield: What the policy was credited, as a yearly fraction.
            market_return: What the market pays, as a yearly fraction.
        """
        lead = net_yield - market_return - self.spread
        return 1 - jnp.clip(self.slope * (lead - jnp.clip(lead, -self.toll, self.toll)), -self.cap, self.cap)


class RateGapLapse(Pytree):
    """What is added to a yearly lapse rate, by the credited rate less the market's. The defaults are SimBEL's sample.

    Attributes:
        far_behind: The gap at which the `most` is added.
        behind: The gap below which holders begin to leave.
        ahead: The gap above which they begin to stay.
        far_ahead: The gap at which the `least` is added.
        most: See above.
        least: See above.
    """

    far_behind: Number = -0.05
    behind: Number = -0.01
    ahead: Number = 0.01
    far_ahead: Number = 0.03
    most: Number = 0.20
    least: Number = -0.05

    def extra(self, gap: Array) -> Array:
        """At this `gap`. It is linear between the four points, and flat beyond."""
        how_far_behind = jnp.clip((gap - self.behind) / (self.far_behind - self.behind), 0, 1)
        how_far_ahead = jnp.clip((gap - self.ahead) / (self.far_ahead - self.ahead), 0, 1)
        return self.most * how_far_behind + self.least * how_far_ahead
