"""What must hold of any balance sheet."""

import jax
import numpy as np
import pandas as pd
import pytest

from alm_jax import InputError, io
from alm_jax.assets import Curve
from alm_jax.assets.curves import key_rate_weights
from alm_jax.company import CurrentMix, Shock, leakage
from alm_jax.company.market import Stress
from alm_jax.company.sensitivities import final_surplus, no_changes, sensitivities
from alm_jax.company.stresses import stressed_values
from alm_jax.episodes import Constant, play
from tests.companies import CURVE, EVERY_KIND, build, keys, paths

pytestmark = pytest.mark.usefixtures("float64")
MANAGED = {
    "management": {"dividends_above": 1.15, "inject_below": 1.1, "sell_first": "losses", "sell_in_order": ["equity"]}
}
RISKLESS = {"market": {"risk": 0}, "cost": 0}


def any_mix(company):
    return Constant(np.random.default_rng(1).dirichlet(np.ones(len(company.assets.classes))))


def test_todays_assets_are_the_users_and_the_accounts_add_up_on_every_path():
    built = build(**MANAGED)
    seen = paths(built.company, 64, any_mix(built.company))
    np.testing.assert_allclose(seen.values.assets[:, 0], built.positions.market_value.sum(), rtol=1e-12)
    np.testing.assert_allclose(seen.values.book_assets[:, 0], built.positions.book_value.sum(), rtol=1e-12)
    np.testing.assert_allclose(np.diff(seen.values.surplus), seen.accounts.change_in_surplus[:, 1:], atol=1e-9)
    np.testing.assert_allclose(
        np.diff(seen.values.book_surplus), seen.accounts.change_in_book_surplus[:, 1:], atol=1e-9
    )
    assert all(
        np.any(getattr(seen.accounts, name))
        for name in ("defaults", "dividends", "injections", "realised_gains", "forced_sales")
    )


@pytest.mark.parametrize("steps", [1, 12])
def test_without_risk_the_surplus_of_any_mix_grows_at_the_forward_rate(steps):
    company = build(**RISKLESS, steps_per_year=steps, years=13, maturities=[2, 10]).company
    surplus = paths(company, 1, any_mix(company)).values.surplus[0]
    np.testing.assert_allclose(surplus, surplus[0] / CURVE.discount(np.arange(len(surplus)) / steps), rtol=1e-9)


def test_a_company_whose_assets_are_gone_borrows_at_the_rate_on_cash():
    cash = pd.DataFrame([{"kind": "equity", "market_value": 100}])
    company = build(cash, **RISKLESS, files={"cashflows": {"time": [1.0], "benefits": [300.0]}}).company
    seen = paths(company, 1)
    assert seen.values.assets[0, -1] == pytest.approx((100 - 300 * CURVE.discount(1.0)) / CURVE.discount(4.0))
    assert seen.accounts.forced_sales[0].tolist() == pytest.approx([0, 98 / CURVE.discount(1.0), 0, 0, 0])


def test_a_bonds_book_value_follows_the_effective_interest_method():
    book = 5 / 1.04 + 5 / 1.04**2 + 105 / 1.04**3
    bond = pd.DataFrame(
        [{"kind": "government", "face": 100, "coupon": 0.05, "maturity": 3, "spread": 0, "book_value": book}]
    )
    owed = {"time": [1.0, 2, 3], "benefits": [5.0, 5, 105]}
    seen = paths(build(bond, cost=0, files={"cashflows": owed}).company, 2)
    np.testing.assert_allclose(
        seen.values.book_assets[1, :4], [book, 5 / 1.04 + 105 / 1.04**2, 105 / 1.04, 0], atol=1e-6
    )
    np.testing.assert_allclose(seen.accounts.income[1, 1:4], 0.04 * seen.values.book_assets[1, :3])
    np.testing.assert_allclose(seen.values.surplus, 0, atol=1e-9)


