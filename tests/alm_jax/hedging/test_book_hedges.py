"""A book along paths, its fitted value, the instruments, and the hedges that use them."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from agents.pathwise import Pathwise
from agents.settings import PathwiseSettings
from alm_jax import InputError, io
from alm_jax.economy import MonthlyMarket
from alm_jax.envs import BookHedge, GuidedBookHedge
from alm_jax.episodes import Constant
from alm_jax.hedging import BookOnPaths, GreekHedge, Instruments, SteeredHedge, Steering, mark_paths, revalue
from alm_jax.valuation import Contracts, Economy, value_book
from experiments.book.hedge.learning import loss_of
from experiments.book.hedge.outcomes import ledger, outcome
from experiments.book.hedge.tuning import tuned
from tests import small_books as small
from tests.small_books import KEY, black_scholes, mixed_book, mixed_hedge, paths_of, put_book, put_function


def in_standard_errors(draws, axis=0):
    draws = np.asarray(draws, float)
    return draws.mean(axis) / (draws.std(axis) / np.sqrt(draws.shape[axis]) + 1e-12)


def test_the_flows_are_worth_what_a_valuation_says():
    book, economy = mixed_book(), Economy.draw(small.rich_model(), KEY, small.FUND_MAP, months=36, scenarios=20_000)
    valued = value_book(small.BOOK, small.BASIS, economy, greeks=False)
    mean, error = valued.estimate(valued.scenarios["book"]["net_liability"])
    ours = revalue(book, small.mixed_function(), paths_of(book).of([0]), 0, KEY, 20 * book.batch)
    assert abs(ours.value[0] - mean) < 3 * np.hypot(error, ours.value_error[0]) < 0.05 * mean


@pytest.mark.slow
def test_pathwise_greeks_are_finite_differences_with_dynamic_lapses(float64):
    market = MonthlyMarket.of(small.rich_model(), [True, True, False])
    book = BookOnPaths(Contracts(small.BOOK, small.BASIS), market, small.FUND_MAP, 32)
    origin = market.origin(KEY, book.months, 32)
    greeks = book.pathwise_greeks(origin)
    for month, factor in [(0, 0), (13, 1), (5, 2), (0, 3), (20, 3), (7, 4)]:
        kick = jnp.zeros_like(greeks).at[month, :, factor].set(1e-7)
        up, down = (book.project(market.paths(origin, sign * kick)).flows.sum(axis=0) for sign in (1, -1))
        np.testing.assert_allclose(greeks[month, :, factor], (up - down) / 2e-7, rtol=1e-4, atol=1e-4)


def test_a_puts_fitted_value_and_delta_are_black_and_scholes():
    book = put_book()
    projected = book.project(paths_of(book))
    marks = put_function().along(projected)
    for month in (0, 6, 18):
        value, delta = black_scholes(100 * np.exp(projected.paths.factors[month, :, 0]), 2 - month / 12)
        assert np.sqrt(np.mean((marks.value[month] - value) ** 2)) < 0.2
        assert np.sqrt(np.mean((marks.greeks[month, :, 0] - delta) ** 2)) < 1.5
    assert not marks.value[-1].any()


def test_full_revaluation_is_black_and_scholes_and_the_fitted_greeks_only_take_noise_out():
    book = put_book()
    past, months = paths_of(book).of([0, 1, 2]), np.array([0, 12, 5])
    value, delta = black_scholes(100 * np.exp(past.factors[months, np.arange(3), 0]), 2 - months / 12)
    plain, steadied = (revalue(book, own, past, months, KEY, 2000, greeks=True) for own in (None, put_function()))
    for found in (plain, steadied):
        assert (abs(found.value - value) < 3.5 * found.value_error).all()
        assert (abs(found.greeks[:, 0] - delta) < 3.5 * found.greeks_error[:, 0]).all()
    assert (steadied.value_error < plain.value_error / 3).all()


def test_a_puts_delta_hedge_is_as_good_as_the_exact_one():
    book = put_book()
    paths, instruments = paths_of(book), Instruments.of(book.market, ["A"])
    price = black_scholes(100, 2)[0]
    env = BookHedge(mark_paths(book.project(paths), put_function(), instruments), instruments, price)
    spot, years = 100 * np.exp(np.asarray(paths.factors[..., 0], float)), np.arange(25)[:, None] / 12
    units = black_scholes(spot[:-1], 2 - years[:-1])[1] / spot[:-1]
    gains = np.sum(units * np.diff(np.exp(-0.02 * years) * spot, axis=0), axis=0)
    exact = price + gains - np.exp(-0.04) * np.maximum(105 - spot[-1], 0)
    ours = outcome(env, GreekHedge.of("delta", instruments)).profit
    assert 0.95 < ours.std() / exact.std() < 1.1
    assert np.corrcoef(ours, exact)[0, 1] > 0.95


def test_no_instrument_earns_anything_and_only_futures_earn_a_risk_premium():
    book, instruments = mixed_book(), mixed_hedge().instruments
    plain, rewarded = (
        np.concatenate([instruments.returns(paths_of(book, seed, risk_premium=premium)).gain for seed in range(6)])
        for premium in (0.0, 0.06)
    )
    assert np.abs(in_standard_errors(plain.reshape(-1, 5))).max() < 3.5
    np.testing.assert_allclose((rewarded - plain).mean(axis=(0, 1)), [0.005, 0.005, 0, 0, 0], atol=5e-5)


def test_an_instruments_exposure_is_the_slope_of_its_gain():
    book, instruments = mixed_book(), mixed_hedge().instruments
    paths = paths_of(book)
    gain, news = instruments.returns(paths).gain[0], book.market.surprises(paths)[0]
    slopes = [np.polyfit(news[:, factor], gain[:, i], 1)[0] for i, factor in enumerate(instruments.factors)]
    np.testing.assert_allclose(slopes, instruments.exposures(paths.factors[0, 0]), rtol=0.02)
    assert slopes[3] == pytest.approx(np.expm1(-0.03 * (10 - 1 / 12)) / 0.03, rel=0.01)


def test_each_greek_hedge_takes_the_positions_that_its_name_says():
    env = mixed_hedge()
    instruments, today = env.instruments, env.start(0)[1].observation
    seen, per_unit = today | {"greeks": jnp.array([-30.0, -20, 0, -400, 100])}, instruments.exposures(today["factors"])
    held = {
        name: GreekHedge.of(name, instruments, bond=1)(seen) * per_unit
        for name in ("unhedged", "delta", "delta_rho", "min_variance", "delta_rho_vega")
    }
    np.testing.assert_allclose(held["unhedged"], 0)
    np.testing.assert_allclose(held["delta"], [-30, -20, 0, 0, 0], atol=1e-3)
    np.testing.assert_allclose(held["delta_rho"], [-30, -20, 0, -400, 0], atol=1e-3)
    np.testing.assert_allclose(held["delta_rho_vega"], [-30, -20, 0, -400, 100], atol=1e-3)
    # The variance's regression on the first index is about correlation × volatility of variance.
    assert held["min_variance"][0] == pytest.approx(-30 + 100 * -0.7 * 0.4, rel=0.1)


def test_a_band_trades_only_to_its_edge():
    env = mixed_hedge()
    hedge, today = GreekHedge.of("delta", env.instruments, widths=0.1), env.start(0)[1].observation
    target, reach = hedge.targets(today)[0], 0.1 * hedge.units(today)[0]
    for held, after in [(0.5, 0.5), (3, 1), (-3, -1)]:
        positions = jnp.zeros(5).at[0].set(target + held * reach)
        assert hedge(today | {"positions": positions})[0] == pytest.approx(float(target + after * reach), rel=1e-5)


def test_the_profit_is_the_sum_that_an_accountant_would_make():
    env, held = mixed_hedge(), np.array([-100.0, 0, 0, 0, 0])
    level, deflator = np.exp(np.asarray(env.paths.factors[..., 0], float)), np.asarray(env.paths.deflator, float)
    gains = -100 * np.sum(np.diff(deflator * level) / level[:, :-1], axis=1)
    later_trades = 100 * np.abs(level[:, 1:-1] / level[:, :-2] - 1)
    costs = 0.001 * (100 + np.sum(deflator[:, 1:-1] * later_trades, axis=1))
    found = outcome(env, Constant(held))
    np.testing.assert_allclose(found.costs, costs, rtol=1e-4)
    np.testing.assert_allclose(found.profit, 50 + gains - costs - env.paths.flows.sum(axis=1), atol=0.01)


def test_the_attribution_names_the_risk_that_was_left_open():
    env = mixed_hedge()
    nothing = jax.tree.map(jnp.zeros_like, (env.paths.value, env.paths.greeks, env.paths.flows))
    empty = env.replace(paths=env.paths._replace(value=nothing[0], greeks=nothing[1], flows=nothing[2]), capital=0.0)
    for instrument, source in [(1, 0), (3, 1), (4, 2)]:
        found = outcome(empty, Constant(100 * np.eye(5)[instrument]))
        assert found.sources[:, source].std() == pytest.approx(float(found.profit.std()), rel=0.03)
        np.testing.assert_allclose(np.delete(found.sources[:, :3], source, axis=1), 0, atol=1e-4)


def test_tuned_bands_beat_any_one_width_and_there_are_none_without_costs():
    env = mixed_hedge()
    dear = env.replace(instruments=env.instruments.replace(costs=30 * env.instruments.costs))
    best = tuned("delta_rho", dear, lambda profits: loss_of("mean_square", profits))
    plain = [GreekHedge.of("delta_rho", dear.instruments, bond, width) for bond in (0, 1) for width in (0, 0.02, 0.5)]
    losses = [loss_of("mean_square", np.asarray(outcome(dear, hedge).profit)) for hedge in (best, *plain)]
    assert np.argmin(losses) == 0
    assert best.widths.any()
    free = env.replace(instruments=env.instruments.replace(costs=0 * env.instruments.costs))
    assert not tuned("delta_rho", free, lambda profits: loss_of("mean_square", profits)).widths.any()


def steering_of(env):
    return Steering(GreekHedge.of("delta_rho_vega", env.instruments, widths=0.02), 36.0, 10.0)


def test_a_learner_that_does_nothing_makes_its_guides_trades():
    env = mixed_hedge()
    steering = steering_of(env)
    idle, guide = (ledger(env, own) for own in (SteeredHedge(steering, Constant(jnp.zeros(10))), steering.guide))
    np.testing.assert_allclose(idle.notionals, guide.notionals, rtol=1e-5, atol=1e-3)


def test_another_future_leaves_every_earlier_trade_as_it_was():
    book, known = mixed_book(), 14
    first = paths_of(book)
    origin = book.market.origin(jax.random.key(9), book.months, book.batch)
    second = book.market.paths(origin._replace(past=first, known=origin.known + known))
    envs = mixed_hedge(first), mixed_hedge(second)
    steering = steering_of(envs[0])
    policy = Pathwise(PathwiseSettings(hidden=(8,))).init(GuidedBookHedge(envs[0], steering), KEY).policy
    busy = policy.replace(params=jax.tree.map(lambda x: jax.random.normal(KEY, x.shape), policy.params))
    for strategy in (steering.guide, SteeredHedge(steering, busy)):
        before, after = (np.asarray(ledger(env, strategy).notionals) for env in envs)
        np.testing.assert_array_equal(before[:, : known + 1], after[:, : known + 1])
        assert (before[:, known + 1] != after[:, known + 1]).any(axis=1).mean() > 0.9


def test_a_replay_takes_the_returns_the_ten_year_yield_and_the_variance_of_history():
    market, months = mixed_book().market, np.ones((12, 1))
    paths, calm = (market.replay(-0.02 * size * months, 0.001 * size * months, 4**size * months) for size in (1, 0))
    np.testing.assert_allclose(paths.factors[-1, 0, [0, 1, 4]], [-0.24, -0.24, 0.12], rtol=1e-5)
    rise = paths.factors[-1, 0, 3] * -np.expm1(-0.3) / 0.3
    assert rise == pytest.approx(0.012, rel=1e-4)
    assert calm.deflator[-1, 0] == pytest.approx(np.exp(-0.01), rel=1e-4)
    # A five-year fund loses about its duration times the rise in the factor, and earns some of it back.
    assert -4.65 < (paths.factors - calm.factors)[-1, 0, 2] / paths.factors[-1, 0, 3] < -4.1


def test_a_fitted_function_comes_back_from_its_file_and_a_damaged_one_is_refused(tmp_path):
    path = tmp_path / "function.npz"
    io.save_liability(put_function(), path)
    assert jax.tree.all(jax.tree.map(np.array_equal, io.load_liability(path), put_function()))
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="no fitted value can be read"):
        io.load_liability(path)
    np.savez(path, format=2)
    with pytest.raises(InputError, match="Upgrade"):
        io.load_liability(path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((["Z"],), "no index Z"), ((["A", "A"],), "each once"), (([],), "none"), ((["A"], [0.01]), "a month or more")],
)
def test_instruments_that_make_no_sense_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Instruments.of(mixed_book().market, *arguments)
