"""Scenarios that are dealt out, groups, and the sample that stands for a book."""

import jax
import numpy as np
import pytest

from alm_jax.assets import Curve
from alm_jax.economy import RiskNeutralIndices
from alm_jax.risk import Sampling
from alm_jax.valuation import (
    Basis,
    Contracts,
    Dealing,
    Economy,
    Groups,
    Stress,
    StressProjector,
    Valuer,
    sample_book,
    sample_mortality,
    value_book,
)
from alm_jax.valuation.representatives import representatives
from tests.small_books import black_scholes

BASIS = Basis(sample_mortality(), lapse_rates=[0.1], dynamic_lapse=(0.2, 3.0), projection_years=2)
BOOK = sample_book(76) | {"term": np.linspace(0.5, 2, 76), "duration": np.arange(76) % 3 / 12}


def economy(seed=0, indices=5, months=24, scenarios=64, sampling="sobol"):
    drawn = RiskNeutralIndices.draw(
        jax.random.key(seed), [0.2] * indices, np.eye(indices), months=months, scenarios=scenarios, sampling=sampling
    )
    return Economy(Curve.flat(0.02), drawn, np.eye(indices))


def puts(count, spread):
    generator = np.random.default_rng(0)
    facts = {"product": ["MBRP"] * count, "sex": "M", "age": 50, "term": 1, "guarantee": 105.0, "rider_charge": 0}
    return facts | {"account_value": generator.uniform(80, 130, count), "count": generator.lognormal(0, spread, count)}


def test_each_contract_is_valued_on_its_own_hand_and_groups_are_books_of_their_own(float64):
    market, contracts, dealing = economy(), Contracts(BOOK, BASIS), Dealing(4, frozenset({"7"}))
    groups, (rows, hands, _) = Groups.of(BOOK, ["sex"]), dealing.deal(BOOK["id"])
    valuer = Valuer(contracts, market, dealing=dealing, groups=groups)
    tally = valuer.add(valuer.empty(), valuer.blocks)
    stresses = StressProjector(contracts, market, {"fall": Stress(equity=-0.2)}, dealing=dealing, groups=groups)
    stressed = stresses.add(stresses.empty(), stresses.blocks)

    # In full, each hand's women are a group, and count in that hand's scenarios only.
    hand_of = np.zeros(76, int)
    hand_of[rows] = hands
    parts = Groups({"part": np.arange(6)}, np.where(BOOK["sex"] == "M", 5, np.where(BOOK["id"] == 7, 4, hand_of)))
    full = Valuer(contracts, market, groups=parts)
    by_part, own = full.by_group(full.add(full.empty(), full.blocks)), dealing.order(64, Sampling.SOBOL).reshape(4, 16)
    women = valuer.by_group(tally)[0]
    for figure in (lambda value: value.scenarios["book"]["net_liability"], lambda value: value.greeks.volatility[0]):
        expected = sum(figure(by_part[hand])[own[hand]].mean() for hand in range(4)) + figure(by_part[4]).mean()
        assert figure(women).mean() == pytest.approx(expected, rel=1e-9)
    men = value_book({name: column[BOOK["sex"] == "M"] for name, column in BOOK.items()}, BASIS, market)
    np.testing.assert_allclose(by_part[5].greeks.key_rate, men.greeks.key_rate, rtol=1e-8, atol=1e-6)

    whole, flows = valuer.result(tally), stresses.result(stressed)
    assert flows["pv_living"].sum() == pytest.approx(whole.scenarios["book"]["living"].mean())
    assert flows["in_force"][0] == pytest.approx(76)
    after = Valuer(contracts, market, greeks=False, dealing=dealing, bumps=market.bumps(index=-0.2)).value()
    assert stresses.changes(stressed)["fall"].mean() == pytest.approx(after.net_liability - whole.net_liability)


def test_a_contract_keeps_its_hand_in_any_book():
    ids = np.array([f"P{number}" for number in range(8000)])
    hands = Dealing(8).deal(ids)[1]
    assert (Dealing(8).deal(np.array(["a much longer id", *ids[::-2]]))[1][1:] == hands[::-2]).all()
    assert np.abs(np.bincount(hands) - 1000).max() < 4 * 1000**0.5


@pytest.mark.parametrize(("spread", "sampling"), [(0.5, "sobol"), (2.5, "sobol"), (2.5, "antithetic")])
@pytest.mark.slow
def test_the_stated_error_is_the_true_one_also_where_a_few_contracts_hold_most_of_the_money(spread, sampling):
    book = puts(4000, spread)
    contracts, exact = Contracts(book, Basis()), black_scholes(book["account_value"], 1)[0] @ book["count"]
    dealing = Dealing.choose(contracts, 128, Sampling(sampling))
    assert dealing.hands > 1
    assert str(np.argmax(book["count"]) + 1) in dealing.large
    values = [
        Valuer(contracts, economy(seed, 1, 12, 128, sampling), greeks=False, dealing=dealing).value()
        for seed in range(100)
    ]
    means, errors = np.transpose([value.estimate(value.scenarios["book"]["net_liability"]) for value in values])
    assert 0.7 < np.sqrt(np.mean((means - exact) ** 2) / np.mean(errors**2)) < 1.4


def test_a_sample_has_the_whole_books_value_and_responds_as_it_does():
    book, market = puts(3000, 1.0), economy(0, 1, 12, 512)
    sample = representatives(Contracts(book, Basis()), market, 100, np.array([True]), 0)

    def exact(book, fall):
        return black_scholes(book["account_value"] * (1 - fall), 1)[0] @ book["count"]

    assert len(sample.book["id"]) <= 100
    for fall in (-0.2, 0, 0.2):
        assert exact(sample.book, fall) == pytest.approx(exact(book, fall), rel=0.02)
    assert sample.sampled["equity_down_50"] == pytest.approx(exact(book, 0.5) - exact(book, 0), rel=0.02)
