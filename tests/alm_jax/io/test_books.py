import logging

import numpy as np
import pandas as pd
import pytest

from alm_jax import InputError, InputWarning, io
from alm_jax.valuation import sample_book

pytestmark = pytest.mark.filterwarnings("ignore::alm_jax.InputWarning")


@pytest.mark.parametrize(
    ("name", "rows", "accounts", "guarantees", "first"),
    [
        ("gan_valdez_340_greeks.csv", 340, 69_051_986.69, 106_479_912.00, (302, 52 + 8 / 12, 8 + 10 / 12)),
        ("gan_valdez_190_dmy.csv", 190, 36_048_606.59, 57_230_464.98, (1, 47 + 4 / 12, 19.25)),
    ],
)
def test_gan_and_valdez(data, name, rows, accounts, guarantees, first):
    book = io.read_book(data / "inforce" / name)
    assert (len(book), book["product"].nunique()) == (rows, 19)
    assert (book["account_value"].sum(), book["guarantee"].sum()) == pytest.approx((accounts, guarantees), abs=0.01)
    assert tuple(book.loc[0, ["id", "age", "term"]]) == pytest.approx(first)


@pytest.mark.parametrize(
    ("name", "policies", "first"),
    [
        ("lifelib_model_point_10000.xlsx", 503_346, (47, 622_000, 622_000)),
        ("lifelib_ex1_model_point_1.xlsx", 100, (20, 450_000, 500_000)),
        ("lifelib_ex1_model_point_moneyness.xlsx", 900, (20, 500_000, 500_000)),
        ("model_point_2023Q4IF_GMXB.csv", 800, (70, 550_000, 500_000)),
        ("model_point_202401NB_GMXB.csv", 800, (70, 500_000, 500_000)),
    ],
)
def test_lifelib(data, caplog, name, policies, first):
    with caplog.at_level(logging.INFO, "alm_jax.io"):
        book = io.read_book(data / "inforce" / name)
    assert (book["count"].sum(), *book.loc[0, ["age", "account_value", "guarantee"]]) == (policies, *first)
    assert "assumed rider_charge = 0.01" in caplog.text


def test_a_valuation_date_puts_issue_dates_to_use(data):
    book = io.read_book(data / "inforce" / "model_point_2023Q4IF_GMXB.csv", valuation_date="2023-10-15")
    assert tuple(book.loc[0, ["age", "duration", "term"]]) == (73, 3, 7)


def test_our_own_layout_reads_back(write):
    book = pd.DataFrame(sample_book(40))
    pd.testing.assert_frame_equal(io.read_book(write(book.to_csv(index=False)))[book.columns], book, check_dtype=False)


def test_a_mapping_serves_any_other_layout(write):
    path = write("Nr;Tarif;Alter;Rest;Wert;Garantie\n007;Tod;50;10;1.000,5;900\n008;Tod;51;11;2.000,5;900\n")
    columns = {
        "id": "Nr",
        "product": "Tarif",
        "age": "Alter",
        "term": "Rest",
        "account_value": "Wert",
        "guarantee": "Garantie",
    }
    book = io.read_book(path, columns=columns, products={"Tod": "DBSU"}, assume={"rider_charge": 0.002})
    assert list(book.loc[0, ["id", "product", "account_value", "rider_charge"]]) == ["007", "DBSU", 1000.5, 0.002]
    with pytest.raises(InputError, match=r"read\.book\.columns\.guarantee="):
        io.read_book(path)


def test_the_first_twenty_problems_and_their_count(write):
    with pytest.raises(InputError, match=r"59 problems \(the first 20\)") as caught:
        io.read_book(write("id,product,age,term,account_value,guarantee\n" + "1,XX,50,5,100,100\n" * 30))
    assert str(caught.value).count("\n  row ") == 20


MIXED = """id,product,age,term,account_value,guarantee,roll_up_rate,withdrawal_rate,deferral,fee_basis,premium,\
premium_frequency,premium_term
a,LWRS,60,999,100,100,5%,,10,Base,,,
b,LWSU,60,,100,100,,4.5%,,,10,Quarterly,5
c,MBRP,60,10,0,0,,,,account,20,12,8
d,MBRP,60,10,0,90,,,,,80,single,
"""


