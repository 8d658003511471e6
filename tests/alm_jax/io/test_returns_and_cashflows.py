import numpy as np
import pandas as pd
import pytest

from alm_jax import InputError, io

SIMPLE = pd.DataFrame(
    {"a": [0.12, -0.08, 0.21, -0.15, 0.05, 0.1], "b": [0.03, 0.04, -0.02, 0.06, 0.01, 0.02]}, range(2001, 2007)
).rename_axis("year")


def test_public_returns(data):
    brazil = io.read_returns(data / "runoff" / "brazil_gross_returns.csv")
    assert brazil.shape == (14, 7)
    assert brazil["IPCA"].mean() == pytest.approx(0.05552, abs=5e-6)
    factors = io.read_returns(data / "market" / "F-F_Research_Data_Factors.CSV")
    assert (len(factors), *factors["Mkt-RF"].iloc[[0, -1]]) == pytest.approx((1097, 0.0296, 0.0312))
    index = io.read_returns(data / "market" / "sp500.csv.gz")
    assert (1 + index["Close"]).prod() == pytest.approx(2506.850098 / 1228.099976)


@pytest.mark.parametrize("frame", [SIMPLE, 1 + SIMPLE, 100 * SIMPLE[::-1], (100 * SIMPLE).round(6).astype(str) + "%"])
def test_kinds_of_return_are_told_apart(write, frame):
    np.testing.assert_allclose(io.read_returns(write(frame.to_csv())), SIMPLE)


def test_prices_become_returns(write):
    np.testing.assert_allclose(io.read_returns(write((100 * (1 + SIMPLE).cumprod()).to_csv())), SIMPLE[1:])


def test_an_unclear_kind_is_the_users_to_say(write):
    path = write("year,a\n2001,3\n2002,5\n2003,2\n2004,4\n")
    with pytest.raises(InputError, match=r"percent, simple or gross.*read\.returns\.kind"):
        io.read_returns(path)
    assert list(io.read_returns(path, kind="percent")["a"]) == pytest.approx([0.03, 0.05, 0.02, 0.04])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("txtrs_term_vested_cashflow.csv", (50, 105_150_342.87, 46_367_023_186)),
        ("frs_projection.csv", (31, 11_944_986_866, 552_835_343_854)),
    ],
)
def test_public_cashflows(data, name, expected):
    payments = io.read_cashflows(data / "pension" / name)
    assert (payments.index[-1], payments[1], payments.sum()) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("year,benefits\n2031,20\n2030,10\n", {"valuation_date": "2029-12-31"}),
        ("date,amount\n2030-07-31,4\n2031-01-31,6\n2031-07-31,20\n", {"valuation_date": "2030-06-30"}),
        ("10\n20\n", {}),
        ("class,year,payment\nx,1,4\nx,2,5\ny,1,6\ny,2,15\n", {"group": "all"}),
        ("class,year,payment\nx,1,4\nx,2,5\ny,1,10\ny,2,20\n", {"group": "y"}),
    ],
)
def test_plain_cashflows(write, content, options):
    assert io.read_cashflows(write(content), **options).to_dict() == {1: 10, 2: 20}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,payment\n1,10\n2,(5)\n3,4\n", "row 3, column payment.*is negative"),
        ("year,payment\n1,10\n2,\n3,4\n", "row 3, column payment.*is missing"),
        ("year,payment\n1,10\n3,4\n", "year after row 2 is missing"),
        ("class,year,payment\nx,1,4\ny,1,6\n", "all, x, y.*read.cashflows.group=all"),
        ("age,count\n55,10\n56,4\n", "census"),
    ],
)
def test_bad_cashflows(write, content, message):
    with pytest.raises(InputError, match=message):
        io.read_cashflows(write(content))
