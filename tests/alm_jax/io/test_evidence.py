"""What a file says of itself is used, a doubt is raised or asked about, and a frame reads as its file does."""

import logging

import numpy as np
import openpyxl
import pandas as pd
import pytest

from alm_jax import InputError, InputWarning, io

pytestmark = pytest.mark.filterwarnings("error::alm_jax.InputWarning")
AGES = np.arange(40, 101)
DEATHS = 0.001 * 1.1 ** (AGES - 40)
BOOK = {"product": ["MBRP"], "sex": ["F"], "age": [55], "term": [10], "account_value": [100], "guarantee": [90]}


def workbook(path, rows, number_format="General"):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell in book.active["B"][1:]:
        cell.number_format = number_format
    book.save(path / "input.xlsx")
    return path / "input.xlsx"


@pytest.mark.parametrize(("number_format", "scale"), [("0.00%", 1), ("0.000%", 1), ('0.00"%"', 100), ("General", 100)])
def test_a_workbooks_percent_cells_are_read_as_shown(tmp_path, number_format, scale):
    rates = {1: 0.0347, 2: 0.0332, 5: 0.0293, 10: 0.0285}
    rows = [("Term", "Spot rate (%)"), *((term, scale * rate) for term, rate in rates.items())]
    assert io.read_curve(workbook(tmp_path, rows, number_format)).discount(10.0) == pytest.approx(1.0285**-10)


def test_a_workbooks_error_cells_are_refused_by_cell(tmp_path):
    rows = [("age", "qx"), (60, 0.01), (61, 0.011), (62, 0.012), (63, "#VALUE!"), (64, "#DIV/0!")]
    with pytest.raises(InputError, match=r"(?s)row 5, column qx: '#VALUE!'.*row 6, column qx: '#DIV/0!'"):
        io.read_mortality(workbook(tmp_path, rows))


@pytest.mark.parametrize("stored", [False, True])
def test_the_index_of_a_frame_and_of_parquet_is_kept(tmp_path, stored):
    def given(frame):
        if stored:
            frame.to_parquet(tmp_path / "input")
        return tmp_path / "input" if stored else frame

    with pytest.warns(InputWarning, match="first year is 5"):
        payments = io.read_cashflows(given(pd.DataFrame({"amount": [7.0, 8, 9]}, pd.RangeIndex(5, 8, name="year"))))
    assert payments.tolist() == [0, 0, 0, 0, 7, 8, 9]
    days = pd.period_range("2024-03-04", periods=3, freq="D")
    prices = io.read_prices(given(pd.DataFrame({"Close": [101.125, 102.5, 99.0]}, days)))
    assert prices.to_dict() == dict(zip(days.to_timestamp(), [101.125, 102.5, 99.0], strict=True))


def test_every_reader_takes_a_frame():
    years = pd.Index([2020, 2021, 2022], name="year")
    assert io.read_mortality(pd.Series(DEATHS, pd.Index(AGES, name="age"), name="qx")).q(41) == pytest.approx(0.0011)
    assert io.read_improvement(pd.DataFrame({"age": [0, 1], "improvement": [0.01, 0.02]})).tolist() == [0.01, 0.02]
    assert io.read_curve(pd.DataFrame({"term": [1, 2], "spot": [0.01, 0.02]})).discount(2.0) == pytest.approx(1.02**-2)
    assert io.read_returns(pd.DataFrame({"a": [0.1, -0.1, 0.2]}, years))["a"].tolist() == pytest.approx(
        [0.1, -0.1, 0.2]
    )
    assert io.read_fund_map(pd.DataFrame({"US": [1, 0.4], "INT": [0, 0.6]})).iloc[1].tolist() == [0.4, 0.6]
    assert io.read_holdings(pd.DataFrame({"class": ["cash"], "value": [5]}), {"cash": "cash"})["market_value"][0] == 5
    returns = np.array([[0.01, -0.02, 0.03], [0.02, 0.0, -0.01], [0.0, 0.01, 0.02]])
    for frame in (
        pd.DataFrame(returns),
        pd.DataFrame(returns, index=[7, 3, 12]),
        pd.DataFrame(returns, columns=[1, 2, 3]),
    ):
        assert io.read_scenarios(frame).growth[..., 0] == pytest.approx(1 + returns)
    book = io.read_book(pd.DataFrame(BOOK | {"term": [999]}))
    assert book["rider_charge"].tolist() == [0.01]
    pd.testing.assert_frame_equal(io.read_book(book), book)
    with pytest.raises(InputError, match="the book DataFrame: row 1, column guarantee"):
        io.read_book(BOOK | {"guarantee": [-1]})