def test_a_mixed_book_may_leave_blank_what_a_row_does_not_need(write):
    book = io.read_book(write(MIXED))
    expected = {
        "term": [np.inf, np.inf, 10, 10],
        "account_value": [100, 100, 0, 80],
        "roll_up_rate": [0.05, 0, 0, 0],
        "withdrawal_rate": [np.nan, 0.045, 0, 0],
        "deferral": [10, 0, 0, 0],
        "fee_basis": ["base", "account", "account", "account"],
        "premium": [0, 10, 20, 80],
        "premium_frequency": [0, 4, 12, 0],
        "premium_term": [0, 5, 8, 0],
    }
    pd.testing.assert_frame_equal(book[list(expected)], pd.DataFrame(expected), check_dtype=False)
    pd.testing.assert_frame_equal(io.read_book(book), book)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12,8", "12,", r"row 4, column premium_frequency: '12' means regular premiums, and they have no term"),
        ("20,12", ",12", r"row 4, column premium: the value is missing"),
        ("Quarterly", "weekly", r"row 3, column premium_frequency: 'weekly' is not a number"),
        ("Base", "premium", r"row 2, column fee_basis: 'premium' is neither account nor base"),
        (",10,Base", ",-1,Base", r"row 2, column deferral: '-1' is negative"),
        ("100,5%", "100,", r"row 2, column roll_up_rate: the value is missing"),
        ("c,MBRP,60,10", "c,MBRP,60,", r"row 4, column term: the value is missing"),
    ],
)
def test_what_a_row_does_need_is_asked_for(write, old, new, message):
    with pytest.raises(InputError, match=message):
        io.read_book(write(MIXED.replace(old, new)))


def test_without_a_column_of_rates_only_fixed_withdrawals_assume_one(write):
    path = write("product,age,term,account_value,guarantee\nLWRP,60,999,1,1\nWBRP,60,20,1,1\n")
    np.testing.assert_equal(io.read_book(path)["withdrawal_rate"].to_numpy(), [np.nan, 0.05])
    assert list(io.read_book(path, assume={"withdrawal_rate": 0.03})["withdrawal_rate"]) == [0.03, 0.03]


def test_lifelibs_level_premiums_and_its_tables_of_products_and_surrender_charges(data):
    folder = data / "inforce"
    scales = io.read_surrender_table(folder / "lifelib_ex2_surr_charge_table.xlsx")
    products = io.read_product_table(folder / "lifelib_ex2_product_spec_table.xlsx", surrender_table=scales)
    book = io.read_book(folder / "lifelib_model_point_10000.xlsx", product_table=products)
    fields = ["account_value", "premium", "premium_frequency", "premium_term", "premium_load", "premium_to_base"]
    assert book.loc[:3, [*fields, "surrender_charge_1", "surrender_charge_3"]].round(9).to_numpy().tolist() == [
        [622_000, 622_000, 0, 0, 0, 0, 0.1, 0.08],  # B
        [0, 3100, 12, np.inf, 0.1, 0, 0, 0],  # C
        [0, 6700, 12, np.inf, 0.05, 0, 0.05, 0.03],  # D
        [422_000, 422_000, 0, 0, 0, 0, 0, 0],  # A
    ]
    with pytest.warns(InputWarning, match="row 3, column premium_pp: '3100' is under a tenth .* inputs.product_table"):
        io.read_book(folder / "lifelib_model_point_10000.xlsx")


def test_a_product_or_a_scale_that_its_table_lacks_is_refused():
    book = {"spec_id": ["A", "Z"], "age": [50, 50], "term": [5, 5], "premium": [9, 9], "guarantee": [9, 9]}
    products = {"spec_id": ["A"], "premium_type": ["SINGLE"], "load_prem_rate": [0.1], "surr_charge_id": ["steep"]}
    with pytest.raises(InputError, match="column spec_id: 'Z' is not in the product table, which has A"):
        io.read_book(book, product_table=products)
    assert list(io.read_book(book | {"spec_id": ["a", "A"]}, product_table=products)["account_value"]) == [8.1, 8.1]
    with pytest.raises(InputError, match="'steep' is not in the surrender table, which has mild"):
        io.read_product_table(products, surrender_table=io.read_surrender_table({"duration": [0], "mild": [0.01]}))
    with pytest.raises(InputError, match="'2' breaks the run of years"):
        io.read_surrender_table({"duration": [0, 2], "mild": [0.02, 0.01]})


def test_fund_map(data, write):
    assert list(io.read_fund_map(data / "inforce" / "gan_FundMap.csv").iloc[5]) == [0.6, 0.4, 0, 0, 0]
    with pytest.raises(InputError, match=r"row 3.*do not add up"):
        io.read_fund_map(write("fund,US,INT\na,1,0\nb,0.5,0.4\n"))


def test_a_regular_premium_without_its_frequency_is_not_taken_for_a_single_one(write):
    with pytest.warns(InputWarning, match="these columns are not used: regular_premium"):
        io.read_book(write("age,term,duration,account_value,guarantee,regular_premium\n50,10,2,100,100,5\n"))
