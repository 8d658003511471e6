"""lifelib's savings examples, on the same draws, to the digits that it publishes."""

import jax
import numpy as np
import pytest

from alm_jax import io
from alm_jax.actuarial import MortalityTable
from alm_jax.assets import Curve
from alm_jax.economy import GivenIndices, RiskNeutralIndices
from alm_jax.valuation import Basis, Economy, value_book

Q = [0.022364, 0.024169, 0.026249, 0.028642, 0.031380, 0.034593, 0.038235, 0.042159, 0.046336, 0.050917]
TABLE = MortalityTable(np.append(np.full(70, np.nan), Q))
LAPSES = [max(0.1 - 0.01 * year, 0.02) for year in range(10)]
PREMIUMS = [500_000, 450_000, 400_000, 300_000]


def block(premiums, charge):
    facts = {"product": "DBMBRP", "sex": "M", "count": 100, "age": 70, "term": 10, "guarantee": 500_000}
    return {name: np.full(len(premiums), x) for name, x in (facts | {"rider_charge": charge}).items()} | {
        "account_value": premiums
    }


@pytest.fixture(scope="module")
def economy():
    draws = np.random.default_rng(1234).standard_normal(10_000 * 242).reshape(10_000, 242)[:, :120]
    growth = np.exp((0.02 - 0.03**2 / 2) / 12 + 0.03 * draws / 12**0.5)
    return Economy(Curve.flat(0.02), GivenIndices(growth.T[:, None]), np.eye(1))


def test_puts(float64, economy):
    living = value_book(block(PREMIUMS, 0), Basis(), economy, greeks=False).contracts["living"]
    assert [float(f"{x:.7g}") for x in living] == [26_588.45, 333_808.4, 2_036_347, 10_925_390]


@pytest.mark.parametrize(
    ("basis", "expected"),
    [
        (Basis(), [0, 1_648_013.38, 4_286_265.60]),
        (Basis(TABLE), [833_826.67, 1_159_486.29, 3_728_446.79]),
        (Basis(TABLE, lapse_rates=LAPSES), [600_183.57, 648_883.71, 2_668_424.44]),
        (Basis(TABLE, lapse_rates=LAPSES, dynamic_lapse=(0.0, np.inf)), [620_590.82, 690_709.25, 2_737_673.80]),
    ],
)
def test_fees_deaths_and_lapses(float64, economy, basis, expected):
    value = value_book(block([450_000], 0.01), basis, economy, greeks=False).contracts
    assert [round(value[name][0], 2) for name in ("death", "living", "charges")] == expected


def test_lifelibs_own_files_in_float32(data, economy):
    book = io.read_book(data / "inforce" / "lifelib_ex2_model_point_1.xlsx")
    basis = Basis(io.read_mortality(data / "inforce" / "lifelib_ex2_mort_table.xlsx"))
    economy = economy.replace(curve=io.read_curve(data / "inforce" / "lifelib_ex2_disc_rate_ann.xlsx"))
    value = value_book(book, basis, economy, greeks=False).contracts
    assert [value[name][0] for name in ("death", "living", "charges")] == pytest.approx(
        [833_826.67, 1_159_486.29, 3_728_446.79], rel=1e-4
    )


def test_generated_scenarios_meet_the_closed_form_within_three_standard_errors():
    indices = RiskNeutralIndices.draw(jax.random.key(0), [0.03], [[1]], months=120, scenarios=10_000)
    value = value_book(
        block(PREMIUMS, 0), Basis(), Economy(Curve.flat(0.02), indices, np.eye(1)), greeks=False
    ).contracts
    assert (np.abs(value["net_liability"] - [27_116.49, 340_559.4, 2_044_594, 10_937_000]) < 3 * value["stderr"]).all()
    assert value["stderr"][-1] < 3000  # Without the pairing it would be about 29,000.


def test_heston_scenarios_meet_quantlibs_put():
    heston = {"reversion": 0.2, "relative_vol_of_variance": 0.5, "correlation": -0.5}
    indices = RiskNeutralIndices.draw(jax.random.key(0), [0.2], [[1]], months=12, scenarios=100_000, heston=heston)
    book = block([119], 0) | {"count": [1], "term": [1], "guarantee": [100], "base_fee": [-12 * np.expm1(-0.02 / 12)]}
    value = value_book(book, Basis(), Economy(Curve.flat(0.02), indices, np.eye(1))).contracts
    assert abs(value["net_liability"][0] - 2.4937405) < 3 * value["stderr"][0]
    assert abs(value["delta"][0] + 0.154191 * 119) < 3 * value["delta_stderr"][0]
