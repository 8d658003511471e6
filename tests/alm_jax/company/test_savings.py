"""Savings that share in profits, through `Company` itself."""

import jax
import numpy as np
import pandas as pd
import pytest

from alm_jax.assets import Curve
from alm_jax.company import leakage
from tests.companies import EVERY_KIND, build, keys, paths

PARTICIPATING = {
    (0.0, 0.0): (48.69, 72.64, 108.37),
    (0.25, 0.15): (77.04, 93.57, 122.31),
    (1.0, 0.0): (109.73, 125.19, 152.02),
}
"""Table 4 of Grosen and Jørgensen, Fair valuation of life insurance liabilities, at 8%, 6% and 4%."""
EQUITY = pd.DataFrame([{"kind": "equity", "market_value": 100}])
POINTS = {"product": ["savings"] * 3, "account": [300, 300, 150], "guarantee": [0, 0.02, 0.035], "term": [6, 9, 12]}


def participating(share, target, rate, scenarios):
    point = {"account": 100, "guarantee": 0.045, "term": 20, "share": share, "buffer_target": target, "lapse_rate": 0}
    files = {
        "policies": {"product": ["savings"]} | {name: [own] for name, own in point.items()},
        "curve": Curve.flat(rate),
    }
    market = {"rates": {"volatility": 0}, "equity": {"volatility": 0.15, "income": 0}}
    savings = {"expense": 0, "dynamic_lapse": False, "scenarios": scenarios}
    return build(EQUITY, market, files=files, cost=0, capital="funding", savings=savings)


def value_today(company):
    return jax.jit(lambda own: own.start()[0].values.liabilities)(company)


@pytest.mark.slow
def test_a_participating_contract_has_its_published_value():
    built = participating(0.25, 0.15, 0.06, 8192)
    assert value_today(built.company) == pytest.approx(93.57, abs=0.05 + 3 * built.valuer.error)
    assert built.valuer.error < 0.15


@pytest.mark.full
@pytest.mark.parametrize("terms", PARTICIPATING)
def test_all_nine_have_theirs_within_five_cents(terms):
    found = [value_today(participating(*terms, rate, 2**18).company) for rate in (0.08, 0.06, 0.04)]
    np.testing.assert_allclose(found, PARTICIPATING[terms], atol=0.05)


@pytest.mark.full
def test_nothing_leaks_with_profit_sharing_lapses_and_management_all_on(float64):
    management = {"dividends_above": 1.8, "inject_below": 1.4, "realised_gains": 0.3, "sell_first": "gains"}
    terms = {"management": management, "tax_rate": 0.25, "years": 12, "savings": {"new_business": 20}}
    company = build(EVERY_KIND, {"measure": "risk_neutral"}, files={"policies": POINTS}, **terms).company
    found = jax.jit(jax.vmap(leakage, (None, 0)))(company, keys(4000))
    mean, error = found.leak.mean() / found.assets[0], found.leak.std() / 4000**0.5 / found.assets[0]
    assert abs(mean) < 3 * error < 3 * 0.0005
    seen = paths(company, 64)
    assert all(np.any(getattr(seen.accounts, name)) for name in ("dividends", "injections", "tax", "premiums"))
    np.testing.assert_allclose(
        np.diff(seen.values.book_surplus), seen.accounts.change_in_book_surplus[:, 1:], atol=1e-9
    )


@pytest.mark.full
def test_todays_value_is_the_mean_of_what_a_projection_pays(float64):
    terms = {"years": 12, "capital": "funding"}
    company = build(EVERY_KIND, {"measure": "risk_neutral"}, files={"policies": POINTS}, **terms).company
    seen = paths(company, 8000)
    paid = ((seen.accounts.benefits + seen.accounts.expenses) * seen.market["deflator"]).sum(axis=1)
    assert seen.values.liabilities[0, 0] == pytest.approx(paid.mean(), abs=3 * paid.std() / 8000**0.5)
