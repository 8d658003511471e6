"""The Greeks of a book and of traded instruments, the trades, and a market with two factors of rates."""

import itertools

import numpy as np
import pytest
from scipy.stats import norm

from alm_jax import io
from alm_jax.assets import Curve
from alm_jax.economy import RiskNeutralIndices
from alm_jax.economy.two_factor_market import TwoFactorMarket
from alm_jax.hedging import GreekHedge, Instruments
from alm_jax.hedging.desk import instruments as traded
from alm_jax.hedging.desk.liability import Liability
from alm_jax.hedging.desk.risks import Indices, Moves, forward_volatilities
from alm_jax.hedging.desk.trades import cheapest_trades
from alm_jax.valuation import Basis, Contracts, Dealing, Economy, LaterCurves, sample_mixed_book, value_book
from experiments.benchmarks.valuation import realistic_basis
from tests import small_books as small

ONE = Indices(("US",), np.array([True]), np.zeros(1), np.zeros(1))


def put_by_hand(years, variance):
    """Value, Delta, Gamma and Rho at 100, with a strike of 105, and the slope in the total variance."""
    deviation, owed = variance**0.5, 105 * np.exp(-0.02 * years)
    d1 = np.log(100 / owed) / deviation + deviation / 2
    paid = owed * norm.cdf(deviation - d1)
    return [
        paid - 100 * norm.cdf(-d1),
        -100 * norm.cdf(-d1),
        100 * norm.pdf(d1) / deviation,
        -years * paid,
    ], 50 * norm.pdf(d1) / deviation


def test_one_put_in_the_book_and_one_that_is_listed_have_the_closed_form():
    volatilities = np.array([0.3, 0.2, 0.2, 0.2])
    expected, slope = put_by_hand(2, 0.3**2 + 0.2**2)
    expected += [2 * 0.3 * slope, 2 * 0.2 * slope, 0]
    drawn = RiskNeutralIndices.draw(small.KEY, [0.2], [[1]], months=24, scenarios=2**16, sampling="sobol")
    economy = Economy(Curve.flat(0.02), drawn, np.eye(1))
    in_the_book = Liability(
        Contracts(small.PUT, Basis()), economy, volatilities[:, None] - 0.2, ONE, Dealing()
    ).risks()[0]
    line = io.read_hedge_positions(
        {"kind": ["put"], "index": ["US"], "quantity": [1], "multiplier": [1], "strike": [105], "expiry": [2]}
    )
    quotes = traded.Quotes(economy.curve, np.array([100.0]), volatilities[:, None])
    listed = traded.Instruments(
        {name: line[name].fillna(0).to_numpy() for name in line if name != "expiry_date"}, quotes, ONE
    ).risks()
    for risks in (in_the_book, listed):
        found = [risks.value, risks.delta[0], risks.gamma, risks.rho.sum(axis=0), *risks.vega[:3, 0]]
        assert [own.mean() for own in found] == pytest.approx(expected, rel=0.01)


def test_futures_and_swaps_by_hand():
    lines = io.read_hedge_positions(
        {
            "kind": ["future", "bond future", "swap"],
            "index": ["US", "", ""],
            "quantity": [1, 1, 1],
            "multiplier": [50, None, None],
            "dv01": [None, 65, None],
            "term": [None, 7, None],
            "expiry": [None, None, 10],
            "rate": [None, None, 0.03],
        }
    )
    curve = Curve.flat(0.02)
    instruments = traded.Instruments(
        {name: lines[name].to_numpy() for name in lines},
        traded.Quotes(curve, np.array([4000.0]), np.full((4, 1), 0.2)),
        ONE,
    )
    greeks, times = instruments.risks().as_reported(ONE), np.arange(1, 21) / 2
    fixed = 0.015 + (times == 10)
    assert instruments.values(Moves.none(1))[2] == pytest.approx(fixed @ np.exp(-0.02 * times) - 1)
    assert greeks["delta_US"] == pytest.approx([200_000, 0, 0])
    assert greeks["dv01_7y"][1] == pytest.approx(-65)
    assert greeks["dv01"][2] == pytest.approx((0.5 - (times * fixed) @ np.exp(-0.02 * times)) / 10_000)
    assert traded.par_rates(np.array([10.0]), curve) == pytest.approx(2 * np.expm1(0.01))


