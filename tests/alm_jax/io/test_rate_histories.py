"""Histories of yields and of implied volatility."""

import numpy as np
import pytest

from alm_jax import InputError, InputWarning, io

DATES = ["2020-01-14", "2020-01-15", "2020-01-16", "2020-01-17"]


def history(header, *cells):
    return "\n".join([f"Date,{header}", *(f"{date},{cell}" for date, cell in zip(DATES, cells, strict=True))])


@pytest.mark.parametrize(
    "content",
    [
        history("DGS10", 1.82, ".", 1.81, 1.84),
        history("yield", 0.0182, "", 0.0181, 0.0184),
        history("Yield (bp)", 182, "ND", 181, 184),
        history("2 Yr,10 Yr,30 Yr", "1.5,1.82,2.3", ",,", "1.5,1.81,2.3", "1.5,1.84,2.3"),
        "30 Yr,10 Yr,Date\n2.3,1.82,2020-01-14\n2.3,1.81,2020-01-16\n2.3,1.84,2020-01-17",
    ],
)
def test_the_ten_year_yield_is_found_and_holidays_are_left_out(write, content):
    yields = io.read_yields(write(content))
    np.testing.assert_allclose(yields, [0.0182, 0.0181, 0.0184])
    assert list(yields.index.day) == [14, 16, 17]


def test_yields_that_could_be_percent_or_fractions_are_asked_about(write):
    path = write(history("yield", 0.05, 0.07, -0.01, 0.03))
    with pytest.raises(InputError, match="unit"):
        io.read_yields(path)
    assert io.read_yields(path, unit="percent").iloc[2] == pytest.approx(-0.0001)


def test_another_term_is_never_taken_for_ten_years_in_silence(write):
    with pytest.raises(InputError, match="no ten-year yield"):
        io.read_yields(write(history("2 Yr,5 Yr,30 Yr", *["1.5,1.8,2.3"] * 4)))
    with pytest.warns(InputWarning, match="is for 5 years"):
        io.read_yields(write(history("5 Yr", 1.82, 1.8, 1.81, 1.84)))


@pytest.mark.parametrize(
    "content",
    [history("OPEN,CLOSE", "13,12.4", "12,12.5", "12,12.3", "11,12.1"), history("iv", 0.124, 0.125, 0.123, 0.121)],
)
def test_implied_volatility_is_the_close_as_a_fraction(write, content):
    np.testing.assert_allclose(io.read_implied_volatility(write(content)), [0.124, 0.125, 0.123, 0.121])


@pytest.mark.parametrize("reader", [io.read_yields, io.read_implied_volatility])
def test_prices_or_a_table_without_dates_are_refused(write, reader):
    with pytest.raises(InputError):
        reader(write(history("Close", 3283.1, 3289.3, 3316.8, 3329.6)))
    with pytest.raises(InputError, match="not a history"):
        reader(write("term,rate\n1,2.1\n2,2.2\n10,2.5"))


def test_the_federal_reserves_and_cboes_downloads(data):
    assert io.read_yields(data / "curves" / "frb_h15_daily.csv.gz")["1981-09-30"] == pytest.approx(0.1584)
    assert io.read_implied_volatility(data / "market" / "vix_daily.csv.gz")["2020-03-16"] == pytest.approx(0.8269)
