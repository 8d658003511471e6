import logging

import pandas as pd
import pytest

from alm_jax import InputError, io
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


def test_fund_map(data, write):
    assert list(io.read_fund_map(data / "inforce" / "gan_FundMap.csv").iloc[5]) == [0.6, 0.4, 0, 0, 0]
    with pytest.raises(InputError, match=r"row 3.*do not add up"):
        io.read_fund_map(write("fund,US,INT\na,1,0\nb,0.5,0.4\n"))
