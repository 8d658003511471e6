from dataclasses import replace

import jax
import numpy as np
import pytest

from alm_jax import InputError
from alm_jax.assets import Curve
from alm_jax.economy import RiskNeutralIndices
from alm_jax.valuation import Basis, Economy, make_block, project, sample_book, sample_mortality, value_book

BOOK = sample_book(19) | {"term": np.linspace(1, 4, 19), "duration": np.zeros(19)}
BASIS = Basis(
    sample_mortality(), lapse_rates=[0.05], dynamic_lapse=(0.2, 3.0), surrender_charges=[0.05], projection_years=5
)
CORRELATION = 0.5 + 0.5 * np.eye(5)


def economy(months=60, scenarios=40):
    indices = RiskNeutralIndices.draw(
        jax.random.key(0), [0.2, 0.3, 0.2, 0.05, 0.0], CORRELATION, months=months, scenarios=scenarios
    )
    return Economy(Curve.from_spot_rates([1, 5, 20], [-0.005, 0.01, 0.02]), indices, 0.5 * np.eye(5) + 0.1)


def rows(chosen):
    return {name: column[chosen] for name, column in BOOK.items()}


def test_greeks_match_finite_differences_on_the_same_scenarios(float64):
    market = economy()
    value = value_book(BOOK, BASIS, market)

    def slope(**direction):
        up, down = (
            value_book(
                BOOK, BASIS, market, greeks=False, bumps=market.bumps(**{k: h * x for k, x in direction.items()})
            )
            for h in (1e-7, -1e-7)
        )
        return (up.contracts["net_liability"] - down.contracts["net_liability"]) / 2e-7

    for name in ("index", "volatility", "key_rate"):
        greek = getattr(value.greeks, name).mean(axis=1)
        differences = [slope(**{name: unit}).sum() for unit in np.eye(len(greek))]
        np.testing.assert_allclose(greek, differences, rtol=1e-4, atol=0.1, err_msg=name)
    np.testing.assert_allclose(value.contracts["delta"], slope(index=1.0), rtol=1e-4, atol=0.1)


def test_float32_values_and_greeks_in_tiles_match_float64_autodiff_of_the_plain_kernel():
    # Anniversaries and maturities fall in every month, some lapse rates reach 1, and the last tile is short.
    book = sample_book(41) | {"term": np.linspace(0.4, 3, 41), "duration": np.arange(41) % 17 / 12}
    basis = replace(BASIS, lapse_rates=[0.1, 0.7], dynamic_lapse=(0.0, np.inf), projection_years=3)
    market = economy(months=36, scenarios=4096)
    value = value_book(book, basis, market)
    block = make_block(book, basis)

    def liability(bumps, scale):
        values = project(block.replace(account=block.account * scale), market.paths(bumps, block.annuity.shape[1]))
        return values.net_liability.mean(axis=1).sum(), values

    with jax.enable_x64(True):
        (greeks, delta), values = jax.jit(jax.grad(liability, (0, 1), has_aux=True))(market.bumps(), np.ones((41, 1)))
        greeks, delta, values = jax.device_get((greeks, delta, values))
    for name, expected in values._asdict().items():
        np.testing.assert_allclose(value.contracts[name], expected.mean(axis=1), rtol=1e-4, atol=0.05, err_msg=name)
    np.testing.assert_allclose(value.contracts["delta"], delta[:, 0], rtol=2e-3, atol=1)
    for found, expected in zip(jax.tree.leaves(value.greeks), jax.tree.leaves(greeks), strict=True):
        np.testing.assert_allclose(found.mean(axis=1), expected.sum(axis=1), rtol=2e-3, atol=1)