def test_a_download_of_several_tickers_as_a_frame():
    columns = pd.MultiIndex.from_product([["Close", "Volume"], ["A", "B"]], names=["Price", "Ticker"])
    rows = [[100, 50, 7, 9], [110, 45, 8, 3], [121, 54, 9, 5]]
    frame = pd.DataFrame(rows, pd.date_range("2024-01-02", periods=3, name="Date"), columns)
    assert io.read_returns(frame).iloc[-1].to_dict() == pytest.approx({"A": 0.1, "B": 0.2})
    assert io.read_prices(frame, column="B").tolist() == [50, 45, 54]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Death rates per 1,000\nage,rate\n60,10\n61,11\n", {}),
        ("age,deaths per 100000\n60,1000\n61,1100\n", {}),
        ("age,px\n60,0.99\n61,0.989\n", {}),
        ("age,qx\n60,1%\n61,0.011\n", {}),
        ("age,qx\n60,1%\n61,1.1\n", {}),
        (",Men,,Women,\nage,qx,lx,qx,lx\n60,0.02,100,0.01,100\n61,0.02,98,0.011,99\n", {"sex": "F"}),
        ("age,qx,qy\n60,0.02,0.01\n61,0.02,0.011\n", {"name": "mortality_female"}),
        ("Issue age,1,2,Ult,Att. age\n58,0.002,0.005,0.01,60\n59,0.002,0.005,0.011,61\n", {}),
        ("issue age,duration,qx\n59,1,0.002\n59,2,0.01\n60,1,0.003\n60,2,0.011\n", {}),
        ("age,Death probability a,Number of lives b\n60,0.01,900\n61,0.011,890\n", {}),
        ("x,q[x],qx+1\n59,0.002,0.01\n60,0.003,0.011\n", {}),
    ],
)
def test_death_rates_as_the_file_describes_them(write, content, options):
    assert io.read_mortality(write(content), **options).q([60, 61]) == pytest.approx([0.01, 0.011])


@pytest.mark.parametrize(
    ("rates", "doubt"),
    [
        (0 * DEATHS, "0 times what is usual"),
        (DEATHS / 1000, "what is usual"),
        (np.where(AGES == 60, 10 * DEATHS, DEATHS), "age 60 is far from"),
        (np.where(AGES == 40, np.nan, DEATHS), "no rate and are left out"),
    ],
)
def test_an_implausible_table_draws_a_warning_and_is_used(rates, doubt):
    with pytest.warns(InputWarning, match=doubt):
        assert io.read_mortality({"age": AGES, "qx": rates}).q(60) == rates[20]


def test_a_scale_by_calendar_year(write):
    scale = io.read_improvement(write("Age,2015,2016,2017+\n≤ 64,0.01,0.02,0.03\n65,0.02,0.04,0.05\n"))
    assert scale.factor([30, 65, 90], 2014, 2018) == pytest.approx(
        [0.99 * 0.98 * 0.97**2, *[0.98 * 0.96 * 0.95**2] * 2]
    )
    with pytest.raises(InputError, match="does not reach back to 2000"):
        scale.factor(65, 2000, 2018)


def test_a_scale_with_a_row_for_each_age_and_year(write):
    scale = io.read_improvement(write("age,year,improvement\n0,2015,0.01\n0,2016,0.02\n1,2015,0.03\n1,2016,0.04\n"))
    assert scale.rate(1, 2015) == 0.03


def test_other_rates_are_not_taken_for_deaths_nor_discount_factors_for_rates(write):
    with pytest.raises(InputError, match="does not hold death rates"):
        io.read_mortality(write("age,lapse_rate\n60,0.05\n61,0.05\n"))
    with pytest.raises(InputError, match=r"read\.curve\.kind=discount"):
        io.read_curve(write("term,value\n1,0.99\n2,0.97\n"))


def test_the_sign_of_a_scale(write):
    path = write("age,improvement\n0,-0.01\n1,-0.02\n")
    with pytest.warns(InputWarning, match="falls=negative"):
        assert io.read_improvement(path)[1] == -0.02
    assert io.read_improvement(path, falls="negative")[1] == 0.02


