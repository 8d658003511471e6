"""The four rules that every reader shares, each on the smallest files that show it."""

import numpy as np
import pytest

from alm_jax import InputError, InputWarning, io

pytestmark = pytest.mark.filterwarnings("error::alm_jax.InputWarning")
HEADER = "id,product,sex,age,term,account_value,guarantee"
KINDS = {kind: kind for kind in ("cash", "equity", "bond")}


def book(*more, header=""):
    """Three contracts with accounts of 600 in all. `more` has each one's further cells."""
    rows = [f"A{n},MBRP,M,5{n},10,{n}00,{n}50{cells}" for n, cells in enumerate(more or [""] * 3, 1)]
    return "\n".join([HEADER + header, *rows]) + "\n"


@pytest.mark.parametrize("name", ["plan_total.csv", "ids_sum.csv"])
def test_a_record_is_kept_whatever_its_first_word(data, name):
    assert io.read_book(data / "more_cases" / name)["account_value"].tolist() == [100_000] * 50


def test_a_record_with_a_blank_cell_is_no_average(write):
    rows = "North,A1,MBRP,M,50,10,100,150,2\nAverage Saver,A2,MBRP,M,52,10,120,170,\nSouth,A3,MBRP,M,58,10,300,350,1\n"
    assert len(io.read_book(write(f"plan,{HEADER},deferral\n{rows}"))) == 3


def test_a_total_is_left_out_only_if_it_adds_up(write):
    assert len(io.read_book(write(book() + "Total,,,,,600,750\n"))) == 3
    with pytest.raises(InputError, match="account_value adds up to 600, not 900"):
        io.read_book(write(book() + "Total,,,,,900,750\n"))


def test_damaged_records_at_either_end_are_refused_by_row_and_column(data):
    with pytest.raises(InputError, match=r"row \d+, column \w+: '#N/A'"):
        io.read_book(data / "more_cases" / "tail_na.csv")
    with pytest.raises(InputError, match="row 2, column market_value: '#DIV/0!'"):
        io.read_holdings(data / "more_cases" / "holdings_div0.csv", KINDS)


def test_a_damaged_first_record_under_a_header_of_terms_is_refused(write):
    with pytest.raises(InputError, match="row 2, column 10 Yr"):
        io.read_yields(write("10 Yr,Date\n#REF!,2024-01-15\n3.98,2024-01-16\n4.00,2024-01-17\n4.01,2024-01-18\n"))


def test_a_row_of_units_with_dashes_is_no_record(write):
    assert len(io.read_book(write(book().replace("\n", "\n,,,-,-,$,-\n", 1)))) == 3


def test_names_under_a_row_of_groups_are_no_record_though_most_columns_hold_words(write):
    path = write("Details,,Values\nspec_id,premium_type,load_prem_rate\nA,SINGLE,0.01\nB,LEVEL,0.02\n")
    assert io.read_product_table(path)[0] == ["A", "B"]


def test_a_failed_lookup_in_an_optional_cell_is_queried_but_for_freds_holidays(write):
    with pytest.warns(InputWarning, match="row 3, column deferral: '#N/A' is taken as blank"):
        io.read_book(write(book(",1", ",#N/A", ",2", header=",deferral")))
    assert (
        len(io.read_yields(write("observation_date,DGS10\n2024-01-12,3.96\n2024-01-15,#N/A\n2024-01-16,4.07\n"))) == 2
    )


def test_funds_are_matched_to_the_maps_names_or_asked_for(data):
    path = data / "more_cases" / "funds_by_name.csv"
    for names, held in [(["SP500", "BOND"], [0, 100_000]), (["BOND", "SP500"], [100_000, 0])]:
        assert io.read_book(path, funds=names).loc[0, ["fund_1", "fund_2"]].tolist() == held
    assert io.read_book(path, columns={"fund_1": "AV_SP500", "fund_2": "AV_BOND"}).loc[0, "fund_2"] == 100_000
    with pytest.raises(InputError, match=r"read\.book\.columns\.fund_1"):
        io.read_book(path)