@pytest.mark.parametrize("limits", [(0.0, np.inf), (0.5, 1.5), (4.5, 5.0)])
def test_float32_holds_in_each_scenario_as_lapses_pass_from_mild_to_total(limits):
    # No close comes before maturity, and in the best scenarios the account grows to several times the guarantee.
    book = {"product": ["DBMBRP"] * 8, "sex": ["M"] * 8, "age": [70] * 8, "term": [10] * 8, "guarantee": [100] * 8}
    book |= {"account_value": np.linspace(60, 200, 8), "rider_charge": [0.01] * 8}
    basis = replace(BASIS, lapse_rates=[0.2], dynamic_lapse=limits)
    market = economy(months=120, scenarios=200).replace(fund_map=np.eye(1, 5))
    value = value_book(book, basis, market, greeks=False, chunk=1)
    with jax.enable_x64(True):
        exact = jax.device_get(jax.jit(project)(make_block(book, basis), market.paths(market.bumps(), 121)))
    for name in ("charges", "surrender"):
        assert getattr(exact, name).max() > 0
        np.testing.assert_allclose(value.scenarios["book"][name], getattr(exact, name).sum(axis=0), rtol=2e-4)


def test_a_value_does_not_depend_on_chunk_order_neighbours_or_horizon(float64):
    whole = value_book(BOOK, BASIS, economy(), greeks=False)
    order = np.random.default_rng(0).permutation(19)
    shuffled = value_book(rows(order), BASIS, economy(), greeks=False, chunk=4)
    np.testing.assert_allclose(shuffled.contracts["net_liability"], whole.contracts["net_liability"][order], rtol=1e-10)
    assert shuffled.net_liability == pytest.approx(whole.contracts["net_liability"].sum(), rel=1e-10)
    alone = value_book(rows([4]), BASIS, economy(months=21), greeks=False)
    assert alone.net_liability == pytest.approx(whole.contracts["net_liability"][4], rel=1e-10)


def test_directions_finite_greeks_at_zero_and_float32_in_billions():
    def worth(book=BOOK, basis=BASIS, **bumps):
        return value_book(book, basis, economy(), greeks=False, bumps=economy().bumps(**bumps)).scenarios["book"]

    base = worth()
    for raised in (worth(BOOK | {"guarantee": 1.1 * BOOK["guarantee"]}), worth(key_rate=-0.01), worth(volatility=0.05)):
        assert raised["net_liability"].mean() > base["net_liability"].mean()
    assert worth(basis=replace(BASIS, mortality_multiple=2))["death"].mean() > 1.9 * base["death"].mean()
    large = BOOK | {"count": np.full(19, 1e5)}
    np.testing.assert_allclose(worth(large)["living"], 1e5 * base["living"], rtol=1e-5)
    empty = BOOK | {
        "guarantee": BOOK["guarantee"] * (np.arange(19) % 2),
        "account_value": BOOK["account_value"] * (np.arange(19) % 3 > 0),
    }
    assert all(np.isfinite(x).all() for x in jax.tree.leaves(value_book(empty, BASIS, economy()).greeks))


def test_generated_indices_have_their_correlation_and_are_martingales_on_the_curve():
    market = economy(months=24, scenarios=20_000).replace(fund_map=np.eye(5))
    paths = jax.jit(Economy.paths)(market)
    assert np.corrcoef(np.log(paths.funds[-1, :2]))[0, 1] == pytest.approx(0.5, abs=0.02)
    np.testing.assert_allclose((paths.funds[-1] * market.curve.discount(2.0)).mean(axis=1), 1, atol=0.005)


def test_a_row_without_a_count_is_one_policy_and_a_needed_column_is_asked_for():
    def without(*names):
        return {name: column for name, column in BOOK.items() if name not in names}

    one, three = (
        value_book(book, BASIS, economy(), greeks=False) for book in (without("count"), BOOK | {"count": [3] * 19})
    )
    assert one.net_liability / three.net_liability == pytest.approx(1 / 3, rel=1e-5)
    with pytest.raises(InputError, match="lacks age, account_value"):
        value_book(without("account_value", "age"), BASIS, economy())


def test_problems_are_reported_together():
    book = rows([0, 1, 2]) | {"product": ["XX", "MBRP", "MBRP"], "age": [50, 130, 50], "term": [1, 1, 9]}
    with pytest.raises(
        InputError, match=r"3 problems\n  row 1: its product.*\n  row 2: its age.*\n  row 3: .*60 months"
    ):
        value_book(book, BASIS, economy())
