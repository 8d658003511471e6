"""Public and invented files that are easy to misread, each with its right value. cases.json lists them."""

import json
import re
import warnings

import numpy as np
import pytest

from alm_jax import InputError, InputWarning, io


def outcome(call, path):
    """The value or the error, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            return eval(call, {"io": io, "path": path}), caught
        except InputError as error:
            return error, caught


def is_right(case, value, caught):
    if isinstance(value, InputError):
        named = re.search(case.get("cause", ""), str(value).split(": ", 1)[-1], re.IGNORECASE)
        return case["expect"] == "refuse" or (case["or_refuse"] and named)
    if isinstance(case["expect"], str):
        messages = " ".join(str(warning.message).split(": ", 1)[-1] for warning in caught)
        return case["expect"] == "warn" and caught and re.search(case.get("cause", ""), messages, re.IGNORECASE)
    return np.isclose(value, case["expect"], rtol=case.get("tolerance", 1e-6), atol=0)


@pytest.mark.parametrize("folder", ["cases", "more_cases"])
def test_every_listed_call(data, folder):
    cases = [case for case in json.loads((data / folder / "cases.json").read_text("utf-8")) if "call" in case]
    outcomes = {case["kind"]: outcome(case["call"], data / folder / case["file"]) for case in cases}
    assert cases
    assert {case["kind"]: outcomes[case["kind"]] for case in cases if not is_right(case, *outcomes[case["kind"]])} == {}


@pytest.mark.filterwarnings("error::alm_jax.InputWarning")
def test_a_scale_by_age_and_calendar_year(data):
    scale = io.read_improvement(data / "cases" / "USA_PensionPlans_MP2014_Male.csv")
    assert (scale.rate(65, 2020), scale.rate(5, 1951)) == (0.0058, -0.0153)


@pytest.mark.filterwarnings("error::alm_jax.InputWarning")
def test_gans_scenarios_are_each_months_own_growth(data):
    growth = io.read_scenarios(data / "scenarios" / "gan_rn" / "LargeCapEquity.csv.gz").growth
    assert growth[0, :3, 0] == pytest.approx([0.969068, 1.078207, 0.966639])
    assert io.read_scenarios(data / "scenarios" / "US.csv").growth[0, 1, 0] == pytest.approx(1.10989 / 0.98402)


@pytest.mark.filterwarnings("error::alm_jax.InputWarning")
@pytest.mark.parametrize(
    ("reader", "name"),
    [
        (io.read_book, "inforce/gan_valdez_340_greeks.csv"),
        (io.read_book, "inforce/lifelib_ex2_model_point_1.xlsx"),
        (io.read_mortality, "mortality/lifelib_mort_table.xlsx"),
        (io.read_mortality, "mortality/t1152.xml"),
        (io.read_curve, "curves/gan_swap_CurveData.csv"),
        (io.read_returns, "market/F-F_Research_Data_Factors.CSV"),
        (io.read_census, "pension_ldi/census.csv"),
    ],
)
def test_a_clean_public_file_draws_no_warning(data, reader, name):
    assert reader(data / name) is not None
