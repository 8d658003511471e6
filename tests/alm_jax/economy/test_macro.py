import shutil

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from alm_jax import InputError, io
from alm_jax.assets.bond_funds import bond_fund_returns
from alm_jax.economy.models.macro import FACTORS, in_recession
from alm_jax.economy.models.macro_calibration import printed_calibration


@pytest.fixture(params=["printed", "files"])
def model(request):
    return (
        printed_calibration()
        if request.param == "printed"
        else io.read_calibration(request.getfixturevalue("data") / "pension_ldi")
    )


def test_long_run_values_and_simulated_volatility(model):
    long_run = model.long_run()
    expected = dict(zip(FACTORS, [0.48, 0.99, 0.44, 6.06, 0.94, 3.18, 1.29, 0.69], strict=True))
    expected |= {"sp500": 1.76, "ereit": 1.52, "tb1y": 1.24, "wage": 0.72}
    assert {name: long_run[name] for name in expected} == pytest.approx(expected, abs=0.0101)
    paths = jax.jit(jax.vmap(lambda key: model.simulate(key, 40)))(jax.random.split(jax.random.key(0), 1000))
    assert paths["sp500"][:, 1:].std() == pytest.approx(7.7, rel=0.25)
    assert paths["sp500"][paths.recession].mean() < 0 < paths["sp500"].mean()
    assert paths["tb1y"].min() < 0 < paths.treasury_yields(np.array([0.25, 1, 60])).min()


def test_the_printed_tables_agree_with_the_published_files(data):
    ours, theirs = printed_calibration(), io.read_calibration(data / "pension_ldi")
    assert np.abs(np.linalg.eigvals(theirs.transition)).max() == pytest.approx(0.961, abs=5e-4)
    np.testing.assert_allclose(ours.transition, theirs.transition, atol=0.0051)
    np.testing.assert_allclose(
        ours.shock_factor @ ours.shock_factor.T, theirs.shock_factor @ theirs.shock_factor.T, atol=0.02
    )
    np.testing.assert_allclose(
        ours.loadings[:-2], theirs.loadings[[theirs.names.index(name) for name in ours.names[:-2]]], atol=0.0051
    )
    covariance = theirs.shock_factor @ theirs.shock_factor.T
    assert covariance[0, 2] / (covariance[0, 0] * covariance[2, 2]) ** 0.5 == pytest.approx(-0.68, abs=0.005)


def test_rising_unemployment_and_falling_output_make_a_recession():
    calm = np.tile([0.48, 0.99, 0.44, 6.06, 0.94, 3.18, 1.29, 0.69], (3, 1))
    slump = calm + np.outer([1, 0, 0], [-1.5, 0, 0, 0.5, 0, 0, 0, 0])
    assert (in_recession(calm), in_recession(slump)) == (False, True)


def test_a_bond_funds_quarter_worked_by_hand():
    def price(bond_yield):
        return 0.04 / (1 + bond_yield) + 1.04 / (1 + bond_yield) ** 2

    spreads = jnp.array([[0, 0.005, 0.01, 0.015, 0.02]] * 2)
    migration = jnp.array([0, 0, 0.9, 0.06, 0, 0.04])
    bonds = {"grade": 2, "terms": jnp.array([2.25]), "weights": jnp.ones(1), "migration": migration, "recovery": 0.5}
    result = bond_fund_returns(jnp.full((2, 1), 0.03), jnp.full((2, 1), 0.04), spreads, jnp.array([0, 0.04]), **bonds)
    expected = (
        0.9 * price(0.05) + 0.06 * price(0.055) + 0.03 * price(0.08499) + 0.01 * 0.5 * price(0.05) + 0.99 * 0.01 - 1
    )
    assert result[0] == pytest.approx(expected, abs=1e-6)


def test_a_missing_file_or_an_explosive_var_is_refused(data, tmp_path):
    folder = shutil.copytree(data / "pension_ldi", tmp_path / "copy", copy_function=shutil.copyfile)
    folder.chmod(0o755)
    (folder / "var.csv").write_text((folder / "var.csv").read_text().replace("0.9398", "1.9398"))
    with pytest.raises(InputError, match=r"var\.csv: the VAR is explosive"):
        io.read_calibration(folder)
    (folder / "mapping.csv").unlink()
    with pytest.raises(InputError, match=r"mapping\.csv is missing"):
        io.read_calibration(folder)
