"""Files of options and swaptions, in each layout and with each fault."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from alm_jax import InputError, InputWarning, io
from alm_jax.assets import Curve

OPTIONS = "term,strike,volatility,forward\n0.5,90,0.24,101\n0.5,110,0.18,101\n1,90,0.23,102\n1,110,0.19,102\n"
SWAPTIONS = "expiry,tenor,normal_volatility\n0.5,2,0.005\n0.5,10,0.006\n5,2,0.007\n5,10,0.008\n"


def in_order(*columns):
    return np.array(sorted(zip(*columns, strict=True)))


@pytest.mark.filterwarnings("error::alm_jax.InputWarning")
@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("term,forward,90,110\n0.5,101,0.24,0.18\n1,102,0.23,0.19\n", {}),
        ("months;forward;90;110\n6;101;24%;18%\n12;102;23%;19%\n", {}),
        ("Expiry,spot,forward,90%,110%\n6M,100,101,24,18\n1Y,100,102,23,19\n", {"unit": "percent"}),
        (OPTIONS.replace("volatility", "Implied vol (%)").replace(",0.", ","), {}),
        (
            "term,strike,bid vol,ask vol,forward\n.5,90,.23,.25,101\n.5,110,.17,.19,101\n"
            "1,90,.22,.24,102\n1,110,.18,.2,102\n",
            {},
        ),
    ],
)
def test_each_layout_of_options_gives_the_same_quotes(write, text, options):
    quotes = io.read_options(write(text), **options)
    expected = np.loadtxt(OPTIONS.splitlines()[1:], delimiter=",")
    np.testing.assert_allclose(in_order(quotes.term, quotes.strike, quotes.volatility, quotes.forward), expected)


@pytest.mark.parametrize(
    "text", [",90,110\n0.5,0.24,0.18\n1,0.23,0.19\n", "strike,6M,1Y\n90,0.24,0.23\n110,0.18,0.19\n"]
)
def test_a_bare_grid_needs_its_spot_and_rate(write, text):
    with pytest.raises(InputError, match="forwards are not known"):
        io.read_options(write(text))
    quotes = io.read_options(write(text), spot=100, rate=0.03, dividend_yield=0.01)
    np.testing.assert_allclose(quotes.forward, 100 * np.exp(0.02 * quotes.term))
    assert in_order(quotes.term, quotes.strike, quotes.volatility)[2].tolist() == [1, 90, 0.23]


def test_expiry_dates_count_from_the_day_of_the_quotes(write):
    path = write("expiry,strike,iv,forward\n2024-03-15,90,0.2,100\n2025-01-03,90,0.2,100\n")
    with pytest.raises(InputError, match=r"Set read\.options\.date"):
        io.read_options(path)
    np.testing.assert_allclose(io.read_options(path, date="2024-01-05").term, np.array([70, 364]) / 365)


def test_the_dax_grid(data):
    quotes = io.read_options(data / "options" / "dax_20020705.csv")
    assert (len(quotes), quotes.strike[-1], quotes.volatility[-1]) == (104, 5600, 0.232)
    assert (quotes.term[-1], quotes.forward[-1]) == pytest.approx((703 / 365, 4468.17 * np.exp(0.0401 * 703 / 365)))


def test_cboes_download_gives_the_tidy_files_forwards_and_volatilities(data):
    with pytest.warns(InputWarning, match="223 quote.* have expired"):
        quotes = io.read_options(data / "options" / "cboe_spx_20240105.csv")
    rows = np.concatenate([quotes.rows, *(own.rows for own in quotes.left_out)])
    assert sorted(rows) == list(range(5, 5 + 10_519))
    ours = pd.DataFrame({name: getattr(quotes, name) for name in ("term", "strike", "volatility", "forward")})
    tidy = pd.read_csv(data / "options" / "cboe_spx_20240105_tidy.csv")
    both = ours.round({"term": 5}).merge(tidy.round({"term": 5}), on=["term", "strike"])
    assert len(both) > 0.9 * len(tidy)
    np.testing.assert_allclose(both["forward_x"], both["forward_y"], rtol=3e-4)
    np.testing.assert_allclose(both["volatility_x"], both["volatility_y"], atol=5e-4)


def download(root="SPX"):
    """Black's prices at 20% for a year, on a forward of 104 and a discount factor of 0.95. Two are faulty."""
    lines = ["", "S&P 500 INDEX,Last: 100", '"Date: March 1, 2023 at 4:00 PM EST",Bid: 1']
    lines.append("Expiration Date,Calls,Bid,Ask,IV,Strike,Puts,Bid,Ask,IV")
    for strike in range(70, 140, 2):
        d1 = np.log(104 / strike) / 0.2 + 0.1
        call = 0.95 * (104 * norm.cdf(d1) - strike * norm.cdf(d1 - 0.2))
        put, spread = call - 0.95 * (104 - strike), -0.05 if strike == 100 else 0.05
        call += 3 * (strike == 88)
        lines.append(
            f"Thu Feb 29 2024,{root}240229C,{call - spread},{call + spread},0,{strike},"
            f"{root}240229P,{put - 0.05},{put + 0.05},0"
        )
    return "\n".join(lines)


