import jax
import jax.numpy as jnp
import numpy as np
import pytest

from alm_jax.assets.portfolio import AssetClass, Trade, Universe
from alm_jax.economy import CIR

pytestmark = pytest.mark.usefixtures("float64")
FLAT = -0.02 * np.arange(1.0, 31)[None]
CASH = AssetClass("cash", "cash")


def test_cir_prices_match_quantlib():
    prices = CIR(0.01, 0.025, 0.15, 0.05).zero_price(np.array([1.0, 10, 30]))
    np.testing.assert_allclose(prices, [0.98899415, 0.84364506, 0.53281510], rtol=1e-8)


@pytest.mark.parametrize(
    "process", [CIR(0.01, 0.025, 0.15, 0.05), CIR(0.01, 0.02, 0.1, 0.3)], ids=["feller", "not_feller"]
)
def test_simulated_cir_rates_stay_non_negative_and_reprice_the_bond(process):
    normals = jax.random.normal(jax.random.key(0), (100, 20_000))
    rates = np.asarray(
        jax.lax.scan(lambda now, z: (process.draw(now, z, 0.1)[0],) * 2, jnp.full(20_000, 0.01), normals)[1]
    )
    discount = np.exp(-0.1 * (0.005 + rates[:-1].sum(axis=0) + rates[-1] / 2))
    assert rates.min() >= 0
    assert abs(discount.mean() - process.zero_price(10.0)) < 3 * discount.std() / 20_000**0.5


@pytest.mark.parametrize("fixed", [False, True])
def test_the_reference_bond(fixed):
    universe = Universe((CASH, AssetClass("bond", "bond", 0, 5, fixed)))
    lot = {
        "class": "bond",
        "face": 100,
        "coupon": 0.03,
        "maturity": 5,
        "book_value": 95,
        "issue_price": 0.95,
        "original_term": 5,
    }
    portfolio = universe.portfolio([lot])
    for _ in range(2):
        portfolio, income = universe.age(portfolio.replace(cash=jnp.zeros(())), FLAT, FLAT, 1.0, 0.0)
        assert (income, portfolio.cash) == pytest.approx((4, 3))
    lots = universe.lots(portfolio, FLAT)
    assert (portfolio.bonds.book.sum(), lots.class_values[1]) == pytest.approx((97, 102.8247), abs=5e-5)
    assert universe.sell(portfolio, lots, 0.4)[1] == pytest.approx(2.3299, abs=5e-5)


def test_bonds_fall_into_the_five_buckets():
    universe = Universe((CASH, *(AssetClass(str(term), "bond", 0, term) for term in (3, 5, 10, 20, 30))))
    portfolio = universe.portfolio([{"class": "3", "face": 1, "maturity": term} for term in range(1, 31)])
    np.testing.assert_allclose(universe.lots(portfolio, 0 * FLAT).class_values, [0, 3, 2, 5, 10, 10])


def test_a_users_own_trading_rule():
    def sell_only_losses(lots, target):
        return Trade(1.0 * (lots.market_value < lots.book_value), jnp.zeros_like(target))

    universe = Universe((CASH, AssetClass("up", "equity"), AssetClass("down", "equity")))
    portfolio = universe.portfolio(
        [{"class": "up", "market_value": 30, "book_value": 20}, {"class": "down", "market_value": 5, "book_value": 9}]
    )
    traded, gain = universe.trade(portfolio, jnp.array([1.0, 0, 0]), FLAT, sell_only_losses)
    assert (traded.cash, traded.value.sum(), gain) == (5, 30, -4)
