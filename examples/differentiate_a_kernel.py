"""Differentiate the monthly kernel, and compare its Vega and Rho with the Black-Scholes formula's."""

import jax
import numpy as np

from alm_jax.assets import Curve, black_scholes_put
from alm_jax.economy import RiskNeutralIndices
from alm_jax.valuation import Basis, Economy, monthly_book, project

# With no deaths and no fees, a maturity guarantee is a plain put.
contract = {"product": "MBRP", "sex": "F", "age": 60, "term": 5, "account_value": 100, "guarantee": 100}
book = monthly_book({name: [value] for name, value in contract.items()} | {"rider_charge": [0]}, Basis())
indices = RiskNeutralIndices.draw(jax.random.key(0), [0.2], [[1.0]], months=60, scenarios=40_000)
economy = Economy(Curve.flat(0.02), indices, fund_map=np.eye(1))


def simulated(volatility_shift, rate_shift):
    paths = economy.paths(economy.bumps(volatility=volatility_shift, key_rate=rate_shift))
    return project(book, paths).net_liability.mean()


def exact(volatility_shift, rate_shift):
    return black_scholes_put(100.0, 100.0, 5.0, 0.02 + rate_shift, 0.0, 0.2 + volatility_shift)


figures = {}
for function in (simulated, exact):
    value, (vega, rho) = jax.jit(jax.value_and_grad(function, argnums=(0, 1)))(0.0, 0.0)
    figures[function] = (value, vega, rho)
    print(f"{function.__name__:>9}: value {value:.2f}, Vega {vega / 100:.3f} a point, Rho {rho / 100:.2f} a point")

assert np.allclose(figures[simulated], figures[exact], rtol=0.02)
