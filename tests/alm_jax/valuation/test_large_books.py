"""A book of many blocks, and the stresses that share a pass."""

from dataclasses import replace

import jax
import numpy as np
import pytest

from alm_jax.valuation import (
    Basis,
    CashFlowProjector,
    Contracts,
    Economy,
    Stress,
    StressProjector,
    monthly_book,
    project,
    sample_book,
    sample_mortality,
    value_book,
)
from tests.small_books import KEY, rich_model

# Anniversaries and maturities fall in every month, and withdrawals empty some accounts.
BOOK = sample_book(57) | {"term": np.linspace(0.4, 3, 57), "duration": np.arange(57) % 17 / 12}
BOOK |= {"withdrawal_rate": np.full(57, 0.45), "fund_fee_2": np.full(57, 0.01)}
BASIS = Basis(sample_mortality(), mortality_multiple=20, lapse_rates=[0.1, 0.3], projection_years=3)
EQUITIES = [True, True, False]
pytestmark = pytest.mark.filterwarnings("ignore:.*withdrawal_rate is very high")


def economy(months=36):
    fund_map = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.5, 0.5, 0], [0.3, 0, 0.7]]
    return Economy.draw(rich_model(), KEY, fund_map, months=months, scenarios=34, sampling="sobol")


def whole(projector):
    return projector.add(projector.empty(), projector.blocks)


@pytest.mark.parametrize("lapse_rates", [[0.1, 0.3], pytest.param([], marks=pytest.mark.slow)])
def test_blocks_give_the_values_greeks_and_flows_of_the_plain_month(float64, lapse_rates):
    basis, market = replace(BASIS, lapse_rates=lapse_rates), economy()
    value = value_book(BOOK, basis, market, chunk=3)
    flows = whole(CashFlowProjector(Contracts(BOOK, basis), market, chunk=3))
    monthly = monthly_book(BOOK, basis)

    def liability(bumps):
        values = project(monthly, market.paths(bumps, monthly.curve_months))
        return values.net_liability.sum(), values

    greeks, values = jax.jit(jax.grad(liability, has_aux=True))(market.bumps())
    for name, expected in values._asdict().items():
        np.testing.assert_allclose(value.contracts[name], expected.mean(axis=1), rtol=1e-9, atol=1e-6, err_msg=name)
    for found, expected in zip(jax.tree.leaves(value.greeks), jax.tree.leaves(greeks), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-3)
    assert value.contracts["delta"].sum() == pytest.approx(float(greeks.index.mean(axis=1).sum()), rel=1e-9)
    for name, by_month in whole(CashFlowProjector(Contracts(BOOK, basis), market)).items():
        np.testing.assert_allclose(flows[name], by_month, rtol=1e-9, atol=1e-6, err_msg=name)


@pytest.mark.parametrize(
    "basis",
    [
        replace(BASIS, mortality_multiple=1),
        pytest.param(replace(BASIS, dynamic_lapse=(0.0, 3.0), surrender_charges=[0.05]), marks=pytest.mark.slow),
        replace(BASIS, mortality_multiple=400),
    ],
    ids=["static_lapses", "dynamic_lapses", "some_die_at_once"],
)
def test_stresses_in_one_pass_are_those_of_separate_valuations(float64, basis):
    stresses = {
        "crash": Stress(equity=-0.3),
        "rates": Stress(rates=0.01),
        "longer_lives": Stress(mortality=0.5),
        "shorter_lives": Stress(mortality=3),
        "everything": Stress(-0.3, -0.01, 1.15, 1.5),
        "crash_again": Stress(equity=-0.3),
        "turbulence": Stress(equity=-0.1, volatility=0.05),
        "nothing": Stress(),
    }
    market = economy()
    projector = StressProjector(Contracts(BOOK, basis), market, stresses, EQUITIES, chunk=3)
    changes = projector.changes(whole(projector))
    before = value_book(BOOK, basis, market, greeks=False).scenarios["book"]["net_liability"]
    assert list(changes) == list(stresses)
    for name, stress in stresses.items():
        after = stress.value(BOOK, basis, market, EQUITIES).scenarios["book"]["net_liability"]
        np.testing.assert_allclose(changes[name], after - before, rtol=1e-8, atol=1e-5, err_msg=name)


def test_a_stress_that_can_change_nothing_is_not_projected():
    idle = {"lapse": Stress(lapse=1.5), "mortality": Stress(mortality=2), "equity": Stress(equity=-0.3)}
    only_bonds = economy().replace(fund_map=np.tile([0.0, 0, 1], (5, 1)))
    projector = StressProjector(Contracts(BOOK, Basis(projection_years=3)), only_bonds, idle, EQUITIES)
    assert projector.empty().keys() == CashFlowProjector.empty(projector).keys()
    assert {name: change.any() for name, change in projector.changes(projector.empty()).items()} == dict.fromkeys(
        idle, False
    )


def test_on_sobol_points_a_contracts_value_and_error_owe_nothing_to_the_book(float64):
    among_others = value_book(BOOK, BASIS, economy(), greeks=False)
    alone = value_book({name: column[[6]] for name, column in BOOK.items()}, BASIS, economy(12), greeks=False)
    for column in ("net_liability", "stderr"):
        assert alone.contracts[column][0] == pytest.approx(among_others.contracts[column][6], rel=1e-10)
    _, scenarios, _, _ = alone  # It still unpacks into four.
    gaps = scenarios["book"]["net_liability"] - alone.net_liability
    sums = np.add.reduceat(gaps, range(0, 34, 4))  # Eight scramblings of 4 points, and 2 of a ninth.
    assert alone.contracts["stderr"][0] == pytest.approx(np.sqrt(sums @ sums / (34**2 - 8 * 16 - 4)))
