import numpy as np
import pandas as pd
import pytest

from alm_jax import InputError, io

GROWTH = np.random.default_rng(0).lognormal(0.005, 0.04, (5, 6, 2))
WIDE = pd.DataFrame(
    GROWTH.reshape(-1, 2),
    pd.MultiIndex.from_product([range(1, 6), range(1, 7)], names=["scenario", "step"]),
    ["A", "B"],
)


def test_the_academys_files(data):
    scenarios = io.read_scenarios(data / "scenarios")
    assert (scenarios.names, scenarios.growth.shape) == (("INTGOV", "MONEY", "US"), (200, 360, 3))
    cumulative = scenarios.growth.cumprod(axis=1)
    np.testing.assert_allclose(cumulative[0, [0, -1]], [[1.00588, 1.00002, 0.98402], [1.99416, 1.87896, 9.07708]])
    np.testing.assert_allclose(cumulative[:, 119].mean(axis=0), [1.288614, 1.130417, 2.291010], atol=1e-6)


def test_a_workbook_of_parameters_is_refused(data):
    with pytest.raises(InputError):
        io.read_scenarios(data / "scenarios" / "dnb_cp2022_2024q1_parameters.xlsx")


def test_long_layouts(write):
    start = pd.DataFrame(100.0, pd.MultiIndex.from_product([range(1, 6), [0]], names=WIDE.index.names), WIDE.columns)
    for content in [
        WIDE.sample(frac=1, random_state=0).to_csv(),
        (WIDE - 1).reset_index().to_parquet(),
        (WIDE - 1).rename_axis(columns="asset").stack().rename("return").to_csv(),
        pd.concat([start, 100 * WIDE.groupby("scenario").cumprod()]).to_csv(),
    ]:
        scenarios = io.read_scenarios(write(content))
        assert scenarios.names == ("A", "B")
        np.testing.assert_allclose(scenarios.growth, GROWTH)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (WIDE.drop((2, 4)), "scenario 2 has no row for step 4"),
        (WIDE.drop(3), "scenario 3 is missing"),
        (WIDE.rename_axis(columns="asset").stack().rename("value").drop((1, 2, "B")), "scenario 1 has no B for step 2"),
        (pd.concat([WIDE, WIDE[:1]]), "comes twice"),
        (100 * (WIDE - 1), "read.scenarios.unit"),
    ],
)
def test_bad_sets(write, frame, message):
    with pytest.raises(InputError, match=message):
        _ = io.read_scenarios(write(frame.to_csv())).growth


@pytest.mark.filterwarnings("error::alm_jax.InputWarning")
@pytest.mark.slow
def test_gan_and_valdezs_folder_reads_as_it_is(data):
    scenarios = io.read_scenarios(data / "scenarios" / "gan_rn")
    assert scenarios.names == ("LargeCapEquity", "SmallCapEquity", "IntlEquity", "FixedIncome", "Money")
    assert scenarios.growth.shape == (1000, 360, 5)
    assert list(scenarios.growth[0, 0]) == [0.969068, 0.982414, 1.044484, 0.998203, 1.002134]
    assert (scenarios.measure, scenarios.curve.discount(10.0)) == ("risk_neutral", pytest.approx(0.754993, abs=1e-6))


def test_an_index_map_that_names_a_missing_file_is_refused(write):
    write("1,1.01\n1,0.99\n", "Equity.csv")
    folder = write("indexNum,indexFile\n1,Equity.csv\n2,Bonds.csv\n", "indexMap.csv").parent
    with pytest.raises(InputError, match=r"row 3, column indexFile: 'Bonds.csv' is not in the folder"):
        io.read_scenarios(folder)
