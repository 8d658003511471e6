import numpy as np
import pytest

from alm_jax import InputError, InputWarning, io
from alm_jax.assets import Curve


def par_rate(curve, years, frequency):
    dates = np.arange(1, years * frequency + 1) / frequency
    return frequency * (1 - curve.discount(years)) / curve.discount(dates).sum()


@pytest.mark.parametrize(
    ("name", "options", "spots"),
    [
        (
            "EIOPA_RFR_20161231_Term_Structures.xlsx",
            {"sheet": "RFR_spot_no_VA", "column": "Euro"},
            {1: -0.00302, 10: 0.00571},
        ),
        (
            "EIOPA_RFR_20161231_Term_Structures.xlsx",
            {"sheet": "RFR_spot_no_VA", "column": "United States"},
            {10: 0.02229},
        ),
        ("EIOPA_RFR_20161231_Term_Structures.xlsx", {"sheet": "RFR_spot_with_VA", "column": "Euro"}, {10: 0.00701}),
        ("eiopa_Curves_no_VA.csv", {"column": "Euro"}, {1: 0.03472, 10: 0.0285}),
        ("lifelib_disc_rate_ann.xlsx", {}, {1: 0.00555, 10: 0.01188}),
    ],
)
def test_public_spot_curves(data, name, options, spots):
    curve = io.read_curve(data / "curves" / name, **options)
    assert {years: curve.discount(years) ** (-1 / years) - 1 for years in spots} == pytest.approx(spots)


def test_public_par_and_swap_curves_reprice_their_inputs(data):
    swaps = io.read_curve(data / "curves" / "gan_swap_CurveData.csv")
    assert [par_rate(swaps, years, 1) for years in (1, 4, 30)] == pytest.approx([0.0028, 0.0142, 0.0342])
    with pytest.warns(InputWarning, match="read.curve.date"):
        treasury = io.read_curve(data / "curves" / "us_treasury_par_2023.csv")
    assert (par_rate(treasury, 10, 2), treasury.discount(0.25)) == pytest.approx((0.0466, 1 / (1 + 0.0561 / 4)))
    assert par_rate(
        io.read_curve(data / "curves" / "us_treasury_par_2023.csv", date="2023-01-03"), 10, 2
    ) == pytest.approx(0.0379)


def test_a_choice_among_curves_is_the_users(data):
    with pytest.raises(InputError, match=r"Euro, Austria.*read\.curve\.column=Euro"):
        io.read_curve(data / "curves" / "eiopa_Curves_no_VA.csv")


def test_negative_par_rates_and_flat_forward_extrapolation():
    curve = Curve.from_par_rates([1, 2, 5], [-0.006, -0.004, 0.001])
    assert [par_rate(curve, years, 1) for years in (1, 2, 5)] == pytest.approx([-0.006, -0.004, 0.001])
    assert curve.discount(8.0) / curve.discount(5.0) == pytest.approx(curve.discount(5.0) / curve.discount(2.0))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("term,spot\n0.5,0.01\n2,0.03\n", {}),
        ("Tenor;Zero (%)\n2Y;3,0\n6M;1,0\n", {}),
        ("months,rate\n6,100\n24,300\n", {"unit": "bp"}),
        (f"term,rate\n0.5,0.01\n2,{np.log(1.03)}\n", {"compounding": "continuous"}),
        (f"term,discount factor\n0.5,0.99\n2,{1.03**-2}\n", {}),
    ],
)
def test_plain_curves(write, content, options):
    assert io.read_curve(write(content), **options).discount(2.0) == pytest.approx(1.03**-2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("term,rate\n1,0.4\n2,0.6\n", "read.curve.unit=percent"),
        ("date,close\n2020-01-02,10\n2020-01-03,11\n", "not a yield curve"),
    ],
)
def test_bad_curves(write, content, message):
    with pytest.raises(InputError, match=message):
        io.read_curve(write(content))


@pytest.mark.parametrize("line", ["{}\n", '"{}"\n', "{},\n", "{}\n\n"])
def test_a_name_a_date_and_a_forward_rate_for_each_month(write, line):
    curve = io.read_curve(write("".join(map(line.format, ["base", "11Jun2014", *[0.012] * 12, *[0.036] * 12]))))
    assert curve.discount(np.array([0.5, 2])) == pytest.approx(np.exp([-0.006, -0.048]))
