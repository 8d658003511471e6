"""The percentile of a year's loss, its allocation, and the reserve's arithmetic."""

import jax
import numpy as np
import pytest
from scipy.stats import norm

from alm_jax import InputError
from alm_jax.capital import CheckedLosses, allocate, hedged_reserve, percentile, scenario_reserves
from alm_jax.capital.one_year import around
from alm_jax.risk import cte
from alm_jax.valuation import Basis, Paths, monthly_book
from tests import small_books as small

NORMALS = np.random.default_rng(0).standard_normal((2, 100_000))


def test_the_worked_reserve():
    assets, discount = [[21, -22.05], [-10.5, 11.025], *[[10.5, 22.05]] * 8], 1.05 ** -np.arange(1, 3)
    floored, unfloored = (scenario_reserves(assets, discount, 100, floor) for floor in (95, 0))
    np.testing.assert_allclose(floored[:3], [120, 110, 95])
    assert (round(cte(floored, 0.7), 3), round(cte(unfloored, 0.7), 3)) == (108.333, 106.667)
    assert round(hedged_reserve(104, cte(floored, 0.7), 0.2), 3) == 104.867
    assert hedged_reserve(104, 100, 0.2) == 104


def test_a_percentiles_error_is_the_textbook_one_and_too_few_scenarios_are_refused():
    found, point = percentile(NORMALS[0], 0.995), norm.ppf(0.995)
    assert found.value == np.sort(NORMALS[0])[99_499]
    assert found.stderr == pytest.approx((0.995 * 0.005 / 1e5) ** 0.5 / norm.pdf(point), rel=0.3)
    with pytest.raises(InputError, match="1,999 scenarios are too few"):
        percentile(NORMALS[0, :1999], 0.995)


def test_normal_losses_are_allocated_by_their_covariances():
    parts = np.array([2 * NORMALS[0], NORMALS[1] - 0.5 * NORMALS[0]])
    total = parts.sum(axis=0)
    amounts, errors = allocate(parts[:, around(total, 0.995, 400)], 4.6)
    assert amounts.sum() == pytest.approx(4.6)
    assert (abs(amounts - 4.6 * np.array([3, 0.25]) / 3.25) < 3 * errors).all()
    assert errors.max() < 0.08


def confirmed(proxy, truth):
    checked = CheckedLosses(proxy, np.full(len(proxy), np.nan), np.zeros(len(proxy)))
    while (chosen := checked.undecided(0.995)[:16]).size:
        checked.gaps[chosen] = (truth - proxy)[chosen]
    return checked


@pytest.mark.parametrize("bias", [0.0, 0.1, -0.1])
def test_revaluing_the_undecided_gives_the_true_percentile_however_the_proxy_ranks(bias):
    truth = NORMALS[0]
    checked = confirmed(truth + bias + 0.02 * NORMALS[1], truth)
    assert percentile(checked.best, 0.995).value == pytest.approx(np.sort(truth)[99_499], abs=1e-12)
    assert len(checked.revalued) < 1500
    assert checked.fit_error(0.995) == pytest.approx(abs(bias), abs=0.02)


def test_the_fits_error_counts_a_scatter_that_widens_the_tail_and_not_the_noise_of_revaluing():
    gaps = np.full(100_000, np.nan)
    gaps[around(NORMALS[0], 0.995, 16)] = 0.5 * norm.ppf((np.arange(16) + 0.5) / 16)
    real, noise = (CheckedLosses(NORMALS[0], gaps, np.full(100_000, error)).fit_error(0.995) for error in (0, 0.5))
    assert real == pytest.approx(np.hypot(norm.ppf(0.995) * (1.25**0.5 - 1), 0.125), rel=0.2)
    assert noise == pytest.approx(0.125, rel=0.05)


def test_accounts_and_products_along_paths_are_those_of_the_monthly_kernel():
    book = small.mixed_book()
    paths = small.paths_of(book)
    projected = book.project(paths, accounts=True)
    np.testing.assert_allclose(book.by_product(paths).sum(axis=0), projected.flows.sum(axis=0), atol=0.01)

    growth = np.exp(np.diff(paths.factors[:, :4, :3], axis=0, prepend=0)) @ np.transpose(small.FUND_MAP)
    kernel = monthly_book(small.BOOK, small.BASIS)
    funds = Paths(np.cumprod(growth, axis=0).swapaxes(1, 2), np.ones((kernel.curve_months, 4)))
    state, month = kernel.start(4), jax.jit(type(kernel).month)
    for number in range(book.months):
        state, _ = month(kernel, state, funds.market(number))
        np.testing.assert_allclose(projected.accounts[number + 1, :4], (state.lives * state.account).sum(0), rtol=1e-4)
    assert not projected.accounts[-1].any()


def test_the_surrender_value_spares_the_years_allowed_withdrawal():
    basis = Basis(lapse_rates=[0.0], surrender_charges=[0.07, 0.05], projection_years=3)
    values = monthly_book(small.BOOK | {"duration": [0, 1.5, 0, 0, 0]}, basis).surrender_value()
    np.testing.assert_allclose(values[:4, 0], [93, 95, 93, 100 - 0.07 * (100 - 12)], rtol=1e-6)
