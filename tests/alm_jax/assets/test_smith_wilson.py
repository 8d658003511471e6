"""Smith and Wilson's curves against EIOPA's of December 2016."""

import numpy as np
import pandas as pd
import pytest

from alm_jax import InputError, io
from alm_jax.assets import smith_wilson

YEARS = np.arange(1.0, 151)
SWAP_TERMS = [*range(1, 11), 12, 15, 20]
SWAPS = np.array(
    [-0.302, -0.2609, -0.2079, -0.1228, -0.0239, 0.0915, 0.2132, 0.337, 0.4539, 0.5604, 0.7416, 0.928, 1.0765]
)


def spots(curve):
    return curve.discount(YEARS) ** (-1 / YEARS) - 1


@pytest.fixture(scope="module")
def published(data):
    """By sheet, a column for each country: seven parameters, and then 150 spot rates."""
    file, sheets = data / "curves" / "EIOPA_RFR_20161231_Term_Structures.xlsx", ["RFR_spot_no_VA", "RFR_spot_with_VA"]
    read = pd.read_excel(file, sheets, header=1, engine="calamine")
    return [read[name].iloc[1:158, 2:55].apply(pd.to_numeric, errors="coerce") for name in sheets]


def test_every_published_curve_is_within_a_basis_point(published):
    assert len(published[0].columns) == 53
    for country, column in published[0].items():
        (_, last, convergence, ufr, alpha, _, _), rates = column.iloc[:7], column.iloc[7:].to_numpy()
        for given in (alpha, None):
            fit = smith_wilson(YEARS, rates, ufr / 100, last_liquid_point=last, convergence=convergence, alpha=given)
            assert np.abs(spots(fit.curve) - rates).max() < 1e-4, country
    assert smith_wilson(YEARS[:20], published[0]["Euro"].iloc[7:27], 0.042).alpha == pytest.approx(0.12999, abs=1e-6)


def test_swaps_give_the_euro_curve_with_both_adjustments(published):
    for sheet, alpha, added in zip(published, [0.130011, 0.128703], [0, 0.0013], strict=True):
        adjustments = {"credit_adjustment": 0.001, "volatility_adjustment": added}
        fit = smith_wilson(SWAP_TERMS, SWAPS / 100 + 0.001, 0.042, kind="par", **adjustments)
        assert fit.alpha == pytest.approx(alpha, abs=3e-5)
        assert np.abs(spots(fit.curve) - sheet["Euro"].iloc[7:]).max() < 1e-5


def test_the_reader_takes_it_as_an_option():
    table = {"term": SWAP_TERMS, "swap rate (%)": SWAPS}
    curve = io.read_curve(table, ufr=0.042)
    assert SWAPS[-1] / 100 * curve.discount(YEARS[:20]).sum() + curve.discount(20.0) == pytest.approx(1, abs=1e-10)
    at_60 = np.log(curve.discount(60 - 1 / 12) / curve.discount(60 + 1 / 12)) * 6
    assert at_60 == pytest.approx(np.log(1.042) - 1e-4, abs=1e-7)
    for options, message in [
        ({"ufr": 4.2}, "Write 3.3% as 0.033"),
        ({"alpha": 0.1}, "Set read.curve.ufr too"),
        ({"ufr": 0.042, "last_liquid_point": 30}, "within the terms given"),
    ]:
        with pytest.raises(InputError, match=message):
            io.read_curve(table, **options)
    with pytest.raises(InputError, match="falls below 0"):
        smith_wilson([9, 10], [0.2, 0.22], 0.03, alpha=0.05)
