"""The price at which an income benefit's base buys an annuity is a term of the contract."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from alm_jax import InputWarning
from alm_jax.actuarial import MortalityTable
from alm_jax.assets import Curve
from alm_jax.economy import GivenIndices
from alm_jax.valuation import Basis, Economy, Stress, Valuation, explain_movement, monthly_book, project, value_book

pytestmark = [pytest.mark.usefixtures("float64"), pytest.mark.filterwarnings("ignore:.*mortality table")]
FACTS = {"id": "A", "product": "IBRP", "sex": "M", "age": 60, "term": 2, "account_value": 50, "guarantee": 100}
BOOK = pd.DataFrame([FACTS | {"rider_charge": 0.0}])
YEARS = np.arange(9)
"""From maturity at 62 to the table's last age."""


def basis_of(q):
    return Basis(MortalityTable(np.append(np.full(70, q), 1)), guaranteed_annuity_rate=0.05)


def market(months=24):
    """Nothing earns anything."""
    return Economy(Curve.flat(0.0), GivenIndices(np.ones((months, 1, 2))), np.eye(1))


GUARANTEED_PRICE = np.sum(0.9**YEARS * np.exp(-0.05 * YEARS))


def by_hand(q, price=GUARANTEED_PRICE):
    return (1 - q) ** 2 * (100 / price * np.sum((1 - q) ** YEARS) - 50)


def test_a_stress_of_mortality_moves_only_what_the_annuity_costs():
    stressed = Stress(mortality=0.8).value(BOOK, basis_of(0.1), market())
    assert stressed.contracts["net_liability"][0] == pytest.approx(by_hand(0.08))


def test_a_contracts_own_conversion_rate_comes_before_the_basis():
    value = value_book(BOOK.assign(conversion_rate=0.25), basis_of(0.1), market(), greeks=False)
    assert value.contracts["net_liability"][0] == pytest.approx(by_hand(0.1, price=4))


def test_a_change_of_basis_keeps_the_terms_and_says_if_todays_book_has_lost_them():
    before, lighter = Valuation(BOOK, basis_of(0.1), market()), replace(basis_of(0.1), mortality_multiple=0.8)
    steps = explain_movement(before, before._replace(basis=lighter), months=0, returns=[0.0]).amounts
    assert steps["basis"] == pytest.approx(by_hand(0.08) - by_hand(0.1))
    with pytest.warns(InputWarning, match="conversion_rate"):
        steps = explain_movement(before, before._replace(basis=basis_of(0.08)), months=0, returns=[0.0]).amounts
    assert steps["basis"] == pytest.approx(by_hand(0.08) - by_hand(0.1))


def test_it_is_projected_on_scenarios_that_outlast_it():
    book = monthly_book(BOOK, basis_of(0.1))
    paths = market(months=60).paths(curve_months=book.curve_months)
    np.testing.assert_allclose(project(book, paths).net_liability, by_hand(0.1))