def test_parity_is_not_led_astray_by_a_stale_quote(write):
    with pytest.warns(InputWarning, match="1 quote.* are crossed.* row 20"):
        quotes = io.read_options(write(download()), every_strike=True)
    assert len(quotes) == 34
    np.testing.assert_allclose(
        [quotes.forward, quotes.volatility, np.exp(-quotes.rate)], [[104], [0.2], [0.95]] * np.ones(34)
    )
    with pytest.warns(InputWarning) as caught:
        io.read_options(write(download("SPY")))
    assert "SPY are not known to be European" in str(caught[0].message)


@pytest.mark.filterwarnings("error::alm_jax.InputWarning")
@pytest.mark.parametrize(
    ("text", "options"),
    [
        (SWAPTIONS, {}),
        (",2,10\n0.5,0.005,0.006\n5,0.007,0.008\n", {}),
        ("Normal volatility (bp)\nExpiry,2Y,10Y\n6M,50,60\n5Y,70,80\n", {}),
        ("Tenor,6M,5Y\n2Y,0.5,0.7\n10Y,0.6,0.8\n", {"unit": "percent"}),
        ("option tenor,swap tenor,vol\n6M,2Y,50\n6M,10Y,60\n5Y,2Y,70\n5Y,10Y,80\n", {"unit": "bp"}),
    ],
)
def test_each_layout_of_swaptions_gives_the_same_quotes(write, text, options):
    quotes, expected = io.read_swaptions(write(text), **options), np.loadtxt(SWAPTIONS.splitlines()[1:], delimiter=",")
    np.testing.assert_allclose(in_order(quotes.expiry, quotes.tenor, quotes.volatility), expected)


def test_blacks_volatilities_become_the_normal_ones_of_the_same_price():
    table = {"expiry": [4, 9], "tenor": [5, 5], "black_volatility": [0.3, 0.3]}
    price = 0.03 * (2 * norm.cdf(0.3 * np.array([2, 3]) / 2) - 1)
    quotes = io.read_swaptions(table, curve=Curve.flat(0.02, "annual"), shift=0.01)
    np.testing.assert_allclose(quotes.volatility * np.array([2, 3]) * norm.pdf(0), price)
    with pytest.raises(InputError, match="rows 1, 2 the swap rate is not above 0"):
        io.read_swaptions(table, curve=Curve.flat(-0.002))
    with pytest.raises(InputError, match=r"need inputs\.curve"):
        io.read_swaptions(table)


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (io.read_swaptions, SWAPTIONS.replace("0.00", "0."), "in percent or bp, or Black's"),
        (io.read_swaptions, SWAPTIONS.replace("0.00", "0.").replace("normal_", ""), "could be normal or Black's"),
        (io.read_swaptions, SWAPTIONS.replace("normal_", "black_"), "as small as normal ones"),
        (io.read_swaptions, SWAPTIONS.replace("0.007", "0.7"), "in row 4, a volatility such as 0.7"),
        (io.read_swaptions, "expiry,tenor,strike,vol\n1,1,0.02,0.007\n2,1,0.03,0.007\n", "only swaptions at the money"),
        (io.read_swaptions, OPTIONS, "has strikes"),
        (io.read_options, "term,forward,80,9O,100\n1,100,.2,.2,.2\n2,100,.2,.2,.2\n", "9O is headed by no strike"),
        (io.read_options, "rate,spot,90,100\n0.03,100,.2,.2\n0.04,100,.2,.2\n", "give the columns term"),
        (io.read_options, SWAPTIONS, "give the columns term, strike and volatility"),
        (io.read_options, OPTIONS.replace(",0.", ",2."), "could be in percent or fractions"),
        (io.read_options, OPTIONS.replace("0.23", "23"), "in row 4, a volatility such as 23"),
        (io.read_options, OPTIONS.replace(",0.", ",0.00"), "may be normal"),
        (io.read_options, OPTIONS.replace("0.5,", "182,"), "row 2, column term.* too long"),
        (io.read_options, OPTIONS.replace(",90,", ",0.9,"), "rows 2, 4 the strike is over 8 standard deviations"),
        (io.read_options, OPTIONS.replace("0.18", "x"), "row 3, column volatility: 'x' is not a number"),
        (io.read_options, "term,strike,vol,spot,rate\n1,90,0.2,100,3.5\n2,90,0.2,100,3.5\n", "no rate as a fraction"),
        (io.read_options, "term,strike,bid,ask,forward\n1,90,2,3,100\n2,90,4,5,100\n", "prices cannot be read"),
    ],
)
def test_what_is_in_doubt_is_refused_with_its_cause(write, reader, text, message):
    with pytest.raises(InputError, match=message):
        reader(write(text))


def test_quotes_that_are_left_out_are_listed(write):
    text = "term,strike,volatility,bid,ask,forward\n1,90,20,1,2,100\n0,90,20,1,2,100\n1,95,20,2,1,100\n1,99,,1,2,100\n"
    with pytest.warns(InputWarning) as caught:
        quotes = io.read_options(write(text + "1,90,20,1,2,100\n"))
    assert [(own.reason.split()[1], own.rows.tolist()) for own in quotes.left_out] == [
        ("expired", [3]), ("crossed,", [4]), ("no", [5]), ("an", [6]),
    ]  # fmt: skip
    assert (quotes.volatility.tolist(), len(caught)) == ([0.2], 5)
    assert "taken to be in percent" in str(caught[-1].message)