@pytest.mark.slow
def test_nothing_leaks_on_risk_neutral_scenarios_and_a_leak_would_be_seen():
    company = build(market={"measure": "risk_neutral"}, **MANAGED).company
    run = jax.jit(jax.vmap(leakage, (None, 0, None)))

    def leak(company):
        found = run(company, keys(3000), any_mix(company))
        return found.leak.mean() / found.assets[0], found.leak.std() / 3000**0.5 / found.assets[0]

    mean, error = leak(company)
    assert abs(mean) < 3 * error < 3 * 0.0005
    with_a_premium = company.economy.replace(credit=company.economy.credit.replace(premium=0.2))
    assert leak(company.replace(economy=with_a_premium))[0] < -10 * error


@pytest.mark.slow
def test_gradients_agree_with_finite_differences():
    built = build(years=3)
    company, key = built.company, keys(1)[0]
    weights = key_rate_weights(built.basis.times(company.dates), [1, 5, 20]).T
    gradient = jax.jit(sensitivities)(company, weights, key)[1]
    surplus, nothing, random = jax.jit(final_surplus), no_changes(company, 3), np.random.default_rng(0)
    for part in nothing._fields:
        direction = nothing._replace(
            **{part: jax.tree.map(lambda x: random.normal(size=x.shape), getattr(nothing, part))}
        )
        up, down = (
            surplus(company, jax.tree.map(lambda x, size=size: size * x, direction), weights, key)
            for size in (1e-6, -1e-6)
        )
        along = sum(jax.tree.leaves(jax.tree.map(lambda a, b: np.sum(a * b), gradient, direction)))
        assert float(along) == pytest.approx(float(up - down) / 2e-6, rel=1e-5)


def test_pooled_lots_move_as_their_lines_do():
    built = build()
    stress = Stress(Shock(np.array([0.02, -0.01]), 0.01, 0.01, -0.3, -0.2, -0.1), (2.0, 20.0))
    sheet = built.company.balance_sheet(jax.jit(lambda own: own.start()[0])(built.company))
    pooled = jax.jit(lambda shock: sheet.shocked(shock).values.assets)(
        stress.at(built.basis.times(built.company.dates))
    )
    by_line = stressed_values(built.positions, stress).sum()
    assert pooled == pytest.approx(by_line, rel=5e-4)
    assert by_line < 0.95 * built.positions.market_value.sum()


def test_a_class_that_cannot_be_sold_or_bought_is_not():
    company = build(
        EVERY_KIND[7:], files={}, illiquid={"property": None}, classes=["fund", "property"], **RISKLESS
    ).company
    names = [own.name for own in company.assets.classes]
    weights = Constant(0.9 * (np.array(names) == "equity") + 0.1 * (np.array(names) == "fund"))
    held = dict(zip(names, paths(company, 1, weights).class_values[0, 1] * CURVE.discount(1.0), strict=True))
    assert [held["equity"] / 0.98, held["property"] / 0.965, held["fund"] / 0.98] == pytest.approx([120, 50, 50])
    with pytest.raises(InputError, match=r"env\.classes names gold, which is no class"):
        build(classes=["gold"])


def test_the_protocols_rewards_add_up_to_the_rise_in_the_discounted_surplus():
    company = build(EVERY_KIND[7:]).company
    seen, episode = paths(company, 1), jax.jit(play)(company, CurrentMix(), keys(1)[0])[0]
    discounted = (seen.market["deflator"] * seen.values.surplus)[0]
    assert episode.total_reward == pytest.approx((discounted[-1] - discounted[0]) / company.assets.size)


def test_a_users_scenarios_are_replayed_with_their_own_rates():
    rows = [(1, 0, 0, 0.03), (1, 1, 0.1, 0.05), (2, 0, 0, 0.03), (2, 1, -0.2, 0.01)]
    scenarios = io.read_scenarios(pd.DataFrame(rows, columns=["scenario", "year", "stocks", "zero_5y"]), kind="returns")
    lines = [
        {"kind": "equity", "class": "stocks", "market_value": 100},
        {"kind": "government", "face": 100, "coupon": 0, "maturity": 6, "spread": 0},
    ]
    company = build(pd.DataFrame(lines), files={"scenarios": scenarios, "curve": Curve.flat(0.03, "annual")}).company
    last = jax.jit(lambda number: play(company, CurrentMix(), keys(1)[0], company.start(number))[0].state.values.assets)
    assert [last(0), last(1)] == pytest.approx([110 + 100 / 1.05**5, 80 + 100 / 1.01**5])