@pytest.mark.parametrize(
    ("content", "discount"),
    [
        ("year,forward\n1,0.01\n2,0.03\n", 1 / 1.01 / 1.03),
        ("year,forward\n0,0.01\n1,0.03\n", 1 / 1.01 / 1.03),
        ("Zero rates in percent, continuously compounded\nterm,rate\n1,0.1\n2,0.2\n", np.exp(-0.004)),
        ("Date,spot 1Y,spot 2Y\n2024-06-28,1.5,2.5\n", 1.025**-2),
    ],
)
def test_curves_as_the_file_describes_them(write, content, discount):
    assert io.read_curve(write(content)).discount(2.0) == pytest.approx(discount)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ("term,spot\n9,0.03\n10,0.003\n11,0.03\n", "forward rate of -2"),
        ("tenor,rate\n6,0.02\n12,0.02\n24,0.025\n60,0.03\n", "look like months"),
        (
            "date,term,spot\n2020-01-31,1,1.5\n2020-01-31,2,1.6\n2020-02-29,1,1.4\n2020-02-29,2,1.5\n",
            "The last is used",
        ),
        ("Date,1Y,2Y\n2024-06-28,1.5,2.5\n", "taken as par yields"),
    ],
)
def test_doubtful_curves(write, content, doubt):
    with pytest.warns(InputWarning, match=doubt):
        io.read_curve(write(content))


def scenarios(step, count):
    rows = "".join(f"{scenario},{t + 1},{0.01 * scenario}\n" for scenario in (1, 2) for t in range(count))
    return f"scenario,{step},equity\n{rows}"


def test_finer_steps_are_compounded_and_coarser_ones_refused(write):
    monthly = io.read_scenarios(write(scenarios("month", 25)))
    assert monthly.by("year").growth[..., 0] == pytest.approx(np.array([[1.01**12] * 2, [1.02**12] * 2]))
    assert monthly.by("year").levels(["equity"]).shape == (2, 2, 1)
    with pytest.raises(InputError, match="each step is a quarter"):
        io.read_scenarios(write(scenarios("quarter", 8))).by("month")
    assert io.read_scenarios(write(scenarios("step", 8)), step="quarter").by("year").steps == 2


def test_a_books_unused_columns_are_listed_and_those_that_matter_draw_a_warning(caplog):
    with caplog.at_level(logging.INFO, "alm_jax.io"):
        io.read_book(BOOK | {"branch": ["North"]})
    assert "columns not used: branch" in caplog.text
    with pytest.warns(InputWarning, match=r"lapse_rate.*fund.*rider_chrage \(is it rider_charge\?\)"):
        io.read_book(BOOK | {"lapse_rate": [0.1], "fund": ["US"], "rider_chrage": [0.01]})


@pytest.mark.parametrize("before", ["cash,50,,,,\n", ",-,-,-,-,-\ncash,50,,,,\n"])
def test_a_row_that_fills_other_columns_is_kept_at_either_end(write, before):
    rows = before + "bond,,9,9,0.03,7\n" * 5 + "cash,20,,,,\n"
    path = write(f"class,market_value,book_value,face,coupon,maturity\n{rows}")
    assert io.read_holdings(path, {"cash": "cash", "bond": "bond"})["market_value"].sum() == 70


def test_a_books_times():
    in_months = {name.replace("term", "term (months)"): values for name, values in BOOK.items()}
    assert io.read_book(in_months)["term"][0] == pytest.approx(10 / 12)
    with pytest.raises(InputError, match="maturity_date"):
        io.read_book(BOOK | {"term": [2035]})
    dated = BOOK | {"birth_date": ["31/12/60"], "maturity_date": ["31/12/75"], "age": [64]}
    with pytest.warns(InputWarning, match="another term than column maturity_date"):
        book = io.read_book(dated, valuation_date="2024-12-31")
    assert (book["age"][0], book["term"][0]) == (64, 51)


def test_a_deferred_members_service_stops_when_they_leave():
    member = {"sex": ["M"], "dob": ["1971-06-30"], "hired": ["1996-12-31"], "dor": ["2036-06-30"], "salary": [60000]}
    census = io.read_census(member | {"status": ["Deferred"], "date of termination": ["2006-12-31"]})
    assert (census["service"][0], census["deferred"][0]) == (pytest.approx(10), True)
    with pytest.raises(InputError, match="needs a date of termination"):
        io.read_census(member | {"status": ["Deferred"]})
