import numpy as np
import pandas as pd
import pytest

from alm_jax import InputError, InputWarning, io


@pytest.mark.parametrize(
    ("name", "count", "first", "last"),
    [
        ("sp500.csv.gz", 5031, ("1999-01-04", 1228.099976), ("2018-12-31", 2506.850098)),
        ("yahoo_GSPC_daily.csv", 1260, ("2012-12-31", 1426.189941), ("2017-12-29", 2673.610107)),
        ("yfinance_SPY.csv", 2535, ("2015-01-02", 172.5928497314453), ("2025-01-30", 605.0399780273438)),
        ("stooq_spx_en.csv", 3866, ("2009-01-02", 931.8), ("2024-05-13", 5221.42)),
        ("stooq_spx_pl.csv", 2735, ("2015-01-02", 2058.2), ("2025-11-14", 6734.11)),
    ],
)
def test_public_price_files(data, name, count, first, last):
    prices = io.read_prices(data / "market" / name)
    assert len(prices) == count
    assert [(f"{date:%Y-%m-%d}", price) for date, price in prices.iloc[[0, -1]].items()] == [first, last]


@pytest.mark.parametrize(("name", "count", "last"), [("old", 6000 - 245, 1.52), ("new", 1173 - 48, 4.30)])
def test_yields_draw_a_warning(data, name, count, last):
    with pytest.warns(InputWarning) as caught:
        prices = io.read_prices(data / "market" / f"fred_DGS10_{name}.csv")
    assert any("looks like yields" in str(warning.message) for warning in caught)
    assert (len(prices), prices.iloc[-1]) == (count, last)


@pytest.mark.parametrize("name", ["us_treasury_par_2023.csv", "gan_swap_CurveData.csv", "lifelib_disc_rate_ann.xlsx"])
def test_a_curve_is_refused_as_such(data, name):
    with pytest.raises(InputError, match="this is a yield curve"):
        io.read_prices(data / "curves" / name)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Date,Close\n2020-01-02,100\n2020-01-03,0\n", "row 3, column Close: '0' is not above zero"),
        ("Date,Close\n2020-01-02,abc\n2020-01-03,-1\n2020-01-06,100\n", r"2 problems\n  row 2.*\n  row 3"),
        ("Date,Close\n2020-01-02,100\n2020-01-02,101\n", "row 3.*comes twice"),
        ("Date,Close\n2020-01-02,100\n2020-02-30,101\n2020-03-02,102\n", "row 3.*is not a date"),
        ("Date,Close\n2020-13-45,100\n2020-03-02,101\n2020-03-03,102\n", "row 2.*is not a date"),
        ("Date,Close\n2020-03-02,101\n2020-03-03,102\n2020-13-45,100\n", "row 4.*is not a date"),
        ("Date,Close\n1/2/2020,100\n1/3/2020,101\n", "read.prices.dayfirst=true"),
        ("Date;Close\n2020-01-02;1,234\n2020-01-03;1,235\n", "read.prices.decimal=comma"),
        ("Date,A,B\n2020-01-02,100,1\n2020-01-03,101,2\n", "choices are: A, B.*read.prices.column=A"),
        ("", "is empty"),
        ("Date,Close\n", "no rows of numbers"),
        (b"\x1f\x8b\x08garbage", "cannot be read"),
        (b"PK\x03\x04garbage", "workbook cannot be opened"),
        ("<html><body>Too many requests</body></html>", "web page"),
    ],
)
def test_bad_files_are_refused_by_name_row_and_remedy(write, content, message):
    with pytest.raises(InputError, match=f"(?s)input.csv: .*{message}"):
        io.read_prices(write(content))


def test_options_settle_what_the_file_cannot(write):
    path = write("Date;A;B\n1/2/2020;7;1,234\n2/2/2020;8;1,235\n")
    prices = io.read_prices(path, column="b", dayfirst=True, decimal="point")
    assert prices.to_dict() == {pd.Timestamp("2020-02-01"): 1234, pd.Timestamp("2020-02-02"): 1235}


def test_gaps_and_splits_draw_a_warning_with_the_date(write):
    dates = pd.bdate_range("2020-01-01", periods=60).delete(range(20, 35))
    closes = np.where(np.arange(45) < 10, 200, 100)
    with pytest.warns(InputWarning) as caught:
        io.read_prices(write(pd.DataFrame({"date": dates, "close": closes}).to_csv(index=False)))
    gap, split = (str(warning.message) for warning in caught)
    assert "2020-02-19" in gap
    assert "2020-01-15 (-50%)" in split