def test_a_deferral_in_months_and_a_lifetime_rate_are_read(data):
    read = io.read_book(data / "more_cases" / "lw_other.csv")
    assert read.loc[0, ["deferral", "withdrawal_rate"]].tolist() == [10, 0.06]


@pytest.mark.parametrize(("name", "cells"), [("joint_life", "YNN"), ("Q7", "123"), ("Q7", "MFM")])
def test_an_unused_column_of_figures_or_flags_is_queried_until_it_is_ignored(write, name, cells):
    path = write(book(*(f",{cell}" for cell in cells), header=f",{name}"))
    with pytest.warns(InputWarning, match=rf"not used: {name}.*read\.book\.ignore=\[{name}\]"):
        io.read_book(path)
    assert len(io.read_book(path, ignore=[name])) == 3


def test_a_column_that_may_be_the_product_is_queried_unless_one_is_stated(write):
    path = write("id,PLAN_CD,age,term,account_value,guarantee\n1,ROP,50,9,1,1\n2,HAV,51,9,1,1\n3,ROP,52,9,1,1\n")
    with pytest.warns(InputWarning, match=r"PLAN_CD \(is it the product"):
        io.read_book(path)
    assert set(io.read_book(path, assume={"product": "DBRP"})["product"]) == {"DBRP"}


def test_every_missing_column_is_named_at_once(write):
    with pytest.raises(InputError) as refusal:
        io.read_book(write("id,product,sex,account_value\n1,MBRP,M,100\n2,MBRP,F,200\n"))
    assert all(f"read.book.columns.{field}" in str(refusal.value) for field in ("age", "term", "guarantee"))


def test_rates_and_their_discount_factors_must_agree(write):
    def curve(factor_at_5):
        factors = {1: 1.03**-1, 2: 1.03**-2, 5: factor_at_5, 10: 1.03**-10}
        return write("term,spot rate,discount factor\n" + "".join(f"{t},0.03,{x:.6f}\n" for t, x in factors.items()))

    assert io.read_curve(curve(1.03**-5)).discount(5.0) == pytest.approx(1.03**-5, abs=1e-6)
    with pytest.raises(InputError, match="do not give the same curve"):
        io.read_curve(curve(0.8))


def test_a_corner_cell_says_what_kind_of_rates_a_row_holds(write):
    curve = io.read_curve(write("Spot,1Y,2Y,5Y,10Y\n2024-01-31,1.0%,2.0%,3.0%,4.0%\n"), compounding="annual")
    assert curve.discount(10.0) == pytest.approx(1.04**-10)


def test_a_bank_of_england_sheet_with_a_row_of_refresh(write):
    terms = np.arange(1, 9) / 2
    rows = [
        ",UK nominal spot curve" + "," * 7,
        "Maturity" + "," * 8,
        "years:," + ",".join(map(str, terms)),
        "Refresh" + ",Refresh" * 8,
        *(f"{day}," + ",".join(f"{4 + term / 10:.2f}" for term in terms) for day in ("2024-01-30", "2024-01-31")),
    ]
    curve = io.read_curve(write("\n".join(rows)), compounding="continuous", date="2024-01-31")
    assert curve.discount(4.0) == pytest.approx(np.exp(-0.044 * 4))


def test_payments_by_calendar_year_stay_where_they_fall(write):
    path = write("year,payment\n" + "".join(f"{year},10000000\n" for year in range(2041, 2061)))
    payments = io.read_cashflows(path, valuation_date="2026-12-31")
    assert payments @ 1.02 ** -payments.index.to_numpy(float) == pytest.approx(123.9e6, abs=0.05e6)
    with pytest.warns(InputWarning, match=r"read\.cashflows\.valuation_date"):
        io.read_cashflows(path)
