"""Aggregation, the standard formula and its rules."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from alm_jax import InputError, io
from alm_jax.actuarial import MortalityTable
from alm_jax.assets import Curve
from alm_jax.capital import (
    aggregate,
    basic_capital,
    book_charges,
    rises_under_shocks,
    shocked_curve,
    solvency_rules,
    symmetric_adjustment,
)
from alm_jax.capital.book_shocks import LIFE_SHOCKS, MARKET_SHOCKS
from alm_jax.capital.rule_sets import rules_text
from alm_jax.economy import CorrelatedIndices
from alm_jax.valuation import Basis, Economy, sample_mortality, value_book
from tests.small_books import KEY, PUT, black_scholes

OLD, NEW = solvency_rules("solvency2_2016"), solvency_rules("solvency2_2027")
CHARGES = {"interest": 18, "equity": 25, "property": 10, "spread": 22, "concentration": 3, "currency": 6}
CHARGES |= {"mortality": 5, "longevity": 12, "expense": 4, "lapse": 20, "catastrophe": 2, "default": 5}
TWO_PERCENT = Curve.flat(0.02, "annual")


def spot_rates(curve, terms):
    return curve.discount(np.array(terms, float)) ** (-1 / np.array(terms)) - 1


@pytest.mark.parametrize(
    ("rules", "rates_rise", "market", "total"),
    [(OLD, False, 65.184354, 79.152212), (OLD, True, 56.771472, 71.396355), (NEW, False, 63.647467, 77.725149)],
)
def test_charges_combine_as_in_the_solvency2_package(rules, rates_rise, market, total):
    np.testing.assert_allclose(basic_capital(CHARGES, rules, rates_rise), [market, 28.670542, total], atol=5e-7, rtol=0)


def test_it_is_a_kernel_whose_marginal_charges_add_up():
    charges = {risk: jnp.asarray(float(amount)) for risk, amount in CHARGES.items()}
    slopes = jax.jit(jax.grad(lambda own: basic_capital(own, OLD, False).total))(charges)
    assert sum(float(slopes[risk]) * CHARGES[risk] for risk in CHARGES) == pytest.approx(79.152212, rel=1e-5)
    assert jax.grad(lambda equity: basic_capital({"equity": equity}, OLD, True).total)(3.0) == pytest.approx(1)


@pytest.mark.parametrize(
    ("charges", "matrix", "message"),
    [
        ([1, 1], [[1, 0.5], [0.4, 1]], "mine must be square and symmetric"),
        ([1, 1], [[2, 0], [0, 1]], "ones on its diagonal"),
        ([1, 1, 1], [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "negative eigenvalue"),
        ([1, -1], np.eye(2), "0 or more"),
        ([1], np.eye(2), "each of the 2 risks"),
    ],
)
def test_what_cannot_be_aggregated_is_refused(charges, matrix, message):
    with pytest.raises(InputError, match=message):
        aggregate(charges, matrix, "mine")


def test_a_misspelt_risk_is_not_taken_as_none():
    with pytest.raises(InputError, match="equities is no risk"):
        basic_capital({"equities": 1}, OLD, True)


def test_the_shocked_curves_of_2016():
    up, down = (spot_rates(shocked_curve(TWO_PERCENT, OLD, way), [0.5, 10, 55, 120]) for way in ("up", "down"))
    np.testing.assert_allclose(up, [0.034, 0.03, 0.03, 0.03])
    np.testing.assert_allclose(down, [0.005, 0.0138, 0.0151, 0.016])
    negative = [spot_rates(shocked_curve(Curve.flat(-0.004, "annual"), OLD, way), [5]) for way in ("up", "down")]
    np.testing.assert_allclose(np.ravel(negative), [0.006, -0.004])


def test_the_shocked_curves_of_2027():
    up, down = (shocked_curve(TWO_PERCENT, NEW, way) for way in ("up", "down"))
    np.testing.assert_allclose(spot_rates(up, [1, 20]), [0.02 * 1.61 + 0.0214, 0.02 * 1.25 + 0.0088])
    np.testing.assert_allclose(spot_rates(down, [1, 20]), [0.02 * 0.42 - 0.0116, 0.02 * 0.5 - 0.005])
    floored = shocked_curve(Curve.flat(-0.012, "annual"), NEW, "down")
    np.testing.assert_allclose(spot_rates(floored, [1, 7, 13.5, 20]), [-0.0125, -0.0125, -0.010715, -0.00893])


def test_the_tail_of_2027_is_an_extrapolation_to_the_moved_ultimate_rate():
    shocked = shocked_curve(Curve.flat(0.033, "annual"), NEW, "up")
    at_15, at_20 = (1 + 0.033 * 1.28 + 0.0098) ** -15, (1 + 0.033 * 1.25 + 0.0088) ** -20
    last_liquid, ultimate = np.log(at_15 / at_20) / 5, np.log(1.0345)
    forward = ultimate + (last_liquid - ultimate) * (1 - np.exp(-0.11 * 40)) / (0.11 * 40)
    assert shocked.discount(60.0) == pytest.approx(at_20 * np.exp(-40 * forward))


def test_the_symmetric_adjustment_and_its_limits():
    np.testing.assert_allclose(symmetric_adjustment([112, 150, 50], 100, OLD), [0.02, 0.1, -0.1])
    assert symmetric_adjustment(150, 100, NEW) == 0.13


def test_the_shocks_of_2027_go_on_to_a_later_smoothing_point():
    later = NEW.interest.extrapolation.model_copy(update={"last_liquid_from": 40, "first_smoothing_point": 50})
    rules = NEW.model_copy(update={"interest": NEW.interest.model_copy(update={"extrapolation": later})})
    shocked = [spot_rates(shocked_curve(Curve.flat(0.04, "annual"), rules, way), [50])[0] for way in ("up", "down")]
    assert shocked == pytest.approx([0.0557, 0.0122], abs=1e-6)


def economy(volatility, scenarios, months=24, curve=TWO_PERCENT):
    model = CorrelatedIndices.of(curve, [volatility], [[1]])
    return Economy.draw(model, KEY, [[1]], months=months, scenarios=scenarios)


def test_a_puts_market_shocks_are_black_and_scholes():
    found = rises_under_shocks(PUT, Basis(), economy(0.2, 40_000), OLD, equity_types=2, adjustment=-0.03)
    before = black_scholes(100, 2, rate=np.log(1.02))[0]
    for shock, spot, rate in [("interest_up", 100, 0.034), ("interest_down", 100, 0.007), ("equity_type_2", 54, 0.02)]:
        assert found[shock][0] == pytest.approx(black_scholes(spot, 2, rate=np.log1p(rate))[0] - before, rel=0.01)
    assert not any(found[shock].any() for shock in ("equity_type_1", "mortality", "lapse_up"))


def test_the_shocks_to_a_sure_claim_are_sums_by_hand():
    book = PUT | {"guarantee": [200.0], "duration": [0.5]}
    basis = Basis(MortalityTable(np.append(np.full(100, 0.1), 1)), lapse_rates=[0.5])
    found = rises_under_shocks(book, basis, economy(0.0, 4), OLD, equity_types=0, durations=5.0)
    claim, staying = 200 / 1.02**2 - 100, 0.9**2 * 0.5**2
    after = {
        "mortality": claim * 0.885**2 * 0.5**2,
        "longevity": claim * 0.92**2 * 0.5**2,
        "catastrophe": claim * 0.8985 * 0.9 * 0.5**2,
        "lapse_up": claim * 0.9**2 * 0.25**2,
        "lapse_down": claim * 0.9**2 * 0.7**2,
        "lapse_mass": claim * staying * 0.6,
        "interest_up": (200 / 1.034**2 - 100 * (1.02 / 1.031) ** 5) * staying,
    }
    for shock, value in after.items():
        assert found[shock][0] == pytest.approx(value - claim * staying, abs=1e-3), shock


def test_longer_lives_do_not_reprice_a_guaranteed_annuity():
    book = PUT | {"product": ["IBRP"], "age": [55], "term": [10], "guarantee": [100.0], "rider_charge": [0.01]}
    basis = Basis(sample_mortality(), lapse_rates=[0.03])
    found = rises_under_shocks(book, basis, economy(0.15, 20_000, 120, Curve.flat(0.02)), OLD)

    def annuity(multiple, rate):
        alive = np.append(1, np.cumprod(1 - multiple * sample_mortality().ultimate[65:120]))
        return alive @ np.exp(-rate * np.arange(len(alive)))

    def net_liability(multiple):
        staying = (1 - multiple * sample_mortality().ultimate[55:65]) * 0.97
        in_force = np.append(1, np.cumprod(staying.repeat(12) ** (1 / 12)))
        account = 100 * (1 - 0.01 / 12) ** np.arange(121)
        strike = 100 * annuity(multiple, 0.02) / annuity(1, basis.guaranteed_annuity_rate)
        put = black_scholes(account[-1], 10, strike, 0.02, 0.15)[0]
        return in_force[-1] * put - in_force[:-1] @ account[:-1] * 0.01 / 12

    assert net_liability(0.8) - net_liability(1) == pytest.approx(3.787, abs=0.001)
    assert found["longevity"][0] == pytest.approx(3.787, abs=0.03)


def test_a_mass_lapse_collects_todays_surrender_charge():
    book = PUT | {"guarantee": [50.0], "rider_charge": [0.036]}
    basis, market = Basis(lapse_rates=[0.0], surrender_charges=[0.07]), economy(0.0, 4)
    liability = value_book(book, basis, market, greeks=False).contracts["net_liability"][0]
    assert liability == pytest.approx(-7, abs=0.2)
    assert rises_under_shocks(book, basis, market, OLD)["lapse_mass"][0] == pytest.approx(
        0.4 * (-liability - 7), abs=1e-5
    )


def test_a_life_shock_spares_the_contracts_that_gain_and_a_market_shock_does_not():
    rises = {shock: np.zeros((2, 2)) for shock in (*MARKET_SHOCKS, *LIFE_SHOCKS)}
    rises |= {"interest_down": [[5, -1], [7, -3]], "equity_type_1": [[2, 0], [4, 0]], "lapse_down": [[6, -9]] * 2}
    charges = book_charges(rises, OLD)
    assert [charges[name].value for name in ("interest", "equity", "lapse")] == [4, 3, 6]
    assert charges["market"].value == pytest.approx((16 + 9 + 12) ** 0.5)
    assert charges["total"].value == pytest.approx((37 + 36 + 0.5 * 37**0.5 * 6) ** 0.5)
    assert (charges["equity"].stderr, charges["lapse"].stderr) == (1, 0)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[-0.25, 1]", "[-0.99, 1]", "correlations.life has a negative eigenvalue"),
        ("[-0.25, 1]", "[-0.25]", "correlations.life must be a lower triangle"),
        ("type_1 = 0.39", "type_1 = 39", "equity.type_1"),
        ("mass_lapse", "mass_laps", "life.mass_laps"),
        ("20, 90]", "20]", "relative_up needs one entry for each of terms"),
        ("format = 1", "format = 2", "Upgrade"),
        ("[equity]", "[equity", "no TOML"),
    ],
)
def test_rules_that_make_no_sense_are_refused_by_name(write, old, new, message):
    with pytest.raises(InputError, match=message):
        io.read_rules(write(rules_text("solvency2_2016").replace(old, new), "rules.toml"))


def test_rules_saved_on_windows_read_the_same(write):
    assert io.read_rules(write(rules_text("solvency2_2027").replace("\n", "\r\n").encode("utf-8-sig"), "r.toml")) == NEW