def test_forward_volatilities_give_the_implied_ones_back():
    forward = forward_volatilities(np.array([1.0, 5.0]), np.array([0.3, 0.2]))
    assert forward == pytest.approx([0.3, ((5 * 0.04 - 0.09) / 4) ** 0.5, 0.2, 0.2])


def test_the_trades_are_the_cheapest_of_all_that_meet_the_limits():
    per_lot, costs, net = np.array([[3.0, 1, 0], [1, 0, 2]]), np.array([1.0, 0.7, 0.9]), np.array([-17.0, 2.5])
    every = np.array(list(itertools.product(range(-20, 21), repeat=3)))
    allowed = every[(np.abs(net + every @ per_lot.T) <= 1.2).all(axis=1)]
    assert (
        cheapest_trades(net, np.full(2, 1.2), per_lot, costs).tolist()
        == allowed[np.argmin(np.abs(allowed) @ costs)].tolist()
    )
    # A Greek that nothing can hedge does not keep another from its limit.
    assert cheapest_trades(net, np.ones(2), np.array([[4.0], [0]]), np.ones(1)).tolist() == [4]


@pytest.mark.full
def test_the_greeks_explain_the_twenty_worst_days_of_the_s_and_p_500(data):
    prices = io.read_prices(data / "market" / "long_SP500.csv.gz")
    worst = np.sort(prices.pct_change().dropna().to_numpy())[:20]
    book = {name: own for name, own in sample_mixed_book(200).items() if not name.startswith("fund_")}
    contracts = Contracts(book, realistic_basis())
    drawn = RiskNeutralIndices.draw(small.KEY, [0.16], [[1]], months=contracts.months, scenarios=1024, sampling="sobol")
    economy = Economy(Curve.flat(0.02), drawn, np.eye(1))
    risks = Liability(contracts, economy, np.zeros((4, 1)), ONE, Dealing()).risks()[0].times(np.full(1024, 1 / 1024))
    explained = [sum(risks.explain(Moves.none(1)._replace(returns=np.array([fall])), ONE).values()) for fall in worst]
    moved = [
        value_book(book | {"account_value": book["account_value"] * (1 + fall)}, contracts.basis, economy, greeks=False)
        for fall in worst
    ]
    rises = np.array([value.net_liability for value in moved]) - risks.value
    print(
        "explained",
        1 - np.abs(rises - explained).sum() / np.abs(rises).sum(),
        (1 - np.abs(1 - explained / rises)).min(),
        worst[[0, -1]],
        prices.index[[0, -1]],
    )
    assert np.abs(rises - explained).sum() < 0.05 * np.abs(rises).sum()


@pytest.mark.slow
def test_under_two_factors_prices_are_martingales_and_two_swaps_hedge_a_bond():
    market = TwoFactorMarket.widening(small.mixed_book().market, 0.01, 0.5, -0.6)
    paths = market.paths(market.origin(small.KEY, 24, 8192))
    instruments = Instruments.of(market, ["A", "C"], [7], rate_swaps=[2, 15])
    gains, terms = np.asarray(instruments.returns(paths).gain, float), np.arange(11)
    later = market.zero_prices(np.array([2.0]), paths.factors[-1], terms)
    for draws, mean in [
        (gains.sum(axis=0), 0),
        (later * paths.deflator[-1, :, None], small.CURVE.discount(2.0 + terms)),
    ]:
        assert (np.abs(draws.mean(axis=0) - mean) < 3.5 * draws.std(axis=0) / 8192**0.5).all()
    curves = LaterCurves(small.CURVE.discount(np.arange(200) / 12)[:, None], *market.curve_moves(paths.factors))
    np.testing.assert_allclose(curves.zero_prices(curves.on(24, 11)).T, later, rtol=1e-5)

    owed = {
        "factors": market.factors_today,
        "greeks": instruments.exposures(market.factors_today)[2] * instruments.loadings[2],
    }
    two_swaps, one_swap = GreekHedge.of("key_rate", instruments), GreekHedge.of("delta_rho", instruments, bond=2)
    left = [
        np.std(gains[0] @ np.asarray(hedge.targets(owed)) - gains[0, :, 2]) / gains[0, :, 2].std()
        for hedge in (two_swaps, one_swap)
    ]
    assert left[0] < 0.02 < left[1] / 2
